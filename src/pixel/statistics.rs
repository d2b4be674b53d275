//! Histogram and minmax: how to ask for them, and what comes back.

use super::{Point, Result, check_table_width, setters};

/// Asks a transfer to count its pixels by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Histogram {
    pub(crate) bins: u32,
    pub(crate) sink: bool,
}

impl Histogram {
    /// A histogram in which component c counts in bin round(c × (`bins` − 1)).
    ///
    /// # Errors
    /// `bins` must be a power of two, at most [`MAX_TABLE_SIZE`](crate::MAX_TABLE_SIZE).
    pub fn new(bins: u32) -> Result<Self> {
        check_table_width("histogram width", bins as usize)?;
        Ok(Self { bins, sink: false })
    }

    setters! {
        /// Discards the pixels once they are counted. Minmax does not see them either.
        sink: bool,
    }
}

/// Asks a transfer for the range of its pixels, and for a count of NaNs and infinities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Minmax {
    pub(crate) sink: bool,
}

impl Minmax {
    /// A minmax stage that lets the pixels through.
    pub const fn new() -> Self {
        Self { sink: false }
    }

    setters! {
        /// Discards the pixels once they are measured.
        sink: bool,
    }
}

/// What the histogram and minmax stages saw. Arrays are R, G, B, A.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The count in each bin; empty if no histogram was asked for.
    pub histogram: Vec<[u64; 4]>,
    /// The least values, ignoring NaN; infinity if minmax saw none.
    pub min: [f32; 4],
    /// The greatest values, ignoring NaN; minus infinity if minmax saw none.
    pub max: [f32; 4],
    /// How many values minmax saw that are NaN. A read of any type but `FLOAT` or `HALF_FLOAT` has
    /// clamped them away by then.
    pub nans: [u64; 4],
    /// How many it saw that are infinite.
    pub infinities: [u64; 4],
    /// The x and y of the first pixel with a NaN, from the top left of what was read.
    pub first_nan: Option<[u32; 2]>,
    /// The first pixel that has an infinity, counted as for `first_nan`.
    pub first_infinity: Option<[u32; 2]>,
}

impl Default for Statistics {
    fn default() -> Self {
        Self::with_bins(0)
    }
}

impl Statistics {
    pub(crate) fn with_bins(bins: u32) -> Self {
        let histogram = vec![[0; 4]; bins as usize];
        let (min, max) = ([f32::INFINITY; 4], [f32::NEG_INFINITY; 4]);
        let (nans, infinities, first_nan, first_infinity) = Default::default();
        Self { histogram, min, max, nans, infinities, first_nan, first_infinity }
    }

    /// Widens the range of one lane to hold `component`, unless that is NaN.
    pub(crate) fn include(&mut self, lane: usize, component: f32) {
        self.min[lane] = self.min[lane].min(component);
        self.max[lane] = self.max[lane].max(component);
    }

    /// Counts `component` if it is NaN or infinite.
    pub(crate) fn count_unusual(&mut self, lane: usize, component: f32, Point { x, y }: Point) {
        let (counts, first) = match component {
            _ if component.is_finite() => return,
            _ if component.is_nan() => (&mut self.nans, &mut self.first_nan),
            _ => (&mut self.infinities, &mut self.first_infinity),
        };
        counts[lane] += 1;
        *first = earlier(*first, Some([x, y]));
    }

    /// Adds what was seen of other pixels.
    pub(crate) fn merge(&mut self, other: &Self) {
        let bins = self.histogram.len().max(other.histogram.len());
        self.histogram.resize(bins, [0; 4]);
        let counts = self.histogram.as_flattened_mut().iter_mut();
        counts.zip(other.histogram.as_flattened()).for_each(|(count, more)| *count += more);
        for lane in 0..4 {
            self.min[lane] = self.min[lane].min(other.min[lane]);
            self.max[lane] = self.max[lane].max(other.max[lane]);
            self.nans[lane] += other.nans[lane];
            self.infinities[lane] += other.infinities[lane];
        }
        self.first_nan = earlier(self.first_nan, other.first_nan);
        self.first_infinity = earlier(self.first_infinity, other.first_infinity);
    }
}

/// Of two positions, returns the one that comes first in reading order.
fn earlier(one: Option<[u32; 2]>, other: Option<[u32; 2]>) -> Option<[u32; 2]> {
    one.into_iter().chain(other).min_by_key(|&[x, y]| (y, x))
}
