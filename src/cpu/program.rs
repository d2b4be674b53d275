//! A list of operations that is simplified and ready to run. It takes the fastest form that the
//! list allows: a byte shuffle, a set of tables, or vector loops. Recent programs are cached for
//! each thread.

use std::{
    cell::RefCell,
    fmt,
    mem::{Discriminant, discriminant},
    sync::Arc,
};

use fearless_simd::{Level, dispatch};

use super::{
    blocks::Blocks,
    byte_tables::ByteTables,
    list::List,
    lower::{self, Product},
    shuffle::Shuffle,
    simplify::simplify,
    tabulate::tabulate,
};
use crate::plan::{Encoding, Job, Stages};

/// A table is worth filling only if the image has this many pixels for each of its entries.
const PIXELS_AN_ENTRY: u64 = 4;

pub struct Program {
    pub list: List,
    form: Form,
    level: Level,
}

/// What the list came down to, fastest first.
enum Form {
    Copy,
    Shuffle(Box<Shuffle>),
    ByteTables(ByteTables),
    Blocks(Box<Blocks>),
}

/// Everything that a program depends on. It is the key of the cache.
#[derive(PartialEq)]
struct Key {
    product: Product,
    ends: [Encoding; 2],
    stages: Stages,
    pixels: u64,
    level: Discriminant<Level>,
}

thread_local! {
    /// The programs last used on this thread, newest last. Making one takes a few microseconds, or
    /// a few hundred with large tables, and a frame loop asks for the same ones again and again.
    static RECENT: RefCell<Vec<(Key, Arc<Program>)>> = const { RefCell::new(Vec::new()) };
}

impl Program {
    const KEPT: usize = 8;

    /// The program for a job with no filter.
    pub fn of(job: &Job, product: Product, level: Level) -> Arc<Self> {
        let pixels =
            job.size.pixels().min(job.output_size().pixels()).min(1 << 30).next_power_of_two();
        let (ends, stages) = ([job.input, job.output], job.stages.clone());
        let key = Key { product, ends, stages, pixels, level: discriminant(&level) };
        RECENT.with_borrow_mut(|recent| {
            let program = match recent.iter().rposition(|(known, _)| *known == key) {
                Some(at) => recent.remove(at).1,
                None => Arc::new(Self::new(&lower::list(job, product), pixels, level)),
            };
            recent.drain(..recent.len().saturating_sub(Self::KEPT - 1));
            recent.push((key, Arc::clone(&program)));
            program
        })
    }

    /// `pixels` says how much use tables would get.
    pub fn new(lowered: &List, pixels: u64, level: Level) -> Self {
        let list = simplify(lowered);
        if let Some(shuffle) = Shuffle::of(&list) {
            let form = if shuffle.is_copy() { Form::Copy } else { Form::Shuffle(shuffle.into()) };
            return Self { list, form, level };
        }
        let most_entries = pixels / PIXELS_AN_ENTRY;
        let has_byte_tables =
            most_entries >= 256 * list.input.bytes() as u64 && ByteTables::cover(&list);
        let list = tabulate(list, if has_byte_tables { 256 } else { most_entries });
        let mut program = Self::literal(list, level);
        if has_byte_tables && ByteTables::cost(&program.list) < program.list.cost() {
            let tables = ByteTables::new(&program.list, level, |from, to| program.run(from, to));
            program.form = Form::ByteTables(tables);
        }
        program
    }

    /// Runs the operations of `list` just as they are.
    pub fn literal(list: List, level: Level) -> Self {
        Self { form: Form::Blocks(Box::new(Blocks::new(&list))), list, level }
    }

    /// Whether each call has a cost that short rows would not make up for.
    pub fn prefers_long_rows(&self) -> bool {
        matches!(self.form, Form::Blocks(_))
    }

    pub fn is_copy(&self) -> bool {
        matches!(self.form, Form::Copy)
    }

    pub fn run(&self, from: &[u8], to: &mut [u8]) {
        match &self.form {
            Form::Copy => to.copy_from_slice(from),
            Form::Shuffle(shuffle) => dispatch!(self.level, simd => shuffle.run(simd, from, to)),
            Form::ByteTables(tables) => (tables.run)(from, to),
            Form::Blocks(blocks) => dispatch!(self.level, simd => blocks.run(simd, from, to)),
        }
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.list)?;
        match &self.form {
            Form::Copy => writeln!(f, "run as a plain copy"),
            Form::Shuffle(shuffle) => writeln!(f, "run as one {shuffle}"),
            Form::ByteTables(_) => writeln!(f, "run as one table for each byte of a pixel"),
            Form::Blocks(_) => writeln!(f, "run as a vector loop each, over blocks of pixels"),
        }
    }
}
