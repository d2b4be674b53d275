//! NVIDIA's FLIP (Andersson and others, 2020), which estimates the difference that a viewer sees.

use flip_rs::{RgbImage, ldr_flip};

use super::{Dump, judge::Judge, view::pixels};
use crate::{
    Error, Result,
    pixel::{Area, Point},
};

/// A 4K monitor that is 0.7 m wide, seen from 0.7 m.
const PIXELS_A_DEGREE: f32 = 67.020_645;

/// FLIP's filters reach 10 pixels. A difference spreads that far, and each pixel there needs as
/// many more around it.
const REACH: u32 = 20;

/// The errors of the pixels that are compared.
pub(super) struct Errors {
    /// Those above 0, from the least up.
    sorted: Vec<f32>,
    sum: f64,
    pixels: u64,
}

impl Errors {
    /// Only the surroundings of the pixels that differ are filtered, since elsewhere the error is
    /// 0.
    pub fn new(judge: &Judge, dumps: [&Dump; 2], pixels_compared: u64) -> Result<Self> {
        let mut sorted = Vec::new();
        if let Some(area) = changed_area(judge) {
            let [expected, actual] = dumps.map(|dump| colors(dump, area));
            let (expected, mut actual) = (expected?, actual?);
            let is_compared = |at: Point| judge.is_compared(at.x, at.y);
            for (n, at) in pixels(area).enumerate() {
                let is_unseen = || {
                    judge.is_unseen(
                        [&judge.expected[0], &judge.actual].map(|it| it.codes(at.x, at.y)),
                    )
                };
                if !is_compared(at) || judge.options.ignore_transparent && is_unseen() {
                    actual[3 * n..][..3].copy_from_slice(&expected[3 * n..][..3]);
                }
            }
            let image =
                |colors| RgbImage::new(area.size.width as usize, area.size.height as usize, colors);
            let map = image(expected)
                .and_then(|expected| ldr_flip(&expected, &image(actual)?, PIXELS_A_DEGREE));
            let map = map.map_err(|error| Error::Malformed(format!("FLIP failed: {error}")))?;
            let errors = map.pixels().iter().zip(pixels(area));
            sorted.extend(
                errors
                    .filter(|&(&error, at)| error > 0.0 && is_compared(at))
                    .map(|(error, _)| error),
            );
        }
        if judge.options.rule.flip.iter().any(|it| it.percentile.is_some()) {
            sorted.sort_unstable_by(f32::total_cmp);
        }
        Ok(Self {
            sum: sorted.iter().copied().map(f64::from).sum(),
            sorted,
            pixels: pixels_compared,
        })
    }

    /// The mean, or a weighted percentile that the rule has.
    pub fn pooled(&self, percentile: Option<f64>) -> f64 {
        let Some(percentile) = percentile else { return self.sum / self.pixels.max(1) as f64 };
        let mut below = 0.0;
        let passes = |&&error: &&f32| {
            below += f64::from(error);
            below > self.sum * percentile / 100.0
        };
        self.sorted.iter().find(passes).or(self.sorted.last()).map_or(0.0, |&it| it.into())
    }
}

fn changed_area(judge: &Judge) -> Option<Area> {
    let ends = judge.area.rows().filter_map(|y| {
        let mut suspects = judge.suspects(y).filter(|&x| judge.is_shared(x, y));
        let first = suspects.next()?;
        Some([first, y, suspects.last().unwrap_or(first), y])
    });
    let [left, top, right, bottom] =
        ends.reduce(|a, b| [a[0].min(b[0]), a[1], a[2].max(b[2]), b[3]])?;
    let around = |first: u32, last: u32, length: u32| {
        first.saturating_sub(REACH)..length.min(last + REACH + 1)
    };
    Some(Area::new(
        around(left, right, judge.shared.width),
        around(top, bottom, judge.shared.height),
    ))
}

/// sRGB codes from 0 to 1. Floats are taken as they are, as NVIDIA's tool takes an array of them.
fn colors(dump: &Dump, area: Area) -> Result<Vec<f32>> {
    let part =
        dump.picture()?.crop_imm(area.corner.x, area.corner.y, area.size.width, area.size.height);
    Ok(part.into_rgb32f().into_raw())
}
