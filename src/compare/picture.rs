//! Dumps and their differences as pictures.

use std::borrow::Cow;

use image::{DynamicImage, RgbaImage};

use super::{Comparison, Dump, Mark, judge::Judge, view::View};
use crate::{
    Error, Format, Origin, Rect, Resample, Result, SignedRule, Store, Type,
    cpu::{Converter, threads},
    engine::image_of,
    pixel::{Aspect, Channel, ScaleBias, Size, zeroed},
    plan::{Encoding, Field, Job, Number, Range, Region, Stage, Stages},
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
        let (input, stages) = as_colors(&view);
        let format = picture_format(&view, &input);
        let ty = if is_deep(&view.encoding) { Type::UnsignedShort } else { Type::UnsignedByte };
        let mut output = Encoding::plain(format, ty).without_luminance_sum();
        if input.aspect() == Aspect::Integer {
            output.number = Number::Integer { is_signed: false };
        }
        let bytes = converted(&view, Job::in_order(input, self.size, stages, output))?;
        image_of(format, ty).and_then(|image| image(self.size, bytes)).ok_or(Error::SizeOverflow)
    }

    /// The pixels as an image file would have them: tight rows, top row first, of LUMINANCE,
    /// LUMINANCE_ALPHA, RGB or RGBA. That is the dump itself if it is such a one in unsigned bytes,
    /// shorts or floats, and otherwise [`Self::as_floats`].
    ///
    /// # Errors
    /// As for [`Self::picture`].
    pub fn as_image(&self) -> Result<Self> {
        let is_one = matches!(
            self.format,
            Format::Luminance | Format::LuminanceAlpha | Format::Rgb | Format::Rgba
        ) && matches!(self.ty, Type::UnsignedByte | Type::UnsignedShort | Type::Float)
            && (self.store, self.origin, self.coding) == (Store::tight(), Origin::TopLeft, None)
            && self.frame_bytes()? == self.bytes.len() as u64;
        if is_one { Ok(self.clone()) } else { self.as_floats() }
    }

    /// The channels of [`Self::picture`] as floats, with nothing clamped. Integers and indices are
    /// their values.
    ///
    /// # Errors
    /// As for [`Self::picture`].
    pub fn as_floats(&self) -> Result<Self> {
        let view = self.view()?;
        let (input, _) = as_colors(&view);
        let (format, Size { width, height }) = (picture_format(&view, &input), self.size);
        let output = Encoding::plain(format, Type::Float).without_luminance_sum();
        let bytes = match view.encoding.aspect() {
            Aspect::Color | Aspect::Depth => {
                converted(&view, Job::in_order(input, self.size, Stages::default(), output))?
            }
            _ => {
                let lanes = output.fields().filter_map(|field| field.channel.lane());
                let places: Vec<_> =
                    lanes.map(|lane| input.source_of(lane).map(|it| it.0)).collect();
                let floats = self.values(Rect::new(0, 0, width, height))?.flat_map(|values| {
                    places.iter().map(move |place| place.map_or(0.0, |n| values[n] as f32))
                });
                floats.flat_map(f32::to_le_bytes).collect()
            }
        };
        let floats = Self::new(format, Type::Float, width, height, bytes);
        Ok(Self {
            notes: self.notes.clone(),
            ..floats.store(Store::tight()).origin(Origin::TopLeft)
        })
    }

    /// [`Self::as_image`] in the `image` crate's types. `None` for grey floats, which those lack.
    pub(super) fn to_dynamic_image(&self) -> Result<Option<DynamicImage>> {
        let image = self.as_image()?;
        image_of(image.format, image.ty)
            .map(|make| make(image.size, image.bytes.to_vec()).ok_or(Error::SizeOverflow))
            .transpose()
    }
}

fn picture_format(view: &View, colors: &Encoding) -> Format {
    match (colors.has(Channel::Luminance), colors.has(Channel::Alpha) && view.planes.is_none()) {
        (true, false) => Format::Luminance,
        (true, true) => Format::LuminanceAlpha,
        (false, false) => Format::Rgb,
        (false, true) => Format::Rgba,
    }
}

fn is_deep(encoding: &Encoding) -> bool {
    encoding.fields().next().is_some_and(|field| field.width > 8)
}

