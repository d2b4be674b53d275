//! Private copies of an application's textures and buffers.
//!
//! A snapshot serves two ends. Kernels can bind it where they cannot bind the original. And it
//! stays as it is while a large transfer takes it tile by tile, whatever is rendered meanwhile.

use wgpu::{BufferUsages, TextureUsages};

use super::{Gpu, Recorder, Subresource, commands::Transfer, subresource::extent, texture_2d};
use crate::pixel::{Point, Size};

impl Gpu {
    /// A texture that can take a copy of so much of `image`.
    pub fn snapshot_texture(&self, image: &Subresource, size: Size) -> Subresource {
        let mut usage =
            TextureUsages::COPY_SRC | TextureUsages::COPY_DST | TextureUsages::TEXTURE_BINDING;
        usage.set(TextureUsages::RENDER_ATTACHMENT, image.is_multisampled());
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("pixfer snapshot"),
            sample_count: image.texture.sample_count(),
            ..texture_2d(image.texture.format(), size, usage)
        });
        Subresource { texture, level: 0, layer: 0, texel: image.texel }
    }

    /// A buffer that can take a copy of `size` bytes of `buffer`, and be read as that can.
    pub fn snapshot_buffer(&self, buffer: &wgpu::Buffer, size: u64) -> wgpu::Buffer {
        let copies = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("pixfer snapshot"),
            size,
            usage: copies | (buffer.usage() & BufferUsages::STORAGE),
            mapped_at_creation: false,
        })
    }
}

impl Recorder<'_> {
    /// A copy of a whole subresource. wgpu copies depth, stencil and samples only whole.
    pub fn snapshot(&mut self, image: &Subresource) -> Subresource {
        let size = if self.is_dry_run() { Size::new(1, 1) } else { image.size() };
        let snapshot = self.gpu.snapshot_texture(image, size);
        self.copy_texture((image, Point::default()), &snapshot, extent(size));
        snapshot
    }

    /// Copies every aspect, from a texel of one subresource on, to the corner of another.
    pub fn copy_texture(
        &mut self,
        from: (&Subresource, Point),
        to: &Subresource,
        size: wgpu::Extent3d,
    ) {
        let (from, corner, to) = (from.0.clone(), from.1, to.clone());
        self.transfer(Transfer::TextureToTexture { from, corner, to, size });
    }
}
