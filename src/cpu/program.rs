//! A list of operations, simplified and ready to convert whole units.

use std::fmt;

use fearless_simd::{Level, dispatch};

use super::{
    blocks::Blocks, byte_tables::ByteTables, list::List, shuffle::Shuffle, simplify::simplify,
    tabulate::tabulate,
};

/// A table pays for being filled once this many pixels use each entry.
const PIXELS_AN_ENTRY: u64 = 4;

pub struct Program {
    pub list: List,
    form: Form,
    level: Level,
}

/// What the list came down to, fastest first.
enum Form {
    Copy,
    Shuffle(Shuffle),
    ByteTables(ByteTables),
    Blocks(Box<Blocks>),
}

impl Program {
    /// `pixels` says how much use tables would get.
    pub fn new(lowered: &List, pixels: u64, level: Level) -> Self {
        let list = simplify(lowered);
        if let Some(shuffle) = Shuffle::of(&list) {
            let form = if shuffle.is_copy() { Form::Copy } else { Form::Shuffle(shuffle) };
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
