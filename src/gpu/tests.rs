//! The shaders, checked by naga alone. No adapter is needed.

use naga::{back, valid};
use wgpu::TextureViewDimension as Dimension;

use super::{
    pipelines::fragment_entry,
    uniforms::{BINDINGS, OFFSETS, Params, Uniforms},
    variant::{Entry, Input, Kernel, Variant},
};
use crate::{
    BaseFormat, Border, Clamping, ColorTable, Filter, Format, Histogram, Minmax, Resample,
    SignedRule, Srgb, Store, Subsample, TableStage, Transfer, Type,
    pixel::{Aspect, Size, pairs},
    plan::{Axis, Encoding, Job, Range, Stages, TexelFormat},
};

fn job(input: Encoding, transfer: &Transfer, output: Encoding) -> Job {
    let stages = Stages::new(transfer, input.aspect(), output.aspect(), Range::Unit);
    Job::in_order(input, Size::new(64, 64), stages, output)
}

fn packing(job: &Job, input: Input) -> Variant {
    Variant::new(job, input, Kernel::Pack(job.output))
}

const CANVAS: Input =
    Input::Texture { dimension: Dimension::D2, samples: 1, is_srgb: false, has_sampler: false };
const ALIGNED: Input = Input::Buffer { is_aligned: true };
const UNALIGNED: Input = Input::Buffer { is_aligned: false };

fn entry_points(variant: &Variant) -> Vec<&'static str> {
    let entries: &[_] = match variant.kernel {
        Kernel::Pack(_) => &[Entry::PackWords, Entry::PackRuns, Entry::PackVectors],
        Kernel::Convolve(_) => &[Entry::Convolve],
        Kernel::Resize { .. } => &[Entry::Resize],
        Kernel::Measure => &[Entry::Measure],
        Kernel::PackPlanes(_) => &[Entry::PackPlanes],
        Kernel::Store { .. } => &[Entry::StoreTexels],
        Kernel::Render { texel, .. } => return vec![fragment_entry(texel)],
    };
    entries.iter().map(|&entry| Entry::NAMES[entry as usize]).collect()
}

/// Every format and type, under each store mode and rule that a shader is specialised for.
fn client_encodings() -> Vec<Encoding> {
    let stores = [
        Store::new(),
        Store::new().swap_bytes(true).lsb_first(true),
        Store::new().subsample(Subsample::Rate2424),
        Store::new().subsample(Subsample::Rate4242).resample(Resample::ZeroFill),
    ];
    let mut all = Vec::new();
    for (format, ty) in pairs() {
        for (store, rule) in
            stores.iter().zip([SignedRule::Gl12, SignedRule::Modern].into_iter().cycle())
        {
            let encoding = Encoding::new(format, ty, store, rule).into_iter();
            all.extend(encoding.flat_map(|encoding| {
                format.aspects().into_iter().map(move |aspect| encoding.only(aspect))
            }));
        }
    }
    all.dedup();
    all
}

/// A transfer for each stage alone, and then one with all stages.
fn transfers() -> Vec<Transfer> {
    let table = ColorTable::new(BaseFormat::Luminance, &[0.0, 1.0]).unwrap();
    let square = Filter::new(BaseFormat::Luminance, 1, 1, &[1.0]).unwrap();
    let separable = Filter::separable(BaseFormat::Luminance, &[1.0], &[1.0]).unwrap();
    let stages: &[&dyn Fn(Transfer) -> Transfer] = &[
        &|transfer| transfer.srgb(Srgb::Decode),
        &|transfer| transfer.srgb(Srgb::Encode),
        &|transfer| transfer.unpremultiply(true),
        &|transfer| transfer.premultiply(true),
        &|transfer| transfer.scale([0.5; 4]),
        &|transfer| transfer.map_color(true),
        &|transfer| transfer.color_table(TableStage::PreConvolution, table.clone()),
        &|transfer| transfer.color_table(TableStage::PostConvolution, table.clone()),
        &|transfer| transfer.color_table(TableStage::PostColorMatrix, table.clone()),
        &|transfer| transfer.filter(separable.clone()),
        &|transfer| transfer.filter(square.clone().border(Border::Constant([0.0; 4]))),
        &|transfer| transfer.color_matrix([[0.5; 4]; 4]),
        &|transfer| transfer.histogram(Histogram::new(4).unwrap()),
        &|transfer| transfer.minmax(Minmax::new()),
    ];
    let all = stages.iter().fold(Transfer::new(), |transfer, stage| stage(transfer));
    stages.iter().map(|stage| stage(Transfer::new())).chain([all]).collect()
}

