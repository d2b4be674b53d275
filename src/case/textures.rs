//! The rasters behind a case's buffers.

use wgpu::{TextureFormat, TextureUsages};

use super::model::{Buffer, Framebuffer, Texture};
use crate::{Engine, Error, Raster, Result, gpu::texture_2d, pixel::Size};

/// A filled raster for each buffer, by name.
pub fn rasters<'a>(
    engine: &Engine,
    framebuffer: &'a Framebuffer,
) -> Result<Vec<(&'static str, &'a Buffer, Raster)>> {
    let size = Size::new(framebuffer.width, framebuffer.height);
    let mut rasters: Vec<(_, _, Raster)> = Vec::new();
    for (name, buffer) in framebuffer.buffers() {
        let combined = rasters.iter().map(|it| &it.2).find(|it| it.format().has_stencil_aspect());
        let special = match (combined.filter(|_| name == "stencil"), &buffer.texture) {
            (Some(depth), _) => Some(depth.clone()),
            (None, Some(texture)) => create(engine, buffer.format.0.wgpu, size, texture),
            (None, None) => None,
        };
        let raster = match special.map(|raster| fill(engine, &raster, buffer).map(|()| raster)) {
            Some(Err(Error::Unsupported(_) | Error::MissingUsage { .. })) | None => {
                engine.upload(buffer.format.0.wgpu, size.width, size.height, &buffer.data.0)?
            }
            Some(filled) => filled?,
        };
        rasters.push((name, buffer, raster));
    }
    Ok(rasters)
}

/// `None` if there is no device, or it has no such textures.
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

/// Refuses a raster that could not be read again.
fn fill(engine: &Engine, raster: &Raster, buffer: &Buffer) -> Result<()> {
    let aspect = buffer.format.0.aspect();
    engine.check_readable(raster, aspect)?;
    engine.write_texels(raster, aspect, &buffer.data.0)
}
