//! Getting the source pixels that a tile needs in front of a kernel, or to the host.

use std::borrow::Cow;

use wgpu::{BufferUsages, TextureUsages};

use super::{
    Download, Gpu, Place, Plane, Recorder, Source,
    dispatch::{Launch, Resource},
    plane::{extent, texture_2d},
    pool::{Lease, Role},
    recorder::Slice,
    uniforms::{Uniforms, signed_point},
    upload::Upload,
    variant::Input,
    word_span,
};
use crate::{
    pixel::{Area, Point, Result},
    plan::{Job, Region, Stages},
};

/// How host pixels lie in the buffer that they are uploaded to. Overlapping rows stay as they are,
/// since a little memory can hold a vast image of them.
pub fn uploaded(region: &Region) -> Region {
    if region.rows_are_disjoint() { region.aligned() } else { region.at_start() }
}

fn upload_rows(gpu: &Gpu, memory: &[u8], region: &Region) -> Result<Upload> {
    let (staged, span) = (uploaded(region), region.span());
    gpu.upload(staged.span_len(), |mut to| {
        if staged.stride_bits == region.stride_bits {
            return to.copy_from_slice(&memory[span.start as usize..span.end as usize]);
        }
        for y in 0..region.size.height {
            to.slice(staged.row(y)).copy_from_slice(&memory[region.row(y)]);
        }
    })
}

/// The stride that kernels are given. A single row's is never used, and may not fit 32 bits.
pub fn kernel_stride(region: &Region) -> u32 {
    match region.size.height {
        0 | 1 => (region.row_bits() as u32 + 32).next_multiple_of(128),
        _ => region.stride_bits as u32,
    }
}

impl Gpu {
    /// The part of an application's buffer to bind for `region`, and where `region` is in that.
    pub(super) fn bindable(
        &self,
        buffer: &wgpu::Buffer,
        region: &Region,
    ) -> Result<(Slice, Region)> {
        let words = word_span(buffer, region)?;
        let alignment = u64::from(self.limits.min_storage_buffer_offset_alignment);
        let start = words.start / alignment * alignment;
        Ok((Slice { buffer: buffer.clone(), bytes: start..words.end }, region.relative_to(start)))
    }
}

impl<'a> Launch<'a> {
    /// `region` of `slice` holds the job's source from the pixel `corner` on.
    pub fn from_buffer(
        job: Cow<'a, Job>,
        tile: Area,
        (slice, region): (Slice, Region),
        corner: Point,
        scratch: Option<Lease>,
    ) -> Self {
        let mut uniforms = Uniforms::new(&job, tile);
        uniforms.params.source_corner = signed_point(corner);
        uniforms.params.source_first_bit = region.first_bit as u32;
        uniforms.params.source_stride_bits = kernel_stride(&region);
        uniforms.params.source_last_word = (slice.len() / 4 - 1) as u32;
        let is_aligned = (region.first_bit as u32 | kernel_stride(&region)).is_multiple_of(128);
        let (input, source) = (Input::Buffer { is_aligned }, Resource::Buffer(slice));
        Self { job, tile, uniforms, input, source, scratch }
    }

    /// `corner` is the texel that holds the job's first pixel.
    fn from_texture(
        gpu: &Gpu,
        job: Cow<'a, Job>,
        tile: Area,
        plane: &Plane,
        corner: Point,
    ) -> Self {
        let mut uniforms = Uniforms::new(&job, tile);
        uniforms.params.source_corner = signed_point(corner).map(|at| -at);
        uniforms.params.layer = plane.layer as i32;
        let input = Input::Texture {
            dimension: plane.view_dimension(),
            samples: plane.texture.sample_count(),
            is_srgb: plane.texel.is_srgb(),
            has_sampler: plane.needs_sampler(gpu),
        };
        let source = Resource::Texture(plane.view(TextureUsages::TEXTURE_BINDING));
        Self { job, tile, uniforms, input, source, scratch: None }
    }
}