/// Every conversion between a client encoding and each kind of texel, both ways.
fn conversions() -> Vec<Variant> {
    let plain = Encoding::plain;
    let mut all = Vec::new();
    for client in client_encodings() {
        let format = match client.aspect() {
            Aspect::Color => Format::Rgba,
            Aspect::Integer => Format::RgbaInteger,
            Aspect::Index => Format::ColorIndex,
            Aspect::Depth => Format::DepthComponent,
            Aspect::Stencil => Format::StencilIndex,
        };
        let scaled = Transfer::new()
            .scale([0.5; 4])
            .depth_scale_bias(0.5, 0.0)
            .map_color(true)
            .map_stencil(true);
        let wide = if format.is_integer() { Type::Int } else { Type::Float };
        let (bytes, floats) = (plain(format, Type::UnsignedByte), plain(format, wide));
        for (texel, transfer) in
            [(bytes, &Transfer::new()), (floats, &Transfer::new()), (bytes, &scaled)]
        {
            all.push(packing(&job(texel, transfer, client), UNALIGNED));
        }
        all.push(packing(&job(client, &Transfer::new(), floats), UNALIGNED));
        all.push(packing(&job(client, &Transfer::new(), bytes), ALIGNED));
    }
    all
}

/// Every texture format and shape, as a source and as a target.
fn textures() -> Vec<Variant> {
    let shapes = [
        (Dimension::D1, 1),
        (Dimension::D2, 1),
        (Dimension::D2, 4),
        (Dimension::D2Array, 1),
        (Dimension::D3, 1),
    ];
    let mut all = Vec::new();
    for &texel in TexelFormat::ALL {
        let copy = job(texel.encoding(), &Transfer::new(), texel.encoding());
        let bitmap = job(
            Encoding::plain(Format::ColorIndex, Type::Bitmap),
            &Transfer::new(),
            Encoding::plain(Format::ColorIndex, Type::Bitmap),
        );
        let features = texel.wgpu.guaranteed_format_features(wgpu::Features::empty());
        for (dimension, samples) in shapes {
            let is_flat = matches!(dimension, Dimension::D2 | Dimension::D2Array);
            let has_sampler = texel.aspect() == Aspect::Stencil && is_flat && samples == 1;
            all.push(packing(
                &copy,
                Input::Texture { dimension, samples, is_srgb: texel.is_srgb(), has_sampler },
            ));
        }
        if texel.ty == Type::Float {
            all.push(Variant::new(
                &copy,
                CANVAS,
                Kernel::Render {
                    texel,
                    format: texel.wgpu,
                    samples: 1,
                    paints: false,
                    pads_source: false,
                },
            ));
        }
        for (job, paints) in [(&copy, false), (&bitmap, true)] {
            all.push(Variant::new(
                job,
                UNALIGNED,
                Kernel::Render {
                    texel,
                    format: texel.wgpu,
                    samples: 1,
                    paints,
                    pads_source: paints,
                },
            ));
            for (dimension, _) in shapes
                .iter()
                .filter(|_| features.allowed_usages.contains(wgpu::TextureUsages::STORAGE_BINDING))
            {
                all.push(Variant::new(
                    job,
                    UNALIGNED,
                    Kernel::Store { texel, dimension: *dimension, paints },
                ));
            }
        }
    }
    all
}

