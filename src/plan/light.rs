//! The stages of a colour conversion, which stand before and after all the others.

use super::{Stage, Stages};
use crate::pixel::{ColorConversion, pq};

/// The curve of BT.2408's annex 5 that compresses highlights. It works on PQ codes, as shares of
/// the source's peak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RollOff {
    /// Reference white, as a share of PQ's range.
    pub white: f64,
    /// The PQ code of the source's peak.
    pub source_peak: f64,
    /// The PQ code of the target's peak, as a share of the source's.
    pub target_peak: f64,
}

impl RollOff {
    /// Light is taken to be at most this, so that an infinity stays bright and does not become NaN.
    pub const BRIGHTEST: f32 = 1e30;

    /// Up to here, nothing changes.
    pub fn knee(&self) -> f64 {
        1.5 * self.target_peak - 0.5
    }
}

impl Stages {
    /// Adds the stage that takes the source's linear light to the target's primaries, with reference
    /// white at 1.
    pub(super) fn add_primaries(&mut self, conversion: &ColorConversion) {
        let columns = conversion
            .primaries()
            .map(|matrix| matrix.map(|column| column.map(|weight| weight as f32)));
        self.list.extend(columns.map(Stage::Primaries));
        self.add_gain(conversion.source_scale());
    }

    /// Adds the stages that turn linear light into the target's codes.
    pub(super) fn add_encoding(&mut self, conversion: &ColorConversion) {
        if let Some(peaks) = conversion.peaks() {
            let [source_peak, target] = peaks.map(|peak| pq::encode(peak / pq::PEAK));
            let white = f64::from(conversion.white) / pq::PEAK;
            let target_peak = target / source_peak;
            self.list.push(Stage::RollOff(RollOff { white, source_peak, target_peak }));
        }
        self.add_gain(conversion.full_scale(conversion.to).recip());
        self.list.extend(conversion.to.curve().map(Stage::Encode));
    }

    /// Multiplies colours by `gain`. If the stage just before can take the gain over, no stage is
    /// added.
    fn add_gain(&mut self, gain: f64) {
        match self.list.last_mut().and_then(Stage::gains) {
            _ if gain == 1.0 => {}
            Some(factors) => {
                factors.iter_mut().for_each(|factor| *factor = (f64::from(*factor) * gain) as f32);
            }
            None => self.list.push(Stage::Gain(gain as f32)),
        }
    }
}

impl Stage {
    /// The factors that scale all light, if it is a stage that has such factors.
    pub fn gains(&mut self) -> Option<&mut [f32]> {
        match self {
            Self::Primaries(columns) => Some(columns.as_flattened_mut()),
            Self::Gain(gain) => Some(std::slice::from_mut(gain)),
            _ => None,
        }
    }
}
