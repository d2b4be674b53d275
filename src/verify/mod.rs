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
mod operations;
mod picture;
mod shrink;
mod stages;
mod yuv;

use crate::{
    Engine, Error, Result, Route,
    case::{Answer, Case, model},
    json::Hex,
    plan::{Number, TIE_DOUBT},
    reference::{decode, unpack},
};
use operations::Operation;

/// Cases that between them use every operation, format, type, store mode and stage, on textures of
/// every usage and shape, and on images in buffers. The same seed gives the same cases on every machine, within one release.
#[derive(Clone, Debug)]
pub struct Sweep {
    seed: u64,
    rounds: usize,
    /// The operations of even rounds, and those of odd ones.
    operations: [Vec<Operation>; 2],
}

impl Sweep {
    /// Every pair of format and type in one direction, and each other operation a few times.
    pub fn quick(seed: u64) -> Self {
        Self { seed, rounds: 1, operations: [false, true].map(Operation::round) }
    }

    /// The quick sweep twenty times over, in both directions, and with other buffers, modes and
    /// stages each time.
    pub fn full(seed: u64) -> Self {
        Self { rounds: 20, ..Self::quick(seed) }
    }

    /// The number of cases.
    pub fn count(&self) -> usize {
        self.rounds * self.operations[0].len()
    }

    /// Case number `index`, with the reference's answer as what it expects.
    ///
    /// # Errors
    /// None are expected; the reference would have to refuse the case.
    pub fn case(&self, index: usize) -> Result<Case> {
        let length = self.operations[0].len();
        let operation = self.operations[index / length % 2][index % length];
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

/// Adds the reference's answer to a case. It returns `None` if a conformant GPU could give a very
/// different answer: because the result depends on a tie, or on how a shader treats NaN, infinity
/// or subnormals.
fn with_expectation(case: model::Case) -> Result<Option<Case>> {
    let mut case = Case(model::Case { expect: None, bounds: None, ..case });
    let reference = Engine::host().with_route(Route::Reference);
    let answer_with = |case: &Case, tie_shift: f32| {
        let answer = case.run_with_ties_shifted(&reference, tie_shift)?;
        Ok::<_, Error>(model::Answer { name: None, ..answer.0 })
    };
    let expect = answer_with(&case, 0.0)?;
    let shifted = [answer_with(&case, -TIE_DOUBT)?, answer_with(&case, TIE_DOUBT)?];
    let converts = case.0.conversion.is_some();
    let is_firm = !meets_unusual_floats(&case.0, &expect)
        && (converts || shifted.iter().all(|answer| *answer == expect));
    case.0.bounds = converts.then_some(shifted);
    case.0.expect = Some(expect);
    Ok(is_firm.then_some(case))
}

/// Whether a shader may load or store a texel that is subnormal, infinite or NaN.
fn meets_unusual_floats(case: &model::Case, answer: &model::Answer) -> bool {
    case.framebuffer.buffers().any(|(name, buffer)| {
        let encoding = buffer.format.0.encoding();
        let is_unusual = |texel: &[u8]| {
            encoding.fields().any(|field| {
                let code = encoding.code(field, unpack::pixel_bits(&encoding, texel, 0));
                let least = if field.width == 32 {
                    f32::MIN_POSITIVE
                } else {
                    half::f16::MIN_POSITIVE.into()
                };
                let size = decode::float(field, code).abs();
                size != 0.0 && !(least..=f32::MAX).contains(&size)
            })
        };
        let has_any = |texels: &Hex| texels.0.chunks(encoding.bytes()).any(is_unusual);
        let is_loaded = buffer.texture.is_some() || case.exact == Some(false);
        encoding.number == Number::Float
            && (is_loaded && has_any(&buffer.data)
                || buffer.texture.is_some() && answer.framebuffer.get(name).is_some_and(has_any))
    })
}

/// A case that an engine got wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// What went wrong in the shrunk case.
    pub message: String,
    /// The simplest case found that still fails, with the right answer in it.
    pub case: Case,
    /// Whether the engine gave [`Error::WrongKernel`] and no pixels. The adapter is faulty then, and
    /// the engine has noticed.
    pub is_refused: bool,
}

/// Runs a case that has an `expect`, and shrinks it if the answer is wrong.
pub fn check(case: &Case, engine: &Engine) -> Option<Failure> {
    pollster::block_on(check_with(case, async |case| case.run(engine)))
}

/// [`check`] without blocking, as a browser needs it.
pub async fn check_async(case: &Case, engine: &Engine) -> Option<Failure> {
    check_with(case, async |case| case.run_async(engine).await).await
}

async fn check_with(case: &Case, run: impl AsyncFn(&Case) -> Result<Answer>) -> Option<Failure> {
    let failure_of = async |case: Case| {
        let fault = run(&case).await.map(|answer| case.fault(&answer));
        let is_refused = matches!(fault, Err(Error::WrongKernel { .. }));
        let message = fault.unwrap_or_else(|error| Some(error.to_string()))?;
        Some(Failure { message, case, is_refused })
    };
    let failure = failure_of(case.clone()).await?;
    if failure.is_refused {
        return Some(failure);
    }
    let still_fails = async |simpler| {
        failure_of(with_expectation(simpler).ok()??).await.filter(|failure| !failure.is_refused)
    };
    Some(shrink::shrink(failure, still_fails).await)
}

#[cfg(test)]
mod planted;
#[cfg(test)]
mod tests;
