//! A case's GL context, and the calls that the case makes in a way of its own.
//!
//! GL has no calls for YUV, and no tickets. For those, the runner takes the state and the memory
//! from the context, and makes the transfer itself.

use super::functions::first;
use crate::{
    Engine, Error, Format, MemoryMut, Raster, Request, Result, Yuv,
    engine::Waiting,
    gl::{Context, Data, DataMut, Enum, rect_of},
    pixel::Coding,
};

pub struct Runner {
    pub gl: Context,
    /// Whether reads into client memory are recorded, as an application's would be.
    pub uses_tickets: bool,
    /// What the planes of the case mean.
    pub coding: Coding,
}

#[expect(clippy::too_many_arguments, reason = "the calls keep GL's argument lists")]
impl Runner {
    pub async fn read_pixels(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        data: DataMut<'_>,
    ) -> Result<()> {
        if !self.uses_tickets || matches!(data, DataMut::Offset(_)) {
            return self.gl.read_pixels_async(x, y, width, height, format, ty, data).await;
        }
        let (source, read, size) =
            self.gl.plan_read(u64::MAX, [x, y, width, height], format, ty)?;
        let (engine, waiting) = (self.gl.engine.clone(), self.gl.waiting);
        let MemoryMut::Slice(memory) = self.gl.pack_memory(data, size)? else { return Ok(()) };
        let report = by_ticket(&engine, waiting, &source, &read).await?.copy_to(memory)?;
        self.gl.note(report);
        Ok(())
    }

    pub async fn read_yuv(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        strides: Vec<u32>,
        data: DataMut<'_>,
    ) -> Result<()> {
        let (yuv, source) =
            (self.frame([x, y, width, height], strides)?, self.gl.source(Format::Rgb)?);
        let (engine, waiting) = (self.gl.engine.clone(), self.gl.waiting);
        let report = match self.gl.pack_memory(data, yuv.layout(0, 0)?.size())? {
            MemoryMut::Slice(memory) if self.uses_tickets => {
                by_ticket(&engine, waiting, &source, &yuv).await?.copy_to(memory)?
            }
            memory => {
                engine.plan_read_yuv_into(&source, &yuv, memory.into())?.finish(waiting).await?
            }
        };
        self.gl.note(report);
        Ok(())
    }

    pub async fn draw_yuv(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        strides: Vec<u32>,
        data: Data<'_>,
    ) -> Result<()> {
        let Data::Slice(bytes) = data else {
            return Err(Error::InvalidState("pixferDrawYuv takes client memory"));
        };
        let yuv = self.frame([x, y, width, height], strides)?;
        self.gl
            .for_each_target(Format::Rgb, |engine, target| {
                engine.plan_draw_yuv(target, &yuv, bytes.into())
            })
            .await
    }

    pub async fn get_buffer_sub_data(
        &mut self,
        target: Enum,
        offset: u32,
        size: u32,
        bytes: &mut [u8],
    ) -> Result<()> {
        first(&mut self.gl, bytes, size as usize)?;
        self.gl.get_buffer_sub_data_async(target, offset.into(), &mut bytes[..size as usize]).await
    }

    fn frame(&self, [x, y, width, height]: [i32; 4], strides: Vec<u32>) -> Result<Yuv> {
        self.gl.check_outside_begin()?;
        let rect = rect_of(x, y, width, height)?;
        Ok(Yuv::of(self.coding).rect(rect).strides(strides).transfer(self.gl.transfer()))
    }
}

/// Records a request into an encoder of its own, submits that, and waits for the ticket.
pub async fn by_ticket<R: Request>(
    engine: &Engine,
    waiting: Waiting,
    source: &Raster,
    request: &R,
) -> Result<R::Output> {
    let mut ticket = {
        let gpu = engine.gpu()?;
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let ticket = engine.record_fetch(&mut encoder, source, request)?;
        gpu.guarded(|| Ok(gpu.queue.submit([encoder.finish()])))?;
        ticket
    };
    match waiting {
        Waiting::Blocking => ticket.wait(Waiting::PATIENCE),
        Waiting::Awaited => ticket.await,
    }
}
