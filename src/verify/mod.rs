//! A seeded sweep of cases that holds an engine against the reference.
//!
//! ```
//! use pixfer::{Engine, Route, verify::Sweep};
//!
//! let (sweep, engine) = (Sweep::quick(1), Engine::host().with_route(Route::Cpu));
//! for index in 0..20 {
//!     let case = sweep.case(index)?;
//!     assert!(pixfer::verify::check(&case, &engine).is_none(), "{}", case.name());
//! }
//! # Ok::<(), pixfer::Error>(())
//! ```

mod builder;
mod judge;
mod operations;
mod shrink;
mod stages;

pub(crate) use judge::fault;
#[cfg(test)]
pub(crate) use operations::pairs;

use crate::{
    Engine, Result, Route,
    case::{Answer, Case, model},
};
use operations::Operation;

/// How far rounding errors may carry a colour across the halfway point between two table entries.
pub(crate) const TIE_DOUBT: f32 = 1.0 / (1 << 18) as f32;

/// Cases that between them use every operation, format, type, store mode and stage. The same seed
/// gives the same cases on every machine, within one release.
#[derive(Clone, Debug)]
pub struct Sweep {
    seed: u64,
    rounds: usize,
    operations: Vec<Operation>,
}

impl Sweep {
    /// Every pair of format and type once in each direction, and each other operation a few times.
    pub fn quick(seed: u64) -> Self {
        Self { seed, rounds: 1, operations: Operation::all() }
    }

    /// The quick sweep twenty times over, with other buffers, modes and stages each time.
    pub fn full(seed: u64) -> Self {
        Self { rounds: 20, ..Self::quick(seed) }
    }

    /// The number of cases.
    pub fn count(&self) -> usize {
        self.rounds * self.operations.len()
    }

    /// Case number `index`, with the reference's answer as what it expects.
    ///
    /// # Errors
    /// None are expected; the reference would have to refuse the case.
    pub fn case(&self, index: usize) -> Result<Case> {
        let operation = self.operations[index % self.operations.len()];
        let mut random = fastrand::Rng::with_seed(
            self.seed ^ (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15),
        );
        loop {
            let mut case = operation.case(&mut random);
            case.name = format!("{index}-{operation}");
            if let Some(case) = with_expectation(case)? {
                return Ok(case);
            }
        }
    }
}

/// `None` if the answer hangs on a rounding, so that no tolerance could judge it.
fn with_expectation(case: model::Case) -> Result<Option<Case>> {
    let mut case = Case(model::Case { expect: None, ..case });
    let answer_with = |case: &Case, doubt: f32| {
        let mut reference = Engine::host().with_route(Route::Reference);
        reference.tie_margin += doubt;
        case.run(&reference).map(|answer| model::Answer { name: None, ..answer.0 })
    };
    let expect = answer_with(&case, 0.0)?;
    let is_firm =
        answer_with(&case, -TIE_DOUBT)? == expect && answer_with(&case, TIE_DOUBT)? == expect;
    case.0.expect = Some(expect);
    Ok(is_firm.then_some(case))
}

/// A case that an engine got wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// What went wrong in the shrunk case.
    pub message: String,
    /// The simplest case found that still fails, with the right answer in it.
    pub case: Case,
}

/// Runs a case that has an `expect`, and shrinks it if the answer is wrong.
pub fn check(case: &Case, engine: &Engine) -> Option<Failure> {
    check_with(case, &|case| case.run(engine))
}

fn check_with(case: &Case, run: &dyn Fn(&Case) -> Result<Answer>) -> Option<Failure> {
    let fault_of = |case: &Case| {
        run(case).map_or_else(|error| Some(error.to_string()), |answer| case.fault(&answer))
    };
    let failure = Failure { message: fault_of(case)?, case: case.clone() };
    Some(shrink::shrink(failure, |simpler| {
        let case = with_expectation(simpler).ok()??;
        Some(Failure { message: fault_of(&case)?, case })
    }))
}

#[cfg(test)]
mod tests;
