//! Holds a buffer against an array of numbers.

use super::{Findings, patterns, screen, survey::Places};
use crate::{
    Elements, ElementsReadback, Engine, Error, Result,
    compare::{judging::Options, reports::Comparison},
    images::Array,
    pixel::Size,
};

type Source<'a> = (&'a Engine, &'a wgpu::Buffer, Option<(usize, Option<usize>)>);

pub(super) fn compare(expected: &Array, source: Source, options: &Options) -> Result<Findings> {
    let (ty, read) = (expected.ty, read(expected, source)?);
    let mut actual = &read[..];
    // wgpu pads a buffer to whole words.
    if actual.len() == expected.bytes.len().next_multiple_of(4)
        && actual[expected.bytes.len()..].iter().all(|&byte| byte == 0)
    {
        actual = &actual[..expected.bytes.len()];
    }
    if screen::surely_passes(ty, [&expected.bytes, actual], &options.rule) {
        return Ok(Findings::of_match(expected.count()));
    }
    let number_bytes = expected.number_bytes();
    let counts = [expected.count(), actual.len() / number_bytes];
    let misfit = (expected.bytes.len() != actual.len()).then(|| {
        format!("expected {} values of {number_bytes} bytes, but the buffer has {} bytes, which hold {}", counts[0], actual.len(), counts[1])
    });

    let per_element = expected.count() / expected.shape.first().unwrap_or(&1);
    let channels = if per_element <= 4 { per_element } else { 1 };
    let pixels = counts[0].min(counts[1]) / channels;
    Error::check_limit("the number of elements to compare", pixels as u64, u32::MAX.into())?;
    let (size, length) = (Size::new(pixels as u32, 1), pixels * channels * number_bytes);
    let [ours, theirs] = [&expected.bytes[..length], &actual[..length]]
        .map(|bytes| super::of_raster::dump(ty, channels, size, bytes));
    let mut findings = match pixels {
        0 => Findings::of_match(0),
        _ => {
            let places = Places::Array { shape: expected.shape.clone(), channels };
            Findings::of(Comparison::undiagnosed(vec![ours], theirs, options)?, places)?
        }
    };
    findings.misfit = misfit;
    if !findings.matches() {
        findings.patterns = patterns::find(expected, actual, &options.rule);
    }
    Ok(findings)
}

fn read(expected: &Array, (engine, buffer, range): Source) -> Result<ElementsReadback<u8>> {
    let element = expected.bytes.len() / expected.shape.first().unwrap_or(&1);
    let (start, end) = range.unwrap_or_default();
    let count = (buffer.size() / element as u64).try_into().unwrap_or(usize::MAX);
    if start > end.unwrap_or(count) || end.is_some_and(|end| end > count) {
        let rule = format!("inside the buffer's {count} elements");
        return Err(Error::value("the range", start.max(end.unwrap_or(0)) as f64, rule));
    }
    engine.fetch(
        buffer,
        &match end {
            Some(end) => Elements::new().range(start * element..end * element).borrowed(),
            None => Elements::new().range(start * element..).borrowed(),
        },
    )
}
