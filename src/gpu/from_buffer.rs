//! Brings pixels from an application's buffer to the host, unconverted.

use super::{Access, Download, Recorder, Source};
use crate::{
    pixel::Result,
    plan::{Encoding, Job, Region, Regions, Stages},
};

/// How bytes get from a buffer to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlet {
    /// A copy into staging.
    Copy,
    /// A kernel binds the buffer, and writes the bytes to staging.
    Bind,
    /// The buffer itself is mapped.
    Map,
}

impl Recorder<'_> {
    /// The download, and where `region` of the buffer is in it.
    pub fn fetch_from_buffer(
        &mut self,
        encoding: Encoding,
        (buffer, region, outlet): (&wgpu::Buffer, Region, Outlet),
    ) -> Result<(Download, Region)> {
        Ok(match outlet {
            Outlet::Copy => {
                let words = Regions::from(region).words();
                (self.download(buffer, words.clone()), region.relative_to(words.start))
            }
            Outlet::Map => (self.map_whole(buffer)?, region),
            Outlet::Bind => {
                let (opaque, size) = (encoding.opaque(), region.size);
                let (job, rows) =
                    (Job::in_order(opaque, size, Stages::default(), opaque), region.aligned());
                let source = Source::Buffer(buffer, region.into(), Access::Bind);
                (self.pack_for_host(&job, source, size.area(), &rows.into(), false)?, rows)
            }
        })
    }
}