/// Describes the same bits as a colour format that shows them, and gives the stages that bring them
/// into range.
fn as_colors(view: &View) -> (Encoding, Stages) {
    let encoding = view.planes.map_or(view.encoding, |(coding, _)| Encoding::planes(coding));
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
        let values = ScaleBias { scale: [scale as f32; 4], bias: [0.0; 4] };
        stages.list.extend(values.active().map(Stage::ScaleBias));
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
        Converter::new(job, true).convert(
            view.window(),
            region.size.area(),
            &mut [&mut bytes],
            &region.into(),
        );
    }
    Ok(bytes)
}

impl Comparison {
    /// Expected, actual and their difference side by side. In the third panel failing pixels are
    /// red, those that differ within the tolerance are yellow, those left out are blue, and the
    /// rest are dimmed. Small images are enlarged.
    ///
    /// # Errors
    /// If there is not enough memory.
    pub fn picture(&self) -> Result<RgbaImage> {
        let sheet = Sheet::new(self)?;
        let (Size { width, height }, mut pixels) = (sheet.size, zeroed(4 * sheet.size.pixels())?);
        let rows = pixels.chunks_mut(4 * width as usize).enumerate();
        threads::for_each(rows, |(y, row)| sheet.fill_row(y as u32, row.as_chunks_mut().0));
        RgbaImage::from_raw(width, height, pixels).ok_or(Error::SizeOverflow)
    }
}

/// The picture of a comparison, to be made row by row.
pub(super) struct Sheet<'a> {
    judge: Judge<'a>,
    /// Expected and actual in RGBA bytes.
    sides: [Cow<'a, [u8]>; 2],
    scale: u32,
    pub size: Size,
}

impl<'a> Sheet<'a> {
    const GAP: u32 = 8;
    const SMALLEST_PANEL: u32 = 256;

    pub fn new(comparison: &'a Comparison) -> Result<Self> {
        let judge = comparison.judge()?;
        let [expected, actual] = comparison.dumps().map(|dump| -> Result<_> {
            let layout = (dump.format, dump.ty, dump.store, dump.origin);
            Ok(
                match layout == (Format::Rgba, Type::UnsignedByte, Store::tight(), Origin::TopLeft)
                {
                    true => Cow::Borrowed(&dump.bytes[..]),
                    false => Cow::Owned(dump.picture()?.into_rgba8().into_raw()),
                },
            )
        });
        let Size { width, height } = judge.size;
        let scale = (Self::SMALLEST_PANEL / width.max(height).max(1)).max(1);
        let size = Size::new(3 * width * scale + 2 * Self::GAP, (height * scale).max(1));
        Ok(Self { judge, sides: [expected?, actual?], scale, size })
    }

    pub fn fill_row(&self, y: u32, row: &mut [[u8; 4]]) {
        let (y, scale, width) =
            (y / self.scale, self.scale as usize, self.judge.size.width as usize);
        let sizes = [self.judge.expected[0].size(), self.judge.actual.size()];
        let [expected, actual] = [0, 1].map(|n| {
            let (pixels, width) = (self.sides[n].as_chunks::<4>().0, sizes[n].width as usize);
            if y < sizes[n].height { &pixels[y as usize * width..][..width] } else { &[][..] }
        });
        let mut marks = vec![Mark::Same; width];
        if y < self.judge.size.height {
            self.judge.mark_row(y, &mut marks);
        }
        row.fill([128, 128, 128, 255]);
        let mut panels = row.chunks_mut(width * scale + Self::GAP as usize);
        let (Some(first), Some(second), Some(third)) =
            (panels.next(), panels.next(), panels.next())
        else {
            return;
        };
        first[..expected.len()].copy_from_slice(expected);
        second[..actual.len()].copy_from_slice(actual);
        for (to, [red, green, blue, _]) in third.iter_mut().zip(expected) {
            let dimmed = u32::from(red / 12 + green / 12 + blue / 12);
            *to = (dimmed * 0x01_01_01 + 0xff00_0000).to_le_bytes();
        }
        for (to, mark) in third.iter_mut().zip(marks).filter(|(_, mark)| *mark != Mark::Same) {
            *to = match mark {
                Mark::Failing => [255, 32, 32, 255],
                Mark::Tolerated => [240, 200, 0, 255],
                _ => [0, 0, 96, 255],
            };
        }
        for panel in [first, second, third].into_iter().filter(|_| scale > 1) {
            (0..width * scale).rev().for_each(|x| panel[x] = panel[x / scale]);
        }
    }
}
