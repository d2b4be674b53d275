//! Chooses how pixels get out of a texture or buffer, or into one: by a copy, by binding it to a
//! kernel, or by a render pass. That depends on its usage flags, its format and the backend.

use wgpu::{BufferUsages, TextureUsages as Usage};

use super::{BufferShape, Options, Route, TextureShape, WayIn};
use crate::{
    gpu::{Access, Canvas, Capabilities, Delivery, Outlet, is_whole_words},
    pixel::{Area, Error, Format, Result, Type},
    plan::{Job, Number},
};

pub(super) fn out_of_texture(
    texture: &TextureShape,
    job: &Job,
    device: &Capabilities,
    route: Route,
    tiles: &[Area],
) -> Result<WayIn> {
    if device.is_gl() && (texture.is_cube || texture.is_multisampled) {
        return Err(Error::Unsupported(
            "wgpu's GL backend cannot read cube maps or multisampled textures",
        ));
    }
    let is_bindable = texture.allows(device, Usage::TEXTURE_BINDING);
    let prefers_copy = route != Route::Gpu
        || !is_bindable
        || needs_stored_bits(texture, job)
        || device.loads_texels_slowly;
    // Only the host can check that a copy has worked.
    let is_blind = route == Route::Gpu && texture.copy_may_fail(device);
    let needs_kernel = |&tile: &Area| texture.needs_kernel(device, job.needed(tile));
    if prefers_copy && !is_blind && !tiles.iter().any(needs_kernel) {
        return Ok(WayIn::Copy);
    }
    let is_copyable = !device.is_gl() || texture.is_copied_by_gl();
    let way = match (is_copyable, texture.usage.contains(Usage::TEXTURE_BINDING)) {
        _ if is_bindable => Ok(WayIn::Bind),
        (true, _) if texture.allows(device, Usage::COPY_SRC) => Ok(WayIn::Snapshot),
        (true, false) => Err("COPY_SRC or TEXTURE_BINDING"),
        (true, true) => Err("COPY_SRC"),
        (false, _) => Err("TEXTURE_BINDING"),
    };
    let way = way.map_err(|add| texture.cannot_be_read(add))?;
    device.check_kernels().map(|()| way)
}

/// A shader loads texels as floats, and only a copy is sure to bring the stored bits. Elsewhere a
/// copy is not worth its traffic: on a GPU, eight more bytes cost as much as over a hundred
/// instructions.
fn needs_stored_bits(texture: &TextureShape, job: &Job) -> bool {
    match job.input.number {
        // Loading decodes sRGB, with an accuracy that WGSL leaves open.
        _ if texture.texel.is_srgb() => !job.stages.allows_rough_srgb,
        // WGSL may flush subnormals, and leaves NaN and infinity open. Plain conversions promise
        // what becomes of those.
        Number::Float => !job.stages.is_arithmetic() && !texture.format.has_depth_aspect(),
        // Shared exponents have no NaN or infinity, but they have several codes for one colour.
        Number::SharedExponent => job.output.number == Number::SharedExponent,
        Number::Unsigned | Number::Signed(_) | Number::Integer { .. } => false,
    }
}

/// Chooses how a kernel gets at the bytes of a buffer.
pub(super) fn out_of_buffer(buffer: &BufferShape) -> Result<Access> {
    use BufferUsages as Buffer;
    buffer.check(Buffer::STORAGE | Buffer::COPY_SRC, "read", "STORAGE or COPY_SRC")?;
    Ok(if buffer.usage.contains(Buffer::STORAGE) { Access::Bind } else { Access::Copy })
}

pub(super) fn from_buffer_to_host(buffer: &BufferShape, device: &Capabilities) -> Result<Outlet> {
    match buffer.outlet()? {
        Outlet::Bind => device.check_kernels().map(|()| Outlet::Bind),
        outlet => Ok(outlet),
    }
}

impl BufferShape {
    /// The best way to the host that its usage allows.
    pub fn outlet(&self) -> Result<Outlet> {
        use BufferUsages as Buffer;
        let any = Buffer::COPY_SRC | Buffer::STORAGE | Buffer::MAP_READ;
        self.check(any, "read", "COPY_SRC, STORAGE or MAP_READ")?;
        Ok(match self.usage {
            usage if usage.contains(Buffer::COPY_SRC) => Outlet::Copy,
            usage if usage.contains(Buffer::STORAGE) => Outlet::Bind,
            _ => Outlet::Map,
        })
    }

    pub fn check_readable_by_host(&self) -> Result<()> {
        self.check(BufferUsages::COPY_SRC, "read by the host", "COPY_SRC")
    }

    /// The host merges its pixels into what is there.
    pub fn check_writable_by_host(&self) -> Result<()> {
        self.check(BufferUsages::COPY_DST, "written by the host", "COPY_DST")?;
        self.check_readable_by_host()
    }
}

pub(super) fn into_buffer(buffer: &BufferShape, job: &Job, tiles: &[Area]) -> Result<Access> {
    use BufferUsages as Buffer;
    let can_merge = buffer.usage.contains(Buffer::COPY_SRC | Buffer::COPY_DST);
    let mut regions = tiles.iter().flat_map(|&tile| buffer.regions.crop(tile).to_vec());
    if can_merge || regions.all(|region| is_whole_words(&job.output, &region)) {
        buffer.check(Buffer::STORAGE | Buffer::COPY_DST, "written", "STORAGE or COPY_DST")?;
    } else {
        let action = "written in rows that do not start and end on 4 bytes";
        buffer.check(Buffer::STORAGE, action, "STORAGE")?;
    }
    Ok(if buffer.usage.contains(Buffer::STORAGE) { Access::Bind } else { Access::Copy })
}

pub(super) fn into_texture(
    texture: &TextureShape,
    device: &Capabilities,
    options: Options,
    tiles: &[Area],
) -> Result<Delivery> {
    if texture.usage.contains(Usage::TRANSIENT_ATTACHMENT) {
        return Err(Error::Unsupported(
            "a texture with TRANSIENT_ATTACHMENT keeps no pixels, so it cannot be drawn to",
        ));
    } else if device.is_webgl() && texture.texel.format == Format::Bgra {
        // wgpu lets such a texture be made, and the browser then ignores every upload to it.
        return Err(Error::Unsupported("WebGL has no BGRA textures"));
    } else if !options.paints && tiles.iter().all(|&tile| texture.copies_in(device, tile)) {
        return Ok(Delivery::Copy);
    }
    let is_depth_or_stencil = texture.format.is_depth_stencil_format();
    let add = if is_depth_or_stencil || texture.is_multisampled {
        "RENDER_ATTACHMENT"
    } else {
        "COPY_DST"
    };
    let way = texture.shader_delivery(device).ok_or_else(|| texture.cannot_be_drawn_to(add))?;
    device.check_kernels()?;
    // A software driver's fragment shaders load from a texture faster than from a buffer, by enough
    // to pay for one more copy of a large tile.
    let suits_canvas = |tile: &Area| {
        tile.size.pixels() >= 1 << 14 && Canvas::Depths.can_hold(&device.limits, tile.size)
    };
    let is_float_depth = is_depth_or_stencil && texture.texel.ty == Type::Float;
    let takes_canvas =
        device.is_software() && !device.is_gl() && is_float_depth && tiles.iter().all(suits_canvas);
    Ok(if takes_canvas { Delivery::RenderFromCanvas } else { way })
}
