//! `fetch` and its awaited and recorded forms. Each kind of [`Request`] plans its own tasks and
//! says how its result is made, so every request works in all three ways with no code of its own
//! for them.

use std::sync::Arc;

use bytemuck::Pod;

use super::{
    Engine, Raster, Ticket, Waiting,
    arrivals::{Arrivals, Frame},
};
use crate::{
    gpu::{Gpu, Pool},
    pixel::{Error, Result, check_memory, zeroed},
    run::Task,
};

/// Something to read from a texture or a buffer. Pass one to [`Engine::fetch`], [`Engine::fetch_async`] or
/// [`Engine::record_fetch`].
///
/// | Request | Result |
/// |---|---|
/// | [`Screenshot`](crate::Screenshot) | what the window shows, as a [`DynamicImage`](image::DynamicImage) |
/// | [`Read`](crate::Read) | the bytes of `glReadPixels`, as a [`Readback`](crate::Readback) |
/// | [`Yuv`](crate::Yuv) | a video frame, as a [`YuvReadback`](crate::YuvReadback) |
/// | [`Depths`](crate::Depths) | depths, distances or millimetres, in a [`Grid`](crate::Grid) |
/// | [`Ids`](crate::Ids) | object IDs, in a [`Grid`](crate::Grid) |
/// | [`Pick<T>`](crate::Pick) | one pixel, as a `T` |
/// | [`Values<T>`](crate::Values) | pixels as numbers, in a `Vec<T>` |
/// | [`Texels`](crate::Texels) | the texture as it is stored, in a `Vec<u8>` |
/// | [`Layers`](crate::Layers) | all layers or slices, in a `Vec<u8>` |
/// | [`Measure`](crate::Measure) | a histogram and range, in a [`Report`](crate::Report) |
/// | [`Elements<T>`](crate::Elements) | the contents of a buffer, in a `Vec<T>` |
///
/// Requests are plain values that can be kept and reused. Only pixfer implements this trait.
pub trait Request: Plan<Self::Output> {
    /// What the read gives.
    type Output: 'static;
}

/// The private half of [`Request`].
pub trait Plan<T>: Sync {
    /// What the pixels are allocated as, so that the result needs no second copy.
    type Element: Pod + Send + Sync;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<Self::Element, T>>;
}

/// A request that has been checked and planned.
#[expect(missing_debug_implementations, reason = "it cannot be named outside the crate")]
pub struct Fetch<E, T> {
    /// The engine to run it on, since some requests override the route.
    pub(super) engine: Engine,
    /// The tasks write to host memory that has yet to be allocated.
    pub(super) tasks: Vec<Task>,
    pub(super) frame: Frame,
    /// Whether its result is best made straight from mapped memory, as a ticket's is.
    pub(super) prefers_mapped: bool,
    pub(super) finish: Box<dyn FnOnce(Arrivals<E>) -> T + Send + Sync>,
}

impl<E, T> Fetch<E, T> {
    pub(super) fn new(
        engine: &Engine,
        tasks: Vec<Task>,
        frame: Frame,
        finish: impl FnOnce(Arrivals<E>) -> T + Send + Sync + 'static,
    ) -> Self {
        Self {
            engine: engine.clone(),
            tasks,
            frame,
            prefers_mapped: false,
            finish: Box::new(finish),
        }
    }
}

/// # Reading
///
/// Any [`Request`] can be made in three ways: by blocking, by awaiting, or in the application's own
/// encoder.
impl Engine {
    /// Reads from a texture, and blocks until the result has arrived. It sees what has been
    /// submitted to the queue so far, so call it after the frame's `submit`.
    ///
    /// ```
    /// use pixfer::{Engine, Format, Pick, Read, wgpu::TextureFormat};
    ///
    /// let engine = Engine::headless().unwrap_or_else(|_| Engine::host());
    /// let frame = engine.upload(TextureFormat::Bgra8Unorm, 1, 2, &[3, 2, 1, 255, 6, 5, 4, 255])?;
    /// assert_eq!(engine.fetch(&frame, &Read::frame(Format::Rgb))?.bytes(), [1, 2, 3, 4, 5, 6]);
    /// assert_eq!(engine.fetch(&frame, &Pick::<[u8; 3]>::at(0, 1))?, [4, 5, 6]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the request is invalid, the texture has no such buffer or lacks a usage, or the device
    /// fails. In a browser, [`Error::WouldBlock`].
    #[doc(alias("glReadPixels", "readback", "screenshot", "download"))]
    pub fn fetch<R: Request>(&self, source: impl Into<Raster>, request: &R) -> Result<R::Output> {
        pollster::block_on(self.fetch_by(Waiting::Blocking, &source.into(), request))
    }

