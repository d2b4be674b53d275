//! What `auto` does on devices that are not here.

use wgpu::{
    Backend, BufferUsages, DeviceType,
    TextureFormat::{self, *},
    TextureUsages as Usage,
};

use super::*;
use crate::{
    gpu::{PollMethod, sharing},
    pixel::{BaseFormat, Filter, Format, Minmax, Point, Size, Transfer, Type},
    plan::{Encoding, Range, Region, Stages, TexelFormat},
};

const FRAME: Size = Size::new(1920, 1080);

fn device(device_type: DeviceType, backend: Backend) -> Capabilities {
    let (features, limits, submit_blocks, loads_texels_slowly, is_gles) = Default::default();
    Capabilities {
        device_type,
        backend,
        features,
        limits,
        submit_blocks,
        loads_texels_slowly,
        is_gles,
    }
}

/// The kinds of device that are the columns of the table.
fn devices() -> [Capabilities; 6] {
    let limits = wgpu::Limits::downlevel_webgl2_defaults();
    [
        device(DeviceType::DiscreteGpu, Backend::Dx12),
        device(DeviceType::IntegratedGpu, Backend::Metal),
        device(DeviceType::Cpu, Backend::Vulkan),
        device(DeviceType::IntegratedGpu, Backend::Gl),
        Capabilities { limits, ..device(DeviceType::IntegratedGpu, Backend::Gl) },
        device(DeviceType::Other, Backend::BrowserWebGpu),
    ]
}

/// An end, with how its pixels are encoded.
type End = (Shape, Encoding);

fn texture_with(format: TextureFormat, usage: Usage) -> End {
    let texel = TexelFormat::primary(format).unwrap();
    let shape = TextureShape {
        format,
        texel,
        usage,
        dimension: wgpu::TextureDimension::D2,
        is_cube: false,
        is_multisampled: false,
        layer: 0,
        size: FRAME,
        corner: Point::default(),
    };
    (Shape::Texture(shape), texel.encoding())
}

fn texture(format: TextureFormat) -> End {
    texture_with(
        format,
        Usage::COPY_SRC | Usage::COPY_DST | Usage::TEXTURE_BINDING | Usage::RENDER_ATTACHMENT,
    )
}

fn memory(format: Format, ty: Type) -> End {
    let encoding = Encoding::plain(format, ty);
    (Shape::Memory(Region::tight(encoding.bits, Size::new(3840, 2160)).into()), encoding)
}

fn buffer(usage: BufferUsages) -> End {
    let encoding = Encoding::plain(Format::Rgb, Type::UnsignedByte);
    let regions = Region::tight(encoding.bits, FRAME).into();
    (Shape::Buffer(BufferShape { usage, size: 1 << 24, regions }), encoding)
}

fn job(source: End, transfer: &Transfer, target: End, size: Size) -> (Job, [Shape; 2]) {
    let (from, to) = (source.1.aspect(), target.1.aspect());
    let stages = Stages::new(transfer, from, to, Range::of(target.1.number));
    (Job::in_order(source.1, size, stages, target.1), [source.0, target.0])
}

fn schedule(
    (job, ends): &(Job, [Shape; 2]),
    device: &Capabilities,
    options: Options,
) -> Result<Schedule<(), ()>> {
    let [source, target] = ends.map(|shape| match shape {
        Shape::Memory(regions) => Some(Place::Host(HostPlace::Memory(regions))),
        Shape::Buffer(buffer) => Some(Place::Buffer((), buffer)),
        Shape::Texture(texture) => Some(Place::Texture((), texture)),
        Shape::Totals => None,
    });
    let target = target.map_or(Target::Totals, Target::Pixels);
    Schedule::new(job, (&source.unwrap(), &target), Some(device), options)
}

