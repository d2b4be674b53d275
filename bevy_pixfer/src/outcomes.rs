//! Results and errors, and their way from other threads back to the main world.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use bevy::prelude::*;
use pixfer::video::FrameCounts;

use crate::components::{Orders, Recording, RecordingId};

/// A capture or a video is complete. Observe it, on the camera or globally, or read it as a message.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct Saved {
    /// The camera.
    pub entity: Entity,
    /// The file.
    pub path: PathBuf,
    /// What became of a video's frames. It is `None` for anything but a video.
    pub frames: Option<FrameCounts>,
}

/// A capture or a video has failed. A [`Recording`] is then removed from its camera. Observe this, on the
/// camera or globally, or read it as a message. It is logged too.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct Failed {
    /// The camera.
    pub entity: Entity,
    /// The file that was asked for.
    pub path: PathBuf,
    /// The cause. If a video had frames already, it says where those are kept.
    pub error: Error,
}

/// Why a capture or a video has failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The entity gave no frame.
    #[error(
        "nothing was rendered; the entity must be an active camera, and without a window it needs an image as \
         its RenderTarget"
    )]
    NotRendered,
    /// Depth was asked of a camera that has none.
    #[error("only a Camera3d has depth")]
    NoDepth,
    /// Reading or writing has failed.
    #[error(transparent)]
    Pixfer(#[from] pixfer::Error),
}

/// The file that an outcome is about.
#[derive(Clone)]
pub(crate) struct Address {
    pub camera: Entity,
    pub path: PathBuf,
    pub recording: Option<RecordingId>,
}

impl Address {
    pub fn of_capture(camera: Entity, path: PathBuf) -> Self {
        Self { camera, path, recording: None }
    }

    pub fn of_video(camera: Entity, recording: &Recording) -> Self {
        Self { camera, path: recording.path.clone(), recording: Some(recording.id) }
    }
}

pub(crate) type Outcome = Result<Option<FrameCounts>, Error>;

/// Outcomes that have yet to be delivered. The main world, the render world and the workers share one
/// outbox.
#[derive(Resource, Clone, Default)]
pub(crate) struct Outbox(Arc<Mutex<Vec<(Address, Outcome)>>>);

impl Outbox {
    /// Logs the outcome and queues it. The log is written at once, because an outcome that comes while
    /// the app exits is never delivered.
    pub fn post(&self, address: Address, outcome: Outcome) {
        match &outcome {
            Ok(_) => info!("saved {}", address.path.display()),
            Err(error) => error!("cannot save {}: {error}", address.path.display()),
        }
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((address, outcome));
    }

    fn take(&self) -> Vec<(Address, Outcome)> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

pub(crate) fn deliver(world: &mut World) {
    for (Address { camera: entity, path, recording }, outcome) in world.resource::<Outbox>().take()
    {
        match outcome {
            Ok(frames) => {
                let saved = Saved { entity, path, frames };
                world.write_message(saved.clone());
                world.trigger(saved);
            }
            Err(error) => {
                if world
                    .get::<Recording>(entity)
                    .is_some_and(|current| Some(current.id) == recording)
                {
                    world.entity_mut(entity).remove::<Recording>();
                }
                let failed = Failed { entity, path, error };
                world.write_message(failed.clone());
                world.trigger(failed);
            }
        }
    }
}

/// Takes the place of the render world in an app that has none.
pub(crate) fn refuse_everything(
    mut orders: ResMut<Orders>,
    recordings: Query<(Entity, &Recording)>,
    outbox: Res<Outbox>,
) {
    let captures = orders.0.drain(..).map(|order| Address::of_capture(order.camera, order.path));
    let videos = recordings.iter().map(|(camera, recording)| Address::of_video(camera, recording));
    captures.chain(videos).for_each(|address| outbox.post(address, Err(Error::NotRendered)));
}
