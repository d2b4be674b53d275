//! The rasters behind a case's buffers.

use wgpu::{TextureFormat, TextureUsages};

use super::model::{Buffer, Framebuffer, InBuffer, Texture};
use crate::{Engine, Raster, Result, gpu::texture_2d, pixel::Size};

/// A filled raster for each buffer, by name.
pub fn rasters<'a>(
    engine: &Engine,
    framebuffer: &'a Framebuffer,
) -> Result<Vec<(&'static str, &'a Buffer, Raster)>> {
    let size = Size::new(framebuffer.width, framebuffer.height);
    let mut rasters: Vec<(_, _, Raster)> = Vec::new();
    for (name, buffer) in framebuffer.buffers() {
        if let Some(raster) =
            buffer.in_buffer.and_then(|place| in_buffer(engine, buffer, size, place))
        {
            rasters.push((name, buffer, raster));
            continue;
        }
        let combined = rasters
            .iter()
            .map(|entry| &entry.2)
            .find(|raster| raster.format().has_stencil_aspect());
        let special = match (combined.filter(|_| name == "stencil"), &buffer.texture) {
            (Some(depth), _) => Some(depth.clone()),
            (None, Some(texture)) => create(engine, buffer.format.0.wgpu, size, texture),
            (None, None) => None,
        };
        let (aspect, texels) = (buffer.format.0.aspect(), &buffer.data.0);
        // Where the device cannot use the texture that the case asks for, a plain one stands in.
        let raster = match special {
            Some(raster) if engine.can_fill_and_read(&raster, aspect)? => {
                engine.write_texels(&raster, aspect, texels)?;
                raster
            }
            _ => engine.upload(buffer.format.0.wgpu, size.width, size.height, texels)?,
        };
        rasters.push((name, buffer, raster));
    }
    Ok(rasters)
}

/// Makes the texture that a case describes. It returns `None` if there is no device, or the device has
/// no such textures.
fn create(engine: &Engine, format: TextureFormat, size: Size, texture: &Texture) -> Option<Raster> {
    let format = match format {
        TextureFormat::Depth24Plus if texture.with_stencil => TextureFormat::Depth24PlusStencil8,
        TextureFormat::Depth32Float if texture.with_stencil => TextureFormat::Depth32FloatStencil8,
        other => other,
    };
    let (layer, level) = (u32::from(texture.layer), u32::from(texture.level));
    let usage = texture.usage.iter().fold(TextureUsages::empty(), |all, usage| all | usage.0);
    let mut descriptor =
        texture_2d(format, Size::new(size.width << level, size.height << level), usage);
    (descriptor.size.depth_or_array_layers, descriptor.mip_level_count) = (layer + 1, level + 1);
    descriptor.sample_count = if texture.multisampled { 4 } else { 1 };
    let gpu = engine.gpu().ok()?;
    // A browser reports an invalid texture only later, so the features are checked beforehand.
    let features = gpu.capabilities.features;
    let allowed = format.guaranteed_format_features(features);
    if !features.contains(format.required_features())
        || !allowed.allowed_usages.contains(usage)
        || !allowed.flags.sample_count_supported(descriptor.sample_count)
        // WebGL has no multisampled textures, and wgpu panics if it is asked for one.
        || texture.multisampled && gpu.capabilities.is_webgl()
        || usage.contains(TextureUsages::STORAGE_BINDING) && gpu.capabilities.is_webgl()
    {
        return None;
    }
    let created = gpu.guarded(|| Ok(gpu.device.create_texture(&descriptor))).ok()?;
    Some(Raster::from(&created).layer(layer).level(level))
}

/// Puts a case's texels in a `wgpu::Buffer`. It returns `None` if there is no device, or the device has
/// no such buffers.
fn in_buffer(engine: &Engine, image: &Buffer, size: Size, place: InBuffer) -> Option<Raster> {
    use wgpu::BufferUsages as Usage;
    let gpu = engine
        .gpu()
        .ok()
        .filter(|gpu| !place.storage || gpu.capabilities.check_kernels().is_ok())?;
    let row = size.width as usize * image.format.0.encoding().bytes();
    if size.is_empty() || image.data.0.len() != row * size.height as usize {
        return None;
    }
    // What is not a texel must never show in a result.
    const JUNK: u8 = 0xa5;
    let (stride, mut bytes) = (row + usize::from(place.padding), vec![JUNK; place.offset.into()]);
    for texels in image.data.0.chunks(row) {
        bytes.extend(texels.iter().copied().chain(std::iter::repeat(JUNK)).take(stride));
    }
    bytes.resize(bytes.len().next_multiple_of(4), JUNK);
    let usage = Usage::COPY_DST | if place.storage { Usage::STORAGE } else { Usage::COPY_SRC };
    let descriptor = wgpu::BufferDescriptor {
        label: Some("pixfer raster"),
        size: bytes.len() as u64,
        usage,
        mapped_at_creation: false,
    };
    let buffer = gpu.guarded(|| Ok(gpu.device.create_buffer(&descriptor))).ok()?;
    gpu.write_buffer(&buffer, 0, &bytes).ok()?;
    let raster = Raster::in_buffer(&buffer, image.format.0.wgpu, [size.width, size.height]).ok()?;
    raster.offset(place.offset.into()).ok()?.row_stride(stride as u64).ok()
}
