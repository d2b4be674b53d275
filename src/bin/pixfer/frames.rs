//! Puts each input image of `pixfer read` through the read, in a GL format or as YUV.

use std::path::Path;

use anyhow::{Result, ensure};
use pixfer::{
    Engine, Raster, Read, Report, Yuv,
    compare::{Comparison, Dump, against_reference, yuv_against_reference},
};

use crate::{memory, modes::with_gl_code, source::Source};

/// The largest frame, in bytes: 16384x16384 RGBA floats.
const MAX_OUTPUT: u64 = 4 << 30;

pub enum Request {
    Gl(Read),
    Yuv(Yuv),
}

pub struct Frame {
    pub dump: Dump,
    pub report: Report,
    /// How the frame compares with the reference, if that was asked for.
    pub comparison: Option<Comparison>,
}

impl Request {
    pub fn yuv(&self) -> Option<&Yuv> {
        match self {
            Self::Gl(_) => None,
            Self::Yuv(yuv) => Some(yuv),
        }
    }

    /// The bytes that an image gives.
    pub fn size(&self, source: &Source) -> Result<u64> {
        let size = match self {
            Self::Gl(read) => {
                read.layout(source.width, source.height).map_err(with_gl_code)?.size()
            }
            Self::Yuv(yuv) => yuv.layout(source.width, source.height)?.size(),
        };
        ensure!(
            size <= MAX_OUTPUT,
            "the result would be {size} bytes, above the limit of {MAX_OUTPUT}"
        );
        Ok(size)
    }

    pub fn explain(&self, source: &Source) -> Result<String> {
        match self {
            Self::Gl(read) => Engine::host().explain(source.on_host()?, read).map_err(with_gl_code),
            Self::Yuv(yuv) => Ok(Engine::host().explain_yuv(source.on_host()?, yuv)?),
        }
    }

    pub fn run(&self, engine: &Engine, source: Source, verifies: bool) -> Result<Frame> {
        let mut bytes = memory::zeroed::<u8>(self.size(&source)?)?;
        // The reference starts from the file's pixels, so that it also checks their upload to the
        // texture.
        memory::check(if verifies { source.bytes() } else { 0 })?;
        let original = verifies.then(|| source.on_host()).transpose()?;
        let raster: Raster = source.upload(engine)?;
        let (width, height) = (raster.width(), raster.height());
        let (report, dump) = match self {
            Self::Gl(read) => {
                let report = engine.read_into(&raster, read, &mut bytes).map_err(with_gl_code)?;
                (report, Dump::of_read(read, width, height, bytes)?)
            }
            Self::Yuv(yuv) => {
                let (report, layout) =
                    (engine.read_yuv_into(&raster, yuv, &mut bytes)?, yuv.layout(width, height)?);
                (report, Dump::of_yuv(yuv, layout.width(), layout.height(), bytes)?)
            }
        };
        let comparison = original.map(|original| match self {
            Self::Gl(read) => against_reference(engine, original, read, &dump),
            Self::Yuv(yuv) => yuv_against_reference(engine, original, yuv, &dump),
        });
        Ok(Frame { comparison: comparison.transpose()?, dump, report })
    }
}

impl Frame {
    pub fn size(&self) -> Result<[u32; 2]> {
        Ok(self.dump.layout().map(|layout| [layout.width(), layout.height()])?)
    }

    /// Refuses a frame that cannot follow this one in a file.
    pub fn check_next(&self, next: &Self, path: &Path) -> Result<()> {
        let ([width, height], other) = (self.size()?, next.size()?);
        let sizes = format!("{}x{}, but the first is {width}x{height}", other[0], other[1]);
        ensure!([width, height] == other, "{}: its frame is {sizes}", path.display());
        Ok(())
    }
}
