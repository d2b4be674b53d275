//! Requests for texels as they are stored, and for all layers of a texture.

use super::{
    Engine, Memory, Raster, Read, Request,
    arrivals::{Arrivals, Frame},
    fetch::{Fetch, Plan},
};
use crate::{
    pixel::{Aspect, Result},
    plan::{Job, Region, Stages},
    run::Task,
    schedule::Place,
};

/// A [`Request`] for a texture as it is stored, in any format. The result is tight rows of texels
/// with the top row first, as [`Raster::host`] takes them. Nothing is converted, so the engine's
/// route makes no difference.
///
/// A combined format gives its depth, and Depth24Plus gives 32-bit floats. Samples are resolved as
/// in any read.
///
/// ```
/// use pixfer::{Engine, Texels, wgpu::TextureFormat};
///
/// let engine = Engine::headless().unwrap_or_else(|_| Engine::host());
/// let normals = engine.upload(TextureFormat::Rg8Snorm, 1, 2, &[0x80, 0x7f, 1, 0xff])?;
/// assert_eq!(engine.fetch(&normals, &Texels::new())?, [0x80, 0x7f, 1, 0xff]);
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Texels {
    /// `None` for the only aspect, or the depth of a combined format.
    aspect: Option<Aspect>,
}

impl Texels {
    /// The texels of the raster's level and layer.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn of(aspect: Aspect) -> Self {
        Self { aspect: Some(aspect) }
    }

    /// The texels of `rasters`, one after another.
    fn plan_all(
        self,
        engine: &Engine,
        rasters: impl Iterator<Item = Raster>,
    ) -> Result<Fetch<u8, Vec<u8>>> {
        let (mut tasks, mut length) = (Vec::new(), 0);
        for raster in rasters {
            let aspect = self.aspect.map_or_else(|| raster.primary(), Ok)?;
            let (source, stored) = (raster.source(aspect)?, raster.holder(aspect)?.1.encoding());
            // Only the mean of float samples is read in another encoding than it is stored in.
            let [from, to] = match source.encoding == stored {
                true => [stored.opaque(); 2],
                false => [source.encoding, stored],
            };
            let region = Region { first_bit: 8 * length, ..Region::tight(to.bits, source.size) };
            let job = Job::in_order(from, source.size, Stages::default(), to);
            tasks.push(Task::new(job, source.place, Place::memory(region)));
            length += region.span_len();
        }
        Ok(Fetch::new(&engine.on_host(), tasks, Frame::packed(length), Arrivals::into_vec))
    }
}

impl Request for Texels {
    type Output = Vec<u8>;
}

impl Plan<Vec<u8>> for Texels {
    type Element = u8;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<u8, Vec<u8>>> {
        self.plan_all(engine, std::iter::once(source.clone()))
    }
}

/// A [`Request`] for every array layer of a texture, or every slice of a 3D texture. The result is
/// their bytes, first layer first.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Layers(Option<Read>);

impl Layers {
    /// Reads each layer as `read` would. Together the layers are one 3D image under its store modes.
    pub fn new(read: Read) -> Self {
        Self(Some(read))
    }

    /// Reads each layer as [`Texels`] would.
    pub fn texels() -> Self {
        Self(None)
    }
}

impl Request for Layers {
    type Output = Vec<u8>;
}

impl Plan<Vec<u8>> for Layers {
    type Element = u8;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<u8, Vec<u8>>> {
        let Some(read) = &self.0 else { return Texels::new().plan_all(engine, source.layers()) };
        let image = read.layout(source.width(), source.height())?;
        let extent = [image.width(), image.height(), source.layers().len() as u32];
        let layout = read.store.layout(read.format, read.ty, extent)?;
        let mut tasks = Vec::new();
        for (n, layer) in (0..).zip(source.layers()) {
            tasks.extend(read.tasks(&layer, Memory::Slice(&[]), &layout, n)?);
        }
        Ok(Fetch::new(engine, tasks, Frame::packed(layout.size()), Arrivals::into_vec))
    }
}
