//! Running the kernel that makes planar YCbCr.

use super::{
    Access, Recorder, Source,
    dispatch::{Launch, Resource, groups},
    recorder::Slice,
    variant::{Entry, Kernel},
};
use crate::{
    pixel::{Coding, Format, Result, Size, Type},
    plan::{Encoding, Job, Regions, Stages},
};

/// Columns that one invocation of `to_planes.wgsl` packs.
const COLUMNS: u32 = 8;

impl Recorder<'_> {
    /// `regions` must be [aligned](Regions::aligned).
    pub(super) fn pack_planes(
        &mut self,
        mut launch: Launch,
        coding: Coding,
        target: Slice,
        regions: &Regions,
    ) -> Result<()> {
        let (Size { width, height }, rows) = (launch.tile.size, coding.format.block().height);
        let invocations = Size::new(width.div_ceil(COLUMNS), height.div_ceil(rows));
        launch.uniforms.set_planes(regions);
        self.dispatch(
            launch,
            (Kernel::PackPlanes(coding), Resource::Buffer(target)),
            &[(Entry::PackPlanes, groups(invocations))],
        )
    }

    /// The planes of an application's buffer may start at any byte. So they are made in a scratch
    /// buffer, and the general kernel then moves each to its place.
    pub(super) fn pack_planes_for_buffer(
        &mut self,
        launch: Launch,
        (buffer, regions, access): (&wgpu::Buffer, &Regions, Access),
    ) -> Result<()> {
        let staged = regions.aligned();
        let scratch = self.scratch(staged.end());
        self.pack(launch, Slice::start_of(&scratch, staged.end()), &staged)?;
        for (&from, &to) in staged.iter().zip(&**regions) {
            let types = [Type::UnsignedByte, Type::UnsignedShort, Type::UnsignedInt];
            let samples = Encoding::plain(Format::Red, types[from.pixel_bits as usize / 16]);
            let job = Job::in_order(samples, from.size, Stages::default(), samples);
            let source = Source::Buffer(&scratch, from.into(), Access::Bind);
            self.pack_for_buffer(&job, source, from.size.area(), (buffer, &to.into(), access))?;
        }
        self.recycle(scratch);
        Ok(())
    }
}
