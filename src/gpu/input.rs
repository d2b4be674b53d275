//! Getting the source pixels that a tile needs in front of a kernel, or to the host.

use std::borrow::Cow;

use wgpu::TextureUsages;

use super::{
    Download, Gpu, Recorder, Subresource,
    dispatch::{Launch, Resource},
    download::Witness,
    pool::{Lease, Role},
    recorder::Slice,
    subresource::extent,
    uniforms::{Uniforms, signed_point},
    upload::Upload,
    variant::Input,
};
use crate::{
    pixel::{Area, Point, Result, Size},
    plan::{Job, Planes, Region, Stages},
};

/// Where a job's source is.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Memory(&'a [u8], Region),
    Buffer(&'a wgpu::Buffer, Region, Access),
    /// With the texel that is the job's first.
    Texture(&'a Subresource, Point, Access),
    /// With a slice for each.
    Planes(&'a [&'a [u8]], Planes),
    BufferPlanes(&'a wgpu::Buffer, Planes, Access),
}

/// How pixels get out of a texture or an application's buffer, or into such a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// A kernel binds it.
    Bind,
    /// By a copy, and a staging buffer.
    Copy,
}

/// How host pixels lie in the buffer that they are uploaded to. Overlapping rows stay as they are,
/// since a little memory can hold a vast image of them.
pub fn uploaded(region: &Region) -> Region {
    if region.rows_are_disjoint() { region.aligned() } else { region.at_start() }
}

fn upload_rows(recorder: &Recorder, memory: &[u8], region: &Region) -> Result<Upload> {
    let (staged, span) = (uploaded(region), region.span());
    recorder.upload(staged.span_len(), |mut to| {
        if staged.stride_bits == region.stride_bits {
            return to.copy_from_slice(&memory[span.start as usize..span.end as usize]);
        }
        for y in 0..region.size.height {
            to.slice(staged.row(y)).copy_from_slice(&memory[region.row(y)]);
        }
    })
}

/// The row stride for a kernel, in bits. With one row the real stride is never stepped over and
/// may not fit 32 bits, so any that holds the row will do.
pub fn kernel_stride(region: &Region) -> u32 {
    match region.size.height {
        0 | 1 => (region.row_bits() as u32 + 32).next_multiple_of(128),
        _ => region.stride_bits as u32,
    }
}

impl Gpu {
    /// The part of an application's buffer to bind for `region`, and where `region` is in that.
    pub(super) fn bindable(&self, buffer: &wgpu::Buffer, region: &Region) -> (Slice, Region) {
        let alignment = u64::from(self.capabilities.limits.min_storage_buffer_offset_alignment);
        let (words, buffer) = (region.words(), buffer.clone());
        let start = words.start / alignment * alignment;
        (Slice { buffer, bytes: start..words.end }, region.relative_to(start))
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
        image: &Subresource,
        corner: Point,
    ) -> Self {
        let mut uniforms = Uniforms::new(&job, tile);
        uniforms.params.source_corner = signed_point(corner).map(|at| -at);
        uniforms.params.layer = image.layer as i32;
        let input = Input::Texture {
            dimension: image.view_dimension(),
            samples: image.texture.sample_count(),
            is_srgb: image.texel.is_srgb(),
            has_sampler: image.needs_sampler(&gpu.capabilities),
        };
        let source = Resource::Texture(image.view(TextureUsages::TEXTURE_BINDING));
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
        let pixels = match source {
            Source::Memory(memory, region) => {
                let region = region.crop(needed);
                let (slice, lease) = self.bindable_upload(upload_rows(self, memory, &region)?);
                scratch = lease;
                (slice, uploaded(&region))
            }
            Source::Buffer(buffer, region, access) => {
                self.bind_buffer(buffer, &region.crop(needed), access, &mut scratch)
            }
            Source::Planes(slices, planes) => {
                let (planes, scratch) = self.upload_planes(slices, &planes.crop(needed))?;
                return Ok(Launch::from_planes(job, tile, planes, scratch));
            }
            Source::BufferPlanes(buffer, planes, access) => {
                let planes = planes.crop(needed);
                let (slice, span) = self.bind_buffer(buffer, &planes.span(), access, &mut scratch);
                let planes = planes.starting_at(span.first_bit / 8);
                return Ok(Launch::from_planes(job, tile, (slice, planes), scratch));
            }
            Source::Texture(image, corner, Access::Copy) => {
                let region = Region::for_copy(job.input.bits, needed.size);
                let lease = scratch.insert(self.scratch(region.span_len()));
                self.copy_out(image, needed.moved_by(corner), lease, region);
                (Slice::start_of(lease, region.span_len()), region)
            }
            Source::Texture(image, corner, Access::Bind) => {
                return Ok(Launch::from_texture(self.gpu, job, tile, image, corner));
            }
        };
        Ok(Launch::from_buffer(job, tile, pixels, needed.corner, scratch))
    }

