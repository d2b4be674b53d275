//! Follows what a player shows, so that each frame draws only what has changed. Pixels that have not
//! changed keep their colours, which is why a still background cannot shimmer.

use std::io;

use super::palette::quantize;
use crate::{
    pixel::{Area, Size},
    video::changes::{changed_area, covering, rows_of},
};

/// Alpha is 0 or 255, and the only transparent pixel is this one.
const CLEAR: [u8; 4] = [0; 4];

/// What one frame draws over the earlier ones.
#[derive(Debug)]
pub(super) struct Patch {
    pub area: Area,
    pub palette: Vec<[u8; 4]>,
    /// The index just past the palette leaves a pixel as it is.
    pub indices: Vec<u8>,
    /// Whether its area is made transparent before the next frame is drawn.
    pub is_cleared: bool,
}

#[derive(Debug)]
pub(super) struct Canvas {
    size: Size,
    /// The true colours of what is shown.
    source: Vec<[u8; 4]>,
    shown: Vec<[u8; 4]>,
}

impl Canvas {
    pub fn new(size: Size) -> Self {
        let blank = vec![CLEAR; size.pixels() as usize];
        Self { size, source: blank.clone(), shown: blank }
    }

    /// The patch for a frame of RGB or RGBA bytes. A patch cannot make a pixel transparent, so this may
    /// have the `previous` patch clear it.
    pub fn draw(&mut self, frame: &[u8], previous: Option<&mut Patch>) -> io::Result<Patch> {
        let has_alpha = frame.len() == 4 * self.source.len();
        let frame: Vec<_> = match has_alpha {
            true => frame
                .as_chunks()
                .0
                .iter()
                .map(|&[r, g, b, a]| if a < 128 { CLEAR } else { [r, g, b, u8::MAX] })
                .collect(),
            false => frame.as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, u8::MAX]).collect(),
        };
        let area = match previous {
            // The first frame is drawn whole, because some players fill what it leaves out with a
            // colour.
            None => self.size.area(),
            Some(previous) => {
                if has_alpha {
                    self.clear_what_vanishes(&frame, previous);
                }
                // A patch cannot be empty.
                changed_area([&self.source, &frame], self.size).unwrap_or(Area::new(0..1, 0..1))
            }
        };
        let places = || rows_of(area, self.size, 1).flatten();
        let changed: Vec<_> =
            places().filter(|&at| frame[at] != self.source[at]).map(|at| frame[at]).collect();
        let (palette, chosen) = quantize(&changed)?;
        let (mut chosen, unchanged) = (chosen.into_iter(), palette.len() as u8);
        let mut indices = Vec::with_capacity(area.size.pixels() as usize);
        for at in places() {
            let index = (frame[at] != self.source[at]).then(|| chosen.next()).flatten();
            let is_better = |&index: &u8| {
                self.shown[at] == CLEAR
                    || error(palette[usize::from(index)], frame[at])
                        < error(self.shown[at], frame[at])
            };
            let index = index.filter(is_better);
            if let Some(index) = index {
                self.shown[at] = palette[usize::from(index)];
            }
            indices.push(index.unwrap_or(unchanged));
        }
        self.source = frame;
        Ok(Patch { area, palette, indices, is_cleared: false })
    }

    fn clear_what_vanishes(&mut self, frame: &[[u8; 4]], previous: &mut Patch) {
        let vanishes: Vec<_> = frame
            .iter()
            .zip(&self.source)
            .map(|(new, old)| *new == CLEAR && *old != CLEAR)
            .collect();
        let Some(vanishing) = changed_area([&vanishes, &vec![false; vanishes.len()]], self.size)
        else {
            return;
        };
        previous.clear_afterwards(vanishing);
        for row in rows_of(previous.area, self.size, 1) {
            self.source[row.clone()].fill(CLEAR);
            self.shown[row].fill(CLEAR);
        }
    }
}

impl Patch {
    /// A patch can clear only its own area, so it grows to cover this one.
    fn clear_afterwards(&mut self, area: Area) {
        let area = covering(self.area, area);
        let mut indices = vec![self.palette.len() as u8; area.size.pixels() as usize];
        let old_rows = self.indices.chunks(self.area.size.width as usize);
        for (row, old) in rows_of(self.area.relative_to(area.corner), area.size, 1).zip(old_rows) {
            indices[row].copy_from_slice(old);
        }
        (self.area, self.indices, self.is_cleared) = (area, indices, true);
    }
}

fn error(shown: [u8; 4], wanted: [u8; 4]) -> u32 {
    (0..3).map(|channel| u32::from(shown[channel].abs_diff(wanted[channel])).pow(2)).sum()
}
