//! Cutting a job into pieces that fit a device, and ordering them.

use super::Job;
use crate::pixel::{Area, Point, Size};

/// Covers `size` with tiles that `fit`, in memory order: bands of whole rows where possible,
/// otherwise parts of one row. `None` if not even one pixel fits.
pub(crate) fn split(size: Size, fits: impl Fn(Area) -> bool) -> Option<Vec<Area>> {
    let mut tiles = Vec::new();
    let mut waiting = if size.is_empty() { Vec::new() } else { vec![size.area()] };
    while let Some(tile) = waiting.pop() {
        let (columns, rows) = (tile.columns(), tile.rows());
        if fits(tile) {
            tiles.push(tile);
        } else if rows.len() > 1 {
            let middle = rows.start.midpoint(rows.end);
            waiting.push(Area::new(columns.clone(), middle..rows.end));
            waiting.push(Area::new(columns, rows.start..middle));
        } else if columns.len() > 1 {
            let middle = columns.start.midpoint(columns.end);
            waiting.push(Area::new(middle..columns.end, rows.clone()));
            waiting.push(Area::new(columns.start..middle, rows));
        } else {
            return None;
        }
    }
    Some(tiles)
}

/// [`split_blocks`] for work on the host, where a block that is not small enough must do anyway.
/// The patches count from the image's corner, as `area` does.
pub(crate) fn patches(area: Area, block: Size, is_small: impl Fn(Area) -> bool) -> Vec<Area> {
    let will_do = |patch: Area| {
        patch.size.width <= block.width && patch.size.height <= block.height
            || is_small(patch.moved_by(area.corner))
    };
    let patches = split_blocks(area.size, block, will_do).unwrap_or_default();
    patches.into_iter().map(|patch| patch.moved_by(area.corner)).collect()
}

/// [`split`] into tiles of whole blocks, so that no two share a chroma sample.
pub(crate) fn split_blocks(
    size: Size,
    block: Size,
    fits: impl Fn(Area) -> bool,
) -> Option<Vec<Area>> {
    let scaled = |range: std::ops::Range<u32>, step: u32, limit: u32| {
        step * range.start..limit.min(step * range.end)
    };
    let pixels = |blocks: Area| {
        let columns = scaled(blocks.columns(), block.width, size.width);
        Area::new(columns, scaled(blocks.rows(), block.height, size.height))
    };
    let blocks = Size::new(size.width.div_ceil(block.width), size.height.div_ceil(block.height));
    Some(split(blocks, |blocks| fits(pixels(blocks)))?.into_iter().map(pixels).collect())
}

/// Holds converted tiles back until no later tile reads the pixels that they overwrite, so that a
/// copy within one image behaves as if its source were read whole.
pub(crate) struct Holdback<T> {
    /// For each tile, the last tile that reads what it writes.
    last_reader: Vec<usize>,
    converted: usize,
    held: Vec<(usize, Area, T)>,
}

impl<T> Holdback<T> {
    /// `corners` are those of the job's source and target if both are in the same image. `tiles`
    /// are reversed if that holds fewer back.
    pub fn new(job: &Job, tiles: &mut [Area], corners: Option<(Point, Point)>) -> Self {
        let mut last_reader: Vec<usize> = (0..tiles.len()).collect();
        if let Some((source, target)) = corners {
            let last_readers = |tiles: &[Area]| -> Vec<usize> {
                let reads: Vec<Area> =
                    tiles.iter().map(|&tile| job.needed(tile).moved_by(source)).collect();
                let last = |(n, tile): (usize, &Area)| {
                    let overwrites = |read: &Area| read.overlaps(tile.moved_by(target));
                    reads[n..].iter().rposition(overwrites).map_or(n, |later| n + later)
                };
                tiles.iter().enumerate().map(last).collect()
            };
            let forwards = last_readers(tiles);
            tiles.reverse();
            last_reader = last_readers(tiles);
            if forwards.iter().sum::<usize>() <= last_reader.iter().sum() {
                tiles.reverse();
                last_reader = forwards;
            }
        }
        Self { last_reader, converted: 0, held: Vec::new() }
    }

    /// Takes the next converted tile, and returns those that may now be written.
    pub fn push(&mut self, tile: Area, pixels: T) -> Vec<(Area, T)> {
        let now = self.converted;
        self.converted += 1;
        self.held.push((self.last_reader[now], tile, pixels));
        let due = self.held.extract_if(.., |(last_reader, ..)| *last_reader <= now);
        due.map(|(_, tile, pixels)| (tile, pixels)).collect()
    }
}
