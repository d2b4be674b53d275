//! The generated lines at the head of a shader.

use std::fmt::{Display, Write};

use crate::{
    pixel::SignedRule,
    plan::{Encoding, Field, Number},
};

#[derive(Default)]
pub struct Head(pub String);

impl Head {
    pub fn line(&mut self, text: impl Display) {
        // Writing to a `String` cannot fail.
        let _ = writeln!(self.0, "{text}");
    }

    pub fn constant(&mut self, name: &str, value: impl Display) {
        self.line(format_args!("const {name} = {value};"));
    }

    pub fn number(&mut self, name: &str, value: u32) {
        self.constant(name, format_args!("{value}u"));
    }

    pub fn vector(&mut self, name: &str, [x, y, z, w]: [impl Display; 4]) {
        self.constant(name, format_args!("vec4({x}, {y}, {z}, {w})"));
    }

    pub fn numbers(&mut self, name: &str, values: [u32; 4]) {
        self.vector(name, values.map(|value| format!("{value}u")));
    }

    /// Unused lanes repeat the first field, so that arithmetic on them stays harmless.
    pub fn encoding(&mut self, side: &str, encoding: &Encoding, lanes: [Option<Field>; 4]) {
        let lanes = lanes.map(|field| field.or(encoding.fields().next()));
        let number = match encoding.number {
            Number::Unsigned | Number::Integer { is_signed: false } => "UNSIGNED",
            Number::Signed(SignedRule::Gl12) => "SIGNED_GL12",
            Number::Signed(_) | Number::Integer { .. } => "SIGNED_MODERN",
            Number::Float | Number::SharedExponent => "FLOAT",
        };
        self.constant(&format!("{side}_NUMBER"), number);
        self.constant(&format!("{side}_SHARED"), encoding.number == Number::SharedExponent);
        self.number(&format!("{side}_BITS"), encoding.bits);
        self.number(&format!("{side}_SWAPPED"), encoding.swapped.unwrap_or(0));
        self.constant(&format!("{side}_MSB_FIRST"), encoding.msb_first);
        self.constant(&format!("{side}_SUBSAMPLED"), encoding.subsampled.is_some());
        self.numbers(&format!("{side}_OFFSET"), lanes.map(|f| f.map_or(0, |f| f.offset)));
        self.numbers(&format!("{side}_WIDTH"), lanes.map(|f| f.map_or(8, |f| f.width)));
    }
}
