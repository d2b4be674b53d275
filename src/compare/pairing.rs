//! Pairs up the channels of two dumps whose formats may differ, and chooses the precision at which
//! each pair is compared.

use super::view::View;
use crate::{
    Error, Result,
    pixel::{Aspect, Channel},
    plan::{Encoding, Field, Number},
    reference::{
        decode, encode,
        tolerance::{Component, Gap},
    },
};

/// One field of one dump.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub place: usize,
    pub number: Number,
    pub field: Field,
}

#[derive(Clone, Copy)]
pub(super) struct Pair {
    /// Expected, then actual.
    pub sides: [Side; 2],
    /// The coarser of the two, to which the other is rounded.
    pub unit: Side,
    /// Its entry in a tolerance's arrays.
    pub slot: usize,
    pub channel: Channel,
    is_yuv: bool,
}

impl Pair {
    /// The channels that both have. Luminance stands for R, G and B, and a grey image for depth,
    /// indices or a lone alpha. Beside integers, the codes of an image are integers too.
    pub fn all(expected: &View, actual: &View) -> Result<Vec<Self>> {
        let depths =
            [expected, actual].map(|view| view.planes.map(|(it, _)| it.format.sample().depth));
        if depths[0] != depths[1] {
            return Err(Error::Unsupported("YUV can be compared only with YUV of as many bits"));
        }
        let are_halves = expected.holds_halves && actual.holds_halves;
        let (expected, actual) = (&expected.encoding, &actual.encoding);
        let sides = |encoding: &Encoding| -> Vec<Side> {
            encoding
                .fields()
                .enumerate()
                .map(|(place, field)| Side { place, number: encoding.number_of(field), field })
                .collect()
        };
        let have_one_field = expected.fields().count() == 1 && actual.fields().count() == 1;
        let mut pairs = Vec::new();
        for a in sides(expected) {
            for b in sides(actual) {
                let stands_for = |grey: Side, other: Side| {
                    grey.field.channel == Channel::Luminance
                        && match other.field.channel {
                            Channel::Alpha => have_one_field,
                            channel => other.place == 0 || channel.aspect() == Aspect::Color,
                        }
                };
                if a.field.channel == b.field.channel || stands_for(b, a) {
                    pairs.push(Self::new([a, b], a.field.channel, a.place));
                } else if stands_for(a, b) {
                    pairs.push(Self::new([a, b], b.field.channel, b.place));
                }
            }
        }
        if pairs.is_empty() {
            return Err(Error::Unsupported("the two images have no channel in common"));
        }
        for pair in &mut pairs {
            pair.is_yuv = depths[0].is_some();
            pair.unit.field.width = if are_halves { 16 } else { pair.unit.field.width };
        }
        Ok(pairs)
    }

    fn new(sides: [Side; 2], channel: Channel, place: usize) -> Self {
        let sides = sides.map(|side| Side { field: Field { channel, ..side.field }, ..side });
        let fineness = |side: &Side| (side.field.width, side.number == Number::Float);
        let mut unit = if fineness(&sides[0]) < fineness(&sides[1]) { sides[0] } else { sides[1] };
        if sides.iter().any(|side| matches!(side.number, Number::Integer { .. })) {
            unit.number = Number::Integer { is_signed: true };
        }
        let slot = if channel == Channel::Stencil { place } else { channel.lane().unwrap_or(0) };
        Self { sides, unit, slot, channel, is_yuv: false }
    }

    /// Whether an expected and an actual pixel have the very same code for this pair.
    pub fn is_identical(&self, pixels: [[u32; 4]; 2]) -> bool {
        let [a, b] = self.sides;
        (a.number, a.field.width, pixels[0][a.place])
            == (b.number, b.field.width, pixels[1][b.place])
    }

    /// This pair's components out of an expected and an actual pixel, in its unit.
    pub fn components(&self, pixels: [[u32; 4]; 2]) -> [Component; 2] {
        let (unit, codes) = (self.unit, [0, 1].map(|n| pixels[n][self.sides[n].place]));
        if let Number::Integer { .. } = unit.number {
            // Integers are never rounded, since two different ones could then match.
            return [0, 1].map(|n| {
                let Side { number, field, .. } = self.sides[n];
                let real = match number.is_float() {
                    true => decode::value(number, field, codes[n]).real(),
                    false => decode::integer(number, field, codes[n]) as f64,
                };
                Component { real, ordinal: real as i64 }
            });
        }
        let in_unit = |n: usize| {
            let Side { number, field, .. } = self.sides[n];
            let value = || decode::value(number, field, codes[n]);
            match unit.number {
                _ if (number, field.width) == (unit.number, unit.field.width) => codes[n],
                Number::SharedExponent => encode::shared_like(codes[1 - n], value()),
                _ => encode::code(unit.number, unit.field, value()),
            }
        };
        Component::pair(unit.number, unit.field, [0, 1].map(in_unit))
    }

    pub fn gap(&self, components: [Component; 2]) -> Gap {
        Gap::new(components, self.unit.number.is_float())
    }

    /// The gap of [`Self::components`]. Plain codes, which a radius compares many of, take a
    /// shortcut.
    pub fn gap_between(&self, pixels: [[u32; 4]; 2]) -> Gap {
        let [a, b] = self.sides;
        if [a.number, b.number] != [Number::Unsigned; 2]
            || a.field.width != b.field.width
            || self.peak() > 1.0
        {
            return self.gap(self.components(pixels));
        }
        let codes = pixels[0][a.place].abs_diff(pixels[1][b.place]);
        Gap {
            codes: codes.into(),
            absolute: f64::from(codes) / f64::from(a.field.mask()),
            is_float: false,
        }
    }

    pub fn name(&self) -> &'static str {
        channel_name(self.channel, self.is_yuv)
    }

    /// The value of full intensity: 1, or for integers and indices their largest code.
    pub fn peak(&self) -> f64 {
        let is_count =
            self.channel.aspect().is_index() || matches!(self.unit.number, Number::Integer { .. });
        if is_count { self.unit.field.mask().into() } else { 1.0 }
    }
}

pub(super) fn channel_name(channel: Channel, is_yuv: bool) -> &'static str {
    match channel {
        Channel::Red if is_yuv => "Y",
        Channel::Green if is_yuv => "Cb",
        Channel::Blue if is_yuv => "Cr",
        Channel::Red => "red",
        Channel::Green => "green",
        Channel::Blue => "blue",
        Channel::Alpha => "alpha",
        Channel::Depth => "depth",
        Channel::Index => "index",
        Channel::Stencil => "stencil",
        Channel::Luminance | Channel::Zero | Channel::One => "luminance",
    }
}
