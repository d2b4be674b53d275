//! Running the kernels that make and take planar YCbCr.

use std::borrow::Cow;

use super::{
    Access, Download, Recorder, Source,
    dispatch::{Launch, Resource, groups},
    pool::Lease,
    recorder::Slice,
    uniforms::{Uniforms, signed_point},
    variant::{Entry, Input, Kernel},
};
use crate::{
    pixel::{Area, Format, Result, Size, Type},
    plan::{Encoding, Job, Planes, Stages},
};

/// Pixels that one invocation of `to_planes.wgsl` packs.
const BLOCK: Size = Size::new(8, 2);

impl<'a> Launch<'a> {
    /// `planes` of `slice` hold what the tile needs.
    pub fn from_planes(
        job: Cow<'a, Job>,
        tile: Area,
        (slice, planes): (Slice, Planes),
        scratch: Option<Lease>,
    ) -> Self {
        let mut uniforms = Uniforms::new(&job, tile);
        uniforms.set_planes(&planes);
        uniforms.params.source_corner = signed_point(job.needed(tile).corner);
        uniforms.params.source_last_word = (slice.len() / 4 - 1) as u32;
        let (input, source) = (Input::Planes(planes.coding), Resource::Buffer(slice));
        Self { job, tile, uniforms, input, source, scratch }
    }
}

impl Recorder<'_> {
    /// Uploads planes that have a slice each, and says where they then are.
    pub(super) fn upload_planes(
        &mut self,
        slices: &[&[u8]],
        planes: &Planes,
    ) -> Result<((Slice, Planes), Option<Lease>)> {
        let staged = Planes::staged(planes.coding, planes.luma().size);
        let upload = self.upload(staged.end(), |mut to| {
            for ((from, region), staged) in
                slices.iter().zip(planes.regions()).zip(staged.regions())
            {
                for y in 0..region.size.height {
                    to.slice(staged.row(y)).copy_from_slice(&from[region.row(y)]);
                }
            }
        })?;
        let (slice, scratch) = self.bindable_upload(upload);
        Ok(((slice, staged), scratch))
    }

    fn pack_planes(
        &mut self,
        mut launch: Launch,
        target: &wgpu::Buffer,
        staged: &Planes,
    ) -> Result<()> {
        let Size { width, height } = launch.tile.size;
        let blocks = Size::new(width.div_ceil(BLOCK.width), height.div_ceil(BLOCK.height));
        launch.uniforms.set_planes(staged);
        let target = Resource::Buffer(Slice::start_of(target, staged.end()));
        self.dispatch(
            launch,
            (Kernel::PackPlanes(staged.coding), target),
            &[(Entry::PackPlanes, groups(blocks))],
        )
    }

    /// Converts a tile into [`Planes::staged`], and maps those.
    pub fn pack_planes_for_host(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        staged: &Planes,
    ) -> Result<Download> {
        let launch = self.launch(job, source, tile)?;
        self.for_host(staged.end(), |recorder, buffer| recorder.pack_planes(launch, buffer, staged))
    }

    /// Converts a tile into `planes` of an application's buffer. Those may start at any byte, so
    /// the general kernel moves them there.
    pub fn pack_planes_for_buffer(
        &mut self,
        job: &Job,
        source: Source,
        tile: Area,
        (buffer, planes, access): (&wgpu::Buffer, &Planes, Access),
    ) -> Result<()> {
        let (launch, staged) =
            (self.launch(job, source, tile)?, Planes::staged(planes.coding, tile.size));
        let scratch = self.scratch(staged.end());
        self.pack_planes(launch, &scratch, &staged)?;
        for (from, to) in staged.regions().iter().zip(planes.regions()) {
            let types = [Type::UnsignedByte, Type::UnsignedShort, Type::UnsignedInt];
            let samples = Encoding::plain(Format::Red, types[from.pixel_bits as usize / 16]);
            let job = Job::in_order(samples, from.size, Stages::default(), samples);
            let source = Source::Buffer(&scratch, *from, Access::Bind);
            self.pack_for_buffer(&job, source, from.size.area(), (buffer, to, access))?;
        }
        self.recycle(scratch);
        Ok(())
    }
}
