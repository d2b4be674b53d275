//! YUV under the context's transfer state. GL has no such calls; only cases make them.

use super::{Context, Data, DataMut, client::rect_of};
use crate::{Error, Format, MemoryMut, Rect, Result, Yuv, YuvReadback};

impl Context {
    fn frame(&self, rect: Rect, strides: Vec<u32>) -> Yuv {
        Yuv::of(self.yuv).rect(rect).strides(strides).transfer(self.transfer())
    }

    pub(crate) fn read_yuv(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        strides: Vec<u32>,
        data: DataMut,
    ) -> Result<()> {
        self.call(|gl| {
            let (yuv, source) = (
                gl.frame(rect_of(x, y, width, height)?, strides),
                gl.framebuffer.source(Format::Rgb)?,
            );
            let report =
                gl.with_pack_memory(data, yuv.layout(0, 0)?.size(), |gl, memory| match memory {
                    MemoryMut::Slice(bytes) if gl.reads_by_ticket => {
                        let record =
                            |encoder: &mut _| gl.engine.record_read_yuv(encoder, &source, &yuv);
                        gl.engine.by_ticket(
                            record,
                            |frame: &YuvReadback, to| frame.copy_to(to),
                            bytes,
                        )
                    }
                    memory => gl.engine.read_yuv_into(source, &yuv, memory),
                })?;
            gl.note(report);
            Ok(())
        })
    }

    pub(crate) fn draw_yuv(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        strides: Vec<u32>,
        data: Data,
    ) -> Result<()> {
        self.call(|gl| {
            let Data::Slice(bytes) = data else {
                return Err(Error::InvalidState("pixferDrawYuv takes client memory"));
            };
            let yuv = gl.frame(rect_of(x, y, width, height)?, strides);
            gl.for_each_target(Format::Rgb, |engine, target, _| {
                engine.draw_yuv(target, &yuv, bytes)
            })
        })
    }
}
