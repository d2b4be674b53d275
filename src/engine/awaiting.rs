//! The calls that wait for the device, as futures.

use std::sync::Arc;

use image::RgbaImage;

use super::{CopyPixels, Draw, Engine, Memory, Raster, Read, Report, Value, values::pick_request};
use crate::{
    pixel::{Error, Format, Result, zeroed},
    run::{Driver, Replay, Task},
};

/// These work on any executor, whether the application polls the device or not, and they are the
/// only way to wait in a browser. Like any `async fn`, each starts when it is first polled. It sees
/// its source as the work that was submitted before then leaves it, whatever is rendered later.
impl Engine {
    /// [`Self::read`], awaited.
    ///
    /// ```
    /// use pixfer::{Engine, Format, Read, wgpu};
    ///
    /// async fn screenshot(engine: &Engine, frame: &wgpu::Texture) -> pixfer::Result<Vec<u8>> {
    ///     engine.read_async(frame, &Read::frame(Format::Rgb)).await
    /// }
    /// ```
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub async fn read_async(&self, source: impl Into<Raster>, read: &Read) -> Result<Vec<u8>> {
        let (layout, tasks) = self.plan_read(&source.into(), read, None)?;
        let mut pixels = zeroed(layout.size())?;
        self.execute_async(tasks, &[], &mut [&mut pixels]).await?;
        Ok(pixels)
    }

    /// [`Self::read_image`], awaited.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub async fn read_image_async(&self, source: impl Into<Raster>) -> Result<RgbaImage> {
        let source = source.into();
        let pixels = self.read_async(&source, &Read::frame(Format::Rgba)).await?;
        RgbaImage::from_raw(source.width(), source.height(), pixels).ok_or(Error::SizeOverflow)
    }

    /// [`Self::pick`], awaited.
    ///
    /// # Errors
    /// As for [`Self::pick`].
    pub async fn pick_async<T: Value>(
        &self,
        source: impl Into<Raster>,
        x: u32,
        y: u32,
    ) -> Result<T> {
        let source = source.into();
        let read = pick_request::<T>(&source, x, y)?;
        Ok(bytemuck::pod_read_unaligned(&self.read_async(source, &read).await?))
    }

    /// [`Self::measure`], awaited.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub async fn measure_async(&self, source: impl Into<Raster>, read: &Read) -> Result<Report> {
        self.execute_async(self.plan_measure(&source.into(), read)?, &[], &mut []).await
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
        let memory = memory.into();
        let tasks = self.plan_draw(&target.into(), draw, memory)?;
        self.execute_async(tasks, &[memory.host()], &mut []).await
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
        self.execute_async(self.plan_copy(&source.into(), &target.into(), copy)?, &[], &mut [])
            .await
    }

    pub(super) async fn execute_async(
        &self,
        tasks: Vec<Task>,
        input: &[&[u8]],
        output: &mut [&mut [u8]],
    ) -> Result<Report> {
        self.with_late_errors(self.executor(&Driver::Background).run(tasks, input, output)).await
    }

    /// Awaits `work`, which uses blocking calls. It is run several times; see [`Replay`].
    #[cfg_attr(
        target_family = "wasm",
        allow(clippy::arc_with_non_send_sync, reason = "wgpu has a feature that makes it Send")
    )]
    pub(crate) async fn without_blocking<T>(&self, work: impl Fn(&Self) -> Result<T>) -> Result<T> {
        let replay = Arc::new(Replay::default());
        // Every run must take the same route.
        let engine = Self {
            replay: Some(Arc::clone(&replay)),
            times_kernels: false,
            ..self.with_blocking_compiles()
        };
        self.with_late_errors(replay.run(|| work(&engine))).await
    }

    async fn with_late_errors<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let Some(gpu) = &self.gpu else { return work.await };
        let (mark, result) = (gpu.scopes.late.mark(), work.await);
        gpu.scopes.late.since(mark).await.and(result)
    }
}
