//! Dumps and their differences as pictures.

use image::{DynamicImage, Rgba, RgbaImage, imageops};

use super::{Comparison, Dump, comparison::Judge, dump::View};
use crate::{
    Error, Format, Resample, Result, SignedRule, Type,
    cpu::{Converter, threads},
    engine::image_of,
    pixel::{Aspect, Channel, ScaleBias, Size, zeroed},
    plan::{Encoding, Field, Job, Number, Range, Region, Stages, Window},
};

impl Dump {
    /// The pixels as a picture, top row first, with 16 bits a component if they have more than 8.
    ///
    /// Depth and indices are grey; an index or an integer shows as its code, and a set bit of a
    /// bitmap as white. A lone alpha is grey too, and other absent channels are 0.
    ///
    /// # Errors
    /// If GL forbids the dump's description, or its bytes are too few.
    pub fn picture(&self) -> Result<DynamicImage> {
        let view = self.view()?;
        let (input, stages) = as_colors(&view.encoding);
        let format = match (input.has(Channel::Luminance), input.has(Channel::Alpha)) {
            (true, false) => Format::Luminance,
            (true, true) => Format::LuminanceAlpha,
            (false, false) => Format::Rgb,
            (false, true) => Format::Rgba,
        };
        let ty = if is_deep(&input) { Type::UnsignedShort } else { Type::UnsignedByte };
        let mut output = Encoding::plain(format, ty).without_luminance_sum();
        if input.aspect() == Aspect::Integer {
            output.number = Number::Integer { is_signed: false };
        }
        let bytes = converted(&view, Job::in_order(input, self.size, stages, output))?;
        image_of(format, ty).and_then(|image| image(self.size, bytes)).ok_or(Error::SizeOverflow)
    }
}

fn is_deep(encoding: &Encoding) -> bool {
    encoding.fields().next().is_some_and(|field| field.width > 8)
}

/// The same bits as the colours that show them, and the stages that bring those into range.
fn as_colors(encoding: &Encoding) -> (Encoding, Stages) {
    let mut stages = Stages { range: Range::Unit, ..Stages::default() };
    // Of DEPTH_STENCIL, the depth.
    let mut colors = encoding.only(encoding.aspect());
    colors.subsampled = colors.subsampled.map(|_| Resample::Replicate);
    if colors.aspect() == Aspect::Integer {
        stages.range = Range::Any;
    }
    let mut fields = colors.fields();
    let (Some(first), None) = (fields.next(), fields.next()) else { return (colors, stages) };
    if first.channel.aspect().is_index() && first.width > 1 {
        // The scale takes a component back to its code, and that to a share of the picture's range.
        let largest = match &mut colors.number {
            Number::Float => 1,
            Number::Signed(rule) => {
                *rule = SignedRule::Modern;
                first.mask() >> 1
            }
            _ => first.mask(),
        };
        let scale = f64::from(largest) / if is_deep(&colors) { 65535.0 } else { 255.0 };
        stages.scale_bias = ScaleBias { scale: [scale as f32; 4], bias: [0.0; 4] }.active();
    }
    if first.channel == Channel::Alpha || first.channel.aspect() != Aspect::Color {
        colors = colors.map_fields(|field| Some(Field { channel: Channel::Luminance, ..field }));
    }
    (colors, stages)
}

/// Tight rows, top row first.
fn converted(view: &View, mut job: Job) -> Result<Vec<u8>> {
    let region = Region::tight(job.output.bits, job.size);
    let mut bytes = zeroed(region.span_len())?;
    if job.writes() {
        job.rows = job.rows.reversed_if(view.stored_row(0) > 0);
        let source = Window::whole(view.bytes, view.region);
        Converter::new(job, true).convert(source, region.size.area(), &mut bytes, &region);
    }
    Ok(bytes)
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
        let mut difference = expected.clone();
        let rows = difference.chunks_mut((4 * expected.width() as usize).max(1));
        threads::for_each(rows.enumerate(), |(y, row)| {
            mark(&judge, y as u32, row.as_chunks_mut().0)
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
            let (left, length) = (4 * (n * (width + GAP)) as usize, (4 * width as usize).max(1));
            for (to, from) in
                sheet.chunks_mut(3 * length + 8 * GAP as usize).zip(panel.chunks(length))
            {
                to[left..][..length].copy_from_slice(from);
            }
        }
        Ok(sheet)
    }
}

/// Turns row `y` of the expected picture into that of the difference.
fn mark(judge: &Judge, y: u32, row: &mut [[u8; 4]]) {
    for pixel in &mut *row {
        let [red, green, blue, _] = *pixel;
        let dimmed = red / 12 + green / 12 + blue / 12;
        *pixel = [dimmed, dimmed, dimmed, 255];
    }
    if judge.row_is_identical(y) {
        return;
    }
    for (x, pixel) in (0..).zip(row) {
        let mut fails = false;
        judge.pixel(x, y, |_, _, _, passes| {
            fails |= !passes;
            *pixel = if fails { [255, 32, 32, 255] } else { [240, 200, 0, 255] };
        });
    }
}