/// Such as "gpu bind>host": the route, the way in and the way out.
fn summary(job: &(Job, [Shape; 2]), device: &Capabilities, options: Options) -> String {
    let Ok(Schedule { route, way, .. }) = schedule(job, device, options) else {
        return "refused".into();
    };
    let way_in = match &way {
        Way::Kernels { from: KernelSource::Texture(from), .. } | Way::Fetch { from, .. } => {
            format!("{:?}", from.way)
        }
        _ => "host".into(),
    };
    let way_out = match &way {
        Way::Kernels { to: KernelTarget::Texture(to), .. }
        | Way::Fetch { to: HostTarget::Texture(to), .. }
        | Way::Upload { to, .. } => format!("{:?}", to.delivery).replace("RenderFrom", ""),
        Way::Kernels { to: KernelTarget::Buffer(.., access), .. } => format!("{access:?}"),
        Way::Fetch { to: HostTarget::Buffer(..), .. } => "copy".into(),
        _ => "host".into(),
    };
    format!("{route} {way_in}>{way_out}").to_lowercase()
}

#[test]
fn auto_chooses_by_the_table() {
    let plain = |source, target| job(source, &Transfer::new(), target, FRAME);
    let scaled = |source, target| job(source, &Transfer::new().scale([0.5; 4]), target, FRAME);
    let [rgba, rgb] = [Format::Rgba, Format::Rgb].map(|format| memory(format, Type::UnsignedByte));
    let [floats, depths] =
        [Format::Rgba, Format::DepthComponent].map(|format| memory(format, Type::Float));
    let (color, minmax) = (texture(Rgba8Unorm), Transfer::new().minmax(Minmax::new()));
    let jobs = [
        plain(color, rgba),
        plain(color, rgb),
        plain(color, floats),
        scaled(color, floats),
        job(color, &Transfer::new(), rgb, Size::new(64, 64)),
        plain(texture(Rgba16Float), rgb),
        scaled(texture(Rgba16Float), rgb),
        plain(texture(Bgra8UnormSrgb), rgb),
        plain(texture_with(Bgra8UnormSrgb, Usage::TEXTURE_BINDING), rgb),
        plain(texture(Rgba8Snorm), floats),
        plain(texture(Depth32Float), depths),
        plain(texture(Depth24Plus), depths),
        plain(texture_with(Depth24Plus, Usage::COPY_SRC), depths),
        job(color, &minmax, (Shape::Totals, Encoding::floats()), FRAME),
        plain(color, buffer(BufferUsages::STORAGE)),
        plain(color, buffer(BufferUsages::COPY_SRC | BufferUsages::COPY_DST)),
        plain(rgba, color),
        plain(rgb, color),
        plain(floats, color),
        plain(rgb, texture_with(Rgba8Unorm, Usage::STORAGE_BINDING)),
        plain(depths, texture(Depth32Float)),
        plain(color, texture(Bgra8Unorm)),
    ];
    let table = "
                           | discrete          | integrated        | software          | GL backend      | no compute     | browser
    read, as it is         | copy copy>host    | copy copy>host    | copy copy>host    | copy copy>host  | copy copy>host | copy copy>host
    read, narrower         | gpu bind>host     | gpu bind>host     | cpu copy>host     | gpu bind>host   | cpu copy>host  | gpu bind>host
    read, wider            | cpu copy>host     | cpu copy>host     | cpu copy>host     | cpu copy>host   | cpu copy>host  | cpu copy>host
    read, wider and scaled | gpu bind>host     | gpu bind>host     | cpu copy>host     | gpu bind>host   | cpu copy>host  | gpu bind>host
    read, tiny             | cpu copy>host     | cpu copy>host     | cpu copy>host     | cpu copy>host   | cpu copy>host  | cpu copy>host
    floats, as bits        | gpu copy>host     | gpu copy>host     | cpu copy>host     | gpu copy>host   | cpu copy>host  | gpu copy>host
    floats, scaled         | gpu bind>host     | gpu bind>host     | cpu copy>host     | gpu bind>host   | cpu copy>host  | gpu bind>host
    sRGB                   | gpu copy>host     | gpu copy>host     | cpu copy>host     | gpu copy>host   | cpu copy>host  | gpu copy>host
    sRGB, only bound       | gpu bind>host     | gpu bind>host     | gpu bind>host     | gpu bind>host   | refused        | gpu bind>host
    Snorm, wider           | cpu copy>host     | cpu copy>host     | cpu copy>host     | gpu bind>host   | refused        | cpu copy>host
    Depth32Float           | gpu bind>host     | gpu bind>host     | cpu copy>host     | gpu bind>host   | refused        | gpu bind>host
    Depth24Plus            | gpu bind>host     | gpu bind>host     | gpu bind>host     | gpu bind>host   | refused        | gpu bind>host
    the same, only copied  | gpu snapshot>host | gpu snapshot>host | gpu snapshot>host | refused         | refused        | gpu snapshot>host
    statistics             | gpu bind>host     | gpu bind>host     | cpu copy>host     | gpu bind>host   | cpu copy>host  | gpu bind>host
    to a storage buffer    | gpu bind>bind     | gpu bind>bind     | gpu bind>bind     | gpu bind>bind   | refused        | gpu bind>bind
    to another buffer      | gpu bind>copy     | gpu bind>copy     | gpu bind>copy     | gpu bind>copy   | cpu copy>copy  | gpu bind>copy
    draw, as it is         | copy host>copy    | copy host>copy    | copy host>copy    | copy host>copy  | copy host>copy | copy host>copy
    draw, narrower         | gpu host>copy     | gpu host>copy     | cpu host>copy     | gpu host>copy   | cpu host>copy  | gpu host>copy
    draw, wider            | cpu host>copy     | cpu host>copy     | cpu host>copy     | cpu host>copy   | cpu host>copy  | cpu host>copy
    draw, only storage     | gpu host>store    | gpu host>store    | cpu host>store    | gpu host>store  | refused        | gpu host>store
    draw, depth            | gpu host>render   | gpu host>render   | cpu host>canvas   | gpu host>render | refused        | gpu host>render
    copy                   | gpu bind>copy     | gpu bind>copy     | cpu copy>copy     | gpu bind>copy   | cpu copy>copy  | gpu bind>copy";
    let rows: Vec<Vec<_>> =
        table.lines().skip(2).map(|row| row.split('|').map(str::trim).collect()).collect();
    assert_eq!(rows.len(), jobs.len());
    for (job, row) in jobs.iter().zip(rows) {
        assert_eq!(
            devices().map(|device| summary(job, &device, Options::default())),
            row[1..],
            "{}",
            row[0]
        );
    }
}

