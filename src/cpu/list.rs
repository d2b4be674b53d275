//! A conversion as a list of operations, each of which names the earlier ones that it uses. This is
//! the form that the cpu route simplifies and runs.

use std::{fmt, ops::Index};

use arrayvec::ArrayVec;

use super::op::Op;
use crate::plan::Encoding;

/// An operation's place in its list, and so the register that it computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(pub usize);

pub type Inputs = ArrayVec<Id, 4>;

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub op: Op,
    pub inputs: Inputs,
}

impl Node {
    pub fn new(op: Op, inputs: impl IntoIterator<Item = Id>) -> Self {
        Self { op, inputs: inputs.into_iter().collect() }
    }
}

/// What one lane of a register stands for in memory: a pixel, or a pair if either end is
/// subsampled.
///
/// Operations see it as little-endian words, with each pixel padded to a power of two of bytes:
///
/// ```text
/// stored, 16-bit RGB with SWAP_BYTES   R1 R0 G1 G0 B1 B0
/// as words                             [R0 R1 G0 G1] [B0 B1 .. ..]
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unit {
    pub pixels: usize,
    /// The bytes of one pixel. A bitmap's pixel counts as a whole byte here.
    pub pixel_bytes: usize,
    swapped: Option<u32>,
}

impl Unit {
    pub fn new(encoding: &Encoding, pixels: usize) -> Self {
        Self { pixels, pixel_bytes: encoding.bytes().max(1), swapped: encoding.swapped }
    }

    pub fn bytes(self) -> usize {
        self.pixels * self.pixel_bytes
    }

    pub fn padded_pixel_bytes(self) -> usize {
        self.pixel_bytes.next_power_of_two()
    }

    pub fn padded_bytes(self) -> usize {
        self.pixels * self.padded_pixel_bytes()
    }

    pub fn words(self) -> usize {
        self.padded_bytes().div_ceil(4)
    }

    /// Whether memory holds the words as they are.
    pub fn is_plain(self) -> bool {
        self.swapped.is_none() && self.pixel_bytes.is_power_of_two()
    }

    /// Where a byte of the words is stored, unless it is padding.
    pub fn stored_byte(self, padded: usize) -> Option<usize> {
        let (pixel, byte) =
            (padded / self.padded_pixel_bytes(), padded % self.padded_pixel_bytes());
        (byte < self.pixel_bytes && pixel < self.pixels)
            .then(|| pixel * self.pixel_bytes + self.swap(byte))
    }

    /// Where a stored byte is in the words.
    pub fn padded_byte(self, stored: usize) -> usize {
        stored / self.pixel_bytes * self.padded_pixel_bytes() + self.swap(stored % self.pixel_bytes)
    }

    fn swap(self, byte: usize) -> usize {
        self.swapped.map_or(byte, |element| byte ^ (element as usize - 1))
    }
}

#[derive(Clone, Debug)]
pub struct List {
    pub input: Unit,
    pub nodes: Vec<Node>,
    /// The register that holds each word of the output.
    pub words: ArrayVec<Id, 8>,
    pub output: Unit,
}

impl Index<Id> for List {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0]
    }
}

impl List {
    pub fn new(input: Unit, output: Unit) -> Self {
        Self { input, nodes: Vec::with_capacity(48), words: ArrayVec::new(), output }
    }

    pub fn push(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        Id(self.nodes.len() - 1)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        (0..self.nodes.len()).map(Id)
    }

    /// Builds a new list from the operations that the output depends on. `add` is called for each,
    /// and adds either that operation or a replacement.
    pub fn rebuilt(&self, mut add: impl FnMut(&mut Self, Node) -> Id) -> Self {
        let mut is_used = vec![false; self.nodes.len()];
        self.words.iter().for_each(|word| is_used[word.0] = true);
        for id in self.ids().rev() {
            if is_used[id.0] {
                self[id].inputs.iter().for_each(|input| is_used[input.0] = true);
            }
        }
        let (mut list, mut moved) =
            (Self::new(self.input, self.output), vec![Id(0); is_used.len()]);
        for id in self.ids().filter(|id| is_used[id.0]) {
            let inputs = self[id].inputs.iter().map(|input| moved[input.0]);
            moved[id.0] = add(&mut list, Node::new(self[id].op.clone(), inputs));
        }
        list.words = self.words.iter().map(|word| moved[word.0]).collect();
        list
    }

    /// The operations that give `result`, as a list of its own in which `key` is the source.
    pub fn part(&self, key: Id, result: Id) -> Self {
        let mut part = Self { words: [result].into_iter().collect(), ..self.clone() };
        part.nodes[key.0] = Node::new(Op::Load(0), []);
        part.rebuilt(Self::push)
    }

    /// The sum of [`Op::cost`], with that of getting words out of memory and back.
    pub fn cost(&self) -> u32 {
        let moving = |unit: Unit| unit.words() as u32 * if unit.is_plain() { 5 } else { 14 };
        self.cost_of_operations() + moving(self.input) + moving(self.output)
    }

    pub fn cost_of_operations(&self) -> u32 {
        self.nodes.iter().map(|node| node.op.cost()).sum()
    }
}

impl fmt::Display for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |ids: &[Id]| ids.iter().map(|id| format!(" v{}", id.0)).collect::<String>();
        for (n, Node { op, inputs }) in self.nodes.iter().enumerate() {
            let colon = if inputs.is_empty() { "" } else { ":" };
            writeln!(f, "v{n} = {op}{colon}{}", names(inputs))?;
        }
        writeln!(f, "store {} bytes:{}", self.output.bytes(), names(&self.words))
    }
}
