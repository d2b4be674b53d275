//! Runs a list of operations over a row of pixels. The row is cut into blocks, and each operation
//! is one vector loop over a block. That spreads the cost of choosing an operation over many
//! pixels, while their values stay in the first-level cache.
//!
//! ```text
//! memory ─ shuffle ─► load ─► register, register, … ─► store ─ shuffle ─► memory
//!          (to pad or swap)   an operation a loop        (to unpad or swap)
//! ```

use std::cell::RefCell;

use arrayvec::ArrayVec;
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::{Level, Simd, dispatch};

use super::{
    list::{Id, List, Unit},
    op::{Op, Operand},
    shuffle::Shuffle,
    vector::{Call, LANES, Lanes, transpose},
};

/// Units in a block: enough to spread the cost of starting each loop, and few enough for the
/// registers in use to stay in the first-level cache.
const BLOCK: usize = 1024;
/// Vectors from one register to the next: room for doubles, and a little more, so that the
/// registers do not compete for the same cache sets.
const STRIDE: usize = 2 * BLOCK / LANES + 5;

/// A vector of a scratch register, which has a cache line to itself.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Aligned(Lanes);

thread_local! {
    /// The registers, and a block of padded units.
    static SCRATCH: RefCell<(Vec<Aligned>, Vec<u8>)> =
        const { RefCell::new((Vec::new(), Vec::new())) };
}

/// Which of the scratch registers holds a result.
type Slot = usize;

struct Step {
    op: Op,
    inputs: ArrayVec<Slot, 4>,
    operands: ArrayVec<Operand, 4>,
    output: Slot,
}

pub struct Blocks {
    input: Unit,
    pad: Option<Shuffle>,
    steps: Vec<Step>,
    /// How many scratch registers are needed. The source's words are loaded into the first few.
    slots: usize,
    words: ArrayVec<Slot, 8>,
    unpad: Option<Shuffle>,
    output: Unit,
}

impl Blocks {
    /// Gives each operation a register, and reuses each as soon as it has been read for the last
    /// time.
    pub fn new(list: &List) -> Self {
        let mut last_reader: Vec<Option<Id>> = vec![None; list.nodes.len()];
        list.words.iter().for_each(|word| last_reader[word.0] = Some(Id(usize::MAX)));
        for id in list.ids().rev() {
            if last_reader[id.0].is_some() {
                for (input, _) in operands(list, id) {
                    _ = last_reader[input.0].get_or_insert(id);
                }
            }
        }

        let (mut slots, mut free) = (list.input.words(), Vec::new());
        let (mut slot_of, mut steps) = (vec![0; list.nodes.len()], Vec::new());
        for id in list.ids() {
            if let Op::Load(word) = list[id].op {
                slot_of[id.0] = word;
            } else if last_reader[id.0].is_some() {
                slot_of[id.0] = free.pop().unwrap_or(slots);
                slots = slots.max(slot_of[id.0] + 1);
                let (inputs, operands): (ArrayVec<_, 4>, _) = operands(list, id).unzip();
                for input in &inputs {
                    let is_last = last_reader[input.0].take_if(|reader| *reader == id).is_some();
                    // Slot 0 may be the source's own memory, so it is never reused.
                    if is_last && slot_of[input.0] > 0 {
                        free.push(slot_of[input.0]);
                    }
                }
                let inputs = inputs.iter().map(|input| slot_of[input.0]).collect();
                steps.push(Step {
                    op: list[id].op.clone(),
                    inputs,
                    operands,
                    output: slot_of[id.0],
                });
            }
        }
        let (input, output) = (list.input, list.output);
        Self {
            input,
            pad: (!input.is_plain()).then(|| Shuffle::padding(input)),
            steps,
            slots,
            words: list.words.iter().map(|word| slot_of[word.0]).collect(),
            unpad: (!output.is_plain()).then(|| Shuffle::unpadding(output)),
            output,
        }
    }

    pub fn run<S: Simd>(&self, simd: S, from: &[u8], to: &mut [u8]) {
        self.with_scratch(|registers, padded| {
            let from = from.chunks(BLOCK * self.input.bytes());
            for (from, to) in from.zip(to.chunks_mut(BLOCK * self.output.bytes())) {
                self.convert(simd, from, registers, padded, to);
            }
        });
    }

    /// Whole vectors of one-word units are not loaded or stored: operations use them in place.
    fn convert<S: Simd>(
        &self,
        simd: S,
        from: &[u8],
        registers: &mut [Lanes],
        padded: &mut [u8],
        to: &mut [u8],
    ) {
        let units = from.len() / self.input.bytes();
        let is_register =
            |unit: Unit| unit.bytes() == 4 && unit.is_plain() && units.is_multiple_of(LANES);
        let source =
            (is_register(self.input) && !self.words.contains(&0)).then(|| cast_slice(from));
        if source.is_none() {
            self.load(simd, from, units, padded, registers);
        }
        let (last, earlier) = match self.steps.split_last() {
            Some((last, earlier)) if is_register(self.output) && last.output == self.words[0] => {
                (Some(last), earlier)
            }
            _ => (None, &self.steps[..]),
        };
        earlier.iter().for_each(|step| step.run(simd, units, registers, source, None));
        match last {
            Some(last) => last.run(simd, units, registers, source, Some(cast_slice_mut(to))),
            None => self.store(simd, registers, units, padded, to),
        }
    }

