//! Gives access to the pixels of a dump by position from the top left, whatever its format, store
//! modes and row order.

use super::Dump;
use crate::{
    Error, Format, Origin, Rect, Result, Type,
    pixel::{self, Area, Coding, Point, Size},
    plan::{Clipped, Encoding, Number, Region, Regions, Window},
    reference::{decode, unpack},
};

/// What one of a dump's [values](Dump::values) stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// "red", "depth", "Cb" and so on.
    pub name: &'static str,
    /// The least and the greatest code; `None` for floats.
    pub codes: Option<[i64; 2]>,
}

/// The first frame of a dump whose bytes are known to be enough. Coordinates count from the
/// picture's top left.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub bytes: &'a [u8],
    /// A YUV image is encoded with Y, Cb and Cr in the places of red, green and blue.
    pub encoding: Encoding,
    pub region: Region,
    /// What the planes of a video frame mean, and where they are.
    pub planes: Option<(Coding, Regions)>,
    /// Whether its values are halves, even if they are stored as singles.
    pub holds_halves: bool,
    is_top_first: bool,
}

impl Dump {
    pub(crate) fn view(&self) -> Result<View<'_>> {
        let (needed, available) = (self.frame_bytes()?, self.bytes.len() as u64);
        if available < needed {
            return Err(Error::MemoryTooShort { needed, available });
        }
        let encoding = match self.coding {
            Some(Coding { format, .. }) => {
                let channels =
                    if format.chroma_step().is_some() { Format::Rgb } else { Format::Red };
                Encoding::plain(channels, Type::UnsignedByte)
                    .retyped(Number::Unsigned, format.sample().depth)
            }
            None => Encoding::new(self.format, self.ty, &self.store, self.signed)?,
        };
        let is_top_first = (self.origin == Origin::TopLeft) != self.store.invert;
        Ok(View {
            bytes: &self.bytes,
            encoding,
            region: self.layout()?.region(),
            planes: self.coding.zip(self.planes()?),
            holds_halves: self.hints.holds_halves || self.ty == Type::HalfFloat,
            is_top_first,
        })
    }

    /// Its channels, in the order in which they are stored.
    ///
    /// # Errors
    /// If GL forbids the dump's description, or its bytes are too few.
    pub fn channels(&self) -> Result<Vec<Channel>> {
        let encoding = self.view()?.encoding;
        let channels = encoding.fields().map(|field| {
            let number = encoding.number_of(field);
            let codes = (!number.is_float()).then(|| field.limits(number.is_signed()).into());
            let name = if self.hints.is_depth {
                "depth"
            } else {
                channel_name(field.channel, self.coding.is_some())
            };
            Channel { name, codes }
        });
        Ok(channels.collect())
    }

    /// For each pixel that `rect` covers, row by row from the top left: the code of each of its
    /// [channels](Self::channels), or the value if that is a float.
    ///
    /// # Errors
    /// As for [`Self::channels`].
    pub fn values(&self, rect: Rect) -> Result<impl Iterator<Item = [f64; 4]>> {
        let (view, area) = (self.view()?, Clipped::new(rect, Origin::TopLeft, self.size).area);
        Ok(pixels(area).map(move |Point { x, y }| {
            let (codes, mut values) = (view.codes(x, y), [0.0; 4]);
            for (n, field) in view.encoding.fields().enumerate() {
                values[n] = match view.encoding.number_of(field) {
                    number if number.is_float() => decode::value(number, field, codes[n]).real(),
                    number => decode::integer(number, field, codes[n]) as f64,
                };
            }
            values
        }))
    }

    /// The [values](Self::values) of its pixels, if there are several and they are all the same. A
    /// frame that was never rendered looks like that.
    pub fn single_value(&self) -> Option<Vec<f64>> {
        let view = self.view().ok().filter(|_| self.size.pixels() > 1)?;
        let first = view.codes(0, 0);
        let is_single = pixels(self.size.area()).all(|Point { x, y }| view.codes(x, y) == first);
        let values = self.values(Rect::new(0, 0, 1, 1)).ok()?.next().filter(|_| is_single)?;
        Some(values[..view.encoding.fields().count()].to_vec())
    }
}

pub(crate) fn channel_name(channel: pixel::Channel, is_yuv: bool) -> &'static str {
    use pixel::Channel as C;
    match channel {
        C::Red if is_yuv => "Y",
        C::Green if is_yuv => "Cb",
        C::Blue if is_yuv => "Cr",
        C::Red => "red",
        C::Green => "green",
        C::Blue => "blue",
        C::Alpha => "alpha",
        C::Depth => "depth",
        C::Index => "index",
        C::Stencil => "stencil",
        C::Luminance | C::Zero | C::One => "luminance",
    }
}

pub(crate) fn pixels(area: Area) -> impl Iterator<Item = Point> {
    area.rows().flat_map(move |y| area.columns().map(move |x| Point { x, y }))
}

impl<'a> View<'a> {
    pub fn size(&self) -> Size {
        self.region.size
    }

