//! Dumps and their differences as pictures.

use image::{DynamicImage, GenericImage, Rgba, RgbaImage, imageops};

use super::{
    Comparison, Dump,
    comparison::Judge,
    tolerance::{ordinal, real},
};
use crate::{
    Result,
    pixel::{Aspect, Channel, Size},
    plan::Number,
};

impl Dump {
    /// The pixels as a picture, top row first, with 16 bits a component if they have more than 8.
    ///
    /// Depth and indices are grey; an index shows as its code, and a set bit of a bitmap as
    /// white. A lone alpha is grey too, and other absent channels are 0.
    ///
    /// # Errors
    /// If GL forbids the dump's description, or its bytes are too few.
    pub fn picture(&self) -> Result<DynamicImage> {
        let view = self.view()?;
        let (number, fields) = (view.encoding.number, view.encoding.fields().collect::<Vec<_>>());
        let is_deep = fields[0].width > 8;
        let first = fields[0].channel;
        let is_grey = first == Channel::Luminance
            || first.aspect() != Aspect::Color
            || first == Channel::Alpha && fields.len() == 1;
        let has_alpha = fields.len() > 1 && view.encoding.has(Channel::Alpha);

        let pixel = |x, y| {
            let mut color = [0, 0, 0, u16::MAX];
            // Backwards, so that the depth of DEPTH_STENCIL is what stays.
            for (field, code) in fields.iter().zip(view.codes(x, y)).rev() {
                let value = match field.channel.aspect().is_index() {
                    true if field.width == 1 => code.into(),
                    true if number == Number::Float => real(number, *field, code) / 65535.0,
                    true => {
                        ordinal(number, *field, code) as f64 / if is_deep { 65535.0 } else { 255.0 }
                    }
                    false => real(number, *field, code),
                };
                let level = (value * 65535.0).round() as u16;
                match field.channel.lane() {
                    Some(lane) if !is_grey || lane == 3 && has_alpha => color[lane] = level,
                    _ => color[..3].fill(level),
                }
            }
            Rgba(color)
        };
        let deep = DynamicImage::from(image::ImageBuffer::from_fn(
            self.size.width,
            self.size.height,
            pixel,
        ));
        Ok(narrowed(&deep, is_grey, has_alpha, is_deep))
    }
}

/// Drops the channels and bits that a picture has no use for.
fn narrowed(rgba16: &DynamicImage, is_grey: bool, has_alpha: bool, is_deep: bool) -> DynamicImage {
    // `image` weighs R, G and B to make grey, which can be off by one.
    let grey = || {
        let (width, height) = (rgba16.width(), rgba16.height());
        let colors = rgba16.to_rgba16();
        DynamicImage::from(image::ImageBuffer::from_fn(width, height, |x, y| {
            image::LumaA([colors[(x, y)][0], colors[(x, y)][3]])
        }))
    };
    match (is_grey, has_alpha, is_deep) {
        (true, false, false) => grey().into_luma8().into(),
        (true, false, true) => grey().into_luma16().into(),
        (true, true, false) => grey().into_luma_alpha8().into(),
        (true, true, true) => grey(),
        (false, false, false) => rgba16.to_rgb8().into(),
        (false, false, true) => rgba16.to_rgb16().into(),
        (false, true, false) => rgba16.to_rgba8().into(),
        (false, true, true) => rgba16.clone(),
    }
}

impl Comparison {
    /// Expected, actual and their difference side by side. In the third panel failing pixels are
    /// red, those that differ within the tolerance are yellow, and the rest are dimmed. Small
    /// images are enlarged.
    ///
    /// # Errors
    /// None for a comparison that [`compare`](super::compare) made.
    pub fn picture(&self) -> Result<RgbaImage> {
        const GAP: u32 = 8;
        const SMALLEST_PANEL: u32 = 256;
        let judge = Judge::new(&self.expected, &self.actual, &self.tolerance)?;
        let (expected, actual) =
            (self.expected[0].picture()?.into_rgba8(), self.actual.picture()?.into_rgba8());
        let difference = RgbaImage::from_fn(expected.width(), expected.height(), |x, y| {
            let (mut differs, mut fails) = (false, false);
            judge.pixel(x, y, |_, _, _, passes| (differs, fails) = (true, fails || !passes));
            let [red, green, blue, _] = expected[(x, y)].0;
            let dimmed = red / 12 + green / 12 + blue / 12;
            Rgba(match (fails, differs) {
                (true, _) => [255, 32, 32, 255],
                (false, true) => [240, 200, 0, 255],
                (false, false) => [dimmed, dimmed, dimmed, 255],
            })
        });

        let Size { width, height } = self.actual.size;
        let scale = (SMALLEST_PANEL / width.max(height).max(1)).max(1);
        let (width, height) = (width * scale, height * scale);
        let mut sheet =
            RgbaImage::from_pixel(3 * width + 2 * GAP, height.max(1), Rgba([128, 128, 128, 255]));
        for (n, mut panel) in (0..).zip([expected, actual, difference]) {
            if scale > 1 {
                panel = imageops::resize(&panel, width, height, imageops::FilterType::Nearest);
            }
            // The sheet was made to fit.
            let _ = sheet.copy_from(&panel, n * (width + GAP), 0);
        }
        Ok(sheet)
    }
}