    /// What to bind for `region` of an application's buffer, and where `region` is in that.
    fn bind_buffer(
        &mut self,
        buffer: &wgpu::Buffer,
        region: &Region,
        access: Access,
        scratch: &mut Option<Lease>,
    ) -> (Slice, Region) {
        if access == Access::Bind {
            return self.gpu.bindable(buffer, region);
        }
        let (first, length) = (region.words().start, region.words().end - region.words().start);
        let lease = scratch.insert(self.scratch(length));
        self.copy_buffer((buffer, first), (lease, 0), length);
        (Slice::start_of(lease, length), region.relative_to(first))
    }

    fn copy_out(&mut self, image: &Subresource, area: Area, buffer: &wgpu::Buffer, region: Region) {
        let (image, buffer) = (image.clone(), buffer.clone());
        self.transfer(move |encoder| {
            let to = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout: copy_layout(&region) };
            encoder.copy_texture_to_buffer(image.copy_info(area.corner), to, extent(area.size));
        });
    }

    /// Brings an area's texels to the host unconverted, in [`Subresource::encoding`].
    pub fn fetch(
        &mut self,
        image: &Subresource,
        area: Area,
        access: Access,
    ) -> Result<(Download, Region)> {
        let encoding = image.encoding();
        let region = Region::for_copy(encoding.bits, area.size);
        if access == Access::Copy {
            return Ok((self.copy_to_host(image, area, region), region));
        }
        let job = Job::in_order(encoding, area.size, Stages::default(), encoding);
        let source = Source::Texture(image, area.corner, access);
        Ok((self.pack_for_host(&job, source, area.size.area(), &region, false)?, region))
    }

    fn copy_to_host(&mut self, image: &Subresource, area: Area, region: Region) -> Download {
        if !self.gpu.capabilities.is_gles {
            let lease = self.take(Role::Download, region.span_len());
            self.copy_out(image, area, &lease, region);
            return self.map(lease, region.span_len());
        }
        let offset = region.span_len().next_multiple_of(Witness::SIZE);
        let lease = self.take(Role::Download, offset + Witness::SIZE);
        if !self.is_dry_run() {
            self.gpu.queue.write_buffer(&lease, 0, &[0; Witness::SIZE as usize]);
            self.gpu.queue.write_buffer(&lease, offset, &[0xff; Witness::SIZE as usize]);
        }
        let first_texel = Area { size: Size::new(1, 1), ..area };
        self.copy_out(image, area, &lease, region);
        self.copy_out(image, first_texel, &lease, Region { first_bit: 8 * offset, ..region });
        let witness = Witness { offset, texel_bytes: region.pixel_bits as usize / 8 };
        self.map(lease, offset + Witness::SIZE).witnessed_by(witness)
    }
}

pub fn copy_layout(region: &Region) -> wgpu::TexelCopyBufferLayout {
    let bytes_per_row = Some(region.stride() as u32);
    wgpu::TexelCopyBufferLayout {
        offset: region.first_bit / 8,
        bytes_per_row,
        rows_per_image: None,
    }
}