/// Every stage, packed and measured, clamped or not, zoomed or not, from colours and from indices.
fn stages() -> Vec<Variant> {
    let mut all = Vec::new();
    for (n, transfer) in transfers().iter().enumerate() {
        for format in [Format::Rgba, Format::ColorIndex] {
            let input = Encoding::plain(format, Type::UnsignedByte);
            let range = [Range::Unit, Range::Unit, Range::Signed, Range::Any][n % 4];
            let clamping = if n % 4 == 1 { Clamping::Final } else { Clamping::EachStage };
            let transfer = transfer.clone().clamping(clamping);
            let stages = Stages::new(&transfer, input.aspect(), Aspect::Color, range);
            let mut job = Job::in_order(input, Size::new(64, 64), stages, Encoding::floats());
            let mut input = ALIGNED;
            if let Some((mut before, filter, after)) = job.around_filter() {
                before.stages.list.push(filter.clone());
                for (input, size) in [(input, Size::new(5, 4)), (CANVAS, Size::new(1, 3))] {
                    all.push(Variant::new(&before, input, Kernel::Convolve(size)));
                }
                (job, input) = (after, CANVAS);
            }
            all.push(Variant::new(&job, input, Kernel::Measure));
            job.rows = Axis::Table([0, 0].into());
            all.push(packing(&job, input));
        }
    }
    for (&format, &siting) in crate::YuvFormat::ALL.iter().zip(crate::YuvSiting::ALL.iter().cycle())
    {
        let coding = crate::pixel::Coding { format, siting, ..Default::default() };
        let (planes, floats) = (Encoding::planes(coding), Encoding::floats());
        all.push(Variant::new(
            &job(floats, &Transfer::new(), planes),
            CANVAS,
            Kernel::PackPlanes(coding),
        ));
        all.push(packing(&job(planes, &Transfer::new(), floats), UNALIGNED));
    }
    // These pairs of types reach the paths that the stages above leave out.
    for (from, to) in
        [(Type::Float, Type::Float), (Type::HalfFloat, Type::Int), (Type::Short, Type::HalfFloat)]
    {
        let (from, to) =
            (Encoding::plain(Format::Rgb, from), Encoding::plain(Format::Luminance, to));
        all.push(packing(&job(from, &Transfer::new(), to), UNALIGNED));
    }
    all
}

fn validated(variant: &Variant) -> (naga::Module, valid::ModuleInfo) {
    let source = variant.wgsl();
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{variant:?}\n{}", error.emit_to_string(&source)));
    let capabilities =
        valid::Capabilities::default() | valid::Capabilities::STORAGE_TEXTURE_16BIT_NORM_FORMATS;
    let info = valid::Validator::new(valid::ValidationFlags::all(), capabilities).validate(&module);
    let info =
        info.unwrap_or_else(|error| panic!("{variant:?}\n{}", error.emit_to_string(&source)));
    for name in entry_points(variant) {
        assert!(
            module.entry_points.iter().any(|entry| entry.name == name),
            "{variant:?} lacks {name}"
        );
    }
    (module, info)
}

#[test]
fn every_variant_is_valid() {
    use rayon::prelude::*;
    let all = [conversions(), textures(), stages()].concat();
    assert!(all.len() > 1500, "only {} variants were made", all.len());
    all.par_iter().for_each(|variant| drop(validated(variant)));
}

#[test]
fn the_values_of_all_stages_fit_the_uniforms() {
    let everything = transfers().pop().unwrap().index_shift(1).post_convolution([2.0; 4], [0.0; 4]);
    for format in [Format::Rgba, Format::ColorIndex] {
        let job = job(Encoding::plain(format, Type::UnsignedByte), &everything, Encoding::floats());
        assert!(Uniforms::new(&job, job.size.area()).bytes().len() as u64 <= BINDINGS[2].start);
    }
}