#[test]
fn auto_does_without_kernels_that_failed() {
    let read =
        job(texture(Rgba8Unorm), &Transfer::new(), memory(Format::Rgb, Type::UnsignedByte), FRAME);
    let options = Options { avoids_kernels: true, ..Options::default() };
    assert_eq!(summary(&read, &devices()[0], options), "cpu copy>host");
}

#[test]
fn a_transient_target_is_refused() {
    let target = texture_with(Rgba8Unorm, Usage::RENDER_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT);
    let draw = job(memory(Format::Rgb, Type::UnsignedByte), &Transfer::new(), target, FRAME);
    let error = schedule(&draw, &devices()[1], Options::default()).unwrap_err();
    assert!(error.to_string().contains("TRANSIENT_ATTACHMENT"), "{error}");
}

#[test]
fn tiles_and_passes_are_bounded_by_their_work() {
    let filter =
        Transfer::new().filter(Filter::new(BaseFormat::Intensity, 15, 15, &[0.0; 225]).unwrap());
    let (job, ends) = job(
        texture(Rgba8Unorm),
        &filter,
        memory(Format::Rgb, Type::UnsignedByte),
        Size::new(3840, 2160),
    );
    let options = Options { is_recorded: true, ..Options::default() };
    let tiles = schedule(&(job.clone(), ends), &devices()[0], options).unwrap().tiles;
    assert!(tiles.iter().all(|tile| 225 * tile.size.pixels() <= Capabilities::MAX_WORK));
    assert_eq!(
        tiles.iter().map(|tile| tile.size.pixels()).sum::<u64>(),
        job.output_size().pixels()
    );

    let half = Some(Capabilities::MAX_WORK / 2);
    assert_eq!(
        [[half; 3], [half, None, half], [None, half, half]].map(|work| sharing(work.into_iter())),
        [2, 1, 1]
    );
}

