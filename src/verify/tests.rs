use std::collections::HashSet;

use super::*;
use crate::{case::args::Arg, gl, pixel::constants::NAMES};

fn reference() -> Engine {
    Engine::host().with_route(Route::Reference)
}

/// A device that ignores PACK_SWAP_BYTES.
fn faulty(case: &Case) -> Result<Answer> {
    let mut case = case.clone();
    let swaps = case
        .0
        .calls
        .iter_mut()
        .filter(|call| call.args.first() == Some(&Arg::Name(gl::PACK_SWAP_BYTES)));
    swaps.for_each(|call| call.args[1] = Arg::Number(0.0));
    case.run(&reference())
}

#[test]
fn a_wrong_result_is_caught_shrunk_and_replayable() {
    let sweep = Sweep::quick(1);
    let failures = (0..sweep.count())
        .map(|index| sweep.case(index).unwrap())
        .filter_map(|case| Some((check_with(&case, &faulty)?, case)));
    let (failure, original) = failures
        .take(8)
        .max_by_key(|(_, case)| case.0.calls.len())
        .expect("the fault went unnoticed");
    assert!(failure.message.contains("at byte"), "{}", failure.message);
    assert!(failure.case.0.calls.len() < original.0.calls.len());
    assert!(failure.case.to_string().len() < original.to_string().len() / 2, "{}", failure.case);

    let saved = Case::parse(failure.case.to_string().as_bytes()).unwrap().remove(0);
    assert_eq!(saved.fault(&faulty(&saved).unwrap()), Some(failure.message));
    assert_eq!(saved.fault(&saved.run(&reference()).unwrap()), None);
}

#[test]
fn one_step_passes_only_after_arithmetic() {
    let text = r#"{"name": "", "framebuffer": {"width": 1, "height": 1, "color": {"format": "r8unorm", "data": "10"}}, "calls": [],
        "exact": EXACT, "expect": {"results": [], "framebuffer": {"color": "WANTED"}}}"#;
    for (exact, wanted, passes) in
        [("true", "10", true), ("true", "11", false), ("false", "11", true), ("false", "12", false)]
    {
        let case = Case::parse(text.replace("EXACT", exact).replace("WANTED", wanted).as_bytes())
            .unwrap()
            .remove(0);
        assert_eq!(check(&case, &reference()).is_none(), passes, "{exact} {wanted}");
    }
}

#[test]
fn the_quick_sweep_uses_every_format_type_mode_and_stage() {
    let sweep = Sweep::quick(1);
    let cases: Vec<_> = (0..sweep.count()).map(|index| sweep.case(index).unwrap().0).collect();
    let calls = || cases.iter().flat_map(|case| &case.calls);
    let used: HashSet<_> = calls()
        .flat_map(|call| &call.args)
        .filter_map(|arg| if let Arg::Name(name) = arg { Some(*name) } else { None })
        .collect();

    let is_mode = |name: &str| {
        ["PACK_", "UNPACK_", "MAP_", "POST_"].iter().any(|prefix| name.starts_with(prefix))
    };
    // Packing has only one resample mode, so there is nothing to set.
    let modes = NAMES
        .iter()
        .filter(|(name, value)| is_mode(name) && *value != gl::PACK_RESAMPLE_SGIX)
        .map(|(_, value)| *value);
    let stages = [
        gl::COLOR_TABLE,
        gl::CONVOLUTION_2D,
        gl::SEPARABLE_2D,
        gl::HISTOGRAM,
        gl::MINMAX,
        gl::REDUCE,
        gl::CONSTANT_BORDER,
        gl::REPLICATE_BORDER,
        gl::DEPTH_SCALE,
        gl::INDEX_SHIFT,
    ];
    let wanted = crate::Format::ALL
        .iter()
        .map(|it| it.gl())
        .chain(crate::Type::ALL.iter().map(|it| it.gl()))
        .chain(crate::PixelMap::ALL.iter().map(|it| it.gl()));
    let missing: Vec<_> =
        wanted.chain(modes).chain(stages).filter(|name| !used.contains(name)).collect();
    assert_eq!(missing, []);

    // Errors would agree on every route, and prove little.
    let results = cases.iter().flat_map(|case| &case.expect.as_ref().unwrap().results);
    assert!(results.filter(|result| result.error.is_some()).count() < cases.len() / 20);
}
