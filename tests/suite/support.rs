//! What many tests need.

use std::time::Duration;

use pixfer::{
    BaseFormat, Border, Engine, Filter, Format, Origin, Raster, Read, Route, SignedRule, Store,
    Ticket, Transfer, Type,
    compare::{Dump, Tolerance, compare},
    wgpu::{self, BufferUsages, TextureFormat, TextureUsages, util::DeviceExt},
};

pub const PATIENCE: Duration = Duration::from_secs(120);
pub const GUARD: u8 = 0xcd;

/// Every texture format that has a layout of its own, with the GL format and type that it is.
pub const TEXELS: &[(TextureFormat, Format, Type)] = &[
    (TextureFormat::R8Unorm, Format::Red, Type::UnsignedByte),
    (TextureFormat::Rg8Unorm, Format::Rg, Type::UnsignedByte),
    (TextureFormat::Rgba8Unorm, Format::Rgba, Type::UnsignedByte),
    (TextureFormat::Rgba8UnormSrgb, Format::Rgba, Type::UnsignedByte),
    (TextureFormat::Bgra8Unorm, Format::Bgra, Type::UnsignedByte),
    (TextureFormat::Bgra8UnormSrgb, Format::Bgra, Type::UnsignedByte),
    (TextureFormat::Rgb10a2Unorm, Format::Rgba, Type::UnsignedInt2101010Rev),
    (TextureFormat::R16Unorm, Format::Red, Type::UnsignedShort),
    (TextureFormat::Rg16Unorm, Format::Rg, Type::UnsignedShort),
    (TextureFormat::Rgba16Unorm, Format::Rgba, Type::UnsignedShort),
    (TextureFormat::R16Float, Format::Red, Type::HalfFloat),
    (TextureFormat::Rg16Float, Format::Rg, Type::HalfFloat),
    (TextureFormat::Rgba16Float, Format::Rgba, Type::HalfFloat),
    (TextureFormat::R32Float, Format::Red, Type::Float),
    (TextureFormat::Rg32Float, Format::Rg, Type::Float),
    (TextureFormat::Rgba32Float, Format::Rgba, Type::Float),
    (TextureFormat::Rg11b10Ufloat, Format::Rgb, Type::UnsignedInt10f11f11fRev),
    (TextureFormat::Rgb9e5Ufloat, Format::Rgb, Type::UnsignedInt5999Rev),
    (TextureFormat::R8Snorm, Format::Red, Type::Byte),
    (TextureFormat::R16Snorm, Format::Red, Type::Short),
    (TextureFormat::Rg8Snorm, Format::Rg, Type::Byte),
    (TextureFormat::Rg16Snorm, Format::Rg, Type::Short),
    (TextureFormat::Rgba8Snorm, Format::Rgba, Type::Byte),
    (TextureFormat::Rgba16Snorm, Format::Rgba, Type::Short),
    (TextureFormat::R8Sint, Format::RedInteger, Type::Byte),
    (TextureFormat::R16Sint, Format::RedInteger, Type::Short),
    (TextureFormat::R32Sint, Format::RedInteger, Type::Int),
    (TextureFormat::Rg8Uint, Format::RgInteger, Type::UnsignedByte),
    (TextureFormat::Rg8Sint, Format::RgInteger, Type::Byte),
    (TextureFormat::Rg16Uint, Format::RgInteger, Type::UnsignedShort),
    (TextureFormat::Rg16Sint, Format::RgInteger, Type::Short),
    (TextureFormat::Rg32Uint, Format::RgInteger, Type::UnsignedInt),
    (TextureFormat::Rg32Sint, Format::RgInteger, Type::Int),
    (TextureFormat::Rgba8Uint, Format::RgbaInteger, Type::UnsignedByte),
    (TextureFormat::Rgba8Sint, Format::RgbaInteger, Type::Byte),
    (TextureFormat::Rgba16Uint, Format::RgbaInteger, Type::UnsignedShort),
    (TextureFormat::Rgba16Sint, Format::RgbaInteger, Type::Short),
    (TextureFormat::Rgba32Uint, Format::RgbaInteger, Type::UnsignedInt),
    (TextureFormat::Rgba32Sint, Format::RgbaInteger, Type::Int),
    (TextureFormat::Rgb10a2Uint, Format::RgbaInteger, Type::UnsignedInt2101010Rev),
    (TextureFormat::R8Uint, Format::ColorIndex, Type::UnsignedByte),
    (TextureFormat::R16Uint, Format::ColorIndex, Type::UnsignedShort),
    (TextureFormat::R32Uint, Format::ColorIndex, Type::UnsignedInt),
    (TextureFormat::Depth16Unorm, Format::DepthComponent, Type::UnsignedShort),
    (TextureFormat::Depth32Float, Format::DepthComponent, Type::Float),
    (TextureFormat::Stencil8, Format::StencilIndex, Type::UnsignedByte),
];

