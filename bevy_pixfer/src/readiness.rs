//! Whether a camera shows its scene yet.
//!
//! Bevy compiles pipelines in the background, and meanwhile leaves out whatever needs them. So a new camera's
//! first frames are empty, and must not be saved.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use bevy::{
    ecs::entity::{EntityHashMap, EntityHashSet},
    prelude::*,
    render::{
        camera::ExtractedCamera, render_resource::PipelineCache, sync_world::MainEntity,
        view::ViewTarget,
    },
};

use crate::studio::Studio;

/// One finished pipeline can lead to another a frame later, so a single frame without compiling proves nothing.
const CALM_FRAMES: u32 = 3;
/// A pipeline whose shader never loads stays waiting for ever.
const LONGEST_WARMUP: Duration = Duration::from_secs(60);
/// A target can be missing for a while, as when its window is opening.
const ABSENT_FRAMES: u32 = 120;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Warming,
    Ready,
    /// The camera has not been rendered for a good while.
    Absent,
}

struct Warmup {
    since: Instant,
    calm_frames: u32,
    missed_frames: u32,
}

impl Warmup {
    fn new() -> Self {
        Self { since: Instant::now(), calm_frames: 0, missed_frames: 0 }
    }

    fn state(&self) -> State {
        match self {
            Self { missed_frames: ABSENT_FRAMES.., .. } => State::Absent,
            Self { calm_frames: CALM_FRAMES.., .. } => State::Ready,
            _ => State::Warming,
        }
    }
}

/// How far each camera has warmed up. The main world and the render world share this.
#[derive(Resource, Clone, Default)]
pub(crate) struct Readiness(Arc<Mutex<EntityHashMap<Warmup>>>);

impl Readiness {
    pub fn of(&self, camera: Entity) -> State {
        self.cameras().get(&camera).map_or(State::Warming, Warmup::state)
    }

    fn cameras(&self) -> MutexGuard<'_, EntityHashMap<Warmup>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn observe(
    readiness: Res<Readiness>,
    studio: Res<Studio>,
    pipelines: Res<PipelineCache>,
    views: Query<(MainEntity, &ViewTarget), With<ExtractedCamera>>,
) {
    let has_output = |(_, target): &(Entity, &ViewTarget)| target.out_texture().is_some();
    let rendered: EntityHashSet =
        views.iter().filter(has_output).map(|(camera, _)| camera).collect();
    let known: EntityHashSet = rendered.iter().copied().chain(studio.cameras()).collect();
    let is_calm = pipelines.waiting_pipelines().next().is_none();
    let mut cameras = readiness.cameras();
    cameras.retain(|camera, _| known.contains(camera));
    for camera in known {
        let warmup = cameras.entry(camera).or_insert_with(Warmup::new);
        if !rendered.contains(&camera) {
            warmup.missed_frames = warmup.missed_frames.saturating_add(1);
            continue;
        }
        warmup.missed_frames = 0;
        if warmup.state() == State::Warming {
            let counts = is_calm || warmup.since.elapsed() > LONGEST_WARMUP;
            warmup.calm_frames = if counts { warmup.calm_frames + 1 } else { 0 };
        }
    }
}
