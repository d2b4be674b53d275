//! Checks the result of a read against the reference implementation, to the accuracy that pixfer
//! promises.

use super::{Comparison, Dump, Options, Tolerance, compare};
use crate::{Engine, Raster, Read, Result, Route, Transfer, Yuv, plan::TIE_DOUBT};

/// Checks the `actual` result of a read against the reference, to the accuracy that pixfer
/// promises: exactly, or within a step if an arithmetic stage is at work.
///
/// # Errors
/// As for [`Engine::fetch`] and [`compare`].
pub fn against_reference(
    engine: &Engine,
    source: impl Into<Raster>,
    read: &Read,
    actual: &Dump,
) -> Result<Comparison> {
    let source = source.into();
    let (_, tasks) = read.tasks_for_new_memory(&source)?;
    let tolerance = match read.transfer.conversion {
        _ if tasks.iter().all(|task| !task.job.stages.is_arithmetic()) => Tolerance::exact(),
        Some(_) => Tolerance::after_conversion(read.ty),
        None => Tolerance::after_arithmetic(read.ty),
    };
    let reference = engine.with_route(Route::Reference);
    let expect = |transfer| Dump::read(&reference, &source, &read.clone().transfer(transfer));
    check(&read.transfer, expect, actual, tolerance)
}

/// [`against_reference`] for YUV, which is right within a step.
///
/// # Errors
/// As for [`Engine::fetch`] and [`compare`].
pub fn yuv_against_reference(
    engine: &Engine,
    source: impl Into<Raster>,
    yuv: &Yuv,
    actual: &Dump,
) -> Result<Comparison> {
    let (source, tolerance) = (source.into(), Tolerance::exact().steps([1; 4]));
    let reference = engine.with_route(Route::Reference);
    let expect = |transfer| Dump::read_yuv(&reference, &source, &yuv.clone().transfer(transfer));
    check(&yuv.transfer, expect, actual, tolerance)
}

fn check(
    transfer: &Transfer,
    read: impl Fn(Transfer) -> Result<Dump>,
    actual: &Dump,
    tolerance: Tolerance,
) -> Result<Comparison> {
    let expect = |tie_shift| read(Transfer { tie_shift, ..transfer.clone() });
    let expected = expect(0.0)?;
    let comparison = compare(&expected, actual, &tolerance)?;
    if comparison.matches() || tolerance == Tolerance::exact() {
        return Ok(comparison);
    }
    // A value within rounding error of halfway may pick either table entry. After a colour
    // conversion, anything between the two extremes is right.
    let candidates = vec![expected, expect(-TIE_DOUBT)?, expect(TIE_DOUBT)?];
    let mut options = Options::new().tolerance(tolerance);
    options.accepts_between = transfer.conversion.is_some();
    Comparison::of_frame(candidates, actual.clone(), &options)
}
