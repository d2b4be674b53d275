//! Dumps as pictures.

use image::DynamicImage;

use super::{Dump, View};
use crate::{
    Error, Format, Origin, Rect, Resample, Result, SignedRule, Store, Type,
    cpu::Converter,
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
            && self.file.is_none()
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
                    lanes.map(|lane| input.source_of(lane).map(|source| source.0)).collect();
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
    pub(crate) fn to_dynamic_image(&self) -> Result<Option<DynamicImage>> {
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
    // For DEPTH_STENCIL, only the depth is shown.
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

/// Converts a dump's pixels by `job`, into tight rows with the top row first.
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
