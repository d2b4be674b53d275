//! wgpu's own ways out of a texture and into it. `cargo bench` compiles this file too.

use anyhow::{Context, Result};
use pixfer::{Engine, wgpu};

/// One aspect of part of a texture, with a buffer that is kept to copy it to.
pub struct Staging {
    device: wgpu::Device,
    queue: wgpu::Queue,
    texture: wgpu::Texture,
    aspect: wgpu::TextureAspect,
    origin: wgpu::Origin3d,
    pub size: wgpu::Extent3d,
    pub row_bytes: usize,
    /// Bytes from one row to the next in the buffer.
    pub stride: usize,
    buffer: wgpu::Buffer,
}

impl Staging {
    /// `None` if wgpu cannot copy that.
    pub fn new(
        engine: &Engine,
        texture: &wgpu::Texture,
        aspect: wgpu::TextureAspect,
        (origin, size): (wgpu::Origin3d, wgpu::Extent3d),
    ) -> Option<Self> {
        let (device, queue) = (engine.device()?.clone(), engine.queue()?.clone());
        let row_bytes = (size.width * texture.format().block_copy_size(Some(aspect))?) as usize;
        let stride = row_bytes.next_multiple_of(256);
        let bytes = stride as u64 * u64::from(size.height);
        let can_copy = !texture.format().is_depth_stencil_format()
            || device.adapter_info().backend != wgpu::Backend::Gl;
        if !can_copy || bytes > device.limits().max_buffer_size {
            return None;
        }
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes,
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let texture = texture.clone();
        Some(Self { device, queue, texture, aspect, origin, size, row_bytes, stride, buffer })
    }

    /// Copies and maps, and lends the mapped rows to `work`.
    pub fn with_mapped(&self, work: impl FnOnce(&[u8])) -> Result<()> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let to = wgpu::TexelCopyBufferInfo { buffer: &self.buffer, layout: layout(self.stride) };
        encoder.copy_texture_to_buffer(self.part(), to, self.size);
        self.queue.submit([encoder.finish()]);
        self.buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        work(&self.buffer.get_mapped_range(..).context("the staging buffer was not mapped")?);
        self.buffer.unmap();
        Ok(())
    }

    /// Writes tight rows of texels, and waits until they are there.
    pub fn write(&self, texels: &[u8]) -> Result<()> {
        self.queue.write_texture(self.part(), texels, layout(self.row_bytes), self.size);
        self.queue.submit([]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }

    fn part(&self) -> wgpu::TexelCopyTextureInfo<'_> {
        let (origin, aspect) = (self.origin, self.aspect);
        wgpu::TexelCopyTextureInfo { origin, aspect, ..self.texture.as_image_copy() }
    }
}

fn layout(stride: usize) -> wgpu::TexelCopyBufferLayout {
    let bytes_per_row = Some(stride as u32);
    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row, rows_per_image: None }
}
