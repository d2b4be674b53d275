//! Which component of one dump is held against which of the other, and in whose units.

use super::tolerance::Gap;
use crate::{
    Error, Result,
    pixel::{Aspect, Channel},
    plan::{Encoding, Field, Number},
    reference::{decode, encode},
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
}

impl Pair {
    /// The channels that both have. Luminance stands for R, G and B, and a grey image for depth,
    /// indices or a lone alpha.
    pub fn all(expected: &Encoding, actual: &Encoding) -> Result<Vec<Self>> {
        let sides = |encoding: &Encoding| -> Vec<Side> {
            encoding
                .fields()
                .enumerate()
                .map(|(place, field)| Side { place, number: encoding.number, field })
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
        Ok(pairs)
    }

    fn new(sides: [Side; 2], channel: Channel, place: usize) -> Self {
        let sides = sides.map(|side| Side { field: Field { channel, ..side.field }, ..side });
        let fineness = |side: &Side| (side.field.width, side.number == Number::Float);
        let unit = if fineness(&sides[0]) < fineness(&sides[1]) { sides[0] } else { sides[1] };
        let slot = if channel == Channel::Stencil { place } else { channel.lane().unwrap_or(0) };
        Self { sides, unit, slot, channel }
    }

    /// This pair's codes out of an expected and an actual pixel, in its unit.
    pub fn codes(&self, pixels: [[u32; 4]; 2]) -> [u32; 2] {
        let unit = self.unit;
        [0, 1].map(|n| {
            let Side { place, number, field } = self.sides[n];
            match (number, field.width) == (unit.number, unit.field.width) {
                true => pixels[n][place],
                false => encode::code(
                    unit.number,
                    unit.field,
                    decode::value(number, field, pixels[n][place]),
                ),
            }
        })
    }

    pub fn gap(&self, codes: [u32; 2]) -> Gap {
        Gap::between(self.unit.number, self.unit.field, codes)
    }

    pub fn name(&self) -> &'static str {
        match self.channel {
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
}