#[test]
fn metal_has_a_limit_on_waiting_passes() {
    let [direct3d, metal, ..] = devices();
    assert!(metal.check_passes(1024).is_ok() && direct3d.check_passes(1 << 20).is_ok());
    assert!(matches!(metal.check_passes(1025), Err(Error::TooLarge { limit: 1024, .. })));
}

#[test]
fn a_program_that_cannot_catch_panics_makes_no_poll_that_can_panic() {
    let vulkan = device(DeviceType::DiscreteGpu, Backend::Vulkan);
    assert_eq!(PollMethod::choose(&vulkan, false), PollMethod::EmptySubmission);
    assert_eq!(PollMethod::choose(&vulkan, true), PollMethod::CatchingPanic);
    for backend in [Backend::Dx12, Backend::Metal, Backend::Gl] {
        let other = Capabilities { backend, ..vulkan.clone() };
        assert_eq!(PollMethod::choose(&other, true), PollMethod::Plain);
    }
}

#[test]
fn only_hardware_may_map_memory_uncached() {
    let may = devices().map(|device| device.may_map_uncached());
    assert_eq!(may, [true, true, false, true, true, false]);
}

/// The host notices a copy that has failed. A kernel would convert stale bytes.
#[test]
fn no_kernel_takes_a_copy_that_gles_may_skip() {
    let gles = Capabilities { is_gles: true, ..device(DeviceType::IntegratedGpu, Backend::Gl) };
    let webgl = Capabilities { limits: wgpu::Limits::downlevel_webgl2_defaults(), ..gles.clone() };
    let on = |device, route, format, usage| {
        let target = memory(Format::Red, Type::HalfFloat);
        let read = job(texture_with(format, usage), &Transfer::new(), target, FRAME);
        summary(&read, device, Options { route, ..Options::default() })
    };
    let both = Usage::COPY_SRC | Usage::TEXTURE_BINDING;
    assert_eq!(on(&gles, Route::Gpu, R32Float, both), "gpu bind>host");
    assert_eq!(on(&gles, Route::Gpu, R32Float, Usage::COPY_SRC), "gpu snapshot>host");
    assert_eq!(on(&gles, Route::Cpu, R32Float, both), "cpu bind>host");
    assert_eq!(on(&gles, Route::Cpu, R32Float, Usage::COPY_SRC), "cpu copy>host");
    assert_eq!(on(&gles, Route::Gpu, Rgba8UnormSrgb, both), "gpu copy>host");
    assert_eq!(on(&webgl, Route::Auto, R32Float, both), "cpu copy>host");
}

#[test]
fn a_texture_is_copied_for_its_kernel_only_where_that_is_needed_or_faster() {
    use crate::{ColorConversion, ColorSpace::Srgb, Resize};
    let [discrete, _, software, ..] = devices();
    let new_lavapipe = Capabilities { loads_texels_slowly: true, ..software.clone() };
    let on = |device, format, transfer: &Transfer, ty| {
        let (source, target) = (texture(format), memory(Format::Rgb, ty));
        let mut read = job(source, &Transfer::new(), target, FRAME);
        let whole = crate::plan::Clipped::whole(FRAME, false);
        let placement = crate::plan::Placement::filling(FRAME, false);
        read.0 = Job::new((source.1, &whole, false), transfer, (target.1, &placement, Range::Unit))
            .unwrap()
            .0;
        summary(&read, device, Options { route: Route::Gpu, ..Options::default() })
    };
    let plain = Transfer::new();
    let thumbnail =
        Transfer::new().convert(ColorConversion::new(Srgb, Srgb)).resize(Resize::to(9, 9));
    assert_eq!(on(&discrete, Rgba8UnormSrgb, &thumbnail, Type::UnsignedByte), "gpu bind>host");
    assert_eq!(on(&discrete, Rgba8UnormSrgb, &thumbnail, Type::UnsignedShort), "gpu copy>host");
    assert_eq!(on(&discrete, Rgb9e5Ufloat, &plain, Type::Float), "gpu bind>host");
    assert_eq!(on(&software, Rgba8Unorm, &plain, Type::Float), "gpu bind>host");
    assert_eq!(on(&new_lavapipe, Rgba8Unorm, &plain, Type::Float), "gpu copy>host");
}
