//! Describes the source and the target of a transfer in the same way, as an [`End`], and plans the
//! task between two ends. Every kind of transfer goes through this.

use crate::{
    pixel::{Origin, Rect, Result, Size, Transfer},
    plan::{Clipped, Encoding, Job, Placement, Range},
    run::Task,
    schedule::Place,
};

/// A whole 2D image, as the source or the target of a transfer.
#[derive(Clone)]
pub(super) struct End {
    pub place: Place,
    pub size: Size,
    pub encoding: Encoding,
    /// What its colours lie within, or for a target what they are clamped to.
    pub range: Range,
}

impl End {
    /// This target, with where an image goes in it.
    pub fn at(
        self,
        position: [impl Into<f64>; 2],
        zoom: [f32; 2],
        origin: Origin,
    ) -> (Self, Placement) {
        let (position, zoom) = (position.map(Into::into), zoom.map(Into::into));
        let placement =
            Placement { position, zoom, target: self.size, flipped: origin == Origin::BottomLeft };
        (self, placement)
    }

    /// This target, filled pixel for pixel.
    pub fn filled(self, is_inverted: bool) -> (Self, Placement) {
        let placement = Placement::filling(self.size, is_inverted);
        (self, placement)
    }

    /// Returns this source with a clip that leaves all of it.
    pub fn whole(self, is_inverted: bool) -> (Self, Clipped) {
        let clipped = Clipped::whole(self.size, is_inverted);
        (self, clipped)
    }

    /// The part of this source that `rect` covers.
    pub fn within(self, rect: Rect, origin: Origin) -> (Self, Clipped) {
        let clipped = Clipped::new(rect, origin, self.size);
        (self, clipped)
    }
}

/// The task that takes the clipped source through `transfer` to its place in the target.
pub(super) fn plan(
    (source, clipped): (End, Clipped),
    transfer: &Transfer,
    (target, placement): (End, Placement),
) -> Result<Task> {
    profiling::scope!("pixfer plan");
    let is_multisampled = matches!(source.place, Place::Texture(_, shape) if shape.is_multisampled);
    let from = (source.encoding, &clipped, is_multisampled);
    let (job, area) = Job::new(from, transfer, (target.encoding, &placement, target.range))?;
    Ok(Task::new(job, source.place.cropped(clipped.area), target.place.cropped(area)))
}
