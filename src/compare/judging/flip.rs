//! NVIDIA's FLIP (Andersson and others, 2020), which estimates the difference that a viewer sees.
//!
//! Its filters need about a hundred bytes for each pixel, so the image is worked on in tiles.

use flip_rs::{RgbImage, ldr_flip};
use image::DynamicImage;

use super::{Judge, PixelSet};
use crate::{
    Error, Result,
    compare::dumps::{Dump, pixels},
    cpu::threads,
    pixel::{Area, Point, Size},
};

/// The pixels in one degree of vision, for a 4K monitor that is 0.7 m wide and seen from 0.7 m.
const PIXELS_A_DEGREE: f32 = 67.020_645;

/// How far FLIP's filters reach, in pixels.
const REACH: u32 = 10;

const TILE: Size = Size::new(512, 256);

/// The errors of the pixels that are compared.
pub(super) struct Errors {
    pub sum: f64,
    /// The errors above 0 in rising order, if they were asked for.
    sorted: Vec<f32>,
}

impl Errors {
    /// Only the surroundings of the pixels that differ are filtered, since elsewhere the error is 0.
    pub fn new(
        judge: &Judge,
        dumps: [&Dump; 2],
        differing: &PixelSet,
        keeps_each: bool,
    ) -> Result<Self> {
        let mut tiles: Vec<_> =
            tiles(judge, differing).map(|tile| (tile, Ok((0.0, Vec::new())))).collect();
        if !tiles.is_empty() {
            let pictures = [dumps[0].picture()?, dumps[1].picture()?];
            threads::for_each(tiles.iter_mut(), |(tile, result)| {
                *result = errors_in(judge, &pictures, *tile).map(|errors| {
                    (
                        errors.iter().copied().map(f64::from).sum(),
                        if keeps_each { errors } else { Vec::new() },
                    )
                });
            });
        }
        let mut all = Self { sum: 0.0, sorted: Vec::new() };
        for (_, result) in tiles {
            let (sum, errors) = result?;
            all.sum += sum;
            all.sorted.extend(errors);
        }
        all.sorted.sort_unstable_by(f32::total_cmp);
        Ok(all)
    }

    /// The error below which this percentage of the sum lies.
    pub fn percentile(&self, percentile: f64) -> f64 {
        let mut below = 0.0;
        let passes = |&&error: &&f32| {
            below += f64::from(error);
            below > self.sum * percentile / 100.0
        };
        self.sorted.iter().find(passes).or(self.sorted.last()).map_or(0.0, |&error| error.into())
    }
}

/// Areas that do not overlap, and that hold every pixel within reach of one that differs.
fn tiles(judge: &Judge, differing: &PixelSet) -> impl Iterator<Item = Area> {
    let across = judge.shared.width.div_ceil(TILE.width) as usize;
    // For each tile, the first and the last column and row that a difference reaches.
    let mut reached =
        vec![None::<[u32; 4]>; across * judge.shared.height.div_ceil(TILE.height) as usize];
    for at in differing.points() {
        let near = within_reach(Area { corner: at, size: Size::new(1, 1) }, judge.shared);
        // A tile is larger than that area, so the area's corners meet every tile that it does.
        for y in [near.corner.y, near.rows().end - 1] {
            for x in [near.corner.x, near.columns().end - 1] {
                let tile = Point { x: x / TILE.width, y: y / TILE.height };
                let [left, top, right, bottom] =
                    reached[tile.y as usize * across + tile.x as usize].get_or_insert([x, y, x, y]);
                *left = (*left).min(near.corner.x.max(tile.x * TILE.width));
                *top = (*top).min(near.corner.y.max(tile.y * TILE.height));
                *right = (*right).max(near.columns().end.min((tile.x + 1) * TILE.width) - 1);
                *bottom = (*bottom).max(near.rows().end.min((tile.y + 1) * TILE.height) - 1);
            }
        }
    }
    reached
        .into_iter()
        .flatten()
        .map(|[left, top, right, bottom]| Area::new(left..right + 1, top..bottom + 1))
}

fn within_reach(area: Area, image: Size) -> Area {
    let wider = |range: std::ops::Range<u32>, length: u32| {
        range.start.saturating_sub(REACH)..length.min(range.end + REACH)
    };
    Area::new(wider(area.columns(), image.width), wider(area.rows(), image.height))
}

/// The errors above 0 of the compared pixels in a tile.
fn errors_in(judge: &Judge, pictures: &[DynamicImage; 2], tile: Area) -> Result<Vec<f32>> {
    let area @ Area { corner, size } = within_reach(tile, judge.shared);
    // FLIP takes sRGB codes from 0 to 1. Floats are passed as they are, as in NVIDIA's tool.
    let [expected, mut actual] = pictures.each_ref().map(|picture| {
        picture.crop_imm(corner.x, corner.y, size.width, size.height).into_rgb32f().into_raw()
    });
    for (n, at) in pixels(area).enumerate() {
        if !judge.is_compared(at.x, at.y)
            || judge.options.ignore_transparent && judge.is_unseen(judge.codes(at))
        {
            actual[3 * n..][..3].copy_from_slice(&expected[3 * n..][..3]);
        }
    }
    let image = |colors| RgbImage::new(size.width as usize, size.height as usize, colors);
    let map =
        image(expected).and_then(|expected| ldr_flip(&expected, &image(actual)?, PIXELS_A_DEGREE));
    let map = map.map_err(|error| Error::Malformed(format!("FLIP failed: {error}")))?;
    let counts = |at: Point| {
        tile.columns().contains(&at.x)
            && tile.rows().contains(&at.y)
            && judge.is_compared(at.x, at.y)
    };
    let errors = map.pixels().iter().zip(pixels(area));
    Ok(errors.filter(|&(&error, at)| error > 0.0 && counts(at)).map(|(&error, _)| error).collect())
}
