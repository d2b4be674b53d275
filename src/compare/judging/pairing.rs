//! Pairs up the channels of two dumps whose formats may differ, and chooses the precision at which
//! each pair is compared.

use crate::{
    Error, Result,
    compare::{
        dumps::{View, channel_name},
        rules::ChannelGroup,
    },
    pixel::{Aspect, Channel, SignedRule},
    plan::{Encoding, Field, Number},
    reference::{decode, encode, tolerance::Component},
};

/// One field of one dump.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub place: usize,
    pub number: Number,
    pub field: Field,
}

impl Side {
    /// Whether the same code means the same on both.
    pub fn is_like(self, other: Self) -> bool {
        (self.number, self.field.width) == (other.number, other.field.width)
    }
}

/// A channel that both dumps have.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    /// Expected, then actual.
    pub sides: [Side; 2],
    /// The coarser of the two, to which the other is rounded.
    pub unit: Side,
    /// The index of this pair of channels in a tolerance's arrays.
    pub slot: usize,
    pub channel: Channel,
    is_yuv: bool,
    /// Whether it is all that a grey image has, which may stand for any kind of channel.
    is_grey: bool,
}

impl Pair {
    /// The channels that both have. Luminance stands for R, G and B, and a grey image for depth,
    /// indices or a lone alpha. Beside integers, the codes of an image are integers too.
    pub fn all(expected: &View, actual: &View) -> Result<Vec<Self>> {
        let depths = [expected, actual]
            .map(|view| view.planes.map(|(coding, _)| coding.format.sample().depth));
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
        let is_grey =
            have_one_field && [expected, actual].iter().any(|side| side.has(Channel::Luminance));
        for pair in &mut pairs {
            pair.is_grey = is_grey;
            pair.is_yuv = depths[0].is_some();
            pair.unit.field.width = if are_halves { 16 } else { pair.unit.field.width };
        }
        Ok(pairs)
    }

    fn new(sides: [Side; 2], channel: Channel, place: usize) -> Self {
        let sides = sides.map(|side| Side { field: Field { channel, ..side.field }, ..side });
        let fineness = |side: &Side| (side.field.width, side.number == Number::Float);
        let mut unit = if fineness(&sides[0]) < fineness(&sides[1]) { sides[0] } else { sides[1] };
        // Cut to the narrower type, two different indices could match. A bitmap is only on or off.
        let are_unlike_indices =
            channel.aspect().is_index() && unit.field.width > 1 && !sides[0].is_like(sides[1]);
        if are_unlike_indices
            || sides.iter().any(|side| matches!(side.number, Number::Integer { .. }))
        {
            unit.number = Number::Integer { is_signed: true };
        }
        let slot = if channel == Channel::Stencil { place } else { channel.lane().unwrap_or(0) };
        Self { sides, unit, slot, channel, is_yuv: false, is_grey: false }
    }

    /// This pair's components out of an expected and an actual pixel, in its unit.
    pub fn components(&self, pixels: [[u32; 4]; 2]) -> [Component; 2] {
        self.components_of([0, 1].map(|side| pixels[side][self.sides[side].place]))
    }

    /// An expected and an actual code as components in its unit.
    pub fn components_of(&self, codes: [u32; 2]) -> [Component; 2] {
        let Number::Integer { .. } = self.unit.number else {
            return Component::pair(self.unit.number, self.unit.field, self.in_unit(codes));
        };
        // Integers are never rounded, since two different ones could then match.
        [0, 1].map(|side| {
            let Side { number, field, .. } = self.sides[side];
            let real = match number {
                Number::Float => decode::float(field, codes[side]).into(),
                Number::SharedExponent => decode::value(number, field, codes[side]).real(),
                _ => decode::integer(number, field, codes[side]) as f64,
            };
            Component { real, ordinal: real as i64 }
        })
    }

    /// The two codes, with the finer one rounded to the unit.
    pub fn in_unit(&self, codes: [u32; 2]) -> [u32; 2] {
        [0, 1].map(|n| {
            let side = self.sides[n];
            let value = || decode::value(side.number, side.field, codes[n]);
            match self.unit.number {
                _ if side.is_like(self.unit) => codes[n],
                Number::SharedExponent => encode::shared_like(codes[1 - n], value()),
                _ => encode::code(self.unit.number, self.unit.field, value()),
            }
        })
    }

    pub fn name(&self) -> &'static str {
        channel_name(self.channel, self.is_yuv)
    }

    pub fn is_float(&self) -> bool {
        self.unit.number.is_float()
    }

    /// Whether its values name things, as object IDs and stencil values do. Between two of them,
    /// any difference is as large as any other.
    pub fn is_identifier(&self) -> bool {
        self.channel.aspect().is_index() || matches!(self.unit.number, Number::Integer { .. })
    }

    /// The channels that it learns together with.
    pub fn group(&self) -> ChannelGroup {
        match self.channel {
            Channel::Alpha => ChannelGroup::Alpha,
            Channel::Depth => ChannelGroup::Depth,
            Channel::Stencil => ChannelGroup::Stencil,
            _ => ChannelGroup::Color,
        }
    }

    /// Whether a limit on this group applies to it.
    pub fn is_in(&self, group: ChannelGroup) -> bool {
        self.is_grey || [ChannelGroup::All, self.group()].contains(&group)
    }

    /// The value of full intensity: 1, or for identifiers their largest code.
    pub fn peak(&self) -> f64 {
        if self.is_identifier() { self.unit.field.mask().into() } else { 1.0 }
    }

    /// How many steps make a difference in value of 1; `None` if steps are not all of one size.
    pub fn steps_in_one(&self) -> Option<f64> {
        let mask = self.unit.field.mask();
        match self.unit.number {
            Number::Float | Number::SharedExponent => None,
            _ if self.is_identifier() => {
                self.sides.iter().all(|side| !side.number.is_float()).then_some(1.0)
            }
            Number::Signed(SignedRule::Gl12) => Some(f64::from(mask) / 2.0),
            Number::Signed(SignedRule::Modern) => Some((mask >> 1).into()),
            Number::Unsigned | Number::Integer { .. } => Some(mask.into()),
        }
    }

    /// The most steps that two numbers can be apart.
    pub fn widest_gap(&self) -> u32 {
        let mask = self.unit.field.mask();
        match (self.unit.number, self.unit.field.width) {
            (Number::Float, 32) => 2 * f32::INFINITY.to_bits(),
            (Number::Float, 16) => 2 * u32::from(half::f16::INFINITY.to_bits()),
            (Number::Integer { .. }, _) => {
                self.sides[0].field.mask().max(self.sides[1].field.mask())
            }
            (Number::Signed(SignedRule::Modern), _) if !self.is_identifier() => mask - 1,
            _ => mask,
        }
    }

    /// The size of a step, in value, around a value of this size.
    pub fn step_near(&self, size: f64) -> f64 {
        let fraction_bits = match (self.unit.number, self.unit.field.width) {
            (Number::SharedExponent, width) => width - 1,
            (Number::Float, 32) => 23,
            (Number::Float, 16) => 10,
            (Number::Float, width) => width - 5,
            _ => return self.steps_in_one().map_or(1.0, f64::recip),
        };
        (size.max(f32::MIN_POSITIVE.into()).log2().floor() - f64::from(fraction_bits)).exp2()
    }
}
