//! Clips a transfer twice: the rectangle that it takes against its source, and the place where it
//! puts that against its target.

use std::ops::Range;

use super::Axis;
use crate::pixel::{Area, Origin, Point, Rect, Size};

/// The part of a requested rectangle that lies inside its source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clipped {
    /// The size that was asked for.
    pub requested: Size,
    /// The stored pixels.
    pub area: Area,
    /// How many columns and rows of the request come before the stored pixels.
    pub skipped: Point,
    /// Whether the request's first row is the last one stored.
    pub flipped: bool,
}

impl Clipped {
    pub fn new(rect: Rect, origin: Origin, source: Size) -> Self {
        let clip = |start: i32, length: u32, limit: u32| {
            let inside = |at: i64| at.clamp(0, limit.into()) as u32;
            let start = i64::from(start);
            let skipped = (-start).clamp(0, length.into()) as u32;
            (inside(start)..inside(start + i64::from(length)), skipped)
        };
        let (columns, x) = clip(rect.x, rect.width, source.width);
        let (rows, y) = clip(rect.y, rect.height, source.height);
        let flipped = origin == Origin::BottomLeft;
        let area = Area::new(columns, mirrored_if(flipped, rows, source.height));
        Self { requested: rect.size(), area, skipped: Point { x, y }, flipped }
    }

    /// Covers the whole of an image in client memory, which nothing clips.
    pub fn whole(size: Size, flipped: bool) -> Self {
        Self { requested: size, area: size.area(), skipped: Point::default(), flipped }
    }
}

/// Where an image goes in its target.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    /// Where the request's first pixel has its corner.
    pub position: [f64; 2],
    pub zoom: [f64; 2],
    pub target: Size,
    /// Whether y counts from the target's last stored row.
    pub flipped: bool,
}

impl Placement {
    /// Pixel for pixel into an image of the same size.
    pub fn filling(target: Size, flipped: bool) -> Self {
        Self { position: [0.0; 2], zoom: [1.0; 2], target, flipped }
    }

    /// The stored pixels of the target that change, and the stored columns and rows of the
    /// source that they show. `size` is that of `source` after filtering.
    pub fn place(&self, source: &Clipped, size: Size) -> (Area, Axis, Axis) {
        let along = |axis: usize, skipped: u32, count: u32, limit: u32| {
            let start = self.position[axis] + self.zoom[axis] * f64::from(skipped);
            if self.zoom[axis] == 1.0 && start.is_finite() {
                // This builds no table, so that a huge, mostly empty target costs nothing.
                let first = (start - 0.5).ceil();
                let inside = |at: f64| at.clamp(0.0, limit.into()) as u32;
                let targets = inside(first)..inside(first + f64::from(count));
                let hidden = (-first).clamp(0.0, count.into()) as u32;
                return (targets.clone(), Axis::forwards(hidden..hidden + targets.len() as u32));
            }
            Axis::zoomed(count, start, self.zoom[axis], limit)
        };
        let (xs, columns) = along(0, source.skipped.x, size.width, self.target.width);
        let (ys, rows) = along(1, source.skipped.y, size.height, self.target.height);
        let area = Area::new(xs, mirrored_if(self.flipped, ys, self.target.height));
        (area, columns, rows.mirrored_if(source.flipped, size.height).reversed_if(self.flipped))
    }
}

fn mirrored_if(mirror: bool, rows: Range<u32>, height: u32) -> Range<u32> {
    if mirror { height - rows.end..height - rows.start } else { rows }
}
