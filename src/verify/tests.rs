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
    let failures = (0..sweep.count()).map(|index| sweep.case(index).unwrap()).filter_map(|case| {
        Some((pollster::block_on(check_with(&case, async |case| faulty(case)))?, case))
    });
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
            && !name.ends_with("_BIT")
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
        .map(|format| format.gl())
        .chain(crate::Type::ALL.iter().map(|ty| ty.gl()))
        .chain(crate::PixelMap::ALL.iter().map(|map| map.gl()));
    let missing: Vec<_> =
        wanted.chain(modes).chain(stages).filter(|name| !used.contains(name)).collect();
    assert_eq!(missing, []);

    let goes = |way: &[&str], name: &str| {
        cases.iter().any(|case| {
            let words: Vec<_> = case.name.split('-').collect();
            way.contains(&words[1]) && words.contains(&name)
        })
    };
    let formats = crate::Format::ALL.iter().map(|format| format.gl());
    for name in formats.chain(crate::Type::ALL.iter().map(|ty| ty.gl())).flat_map(gl::Enum::name) {
        assert!(goes(&["read"], name) && goes(&["draw", "upload"], name), "{name}");
    }

    // Errors would agree on every route, and prove little.
    let results = cases.iter().flat_map(|case| &case.expect.as_ref().unwrap().results);
    assert!(results.filter(|result| result.error.is_some()).count() < cases.len() / 20);
}

#[test]
fn the_quick_sweep_has_textures_as_applications_have_them() {
    use wgpu::{TextureFormat, TextureUsages as Usage};
    let sweep = Sweep::quick(1);
    let cases: Vec<_> = (0..sweep.count()).map(|index| sweep.case(index).unwrap().0).collect();
    let buffers = cases.iter().flat_map(|case| case.framebuffer.buffers());
    let textures: Vec<_> = buffers
        .filter_map(|(_, buffer)| Some((buffer.format.0, buffer.texture.as_ref()?)))
        .collect();
    let count = |is_it: &dyn Fn(crate::plan::TexelFormat, &model::Texture, Usage) -> bool| {
        textures
            .iter()
            .filter(|(texel, texture)| {
                is_it(*texel, texture, texture.usage[0].0 | texture.usage[1].0)
            })
            .count()
    };
    let counts = [
        count(&|texel, _, usage| texel.is_srgb() && usage.contains(Usage::TEXTURE_BINDING)),
        count(&|_, texture, _| texture.multisampled),
        count(&|texel, _, _| texel.wgpu == TextureFormat::Depth24Plus),
        count(&|texel, _, usage| texel.wgpu.has_depth_aspect() && usage.contains(Usage::COPY_SRC)),
        count(&|_, _, usage| usage.contains(Usage::RENDER_ATTACHMENT)),
        count(&|_, _, usage| usage.contains(Usage::STORAGE_BINDING)),
        count(&|_, texture, _| texture.layer > 0 && texture.level > 0),
        count(&|_, texture, _| texture.with_stencil),
        cases
            .iter()
            .filter(|case| case.tickets && case.tiled && case.framebuffer.width >= 64)
            .count(),
    ];
    assert!(counts.iter().all(|&count| count >= 2), "{counts:?}");
}

#[test]
fn a_quick_sweep_reads_images_in_buffers() {
    let sweep = Sweep::quick(1);
    let cases: Vec<_> = (0..sweep.count()).map(|index| sweep.case(index).unwrap().0).collect();
    let places = cases.iter().flat_map(|case| {
        case.framebuffer.buffers().filter_map(|(_, buffer)| Some((case.tickets, buffer.in_buffer?)))
    });
    let kinds: std::collections::HashSet<_> =
        places.map(|(tickets, place)| (tickets, place.storage, place.offset % 4 == 0)).collect();
    assert!(kinds.len() >= 7, "{kinds:?}");
}

#[test]
fn unusual_floats_are_left_out_wherever_a_shader_would_load_them() {
    let text = r#"{"name": "", "exact": EXACT, "calls": [], "framebuffer":
        {"width": 1, "height": 1, "color": {"format": "r16float", "data": "DATA"TEXTURE}}}"#;
    let bound = r#", "texture": {"usage": ["COPY_DST", "TEXTURE_BINDING"]}"#;
    let is_kept = |exact: &str, data: &str, texture: &str| {
        let text = text
            .replace("EXACT", exact)
            .replace("DATA", data)
            .replace("TEXTURE}", &format!("{texture}}}"));
        with_expectation(Case::parse(text.as_bytes()).unwrap().remove(0).0).unwrap().is_some()
    };
    assert!(is_kept("false", "003c", bound));
    for subnormal_infinity_or_nan in ["0100", "007c", "007e"] {
        let data = subnormal_infinity_or_nan;
        assert!(
            is_kept("true", data, "")
                && !is_kept("true", data, bound)
                && !is_kept("false", data, "")
        );
    }
}
