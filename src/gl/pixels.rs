//! `glReadPixels`, `glDrawPixels` and `glCopyPixels`.

use super::{
    Context, Data, DataMut, Enum,
    client::{Shape, rect_of},
};
use crate::{
    BufferKind, CopyPixels, Engine, Error, Format, MemoryMut, Raster, Read, Report, Result,
    Transfer, pixel::Aspect,
};

impl Context {
    /// `glReadPixels`.
    pub fn read_pixels<'a>(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.read_at_most(u64::MAX, [x, y, width, height], format, ty, data.into())
    }

    /// `glReadnPixels`: an error if the pixels need more than `size` bytes of client memory.
    pub fn readn_pixels<'a>(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        size: i32,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.read_at_most(size.max(0) as u64, [x, y, width, height], format, ty, data.into())
    }

    fn read_at_most(
        &mut self,
        available: u64,
        [x, y, width, height]: [i32; 4],
        format: Enum,
        ty: Enum,
        data: DataMut,
    ) -> Result<()> {
        self.call(|gl| {
            let shape = Shape::new(format, ty, &[width, height])?;
            let read = Read::new(shape.format, shape.ty).rect(rect_of(x, y, width, height)?);
            let read = read.store(gl.client.pack).transfer(gl.transfer());
            let source = gl.framebuffer.source(shape.format)?;
            let size = read.layout(0, 0)?.size();
            if size > available && gl.client.pack_buffer == 0 {
                return Err(Error::MemoryTooShort { needed: size, available });
            }
            let report = gl.with_pack_memory(data, size, |gl, memory| match memory {
                MemoryMut::Slice(bytes) if gl.reads_by_ticket => {
                    gl.engine.read_by_ticket(&source, &read, bytes)
                }
                memory => gl.engine.read_into(source, &read, memory),
            })?;
            gl.note(report);
            Ok(())
        })
    }

    /// `glDrawPixels`, at the raster position and under the zoom.
    pub fn draw_pixels<'a>(
        &mut self,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let shape = Shape::new(format, ty, &[width, height]);
        self.unpack_command(shape, self.client.unpack, data.into(), |gl, unpack| {
            if unpack.shape.format.is_integer() {
                return Err(Error::InvalidState("glDrawPixels takes no _INTEGER format"));
            }
            let draw = unpack.draw().position(gl.raster.xy()).zoom(gl.raster.zoom);
            gl.for_each_target(unpack.shape.format, |engine, target, transfer| {
                engine.draw(target, &draw.clone().transfer(unpack.under(transfer)), unpack.memory())
            })
        })
    }

    /// `glCopyPixels`, to the raster position and under the zoom.
    pub fn copy_pixels(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        buffer: Enum,
    ) -> Result<()> {
        self.command(move |gl| {
            let (rect, buffer) = (rect_of(x, y, width, height)?, BufferKind::try_from(buffer)?);
            let copy = CopyPixels::new(buffer, rect).position(gl.raster.xy()).zoom(gl.raster.zoom);
            let source = gl.framebuffer.source(buffer.format())?;
            gl.for_each_target(buffer.format(), |engine, target, transfer| {
                engine.copy_pixels(&source, target, &copy.clone().transfer(transfer))
            })
        })
    }

    /// Runs a transfer once for each draw buffer. The histogram and minmax see the pixels once,
    /// whether there are two of those or none.
    pub(super) fn for_each_target(
        &mut self,
        format: Format,
        transfer_to: impl Fn(&Engine, &Raster, Transfer) -> Result<Report>,
    ) -> Result<()> {
        let mut targets = self.framebuffer.targets(format)?;
        if targets.is_empty() {
            let like = self.framebuffer.buffer(Aspect::Color)?;
            targets.push(Engine::host().create_raster(like.format(), 0, 0)?);
        }
        // A copy's source goes last, so that the other buffer gets it unchanged.
        if self.framebuffer.reads_front() {
            targets.reverse();
        }
        for (n, target) in targets.iter().enumerate() {
            let mut report = transfer_to(&self.engine, target, self.transfer())?;
            if n > 0 {
                report.statistics = Default::default();
            }
            self.note(report);
        }
        Ok(())
    }
}
