//! What an application puts on its cameras.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use bevy::{
    ecs::{lifecycle::HookContext, world::DeferredWorld},
    prelude::*,
};
use pixfer::video::{FrameRate, VideoBuilder};

/// Records what a camera shows, for as long as it is on that camera. Remove it to finish the video.
///
/// A video also finishes when its camera is despawned, when another `Recording` replaces it, and when the app
/// exits. Until then its frames are in a partial file that survives a crash: see [`pixfer::Video`].
#[derive(Component, Clone)]
#[must_use]
pub struct Recording {
    pub(crate) id: RecordingId,
    pub(crate) path: PathBuf,
    pub(crate) rate: FrameRate,
    pub(crate) size: Option<[u32; 2]>,
    pub(crate) is_stepped: bool,
    pub(crate) options: Arc<dyn Fn(VideoBuilder) -> VideoBuilder + Send + Sync>,
}

/// Tells a recording from the one that it has replaced on the same camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RecordingId(u64);

impl Recording {
    /// Records in real time, at 60 frames a second and at the camera's present size. The name chooses the
    /// kind of file, as for a [`pixfer::Video`]: `.mp4`, `.mkv`, `.mov`, `.webm`, `.gif`, `.apng`, `.y4m`, or
    /// numbered pictures such as `frames/%04d.png`.
    ///
    /// The game never waits for it. If the machine cannot keep up, the video repeats frames.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            id: RecordingId(NEXT.fetch_add(1, Relaxed)),
            path: path.into(),
            rate: 60.into(),
            size: None,
            is_stepped: false,
            options: Arc::new(|builder| builder),
        }
    }

    /// The video's frames a second.
    pub fn rate(self, rate: impl Into<FrameRate>) -> Self {
        Self { rate: rate.into(), ..self }
    }

    /// The video's width and height. A frame of another shape is fitted in with black bars.
    pub fn size(self, size: [u32; 2]) -> Self {
        Self { size: Some(size), ..self }
    }

    /// Advances Bevy's virtual clock by exactly one frame of the video in each update, however long that takes.
    /// A slow machine then gives a smooth video, and no frame is left out. `Time<Real>` is not changed.
    pub fn stepped(self) -> Self {
        Self { is_stepped: true, ..self }
    }

    /// Sets any other option of the video, as in `.options(|video| video.transparent(true))`.
    pub fn options(
        self,
        options: impl Fn(VideoBuilder) -> VideoBuilder + Send + Sync + 'static,
    ) -> Self {
        Self { options: Arc::new(options), ..self }
    }

    /// The name that the finished video will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// How long a frame lasts, if this steps the clock. A rate of 0 steps nothing, and the video refuses it.
    pub(crate) fn step(&self) -> Option<Duration> {
        let [frames, seconds] = self.rate.ratio();
        Duration::from_secs(seconds.into()).checked_div(frames).filter(|_| self.is_stepped)
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("path", &self.path)
            .field("rate", &self.rate)
            .finish_non_exhaustive()
    }
}

/// Saves one frame of the camera that it is put on, and removes itself.
///
/// That is the frame in which it is inserted. But if the camera is new, and Bevy is still compiling the
/// pipelines for what it sees, it is the first frame after that.
#[derive(Component, Clone, Debug)]
#[component(on_insert = place_order::<Self>)]
#[must_use]
pub struct Capture(PathBuf);

/// What [`Capture::depth_to`] makes. It is a component of its own, so that one bundle can hold both.
#[derive(Component, Clone, Debug)]
#[component(on_insert = place_order::<Self>)]
#[must_use]
pub struct DepthCapture(PathBuf);

impl Capture {
    /// Saves the camera's viewport as its window or image shows it, with the UI and whatever other cameras draw
    /// over it. The name chooses the kind of file, such as `.png`, `.jpg` or `.npy`. A `.exr` or `.hdr` has
    /// linear light.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// Saves a 3D camera's distances along its view axis, in world units, as `.exr`, `.npy` or `.tiff`. Where
    /// nothing was drawn they are those of the far plane, which Bevy's perspective has at infinity.
    ///
    /// A `.png` has millimetres instead, as [`pixfer::Depths::millimetres`] gives them.
    pub fn depth_to(path: impl Into<PathBuf>) -> DepthCapture {
        DepthCapture(path.into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Color,
    Depth,
}

/// A capture that is yet to be made.
pub(crate) struct Order {
    pub camera: Entity,
    pub subject: Subject,
    pub path: PathBuf,
}

/// The captures that have been inserted since the last frame was extracted.
#[derive(Resource, Default)]
pub(crate) struct Orders(pub Vec<Order>);

trait Ordering: Component {
    fn order(&self, camera: Entity) -> Order;
}

impl Ordering for Capture {
    fn order(&self, camera: Entity) -> Order {
        Order { camera, subject: Subject::Color, path: self.0.clone() }
    }
}

impl Ordering for DepthCapture {
    fn order(&self, camera: Entity) -> Order {
        Order { camera, subject: Subject::Depth, path: self.0.clone() }
    }
}

/// Moves a capture to the queue at once, so that a second one in the same frame cannot overwrite it.
fn place_order<C: Ordering>(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let Some(order) = world.get::<C>(entity).map(|capture| capture.order(entity)) else { return };
    match world.get_resource_mut::<Orders>() {
        Some(mut orders) => orders.0.push(order),
        None => {
            error!("{} is not saved, because PixferPlugin has not been added", order.path.display())
        }
    }
    world.commands().entity(entity).try_remove::<C>();
}
