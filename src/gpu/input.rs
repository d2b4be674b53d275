//! Binds the source pixels that a tile needs for a kernel, or fetches them for the host. They come
//! from host memory, a buffer or a texture.

use std::borrow::Cow;

use wgpu::TextureUsages;

use super::{
    Download, Gpu, Recorder, Subresource,
    commands::Transfer,
    dispatch::{Launch, Resource},
    download::Witness,
    pool::{Lease, Role},
    recorder::Slice,
    uniforms::{Uniforms, signed_point},
    upload::Upload,
    variant::Input,
};
use crate::{
    pixel::{Area, Point, Result, Size},
    plan::{Job, Region, Regions, Stages},
};

/// Where a job's source is.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// Host memory, with a slice for each plane.
    Memory(&'a [&'a [u8]], Regions),
    Buffer(&'a wgpu::Buffer, Regions, Access),
    /// A texture, with the texel at which the job starts.
    Texture(&'a Subresource, Point, Access),
}

/// How pixels get out of a texture or an application's buffer, or into such a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// A kernel binds the source.
    Bind,
    /// The source is copied into a staging buffer.
    Copy,
}

/// Fills a staging buffer, in which the pixels then lie as [`Regions::uploaded`] says.
fn upload_rows(recorder: &Recorder, memory: &[&[u8]], regions: &Regions) -> Result<Upload> {
    let staged = regions.uploaded();
    recorder.upload(staged.span().end, |mut to| {
        let bytes = |region: &Region| region.span().start as usize..region.span().end as usize;
        for ((memory, region), staged) in memory.iter().zip(&**regions).zip(&*staged) {
            if staged.stride_bits == region.stride_bits {
                to.slice(bytes(staged)).copy_from_slice(&memory[bytes(region)]);
                continue;
            }
            for y in 0..region.size.height {
                to.slice(staged.row(y)).copy_from_slice(&memory[region.row(y)]);
            }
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
    /// The part of an application's buffer to bind for `regions`, and where they are in that.
    pub(super) fn bindable(&self, buffer: &wgpu::Buffer, regions: &Regions) -> (Slice, Regions) {
        let alignment = u64::from(self.capabilities.limits.min_storage_buffer_offset_alignment);
        let (words, buffer) = (regions.words(), buffer.clone());
        let start = words.start / alignment * alignment;
        (Slice { buffer, bytes: start..words.end }, regions.relative_to(start))
    }
}

impl<'a> Launch<'a> {
    /// `regions` of `slice` hold the job's source from the pixel `corner` on.
    pub fn from_buffer(
        job: Cow<'a, Job>,
        tile: Area,
        (slice, regions): (Slice, Regions),
        corner: Point,
        scratch: Option<Lease>,
    ) -> Self {
        let (mut uniforms, region) = (Uniforms::new(&job, tile), regions[0]);
        uniforms.set_planes(&regions);
        uniforms.params.source_corner = signed_point(corner);
        uniforms.params.source_first_bit = region.first_bit as u32;
        uniforms.params.source_stride_bits = kernel_stride(&region);
        uniforms.params.source_last_word = (slice.len() / 4 - 1) as u32;
        let is_aligned = match job.input.planar {
            Some(_) => job.columns.pixel(tile.corner.x).is_multiple_of(2),
            None => (region.first_bit as u32 | kernel_stride(&region)).is_multiple_of(128),
        };
        let (input, source) = (Input::Buffer { is_aligned }, Resource::Buffer(slice));
        Self { job, tile, uniforms, input, source, texture: None, scratch, table: Vec::new() }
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
        let texture = Some((image.texel, image.size()));
        Self { job, tile, uniforms, input, source, texture, scratch: None, table: Vec::new() }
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
            Source::Memory(memory, regions) => {
                let regions = regions.crop(needed);
                let (slice, lease) = self.bindable_upload(upload_rows(self, memory, &regions)?);
                scratch = lease;
                (slice, regions.uploaded())
            }
            Source::Buffer(buffer, regions, Access::Bind) => {
                self.gpu.bindable(buffer, &regions.crop(needed))
            }
            Source::Buffer(buffer, regions, Access::Copy) => {
                let (regions, words) = (regions.crop(needed), regions.crop(needed).words());
                let length = words.end - words.start;
                let lease = scratch.insert(self.scratch(length));
                self.copy_buffer((buffer, words.start), (lease, 0), length);
                (Slice::start_of(lease, length), regions.relative_to(words.start))
            }
            Source::Texture(image, corner, Access::Copy) => {
                let region = Region::for_copy(job.input.bits, needed.size);
                let lease = scratch.insert(self.scratch(region.span_len()));
                self.copy_out(image, needed.moved_by(corner), lease, region);
                (Slice::start_of(lease, region.span_len()), region.into())
            }
            Source::Texture(image, corner, Access::Bind) => {
                return Ok(Launch::from_texture(self.gpu, job, tile, image, corner));
            }
        };
        Ok(Launch::from_buffer(job, tile, pixels, needed.corner, scratch))
    }

    fn copy_out(&mut self, image: &Subresource, area: Area, buffer: &wgpu::Buffer, region: Region) {
        let (from, to, rows) =
            (image.clone(), buffer.clone(), Region { size: area.size, ..region });
        self.transfer(Transfer::TextureToBuffer { from, corner: area.corner, to, rows });
    }

    /// Brings an area's texels to the host unconverted, as the input of `job`.
    pub fn fetch(
        &mut self,
        job: &Job,
        (image, area, access): (&Subresource, Area, Access),
    ) -> Result<(Download, Region)> {
        let sample_curve = job.stages.sample_curve;
        let encoding = if sample_curve.is_some() { job.input } else { image.encoding() };
        let region = Region::for_copy(encoding.bits, area.size);
        if access == Access::Copy {
            return Ok((self.copy_to_host(image, area, region), region));
        }
        let job = Job::in_order(
            encoding,
            area.size,
            Stages { sample_curve, ..Stages::default() },
            encoding,
        );
        let source = Source::Texture(image, area.corner, access);
        Ok((self.pack_for_host(&job, source, area.size.area(), &region.into(), false)?, region))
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
