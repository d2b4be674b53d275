//! `glReadPixels`, `glDrawPixels` and `glCopyPixels`. Each gathers the context's state into a
//! request for the engine.

use super::{
    Context, Enum, PIXEL_PACK_BUFFER,
    state::{
        arguments::rect_of,
        client::{Data, DataMut, Shape},
    },
};
use crate::{
    BufferKind, CopyPixels, Engine, Error, Format, Raster, Read, Result, engine::Planned,
    pixel::Aspect,
};

impl Context {
    blocking! {
        /// `glReadPixels`.
        #[doc(alias = "glReadPixels")]
        read_pixels => read_pixels_async<'a>(
            x: i32, y: i32, width: i32, height: i32, format: Enum, ty: Enum,
            data: impl Into<DataMut<'a>>,
        );
        /// `glReadnPixels`: an error if the pixels need more than `size` bytes of client memory.
        #[doc(alias = "glReadnPixels")]
        readn_pixels => readn_pixels_async<'a>(
            x: i32, y: i32, width: i32, height: i32, format: Enum, ty: Enum, size: i32,
            data: impl Into<DataMut<'a>>,
        );
        /// `glDrawPixels`, at the raster position and under the zoom.
        #[doc(alias = "glDrawPixels")]
        draw_pixels => draw_pixels_async<'a>(
            width: i32, height: i32, format: Enum, ty: Enum, data: impl Into<Data<'a>>,
        );
        /// `glCopyPixels`, to the raster position and under the zoom.
        #[doc(alias = "glCopyPixels")]
        copy_pixels => copy_pixels_async(x: i32, y: i32, width: i32, height: i32, buffer: Enum);
    }

    pub(crate) async fn read_pixels_async<'a>(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.read_at_most(u64::MAX, [x, y, width, height], format, ty, data.into()).await
    }

    pub(crate) async fn readn_pixels_async<'a>(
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
        self.read_at_most(size.max(0) as u64, [x, y, width, height], format, ty, data.into()).await
    }

    async fn read_at_most(
        &mut self,
        available: u64,
        rect: [i32; 4],
        format: Enum,
        ty: Enum,
        data: DataMut<'_>,
    ) -> Result<()> {
        let (source, read, size) = self.plan_read(available, rect, format, ty)?;
        let (engine, waiting) = (self.engine.clone(), self.waiting);
        if let (DataMut::Offset(offset), Ok(buffer)) = (&data, self.bound_buffer(PIXEL_PACK_BUFFER))
        {
            let buffer = buffer.unmapped()?;
            buffer.check_range(*offset, size)?;
            if let Some(report) = buffer.read_ahead(&engine, &source, &read, *offset..offset + size)
            {
                self.note(report);
                return Ok(());
            }
        }
        let planned = engine.plan_read_into(&source, &read, self.pack_memory(data, size)?)?;
        planned.finish(waiting).await.map(|report| self.note(report))
    }

    /// What a call to read takes its pixels from, the request, and the bytes that it writes.
    pub(crate) fn plan_read(
        &self,
        available: u64,
        [x, y, width, height]: [i32; 4],
        format: Enum,
        ty: Enum,
    ) -> Result<(Raster, Read, u64)> {
        self.check_outside_begin()?;
        let shape = Shape::new(format, ty, &[width, height])?;
        let read = Read::new(shape.format, shape.ty).rect(rect_of(x, y, width, height)?);
        let read = read.store(self.client.pack).transfer(self.transfer());
        let (source, size) = (self.source(shape.format)?, read.layout(0, 0)?.size());
        if size > available && self.client.pack_buffer == 0 {
            return Err(Error::MemoryTooShort { needed: size, available });
        }
        Ok((source, read, size))
    }

    /// The buffer that pixels of this format are read from.
    pub(crate) fn source(&self, format: Format) -> Result<Raster> {
        self.framebuffer.source(format)
    }

    pub(crate) async fn draw_pixels_async<'a>(
        &mut self,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let shape = Shape::new(format, ty, &[width, height]);
        self.unpack_command(shape, self.client.unpack, data.into(), move |gl, unpack| {
            Box::pin(async move {
                if unpack.shape.format.is_integer() {
                    return Err(Error::InvalidState("glDrawPixels takes no _INTEGER format"));
                }
                let draw = unpack.draw().position(gl.raster.xy()).zoom(gl.raster.zoom);
                let draw = draw.transfer(unpack.under(gl.transfer()));
                gl.for_each_target(unpack.shape.format, |engine, target| {
                    engine.plan_draw(target, &draw, unpack.memory())
                })
                .await
            })
        })
        .await
    }

    pub(crate) async fn copy_pixels_async(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        buffer: Enum,
    ) -> Result<()> {
        self.waiting_command(move |gl| {
            Box::pin(async move {
                let (rect, buffer) = (rect_of(x, y, width, height)?, BufferKind::try_from(buffer)?);
                let copy =
                    CopyPixels::new(buffer, rect).position(gl.raster.xy()).zoom(gl.raster.zoom);
                let (source, copy) = (gl.source(buffer.format())?, copy.transfer(gl.transfer()));
                gl.for_each_target(buffer.format(), |engine, target| {
                    engine.plan_copy(&source, target, &copy)
                })
                .await
            })
        })
        .await
    }

    /// Runs a transfer once for each draw buffer. The histogram and minmax see the pixels once,
    /// whether there are two of those or none.
    pub(crate) async fn for_each_target<'a>(
        &mut self,
        format: Format,
        plan: impl Fn(&Engine, &Raster) -> Result<Planned<'a>>,
    ) -> Result<()> {
        let mut targets = self.framebuffer.targets(format)?;
        if targets.is_empty() {
            let like = self.framebuffer.buffer(Aspect::Color)?;
            targets.push(Engine::host().create_raster(like.format(), 0, 0)?);
        }
        // A copy's source is drawn to last, so that the other buffer gets its pixels unchanged.
        if self.framebuffer.reads_front() {
            targets.reverse();
        }
        for (n, target) in targets.iter().enumerate() {
            let mut report = plan(&self.engine, target)?.finish(self.waiting).await?;
            if n > 0 {
                report.statistics = Default::default();
            }
            self.note(report);
        }
        Ok(())
    }
}
