//! wgpu's own ways out of a texture and into it. `cargo bench` compiles this file too.

use anyhow::{Context, Result};
use pixfer::{Engine, wgpu};

/// One aspect of part of a texture, or a whole buffer, with a buffer that is kept to copy it to.
pub struct Staging {
    device: wgpu::Device,
    queue: wgpu::Queue,
    source: Source,
    pub size: wgpu::Extent3d,
    pub row_bytes: usize,
    /// Bytes from one row to the next in the buffer.
    pub stride: usize,
    buffer: wgpu::Buffer,
}

enum Source {
    Texture(wgpu::Texture, wgpu::TextureAspect, wgpu::Origin3d),
    Buffer(wgpu::Buffer),
}

impl Staging {
    /// `None` if wgpu cannot copy that.
    pub fn new(
        engine: &Engine,
        texture: &wgpu::Texture,
        aspect: wgpu::TextureAspect,
        (origin, size): (wgpu::Origin3d, wgpu::Extent3d),
    ) -> Option<Self> {
        let row_bytes = (size.width * texture.format().block_copy_size(Some(aspect))?) as usize;
        let can_copy = !texture.format().is_depth_stencil_format()
            || engine.device()?.adapter_info().backend != wgpu::Backend::Gl;
        let source = can_copy.then(|| Source::Texture(texture.clone(), aspect, origin))?;
        Self::with_rows(engine, source, size, [row_bytes, row_bytes.next_multiple_of(256)])
    }

    /// The buffer counts as one row.
    pub fn of_buffer(engine: &Engine, buffer: &wgpu::Buffer) -> Option<Self> {
        let source = Source::Buffer(buffer.clone());
        Self::with_rows(engine, source, Default::default(), [buffer.size() as usize; 2])
    }

    fn with_rows(
        engine: &Engine,
        source: Source,
        size: wgpu::Extent3d,
        [row_bytes, stride]: [usize; 2],
    ) -> Option<Self> {
        let (device, queue) = (engine.device()?.clone(), engine.queue()?.clone());
        let bytes = stride as u64 * u64::from(size.height);
        if bytes > device.limits().max_buffer_size {
            return None;
        }
        let out_of_memory = device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes,
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let has_memory = pollster::block_on(out_of_memory.pop()).is_none();
        has_memory.then_some(Self { device, queue, source, size, row_bytes, stride, buffer })
    }

    /// Records the copy. The buffer is mapped once that has run.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        match &self.source {
            Source::Texture(texture, aspect, origin) => {
                let to =
                    wgpu::TexelCopyBufferInfo { buffer: &self.buffer, layout: layout(self.stride) };
                encoder.copy_texture_to_buffer(part(texture, *aspect, *origin), to, self.size);
            }
            Source::Buffer(buffer) => {
                encoder.copy_buffer_to_buffer(buffer, 0, &self.buffer, 0, None)
            }
        }
        encoder.map_buffer_on_submit(&self.buffer, wgpu::MapMode::Read, .., drop);
    }

    /// Lends `work` the rows of a copy that has run.
    pub fn take(&self, work: impl FnOnce(&[u8])) -> Result<()> {
        work(&self.buffer.get_mapped_range(..).context("the staging buffer was not mapped")?);
        self.buffer.unmap();
        Ok(())
    }

    /// Copies and maps, and lends the mapped rows to `work`.
    pub fn with_mapped(&self, work: impl FnOnce(&[u8])) -> Result<()> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.record(&mut encoder);
        self.queue.submit([encoder.finish()]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        self.take(work)
    }

    /// Writes tight rows of texels, and waits until they are there.
    pub fn write(&self, texels: &[u8]) -> Result<()> {
        match &self.source {
            Source::Texture(texture, aspect, origin) => {
                let to = part(texture, *aspect, *origin);
                self.queue.write_texture(to, texels, layout(self.row_bytes), self.size);
            }
            Source::Buffer(buffer) => self.queue.write_buffer(buffer, 0, texels),
        }
        self.queue.submit([]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }
}

fn part(
    texture: &wgpu::Texture,
    aspect: wgpu::TextureAspect,
    origin: wgpu::Origin3d,
) -> wgpu::TexelCopyTextureInfo<'_> {
    wgpu::TexelCopyTextureInfo { origin, aspect, ..texture.as_image_copy() }
}

fn layout(stride: usize) -> wgpu::TexelCopyBufferLayout {
    let bytes_per_row = Some(stride as u32);
    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row, rows_per_image: None }
}