impl Recorder<'_> {
    pub(super) fn bind_source<'j>(
        &mut self,
        job: Cow<'j, Job>,
        source: Source,
        tile: Area,
    ) -> Result<Launch<'j>> {
        let needed = job.needed(tile);
        let mut scratch = None;
        let pixels = match source.place {
            Place::Memory(region) => {
                let region = region.crop(needed);
                let (staged, slice) =
                    (uploaded(&region), upload_rows(self.gpu, source.memory, &region)?);
                let (slice, lease) = self.bindable_upload(slice);
                scratch = lease;
                (slice, staged)
            }
            Place::Buffer(buffer, region) if buffer.usage().contains(BufferUsages::STORAGE) => {
                self.gpu.bindable(buffer, &region.crop(needed))?
            }
            Place::Buffer(buffer, region) => {
                let region = region.crop(needed);
                let words = word_span(buffer, &region)?;
                let length = words.end - words.start;
                let lease = scratch.insert(self.scratch(length));
                self.encoder.copy_buffer_to_buffer(buffer, words.start, lease, 0, length);
                (Slice::start_of(lease, length), region.relative_to(words.start))
            }
            Place::Texture(plane, corner) if plane.reaches_kernel_by_copy(self.gpu) => {
                let region = Region::for_copy(job.input.bits, needed.size);
                let lease = scratch.insert(self.scratch(region.span_len()));
                self.copy_out(plane, needed.moved_by(*corner), lease, &region);
                (Slice::start_of(lease, region.span_len()), region)
            }
            Place::Texture(plane, corner) => {
                return Ok(Launch::from_texture(self.gpu, job, tile, plane, *corner));
            }
        };
        Ok(Launch::from_buffer(job, tile, pixels, needed.corner, scratch))
    }

    fn copy_out(&mut self, plane: &Plane, area: Area, buffer: &wgpu::Buffer, region: &Region) {
        let to = wgpu::TexelCopyBufferInfo { buffer, layout: copy_layout(region) };
        self.encoder.copy_texture_to_buffer(plane.copy_info(area.corner), to, extent(area.size));
    }

    /// Brings an area's texels to the host, in [`Plane::encoding`]. A kernel moves those that wgpu
    /// cannot copy, which also keeps a small part of a depth buffer cheap.
    pub fn fetch(&mut self, plane: &Plane, area: Area) -> Result<(Download, Region)> {
        let encoding = plane.encoding();
        let region = Region::for_copy(encoding.bits, area.size);
        if plane.copies(self.gpu, TextureUsages::COPY_SRC, area) {
            let lease = self.gpu.pool.take(Role::Download, region.span_len());
            self.copy_out(plane, area, &lease, &region);
            return Ok((self.map(lease, region.span_len()), region));
        }
        let job = Job::in_order(encoding, area.size, Stages::default(), encoding);
        let source = Source { place: &Place::Texture(plane.clone(), area.corner), memory: &[] };
        Ok((self.pack_for_host(&job, source, area.size.area(), &region, false)?, region))
    }

    /// A bindable copy of a whole plane, which is how wgpu copies depth, stencil and samples.
    pub fn snapshot(&mut self, plane: &Plane) -> Plane {
        let mut usage = TextureUsages::COPY_DST | TextureUsages::TEXTURE_BINDING;
        usage.set(TextureUsages::RENDER_ATTACHMENT, plane.is_multisampled());
        let texture = self.gpu.device.create_texture(&wgpu::TextureDescriptor {
            sample_count: plane.texture.sample_count(),
            ..texture_2d(plane.texture.format(), plane.size(), usage)
        });
        let aspect = wgpu::TextureAspect::All;
        let from = wgpu::TexelCopyTextureInfo { aspect, ..plane.copy_info(Point::default()) };
        self.encoder.copy_texture_to_texture(from, texture.as_image_copy(), extent(plane.size()));
        Plane { texture, level: 0, layer: 0, texel: plane.texel }
    }
}

pub fn copy_layout(region: &Region) -> wgpu::TexelCopyBufferLayout {
    let bytes_per_row = Some(region.stride() as u32);
    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row, rows_per_image: None }
}
