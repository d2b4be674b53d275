//! The arguments of a call: their JSON, their kinds, and handing them to the context in order.

use std::{collections::VecDeque, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::gl::{Data, DataMut, Enum};

#[derive(Clone, Debug, PartialEq)]
pub enum Arg {
    Number(f64),
    Name(Enum),
    List(Vec<f64>),
}

impl Arg {
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Name(name) => Some((*name).into()),
            Self::List(_) => None,
        }
    }

    /// Says why this value is not an argument of the given kind. A kind is the name of a method of
    /// [`Args`].
    pub fn check(&self, kind: &str) -> Result<(), &'static str> {
        let is_integer =
            |n: f64| n.fract() == 0.0 && (i32::MIN.into()..=u32::MAX.into()).contains(&n);
        match (kind, self) {
            ("matrix", Self::List(values)) if values.len() == 16 => Ok(()),
            ("matrix", _) => Err("an array of 16 numbers"),
            ("floats" | "shorts" | "words", Self::List(_)) => Ok(()),
            ("floats" | "shorts" | "words", _) => Err("an array of numbers"),
            ("float", _) => self.number().map(drop).ok_or("a number"),
            _ => self
                .number()
                .filter(|&n| is_integer(n))
                .map(drop)
                .ok_or("a 32-bit integer or a GL name"),
        }
    }
}

impl From<Enum> for Arg {
    fn from(name: Enum) -> Self {
        Self::Name(name)
    }
}

impl Serialize for Arg {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Name(name) if name.name().is_some() => serializer.collect_str(name),
            Self::Name(name) => serializer.serialize_u32(name.0),
            // JSON has no NaN or infinity.
            Self::Number(number) if !number.is_finite() => serializer.collect_str(number),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                serializer.serialize_i64(*number as i64)
            }
            Self::Number(number) => serializer.serialize_f64(*number),
            Self::List(numbers) => serializer.collect_seq(numbers.iter().map(|&n| Self::Number(n))),
        }
    }
}

impl<'de> Deserialize<'de> for Arg {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ArgVisitor)
    }
}

struct ArgVisitor;

impl<'de> de::Visitor<'de> for ArgVisitor {
    type Value = Arg;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a GL name or an array of numbers")
    }

    fn visit_bool<E>(self, value: bool) -> Result<Arg, E> {
        Ok(Arg::Number(value.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Arg, E> {
        Ok(Arg::Number(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Arg, E> {
        Ok(Arg::Number(value as f64))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Arg, E> {
        Ok(Arg::Number(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Arg, E> {
        text.trim()
            .parse()
            .map(Arg::Number)
            .or_else(|_| text.parse().map(Arg::Name).map_err(E::custom))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Arg, A::Error> {
        let mut numbers = Vec::new();
        while let Some(item) = items.next_element::<Arg>()? {
            numbers
                .push(item.number().ok_or_else(|| de::Error::custom("arrays cannot be nested"))?);
        }
        Ok(Arg::List(numbers))
    }
}

/// A pointer argument of a call.
pub struct Pointer<'a> {
    pub memory: Option<&'a mut [u8]>,
    pub offset: Option<u64>,
}

/// Arguments that passed [`Arg::check`]. Each method takes the next one.
pub struct Args<'a> {
    pub values: std::slice::Iter<'a, Arg>,
    pub pointers: VecDeque<Pointer<'a>>,
}

impl<'a> Args<'a> {
    fn number(&mut self) -> f64 {
        self.values.next().and_then(Arg::number).unwrap_or_default()
    }

    fn list<T>(&mut self, convert: fn(f64) -> T) -> Vec<T> {
        match self.values.next() {
            Some(Arg::List(numbers)) => numbers.iter().copied().map(convert).collect(),
            _ => Vec::new(),
        }
    }

    pub fn name(&mut self) -> Enum {
        Enum(self.word())
    }

    pub fn int(&mut self) -> i32 {
        self.word() as i32
    }

    pub fn word(&mut self) -> u32 {
        self.number() as i64 as u32
    }

    pub fn flag(&mut self) -> bool {
        self.word() != 0
    }

    pub fn float(&mut self) -> f32 {
        self.number() as f32
    }

    pub fn floats(&mut self) -> Vec<f32> {
        self.list(|number| number as f32)
    }

    pub fn words(&mut self) -> Vec<u32> {
        self.list(|number| number as u32)
    }

    pub fn shorts(&mut self) -> Vec<u16> {
        self.list(|number| number as u16)
    }

    pub fn matrix(&mut self) -> [f32; 16] {
        self.floats().try_into().unwrap_or_default()
    }

    /// The next pointer's client memory, which the call writes.
    pub fn bytes_out(&mut self) -> &'a mut [u8] {
        self.pointers.pop_front().and_then(|pointer| pointer.memory).unwrap_or_default()
    }

    /// The next pointer, which the call reads pixels from.
    pub fn data(&mut self) -> Data<'a> {
        match self.pointers.pop_front() {
            Some(Pointer { offset: Some(offset), .. }) => Data::Offset(offset),
            Some(Pointer { memory: Some(bytes), .. }) => Data::Slice(bytes),
            _ => Data::Null,
        }
    }

    /// The next pointer, which the call writes pixels to.
    pub fn data_out(&mut self) -> DataMut<'a> {
        match self.pointers.pop_front() {
            Some(Pointer { offset: Some(offset), .. }) => DataMut::Offset(offset),
            pointer => {
                DataMut::Slice(pointer.and_then(|pointer| pointer.memory).unwrap_or_default())
            }
        }
    }
}
