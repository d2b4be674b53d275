//! Reading memory that the CPU may not cache.
//!
//! Some drivers map staging buffers that way, and every load then goes all the way to memory. The
//! operations of a program load a pixel several times, and some load it a byte at a time. So each
//! band is first copied to ordinary memory, in whole rows and from front to back.

use std::cell::Cell;

use crate::{
    pixel::Area,
    plan::{Region, Window},
};

/// The most scratch memory that a thread keeps. A band needs far less, unless it is zoomed out a long
/// way.
const MOST_BYTES_KEPT: usize = 4 << 20;

/// Runs `work` on a copy of `area` of `source`.
pub fn with_cached<T>(source: Window, area: Area, work: impl FnOnce(Window) -> T) -> T {
    thread_local!(static BAND: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
    let mut band = BAND.take();
    band.clear();
    area.rows().for_each(|y| band.extend_from_slice(source.row(area.columns(), y)));
    let region = Region::tight(source.region.pixel_bits, area.size);
    let result = work(Window::new(&band, region, area.corner));
    if band.capacity() <= MOST_BYTES_KEPT {
        BAND.set(band);
    }
    result
}
