//! All that differs between wgpu 30 and 31. `cfg(wgpu30)` is set by the package `pixfer-wgpu30`.

use wgpu::{TextureViewDimension, WriteOnly};

use crate::pixel::Size;

/// A 2D texture with one level, layer and sample.
pub fn texture_2d(
    format: wgpu::TextureFormat,
    size: Size,
    usage: wgpu::TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: Some("pixfer raster"),
        size: wgpu::Extent3d { width: size.width, height: size.height, depth_or_array_layers: 1 },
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

/// What the GL backend has made of a texture, if its layers alone do not say.
#[cfg(not(wgpu30))]
pub fn gl_binding(texture: &wgpu::Texture) -> Option<TextureViewDimension> {
    texture.texture_binding_view_dimension()
}

/// What the GL backend has made of a texture, if its layers alone do not say. wgpu 30 is not told,
/// and makes a cube map of anything that could be one.
#[cfg(wgpu30)]
pub fn gl_binding(texture: &wgpu::Texture) -> Option<TextureViewDimension> {
    let could_be_cubes = texture.dimension() == wgpu::TextureDimension::D2
        && texture.width() == texture.height()
        && texture.depth_or_array_layers().is_multiple_of(6);
    could_be_cubes.then_some(TextureViewDimension::CubeArray)
}

/// Whether the GL backend copies from the slice of a 3D texture that it is given. wgpu 30 takes the
/// first.
pub const GL_COPIES_ANY_SLICE: bool = cfg!(not(wgpu30));

/// Whether a thread of pixfer's may submit at any time. wgpu 30 fails the application's
/// `Surface::configure` if another thread submits meanwhile.
pub const SUBMITS_FROM_ANY_THREAD: bool = cfg!(not(wgpu30));

/// Returns whether the device took the work, which it does unless it is lost. A browser's WebGPU
/// never says that it did.
#[cfg(not(wgpu30))]
pub fn submit(
    _: &wgpu::Device,
    queue: &wgpu::Queue,
    commands: Option<wgpu::CommandBuffer>,
) -> bool {
    queue.submit(commands).is_some()
}

/// Returns whether the device took the work. wgpu 30 does not say so, so the device is asked afterwards.
#[cfg(wgpu30)]
pub fn submit(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    commands: Option<wgpu::CommandBuffer>,
) -> bool {
    queue.submit(commands);
    !is_lost(device)
}

/// Whether wgpu knows that the device is lost or destroyed.
#[cfg(not(any(wgpu30, target_family = "wasm")))]
pub fn is_lost(device: &wgpu::Device) -> bool {
    device.as_core().is_some_and(|device| !device.is_valid())
}

/// Whether wgpu knows that the device is lost or destroyed. wgpu 30 has no call for this, but a lost
/// device maps no new buffer. A browser does not tell at once, so there the answer is always no.
#[cfg(any(wgpu30, target_family = "wasm"))]
pub fn is_lost(device: &wgpu::Device) -> bool {
    // Mapping is no usage to Vulkan, which forbids a buffer that has none.
    let usage = wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC;
    let label = Some("pixfer device probe");
    let probe = wgpu::BufferDescriptor { label, size: 4, usage, mapped_at_creation: true };
    !cfg!(target_family = "wasm") && device.create_buffer(&probe).get_mapped_range(..).is_err()
}

/// Unmaps a buffer that a lost device may have destroyed, which wgpu 30 reports as a mistake.
pub fn unmap(device: &wgpu::Device, buffer: &wgpu::Buffer) {
    let _unheard = cfg!(wgpu30).then(|| device.push_error_scope(wgpu::ErrorFilter::Validation));
    buffer.unmap();
}

/// Mapped memory that another thread can write rows of. Each row starts at a multiple of 256 bytes,
/// and is written once.
#[cfg(not(wgpu30))]
pub struct MappedRows<'a>(WriteOnly<'a, [u8]>);

#[cfg(not(wgpu30))]
impl<'a> MappedRows<'a> {
    pub fn new(memory: WriteOnly<'a, [u8]>) -> Self {
        Self(memory)
    }

    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        self.0.slice(at..at + bytes.len()).copy_from_slice(bytes);
    }
}

/// In wgpu 30 a `WriteOnly` is `Send` only if it is sized, so this holds pieces, and then bytes.
#[cfg(wgpu30)]
pub struct MappedRows<'a> {
    pieces: Vec<Option<WriteOnly<'a, [u8; 256]>>>,
    rest: Vec<WriteOnly<'a, u8>>,
}

#[cfg(wgpu30)]
impl<'a> MappedRows<'a> {
    pub fn new(memory: WriteOnly<'a, [u8]>) -> Self {
        let (pieces, rest) = memory.into_chunks();
        Self { pieces: pieces.into_iter().map(Some).collect(), rest: rest.into_iter().collect() }
    }

    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        for (n, bytes) in (at / 256..).zip(bytes.chunks(256)) {
            match self.pieces.get_mut(n).and_then(Option::take).map(WriteOnly::<[u8]>::from) {
                Some(piece) => piece.into_slice(..bytes.len()).copy_from_slice(bytes),
                None => self.rest.drain(..).zip(bytes).for_each(|(to, &byte)| to.write(byte)),
            }
        }
    }
}

/// A number that a texture of another device never shares with one of ours. `None` if wgpu offers none.
#[cfg(not(any(wgpu30, target_family = "wasm")))]
pub fn owner_of(texture: &wgpu::Texture) -> Option<u64> {
    use wgpu::wgc::resource::ParentDevice;
    Some(std::sync::Arc::as_ptr(texture.as_core()?.device()).addr() as u64)
}

/// Always `None`, because neither wgpu 30 nor a browser tells which device a texture belongs to.
#[cfg(any(wgpu30, target_family = "wasm"))]
pub fn owner_of(_: &wgpu::Texture) -> Option<u64> {
    None
}

/// Submits nothing, and returns the number of that submission. `None` if wgpu does not tell.
#[cfg(not(any(wgpu30, target_family = "wasm")))]
pub fn number_a_submission(queue: &wgpu::Queue) -> Option<u64> {
    queue.as_core()?.submit(&[])
}

/// Submits nothing and returns `None`, because wgpu 30 and browsers do not tell a submission's number.
#[cfg(any(wgpu30, target_family = "wasm"))]
pub fn number_a_submission(_: &wgpu::Queue) -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use crate::Engine;

    #[test]
    #[ignore = "needs an adapter; scripts/test runs it"]
    fn a_device_is_lost_only_once_it_has_been_destroyed() {
        let engine = Engine::headless().unwrap();
        let device = engine.device().unwrap();
        assert!(!super::is_lost(device));
        device.destroy();
        assert!(super::is_lost(device));
    }
}
