//! Finds the part of a frame that has changed, which is all that GIF and APNG need to store.

use crate::pixel::{Area, Size};

/// The least area that holds the pixels in which two frames differ; `None` if they are equal.
pub(super) fn changed_area<T: PartialEq>(frames: [&[T]; 2], size: Size) -> Option<Area> {
    let row_length = frames[0].len() / size.height as usize;
    let [old, new] = frames.map(|frame| frame.chunks(row_length));
    let rows =
        (0..).zip(old.zip(new)).filter(|(_, (old, new))| old != new).map(|(y, (old, new))| {
            let mut differs = old.iter().zip(new).map(|(old, new)| old != new);
            let ends =
                [differs.clone().position(|differs| differs), differs.rposition(|differs| differs)];
            let [first, last] =
                ends.map(|at| (at.unwrap_or(0) / (row_length / size.width as usize)) as u32);
            Area::new(first..last + 1, y..y + 1)
        });
    rows.reduce(covering)
}

/// The smallest area that covers both `a` and `b`.
pub(super) fn covering(a: Area, b: Area) -> Area {
    let both =
        |a: std::ops::Range<u32>, b: std::ops::Range<u32>| a.start.min(b.start)..a.end.max(b.end);
    Area::new(both(a.columns(), b.columns()), both(a.rows(), b.rows()))
}

/// Where each row of an area is, in a frame of so many elements to a pixel.
pub(super) fn rows_of(
    area: Area,
    size: Size,
    elements: usize,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    area.rows().map(move |y| {
        let start = (y as usize * size.width as usize + area.corner.x as usize) * elements;
        start..start + area.size.width as usize * elements
    })
}