    pub fn stored_row(&self, y: u32) -> u32 {
        if self.is_top_first { y } else { self.size().height - 1 - y }
    }

    pub fn window(&self) -> Window<'a> {
        let whole = Window::whole(self.bytes, self.region);
        self.planes.map_or(whole, |(_, planes)| planes.window(&[self.bytes; 3]))
    }

    /// Whether the pixel is inside the bytes, which it may not be under a guessed stride.
    pub fn holds(&self, x: u32, y: u32) -> bool {
        let last = if self.encoding.subsampled.is_some() { x | 1 } else { x };
        self.region.bit_of(last + 1, self.stored_row(y)) <= 8 * self.bytes.len() as u64
    }

    /// Whether these pixels of a row have the same bytes in both dumps, so that they need no closer
    /// look.
    pub fn is_stored_like(&self, other: &Self, columns: std::ops::Range<u32>, y: u32) -> bool {
        let is_same = |regions: [Region; 2], columns: std::ops::Range<u32>, rows: [u32; 2]| {
            let [ours, theirs] =
                [0, 1].map(|n| regions[n].crop(Area::new(columns.clone(), rows[n]..rows[n] + 1)));
            ours.first_bit % 8 == theirs.first_bit % 8
                && self.bytes[ours.row(0)] == other.bytes[theirs.row(0)]
        };
        // Whole pairs of pixels are compared, since the two of a pair can share chroma.
        let width = self.size().width.min(other.size().width);
        let pairs = columns.start & !1..columns.end.next_multiple_of(2).min(width);
        let chroma_is_same = match (self.planes, other.planes) {
            (Some((coding, ours)), Some((other, theirs))) if coding.format == other.format => {
                let pixels = Area::new(pairs.clone(), y..y + 1);
                let (ours, theirs) = (ours.crop(pixels), theirs.crop(pixels));
                let mut planes = ours.iter().zip(&*theirs).skip(1);
                planes.all(|(a, b)| is_same([*a, *b], 0..a.size.width, [0; 2]))
            }
            (ours, theirs) => ours.or(theirs).is_none(),
        };
        self.encoding == other.encoding
            && chroma_is_same
            && is_same(
                [self.region, other.region],
                pairs,
                [self.stored_row(y), other.stored_row(y)],
            )
    }

    /// [`Self::codes`] for a run of pixels, with a row of `codes` for each field.
    pub fn codes_of_run<const N: usize>(
        &self,
        columns: std::ops::Range<u32>,
        y: u32,
        codes: &mut [[u32; N]; 4],
    ) {
        let encoding = &self.encoding;
        if self.planes.is_some()
            || encoding.subsampled.is_some()
            || encoding.swapped.is_some()
            || encoding.bits == 1
        {
            for (column, x) in columns.enumerate() {
                codes.iter_mut().zip(self.codes(x, y)).for_each(|(row, code)| row[column] = code);
            }
            return;
        }
        let row = self.stored_row(y);
        let run = &self.bytes[self.region.crop(Area::new(columns, row..row + 1)).row(0)];
        for (field, codes) in encoding.fields().zip(codes) {
            let (pixels, at) = (
                codes.iter_mut().zip(run.chunks_exact(encoding.bytes())),
                field.offset as usize / 8,
            );
            match (field.offset % 8, field.width) {
                (0, 8) => pixels.for_each(|(code, pixel)| *code = pixel[at].into()),
                (0, 16) => pixels.for_each(|(code, pixel)| {
                    *code = u16::from_le_bytes([pixel[at], pixel[at + 1]]).into()
                }),
                (0, 32) => pixels.for_each(|(code, pixel)| {
                    *code = bytemuck::pod_read_unaligned::<u32>(&pixel[at..at + 4]).to_le()
                }),
                _ => pixels.for_each(|(code, pixel)| {
                    *code = encoding.code(field, unpack::pixel_bits(encoding, pixel, 0))
                }),
            }
        }
    }

    /// The codes of a pixel's fields, in order. Pixels that share chroma each show it.
    pub fn codes(&self, x: u32, y: u32) -> [u32; 4] {
        if let Some((Coding { format, .. }, _)) = self.planes {
            let window = self.window();
            let chroma = |component| {
                let code =
                    |step: Size| window.code(format, component, x / step.width, y / step.height);
                format.chroma_step().map_or(0, code)
            };
            return [window.code(format, 0, x, y), chroma(1), chroma(2), 0];
        }
        let bits_of = |x| {
            unpack::pixel_bits(
                &self.encoding,
                self.bytes,
                self.region.bit_of(x, self.stored_row(y)),
            )
        };
        let (own, mut codes) = (bits_of(x), [0; 4]);
        for (place, field) in self.encoding.fields().enumerate() {
            let holder = unpack::holder(&self.encoding, place, x);
            codes[place] =
                self.encoding.code(field, if holder == x { own } else { bits_of(holder) });
        }
        codes
    }
}
