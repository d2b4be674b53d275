//! `glDrawPixels` and `glCopyPixels`. Each is planned in one function, and can then be submitted,
//! awaited, recorded or only compiled.

use super::{CopyPixels, Draw, Engine, Memory, Planned, Raster, Report, Waiting, end::plan};
use crate::{
    pixel::{Aspect, Result},
    plan::TexelFormat,
    run::Task,
};

/// # Drawing and copying
impl Engine {
    /// Draws pixels from a slice or a buffer. They replace the target's: there is no blending and
    /// no test.
    ///
    /// The work is submitted and not waited for. The call waits only for what the host needs back
    /// (statistics, or a buffer's pixels on a host route), and for room if its tiles would
    /// otherwise break the [staging limit](Self::set_staging_limit).
    ///
    /// ```
    /// use pixfer::{Draw, Engine, Format, Read, wgpu::TextureFormat};
    ///
    /// let engine = Engine::host();
    /// let texture = engine.create_raster(TextureFormat::Rgba8Unorm, 2, 1)?;
    /// engine.draw(&texture, &Draw::frame(Format::Rgb, 2, 1), &[1, 2, 3, 4, 5, 6])?;
    /// let rgba = engine.fetch(&texture, &Read::frame(Format::Rgba))?;
    /// assert_eq!(rgba.bytes(), [1, 2, 3, 255, 4, 5, 6, 255]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// If GL forbids the request, the memory is too short, the target has no such buffer or lacks
    /// a usage, or the device fails.
    #[doc(alias("glDrawPixels"))]
    pub fn draw<'a>(
        &self,
        target: impl Into<Raster>,
        draw: &Draw,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        self.plan_draw(&target.into(), draw, memory.into())?.wait()
    }

    /// [`Self::draw`], awaited. Only a draw with statistics, or from a buffer on a host route,
    /// needs this.
    ///
    /// # Errors
    /// As for [`Self::draw`].
    pub async fn draw_async<'a>(
        &self,
        target: impl Into<Raster>,
        draw: &Draw,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        self.plan_draw(&target.into(), draw, memory.into())?.finish(Waiting::Awaited).await
    }

    /// [`Self::draw`], recorded into the caller's encoder. A slice is staged at once. If earlier
    /// draws that are still running fill the [staging limit](Self::set_staging_limit), this waits
    /// for them, for up to 120 s.
    ///
    /// # Errors
    /// As for [`Self::draw`]. A host route, a histogram or minmax cannot be recorded so.
    pub fn record_draw<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: impl Into<Raster>,
        draw: &Draw,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        self.plan_draw(&target.into(), draw, memory.into())?.record(encoder)
    }

    /// Compiles the shaders that [`Self::draw`] and [`Self::record_draw`] use for these arguments,
    /// on this thread. Nothing is drawn.
    ///
    /// # Errors
    /// As for [`Self::draw`].
    pub fn prepare_draw<'a>(
        &self,
        target: impl Into<Raster>,
        draw: &Draw,
        memory: impl Into<Memory<'a>>,
    ) -> Result<()> {
        self.plan_draw(&target.into(), draw, memory.into())?.compile()
    }

    /// Copies pixels between rasters, or within one: the source is read as it was before the call.
    ///
    /// Between textures on the `gpu` route it waits no more than [`Self::draw`] does. A host route
    /// waits for the source's texels. On hardware, `auto` takes the `gpu` route once the kernel has
    /// been compiled.
    ///
    /// # Errors
    /// If either has no such buffer or lacks a usage, or the device fails.
    #[doc(alias("glCopyPixels"))]
    pub fn copy_pixels(
        &self,
        source: impl Into<Raster>,
        target: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        self.plan_copy(&source.into(), &target.into(), copy)?.wait()
    }

    /// [`Self::copy_pixels`], awaited. Only a copy with statistics, or on a host route, needs this.
    ///
    /// # Errors
    /// As for [`Self::copy_pixels`].
    pub async fn copy_pixels_async(
        &self,
        source: impl Into<Raster>,
        target: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        self.plan_copy(&source.into(), &target.into(), copy)?.finish(Waiting::Awaited).await
    }

    /// [`Self::copy_pixels`], recorded into the caller's encoder. It always takes the `gpu` route
    /// between textures.
    ///
    /// # Errors
    /// As for [`Self::copy_pixels`] and [`Self::record_draw`].
    pub fn record_copy_pixels(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        target: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        self.plan_copy(&source.into(), &target.into(), copy)?.record(encoder)
    }

    /// [`Self::prepare_draw`] for a copy.
    ///
    /// # Errors
    /// As for [`Self::copy_pixels`].
    pub fn prepare_copy_pixels(
        &self,
        source: impl Into<Raster>,
        target: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<()> {
        self.plan_copy(&source.into(), &target.into(), copy)?.compile()
    }

    pub(crate) fn plan_copy(
        &self,
        source: &Raster,
        target: &Raster,
        copy: &CopyPixels,
    ) -> Result<Planned<'static>> {
        Ok(self.planned(copy.tasks(source, target)?))
    }

    pub(crate) fn plan_draw<'a>(
        &self,
        target: &Raster,
        draw: &Draw,
        memory: Memory<'a>,
    ) -> Result<Planned<'a>> {
        let image = &draw.image;
        let (input, layout) = image.describe()?;
        let task = |aspect| {
            let target = target.target(aspect)?.at(draw.position, draw.zoom, draw.origin);
            memory.check_holds(&layout)?;
            let source = memory.end(&layout, [0, 0], input.only(aspect));
            plan(source.whole(image.store.invert), &image.transfer, target)
        };
        let tasks = image.format.aspects().into_iter().map(task);
        Ok(self.planned(tasks.collect::<Result<_>>()?).reading(memory.slice()))
    }
}

impl CopyPixels {
    pub(super) fn tasks(&self, source: &Raster, target: &Raster) -> Result<Vec<Task>> {
        let task = |aspect| {
            let source = source.source(copied_as(aspect, [source.format(), target.format()]))?;
            let target =
                target.target(source.encoding.aspect())?.at(self.position, self.zoom, self.origin);
            plan(source.within(self.rect, self.origin), &self.transfer, target)
        };
        self.buffer.format().aspects().into_iter().map(task).collect()
    }
}

/// The aspect that a copy between two formats moves. Colours are copied as integers if either
/// format holds only integers.
fn copied_as(aspect: Aspect, formats: [wgpu::TextureFormat; 2]) -> Aspect {
    let is_integer =
        |format| TexelFormat::primary(format).is_ok_and(|texel| texel.aspect() == Aspect::Integer);
    if aspect == Aspect::Color && formats.into_iter().any(is_integer) {
        Aspect::Integer
    } else {
        aspect
    }
}