pub fn reference() -> Engine {
    Engine::host().with_route(Route::Reference)
}

pub fn device(engine: &Engine) -> (&wgpu::Device, &wgpu::Queue) {
    (engine.device().unwrap(), engine.queue().unwrap())
}

/// An engine on the same device, with caches and counters of its own.
pub fn fresh(shared: &Engine, route: Route) -> Engine {
    let (device, queue) = device(shared);
    Engine::for_device_type(device, queue, shared.device_type().unwrap()).with_route(route)
}

pub fn is_gl(engine: &Engine) -> bool {
    device(engine).0.adapter_info().backend == wgpu::Backend::Gl
}

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub fn is_float(ty: Type) -> bool {
    use Type::*;
    matches!(ty, Float | HalfFloat | UnsignedInt10f11f11fRev | UnsignedInt5999Rev)
}

/// Random texels. Floats lie around [0, 1], and depths inside it.
pub fn random_texels(seed: u64, format: TextureFormat, width: u32, height: u32) -> Vec<u8> {
    let &(_, gl_format, ty) = TEXELS.iter().find(|texel| texel.0 == format).unwrap();
    if !is_float(ty) {
        return random_bytes(
            seed,
            Store::tight().layout(gl_format, ty, [width, height]).unwrap().size() as usize,
        );
    }
    let (mut random, spill) =
        (fastrand::Rng::with_seed(seed), if format.has_depth_aspect() { 0.0 } else { 0.25 });
    let floats: Vec<f32> =
        (0..4 * width * height).map(|_| random.f32() * (1.0 + 2.0 * spill) - spill).collect();
    let source =
        Raster::host(TextureFormat::Rgba32Float, width, height, bytes_of(&floats)).unwrap();
    reference()
        .read(source, &verbatim(if gl_format.is_color() { gl_format } else { Format::Red }, ty))
        .unwrap()
}

/// The same random pixels on the engine and on the host.
pub fn twins(
    engine: &Engine,
    seed: u64,
    format: TextureFormat,
    width: u32,
    height: u32,
) -> (Raster, Raster) {
    let texels = random_texels(seed, format, width, height);
    (
        engine.upload(format, width, height, &texels).unwrap(),
        Raster::host(format, width, height, texels).unwrap(),
    )
}

/// Top row first, with no padding.
pub fn verbatim(format: Format, ty: Type) -> Read {
    let modern = Transfer::new().signed(SignedRule::Modern);
    Read::new(format, ty).origin(Origin::TopLeft).store(Store::tight()).transfer(modern)
}

/// A raster's texels, as a dump.
pub fn contents(engine: &Engine, raster: &Raster) -> Dump {
    let &(_, format, ty) = TEXELS.iter().find(|texel| texel.0 == raster.format()).unwrap();
    Dump::read(engine, raster, &verbatim(format, ty)).unwrap()
}

/// What pixfer promises: exact, or within a step after arithmetic.
pub fn tolerance(is_exact: bool) -> Tolerance {
    if is_exact {
        Tolerance::exact()
    } else {
        Tolerance::exact().steps([1; 4]).ulps([1; 4]).absolute([0.5_f64.powi(18); 4])
    }
}

#[track_caller]
pub fn assert_same(expected: &Dump, actual: &Dump, is_exact: bool, context: impl std::fmt::Debug) {
    let comparison = compare(expected, actual, &tolerance(is_exact)).unwrap();
    assert!(comparison.matches(), "{context:?}\n{comparison}");
}

