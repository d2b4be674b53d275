//! Maps each column or row of the output to the column or row of the image that it shows. Flips,
//! clipping and pixel zoom are all expressed this way, so the routes need only one mechanism for
//! them.

use std::{ops::Range, sync::Arc};

/// Flips, clipping and pixel zoom all come down to this. It is always monotonic.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Axis {
    /// Consecutive pixels, forwards or backwards.
    Run { pixels: Range<u32>, reversed: bool },
    /// Anything else. Worked out once on the host, so that every route rounds a zoom alike.
    Table(Arc<[u32]>),
}

impl Axis {
    pub fn forwards(pixels: Range<u32>) -> Self {
        Self::Run { pixels, reversed: false }
    }

    /// The target pixels, out of `limit`, that an image of `count` pixels covers when it is drawn
    /// at `start` under `zoom`, and what each shows.
    ///
    /// A target pixel shows the image pixel that its centre lies in, or on the lower edge of.
    pub fn zoomed(count: u32, start: f64, zoom: f64, limit: u32) -> (Range<u32>, Self) {
        let shown = |target: u32| {
            let along = (f64::from(target) + 0.5 - start) / zoom;
            let pixel = if zoom > 0.0 { along.floor() } else { along.ceil() - 1.0 };
            (pixel >= 0.0 && pixel < f64::from(count)).then_some((target, pixel as u32))
        };
        let end = start + zoom * f64::from(count);
        // Casts saturate, and send NaN to 0.
        let candidates = start.min(end) as u32..(start.max(end).ceil() as u32).min(limit);
        let (targets, pixels): (Vec<u32>, Vec<u32>) = candidates.filter_map(shown).unzip();
        let first = targets.first().copied().unwrap_or(0);
        (first..first + targets.len() as u32, Self::from_pixels(pixels))
    }

    fn from_pixels(pixels: Vec<u32>) -> Self {
        let (Some(&first), Some(&last)) = (pixels.first(), pixels.last()) else {
            return Self::forwards(0..0);
        };
        if pixels.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1) {
            Self::Run { pixels: first.min(last)..first.max(last) + 1, reversed: first > last }
        } else {
            Self::Table(pixels.into())
        }
    }

    /// The same outputs, showing `source_of` each pixel that they show now. It must be monotonic.
    pub fn through(&self, source_of: impl Fn(u32) -> u32) -> Self {
        Self::from_pixels((0..self.len()).map(|output| source_of(self.pixel(output))).collect())
    }

    pub fn len(&self) -> u32 {
        match self {
            Self::Run { pixels, .. } => pixels.len() as u32,
            Self::Table(pixels) => pixels.len() as u32,
        }
    }

    #[inline]
    pub fn pixel(&self, output: u32) -> u32 {
        match self {
            Self::Run { pixels, reversed: false } => pixels.start + output,
            Self::Run { pixels, reversed: true } => pixels.end - 1 - output,
            Self::Table(pixels) => pixels[output as usize],
        }
    }

    /// The image pixels that a non-empty range of outputs reaches over.
    pub fn pixels(&self, outputs: Range<u32>) -> Range<u32> {
        let (first, last) = (self.pixel(outputs.start), self.pixel(outputs.end - 1));
        first.min(last)..first.max(last) + 1
    }

    pub fn is_forwards(&self) -> bool {
        matches!(self, Self::Run { reversed: false, .. })
    }

    /// The outputs in the opposite order, if `reverse`.
    pub fn reversed_if(self, reverse: bool) -> Self {
        match self {
            Self::Run { pixels, reversed } => Self::Run { pixels, reversed: reversed != reverse },
            Self::Table(pixels) if reverse => Self::Table(pixels.iter().rev().copied().collect()),
            table => table,
        }
    }

    /// The same picture from an image of `count` pixels that is stored backwards, if `mirror`.
    pub fn mirrored_if(self, mirror: bool, count: u32) -> Self {
        match self {
            axis if !mirror => axis,
            Self::Run { pixels, reversed } => {
                Self::Run { pixels: count - pixels.end..count - pixels.start, reversed: !reversed }
            }
            Self::Table(pixels) => Self::Table(pixels.iter().map(|n| count - 1 - n).collect()),
        }
    }
}
