//! Video frames: reading textures as planar YCbCr, and drawing that.

mod memory;
mod readback;
mod request;

pub use memory::{YuvMemory, YuvMemoryMut};
pub use readback::{YuvPlane, YuvReadback};
pub use request::{PlaneLayout, Yuv, YuvLayout};

use super::{
    Engine, Planned, Raster, Report, Request, Waiting,
    arrivals::Frame,
    end::{End, plan},
    fetch::{Fetch, Plan},
};
use crate::{
    pixel::{Aspect, Error, Origin, Result},
    plan::{Encoding, Range, Regions},
    run::Task,
    schedule::Place,
};

impl Yuv {
    fn end(&self, place: Place, planes: &Regions) -> End {
        let encoding = Encoding::planes(self.coding);
        End { place, size: planes.size(), encoding, range: Range::Unit }
    }

    /// Plans the read that writes `planes` to `place`.
    fn tasks(&self, source: &Raster, place: Place, planes: &Regions) -> Result<Vec<Task>> {
        source.check_has_colors(&self.transfer)?;
        let source =
            source.source(Aspect::Color)?.within(self.rect_in(source.size()), Origin::TopLeft);
        Ok(vec![plan(source, &self.transfer, self.end(place, planes).filled(false))?])
    }
}

impl Request for Yuv {
    type Output = YuvReadback;
}

impl Plan<YuvReadback> for Yuv {
    type Element = u8;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<u8, YuvReadback>> {
        let (layout, has_strides) = (layout_of(source, self)?, !self.strides.is_empty());
        let tasks = self.tasks(source, Place::memory(layout.0.apart()), &layout.0)?;
        let finish = move |arrivals| YuvReadback { arrivals, layout, has_strides };
        Ok(Fetch::new(engine, tasks, Frame::planar(layout.0), finish))
    }
}

/// # Video frames in memory of your own
impl Engine {
    /// Reads a video frame into a slice, a buffer, or a slice for each plane. Padding keeps its
    /// value.
    ///
    /// # Errors
    /// As for [`Yuv::layout`] and [`Self::fetch`]; if the rectangle is not inside the texture; and
    /// [`Error::PlaneTooShort`].
    pub fn read_yuv_into<'a>(
        &self,
        source: impl Into<Raster>,
        yuv: &Yuv,
        memory: impl Into<YuvMemoryMut<'a>>,
    ) -> Result<Report> {
        self.plan_read_yuv_into(&source.into(), yuv, memory.into())?.wait()
    }

    /// [`Self::record_read_into`] for a video frame.
    ///
    /// # Errors
    /// As for that and [`Self::read_yuv_into`].
    pub fn record_read_yuv_into(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        yuv: &Yuv,
        buffer: &wgpu::Buffer,
        offset: u64,
    ) -> Result<Report> {
        self.plan_read_yuv_into(&source.into(), yuv, (buffer, offset).into())?.record(encoder)
    }

    /// Draws a video frame into a colour texture, from a slice, a buffer, or a slice for each
    /// plane. Chroma is interpolated, and alpha is 1. It waits no more than [`Self::draw`] does.
    ///
    /// # Errors
    /// As for [`Yuv::layout`] and [`Self::draw`], and [`Error::PlaneTooShort`].
    pub fn draw_yuv<'a>(
        &self,
        target: impl Into<Raster>,
        yuv: &Yuv,
        memory: impl Into<YuvMemory<'a>>,
    ) -> Result<Report> {
        self.plan_draw_yuv(&target.into(), yuv, memory.into())?.wait()
    }

    /// [`Self::draw_yuv`], awaited. Only a draw with statistics, or from a buffer on a host route,
    /// needs this.
    ///
    /// # Errors
    /// As for [`Self::draw_yuv`].
    pub async fn draw_yuv_async<'a>(
        &self,
        target: impl Into<Raster>,
        yuv: &Yuv,
        memory: impl Into<YuvMemory<'a>>,
    ) -> Result<Report> {
        self.plan_draw_yuv(&target.into(), yuv, memory.into())?.finish(Waiting::Awaited).await
    }

    /// [`Self::record_draw`] for a video frame.
    ///
    /// # Errors
    /// As for that and [`Self::draw_yuv`].
    pub fn record_draw_yuv<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: impl Into<Raster>,
        yuv: &Yuv,
        memory: impl Into<YuvMemory<'a>>,
    ) -> Result<Report> {
        self.plan_draw_yuv(&target.into(), yuv, memory.into())?.record(encoder)
    }

    /// [`Self::prepare_draw`] for a video frame.
    ///
    /// # Errors
    /// As for [`Self::draw_yuv`].
    pub fn prepare_draw_yuv<'a>(
        &self,
        target: impl Into<Raster>,
        yuv: &Yuv,
        memory: impl Into<YuvMemory<'a>>,
    ) -> Result<()> {
        self.plan_draw_yuv(&target.into(), yuv, memory.into())?.compile()
    }

    pub(crate) fn plan_read_yuv_into<'a>(
        &self,
        source: &Raster,
        yuv: &Yuv,
        memory: YuvMemoryMut<'a>,
    ) -> Result<Planned<'a>> {
        let planes = layout_of(source, yuv)?.0;
        let (place, slices) = memory.open(planes)?;
        Ok(self.planned(yuv.tasks(source, place, &planes)?).writing(slices))
    }

    pub(crate) fn plan_draw_yuv<'a>(
        &self,
        target: &Raster,
        yuv: &Yuv,
        memory: YuvMemory<'a>,
    ) -> Result<Planned<'a>> {
        let rect = yuv.rect_in(target.size());
        let planes = yuv.planes(rect.size())?;
        let target = target.target(Aspect::Color)?.at([rect.x, rect.y], [1.0; 2], Origin::TopLeft);
        let source = yuv.end(memory.place(planes)?, &planes).whole(false);
        Ok(self.planned(vec![plan(source, &yuv.transfer, target)?]).reading(memory.slices(&planes)))
    }
}

/// A GL read may reach outside its texture, but a YUV read may not, because a chroma sample needs
/// all of its pixels.
fn layout_of(source: &Raster, yuv: &Yuv) -> Result<YuvLayout> {
    let rect = yuv.rect_in(source.size());
    let sides = [
        (["the rectangle's x", "the rectangle's right edge"], rect.x, rect.width, source.width()),
        (
            ["the rectangle's y", "the rectangle's bottom edge"],
            rect.y,
            rect.height,
            source.height(),
        ),
    ];
    for (names, start, length, limit) in sides {
        for (name, edge) in
            names.into_iter().zip([start.into(), f64::from(start) + f64::from(length)])
        {
            if !(0.0..=limit.into()).contains(&edge) {
                return Err(Error::value(name, edge, format!("from 0 to {limit} for YUV")));
            }
        }
    }
    yuv.layout(source.width(), source.height())
}