#[track_caller]
pub fn assert_close(actual: &[f32], expected: &[f32]) {
    let are_close = actual.len() == expected.len()
        && actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 4e-6);
    assert!(are_close, "\n  actual {actual:?}\nexpected {expected:?}");
}

pub fn bytes_of<T: bytemuck::Pod>(values: &[T]) -> Vec<u8> {
    bytemuck::cast_slice(values).to_vec()
}

pub fn values_of<T: bytemuck::Pod>(bytes: &[u8]) -> Vec<T> {
    bytemuck::pod_collect_to_vec(bytes)
}

pub fn descriptor(
    format: TextureFormat,
    width: u32,
    height: u32,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        #[cfg(not(wgpu30))]
        texture_binding_view_dimension: None,
    }
}

/// `None` if this device has no such textures.
pub fn try_texture(engine: &Engine, descriptor: &wgpu::TextureDescriptor) -> Option<wgpu::Texture> {
    let scope = device(engine).0.push_error_scope(wgpu::ErrorFilter::Validation);
    let texture = device(engine).0.create_texture(descriptor);
    pollster::block_on(scope.pop()).is_none().then_some(texture)
}

pub fn buffer(engine: &Engine, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
    device(engine).0.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents,
        usage,
    })
}

/// Records and submits.
pub fn submit<T>(engine: &Engine, record: impl FnOnce(&mut wgpu::CommandEncoder) -> T) -> T {
    let (device, queue) = device(engine);
    let mut encoder = device.create_command_encoder(&Default::default());
    let value = record(&mut encoder);
    queue.submit([encoder.finish()]);
    value
}

/// Records about a second of work for a software driver. The engine is on the `gpu` route.
pub fn record_slow_work(engine: &Engine, encoder: &mut wgpu::CommandEncoder) -> Ticket {
    let filter = Filter::new(BaseFormat::Intensity, 15, 15, &[0.004; 225]).unwrap();
    let transfer = Transfer::new().filter(filter.border(Border::Replicate));
    let raster = engine.create_raster(TextureFormat::Rgba8Unorm, 1536, 1024).unwrap();
    engine.record_read(encoder, &raster, &Read::frame(Format::Red).transfer(transfer)).unwrap()
}

/// Submits slow work, and says whether it is sure to keep the queue busy.
pub fn keep_busy(engine: &Engine) -> (Ticket, bool) {
    let ticket = submit(engine, |encoder| record_slow_work(engine, encoder));
    // GL's software driver does the work inside the submission.
    (ticket, device(engine).0.adapter_info().device_type == wgpu::DeviceType::Cpu && !is_gl(engine))
}

/// The bytes of a buffer that has `MAP_READ` or `COPY_SRC`.
pub fn download(engine: &Engine, from: &wgpu::Buffer) -> Vec<u8> {
    let mut mappable = from.clone();
    if !from.usage().contains(BufferUsages::MAP_READ) {
        mappable = buffer(
            engine,
            &vec![0; from.size() as usize],
            BufferUsages::MAP_READ | BufferUsages::COPY_DST,
        );
        submit(engine, |encoder| encoder.copy_buffer_to_buffer(from, 0, &mappable, 0, from.size()));
    }
    let (sender, receiver) = std::sync::mpsc::channel();
    mappable.map_async(wgpu::MapMode::Read, .., move |result| sender.send(result).unwrap());
    device(engine).0.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    receiver.recv_timeout(PATIENCE).unwrap().unwrap();
    let bytes = mappable.get_mapped_range(..).unwrap().to_vec();
    mappable.unmap();
    bytes
}

/// A file of the project's.
pub fn project_file(path: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(if cfg!(wgpu30) { ".." } else { "." })
        .join(path)
}

pub fn names_in(folder: &std::path::Path) -> Vec<String> {
    let mut names: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// Whether the engine's backend can read such a texture only by binding it.
pub fn needs_binding(engine: &Engine, format: TextureFormat) -> bool {
    let is_uncopied =
        format!("{format:?}").ends_with("Snorm") || format == TextureFormat::Rgb9e5Ufloat;
    is_gl(engine) && (is_uncopied || format.is_depth_stencil_format())
}