    fn with_scratch(&self, work: impl FnOnce(&mut [Lanes], &mut [u8])) {
        SCRATCH.with_borrow_mut(|(registers, padded)| {
            registers.resize(registers.len().max(self.slots * STRIDE), Aligned::zeroed());
            padded.resize(32 * BLOCK, 0);
            work(cast_slice_mut(registers), padded);
        });
    }

    /// If a block does not end on a whole vector, it is first copied to `padded`. The stale bytes
    /// there fill the last vector, and their results are never stored.
    fn load<S: Simd>(
        &self,
        simd: S,
        from: &[u8],
        units: usize,
        padded: &mut [u8],
        registers: &mut [Lanes],
    ) {
        let bytes = self.input.padded_bytes();
        let length = units.next_multiple_of(LANES) * bytes;
        match &self.pad {
            Some(pad) => pad.run(simd, from, &mut padded[..units * bytes]),
            None if from.len() < length => padded[..from.len()].copy_from_slice(from),
            None => return transpose::load(simd, bytes, from, registers, STRIDE),
        }
        transpose::load(simd, bytes, &padded[..length], registers, STRIDE);
    }

    fn store<S: Simd>(
        &self,
        simd: S,
        registers: &[Lanes],
        units: usize,
        padded: &mut [u8],
        to: &mut [u8],
    ) {
        let bytes = self.output.padded_bytes();
        let length = units.next_multiple_of(LANES) * bytes;
        let words: ArrayVec<_, 8> =
            self.words.iter().map(|slot| &registers[slot * STRIDE..]).collect();
        if self.unpad.is_none() && to.len() == length {
            return transpose::store(simd, bytes, &words, to);
        }
        transpose::store(simd, bytes, &words, &mut padded[..length]);
        match &self.unpad {
            Some(unpad) => unpad.run(simd, &padded[..units * bytes], to),
            None => to.copy_from_slice(&padded[..to.len()]),
        }
    }
}

/// The registers that an operation reads. It can do a simple shift, mask or rounding itself while it
/// loads, and then reads the register from before that.
fn operands(list: &List, id: Id) -> impl Iterator<Item = (Id, Operand)> {
    let op = &list[id].op;
    let quantizing = |input: Id| Operand::quantizing(&list[input].op);
    // There is a loop that packs singles, alone or with one code.
    let codes = list[id].inputs.iter().filter(|&&input| quantizing(input).is_none()).count();
    let takes_singles = matches!(op, Op::Pack { .. }) && codes <= 1;
    list[id].inputs.iter().map(move |&(mut input)| {
        if let Some(operand) = quantizing(input).filter(|_| takes_singles) {
            return (list[input].inputs[0], operand);
        }
        let mut operand = Operand::WHOLE;
        if let (Op::Pack { .. }, &Op::Rescale { width, to }) = (op, &list[input].op)
            && let Some(rescaling) = Operand::rescaling(width, to)
        {
            (input, operand) = (list[input].inputs[0], rescaling);
        }
        if let (true, Op::Extract(bits)) = (op.extracts(), &list[input].op) {
            (input, operand.bits) = (list[input].inputs[0], *bits);
        }
        (input, operand)
    })
}

/// The first word of what `list` makes of the source words 0, 1, 2 and so on: `entries` words, or
/// twice as many for doubles.
pub fn tabulated(list: &List, entries: usize) -> Vec<u32> {
    let (blocks, doubling) = (Blocks::new(list), u8::from(list[list.words[0]].op.gives_doubles()));
    let mut table = Vec::with_capacity(entries << doubling);
    blocks.with_scratch(|registers, _| {
        for first in (0..entries).step_by(BLOCK) {
            let count = BLOCK.min(entries - first);
            let keys: &mut [u32] = cast_slice_mut(registers);
            keys[..count].iter_mut().zip(first as u32..).for_each(|(key, n)| *key = n);
            for step in &blocks.steps {
                dispatch!(Level::new(), simd => step.run(simd, count, registers, None, None));
            }
            let words: &[u32] = cast_slice(&registers[blocks.words[0] * STRIDE..]);
            table.extend_from_slice(&words[..count << doubling]);
        }
    });
    table
}

impl Step {
    /// `source` stands in for the first register, and `target` for that of the result.
    fn run<S: Simd>(
        &self,
        simd: S,
        units: usize,
        registers: &mut [Lanes],
        source: Option<&[Lanes]>,
        target: Option<&mut [Lanes]>,
    ) {
        let (before, rest) = registers.split_at_mut(self.output * STRIDE);
        let (own, after) = rest.split_at_mut(STRIDE);
        let mut inputs = [&[][..]; 4];
        for (input, &slot) in inputs.iter_mut().zip(&self.inputs) {
            *input = match (source, slot.checked_sub(self.output + 1)) {
                (Some(source), _) if slot == 0 => source,
                (_, Some(later)) => &after[later * STRIDE..],
                (_, None) => &before[slot * STRIDE..],
            };
        }
        let (inputs, vectors) = (&inputs[..self.inputs.len()], units.div_ceil(LANES));
        let output = target.unwrap_or(&mut own[..vectors << u8::from(self.op.gives_doubles())]);
        Call { simd, inputs, operands: &self.operands, output }.run(&self.op);
    }
}
