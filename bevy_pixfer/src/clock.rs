//! Steps Bevy's virtual clock for the recordings that ask for that.
//!
//! Bevy advances the clock by the real time that has passed. This undoes that, and advances it by one frame of
//! the video. So pausing and the clock's speed keep working, and nothing needs restoring afterwards.

use std::time::Duration;

use bevy::{prelude::*, time::update_virtual_time};

use crate::{
    Recording,
    readiness::{Readiness, State},
};

#[derive(Resource, Default)]
pub(crate) struct Clock {
    before_update: Time<Virtual>,
    /// The sum of all steps, which places each frame in its video.
    pub elapsed: Duration,
}

pub(crate) fn remember(mut clock: ResMut<Clock>, time: Res<Time<Virtual>>) {
    clock.before_update = *time;
}

pub(crate) fn step(
    mut clock: ResMut<Clock>,
    (mut time, mut virtual_time): (ResMut<Time>, ResMut<Time<Virtual>>),
    recordings: Query<(Entity, &Recording)>,
    readiness: Res<Readiness>,
) {
    // The fastest video sets the step, and the others skip frames. Time stands still until all can start.
    let step_for = |(camera, recording): (Entity, &Recording)| match readiness.of(camera) {
        State::Warming => recording.step().map(|_| Duration::ZERO),
        State::Ready => recording.step(),
        State::Absent => None,
    };
    let Some(step) = recordings.iter().filter_map(step_for).min() else { return };
    let (mut passing, longest) = (Time::<Real>::default(), clock.before_update.max_delta());
    passing.advance_by(step);
    *virtual_time = clock.before_update;
    virtual_time.set_max_delta(longest.max(step));
    update_virtual_time(&mut time, &mut virtual_time, &passing);
    virtual_time.set_max_delta(longest);
    clock.elapsed += step;
}