    /// [`Self::fetch`], awaited. This works on any executor and in a browser, whether the
    /// application polls the device or not.
    ///
    /// Like any `async fn`, it starts when it is first polled. It sees the texture as the work that
    /// was submitted before then leaves it, whatever is rendered later.
    ///
    /// ```
    /// use pixfer::{Engine, Pick, wgpu};
    ///
    /// async fn object_at(engine: &Engine, ids: &wgpu::Texture) -> pixfer::Result<u32> {
    ///     engine.fetch_async(ids, &Pick::at(40, 25)).await
    /// }
    /// ```
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    pub async fn fetch_async<R: Request>(
        &self,
        source: impl Into<Raster>,
        request: &R,
    ) -> Result<R::Output> {
        self.fetch_by(Waiting::Awaited, &source.into(), request).await
    }

    /// Records a read into the application's encoder, after whatever that holds so far. The
    /// [`Ticket`] gives the result once the encoder has been submitted and has run.
    ///
    /// ```
    /// use pixfer::{Engine, InFlight, Pick, wgpu};
    ///
    /// fn each_frame(
    ///     engine: &Engine,
    ///     encoder: &mut wgpu::CommandEncoder,
    ///     depth: &wgpu::Texture,
    ///     picks: &mut InFlight<f32>,
    /// ) -> pixfer::Result<()> {
    ///     if let Some(depth) = picks.try_pop()? {
    ///         println!("the depth under the cursor is {depth}");
    ///     }
    ///     if !picks.is_full() {
    ///         picks.push(engine.record_fetch(encoder, depth, &Pick::at(40, 25))?)?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// Many reads may be in one encoder or in flight, as long as their results fit the
    /// [staging limit](Self::set_staging_limit). On Metal, at most 1,024 passes may be waiting to
    /// run; a read usually takes one, or none if nothing is converted by a kernel.
    ///
    /// It normally returns at once, but it can block in two cases. If draws that are still running
    /// hold the staging that it needs, it waits for them, for up to 120 s. And it compiles a kernel
    /// on this thread if the `gpu` route is forced, or if only a kernel can read the texture;
    /// [`Self::prepare`] does that ahead of time. It does not wait for that kernel's check, whose
    /// failure the ticket reports.
    ///
    /// # Errors
    /// As for [`Self::fetch`], and [`Error::TooLarge`] at either limit, or [`Error::Timeout`] if
    /// those draws do not finish. Nothing is then recorded.
    #[doc(alias("readback", "PBO"))]
    pub fn record_fetch<R: Request>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        request: &R,
    ) -> Result<Ticket<R::Output>> {
        let Fetch { engine, tasks, frame, finish, .. } = request.plan(self, &source.into())?;
        // A ticket's result is put together later, by calls that cannot fail. It may be far larger than
        // its staging, if most of its rectangle lies outside the texture.
        if frame.length > Pool::DEFAULT_LIMIT {
            check_memory(frame.length)?;
        }
        if tasks.iter().any(|task| task.source.is_host_raster()) {
            return Err(Error::Unsupported("a raster in host memory can be read only at once"));
        }
        let gpu = engine.gpu()?;
        gpu.record(encoder, |recorder| {
            let recorded = engine.executor(Waiting::Blocking).record(recorder, tasks, &[])?;
            let pool = gpu.pool.clone();
            let finish =
                move |parcels, report| Arrivals::mapped(frame, parcels, report, pool).map(finish);
            Ticket::new(gpu, recorder, recorded, finish)
        })
    }

    /// Compiles and checks the shaders of a request now, on this thread, so that no later call waits for them
    /// or does without them. They serve every texture of the same format, usage and size.
    ///
    /// Outside a browser it also does the read once, because some drivers finish compiling only
    /// when a kernel first runs.
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    pub fn prepare(&self, source: impl Into<Raster>, request: &impl Request) -> Result<()> {
        let (engine, source) = (self.with_blocking_compiles(), source.into());
        let fetch = request.plan(&engine, &source)?;
        fetch.engine.planned(fetch.tasks).compile()?;
        if self.capabilities().is_some_and(|device| device.can_block()) {
            engine.fetch(source, request)?;
        }
        Ok(())
    }

    pub(crate) async fn fetch_by<R: Request>(
        &self,
        waiting: Waiting,
        source: &Raster,
        request: &R,
    ) -> Result<R::Output> {
        let Fetch { engine, tasks, frame, prefers_mapped, finish } = request.plan(self, source)?;
        // The factor leaves room for a kernel's scratch buffers, and for other calls.
        let has_room = |gpu: &&Arc<Gpu>| gpu.pool.has_room(frame.length.saturating_mul(4));
        if let Some(gpu) = engine.gpu.as_ref().filter(|_| prefers_mapped).filter(has_room) {
            let errors = gpu.scopes.late.mark();
            let gathered = engine.executor(waiting).gather(tasks).await;
            if waiting == Waiting::Awaited {
                gpu.scopes.late.since(errors).await?;
            }
            let (report, parcels) = gathered?;
            return Arrivals::mapped(frame, parcels, report, gpu.pool.clone()).map(finish);
        }
        let (mut values, written) = (zeroed(frame.length)?, Frame::written_by(&tasks));
        let memory = frame.split_mut(bytemuck::cast_slice_mut(&mut values));
        let report = engine.planned(tasks).writing(memory).finish(waiting).await?;
        Ok(finish(Arrivals::owned(frame, values, written, report)))
    }
}
