//! The state of the histogram and of minmax.

use super::color_tables::Definition;
use crate::{Histogram, Minmax, Statistics};

#[derive(Clone, Copy, Default)]
pub struct Stage {
    pub is_enabled: bool,
    pub definition: Definition,
    pub sink: bool,
}

#[derive(Default)]
pub struct Totals {
    pub histogram: Stage,
    pub minmax: Stage,
    pub proxy: Stage,
    pub seen: Statistics,
}

impl Totals {
    pub fn active_histogram(&self) -> Option<Histogram> {
        let Stage { is_enabled, definition, sink } = self.histogram;
        is_enabled.then_some(Histogram { bins: definition.width, sink })
    }

    pub fn active_minmax(&self) -> Option<Minmax> {
        self.minmax.is_enabled.then_some(Minmax { sink: self.minmax.sink })
    }

    pub fn reset_histogram(&mut self) {
        self.seen.histogram = vec![[0; 4]; self.histogram.definition.width as usize];
    }

    pub fn reset_minmax(&mut self) {
        let Statistics { min, max, .. } = Statistics::default();
        (self.seen.min, self.seen.max) = (min, max);
    }
}