#[test]
fn uniform_layouts_match_rust() {
    let (module, _) = validated(&stages()[0]);
    let mut layouter = naga::proc::Layouter::default();
    layouter.update(module.to_ctx()).unwrap();
    for (binding, bytes) in (0..).zip(BINDINGS) {
        let is_it = |global: &&naga::GlobalVariable| {
            global.binding.as_ref().is_some_and(|bound| bound.binding == binding)
        };
        let global = module.global_variables.iter().map(|(_, global)| global).find(is_it).unwrap();
        assert_eq!(
            u64::from(layouter[global.ty].size),
            bytes.end - bytes.start,
            "binding {binding}"
        );
        assert_eq!(bytes.start % 256, 0, "binding {binding}");
    }
    assert!(BINDINGS.windows(2).all(|pair| pair[0].end <= pair[1].start));

    let params =
        module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Params")).unwrap().1;
    let naga::TypeInner::Struct { members, span } = &params.inner else {
        panic!("Params is no struct")
    };
    let offsets: Vec<_> = members
        .iter()
        .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
        .collect();
    assert_eq!((&offsets[..], *span as usize), (OFFSETS, size_of::<Params>()));
}

#[test]
fn kernels_translate_to_msl_hlsl_spirv_and_glsl() {
    let sampled = |all: Vec<Variant>, step| all.into_iter().step_by(step);
    for variant in sampled(conversions(), 97).chain(sampled(textures(), 7)).chain(stages()) {
        let (module, info) = validated(&variant);
        for name in entry_points(&variant) {
            let stage = module.entry_points.iter().find(|entry| entry.name == name).unwrap().stage;
            // Overrides are resolved as wgpu resolves them, so that each entry point keeps only what it
            // uses.
            let constants = back::PipelineConstants::default();
            let (module, info) = back::pipeline_constants::process_overrides(
                &module,
                &info,
                Some((stage, name)),
                &constants,
            )
            .unwrap();
            for (language, output) in translations(&module, &info, stage, name) {
                let length = output
                    .unwrap_or_else(|error| panic!("{language}, {name} of {variant:?}: {error}"));
                assert!(length > 100, "{language} of {variant:?} is empty");
            }
        }
    }
}

/// The length of each translation.
fn translations(
    module: &naga::Module,
    info: &valid::ModuleInfo,
    stage: naga::ShaderStage,
    name: &str,
) -> [(&'static str, Result<usize, String>); 4] {
    fn text(error: impl std::fmt::Debug) -> String {
        format!("{error:?}")
    }
    let msl_options = back::msl::Options { lang_version: (2, 1), ..Default::default() };
    let msl = back::msl::write_string(module, info, &msl_options, &Default::default())
        .map_err(text)
        .and_then(|(source, translated)| {
            translated
                .entry_point_names
                .into_iter()
                .try_for_each(|name| name.map(drop).map_err(text))
                .map(|()| source.len())
        });

    let mut source = String::new();
    let (hlsl_options, hlsl_pipeline) = Default::default();
    let hlsl = back::hlsl::Writer::new(&mut source, &hlsl_options, &hlsl_pipeline)
        .write(module, info, None)
        .map_err(text);
    let hlsl = hlsl
        .and_then(|found| {
            found.entry_point_names.into_iter().try_for_each(|name| name.map(drop).map_err(text))
        })
        .map(|()| source.len());

    let spirv = back::spv::write_vec(module, info, &Default::default(), None)
        .map(|words| words.len())
        .map_err(text);

    let mut source = String::new();
    let glsl_options =
        back::glsl::Options { version: back::glsl::Version::new_gles(320), ..Default::default() };
    let pipeline = back::glsl::PipelineOptions {
        shader_stage: stage,
        entry_point: name.into(),
        multiview: None,
    };
    let glsl = back::glsl::Writer::new(
        &mut source,
        module,
        info,
        &glsl_options,
        &pipeline,
        Default::default(),
    )
    .and_then(|mut writer| writer.write());
    [
        ("MSL", msl),
        ("HLSL", hlsl),
        ("SPIR-V", spirv),
        ("GLSL", glsl.map(|_| source.len()).map_err(text)),
    ]
}

#[test]
fn a_label_says_what_a_kernel_does() {
    let from = Encoding::plain(Format::Bgra, Type::UnsignedByte);
    let to = Encoding::plain(Format::Rgb, Type::UnsignedShort565);
    let label =
        packing(&job(from, &Transfer::new().srgb(crate::Srgb::Decode), to), UNALIGNED).label();
    assert!(
        label.starts_with("pixfer: convert B8G8R8A8 unorm to R5G6B5 unorm, with decode_srgb"),
        "{label}"
    );
}
