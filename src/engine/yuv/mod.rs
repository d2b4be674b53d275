//! Video frames: reading textures as planar YCbCr, and drawing that.

mod memory;
mod readback;
mod request;

pub use memory::{YuvMemory, YuvMemoryMut};
pub use readback::{YuvPlane, YuvReadback};
pub use request::{PlaneLayout, Yuv, YuvLayout};

use super::{Engine, Raster, Report, Ticket, end::End};
use crate::{
    pixel::{Aspect, Error, Origin, Result, zeroed},
    plan::{Encoding, Planes, Range},
    run::{Place, Task},
};

fn end(place: Place, planes: &Planes) -> End {
    End {
        place,
        size: planes.luma().size,
        encoding: Encoding::planes(planes.coding),
        range: Range::Unit,
    }
}

impl Engine {
    /// Reads a colour texture as a video frame, with its planes one after another. On the `gpu`
    /// route only those cross to the host.
    ///
    /// ```
    /// use pixfer::{Engine, Raster, Yuv, wgpu::TextureFormat};
    ///
    /// let red = Raster::host(TextureFormat::Rgba8Unorm, 2, 2, [255, 0, 0, 255].repeat(4))?;
    /// assert_eq!(Engine::host().read_yuv(&red, &Yuv::nv12())?, [63, 63, 63, 63, 102, 240]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Yuv::layout`] and [`Self::read`], and if the rectangle is not inside the texture.
    pub fn read_yuv(&self, source: impl Into<Raster>, yuv: &Yuv) -> Result<Vec<u8>> {
        let source = source.into();
        let mut frame = zeroed(layout_of(&source, yuv)?.size())?;
        self.read_yuv_into(source, yuv, &mut frame)?;
        Ok(frame)
    }

    /// [`Self::read_yuv`], awaited.
    ///
    /// # Errors
    /// As for [`Self::read_yuv`].
    pub async fn read_yuv_async(&self, source: impl Into<Raster>, yuv: &Yuv) -> Result<Vec<u8>> {
        let source = source.into();
        let planes = layout_of(&source, yuv)?.0;
        let tasks = self.plan_read_yuv(&source, yuv, Place::Planes(planes.apart()), &planes)?;
        let mut frame = zeroed(planes.end())?;
        self.execute_async(tasks, &[], &mut planes.split_mut(&mut frame)).await?;
        Ok(frame)
    }

    /// Reads a video frame into a slice, a buffer, or a slice for each plane. Padding keeps its
    /// value.
    ///
    /// # Errors
    /// As for [`Self::read_yuv`], and [`Error::PlaneTooShort`].
    pub fn read_yuv_into<'a>(
        &self,
        source: impl Into<Raster>,
        yuv: &Yuv,
        memory: impl Into<YuvMemoryMut<'a>>,
    ) -> Result<Report> {
        let source = source.into();
        let planes = layout_of(&source, yuv)?.0;
        let (place, mut slices) = memory.into().open(planes)?;
        let tasks = self.plan_read_yuv(&source, yuv, place, &planes)?;
        self.block_on(async |executor| executor.run(tasks, &[], &mut slices).await)
    }

    /// [`Self::record_read`] for a video frame.
    ///
    /// # Errors
    /// As for that and [`Self::read_yuv`].
    pub fn record_read_yuv(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        yuv: &Yuv,
    ) -> Result<Ticket<YuvReadback>> {
        let source = source.into();
        let (layout, has_strides) = (layout_of(&source, yuv)?, !yuv.strides.is_empty());
        let tasks = self.plan_read_yuv(&source, yuv, Place::Planes(layout.0.apart()), &layout.0)?;
        self.record_ticket(
            encoder,
            tasks,
            Box::new(move |arrivals| YuvReadback { arrivals, layout, has_strides }),
        )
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
        let source = source.into();
        let planes = layout_of(&source, yuv)?.0;
        let place = YuvMemory::from((buffer, offset)).place(planes)?;
        self.record(encoder, self.plan_read_yuv(&source, yuv, place, &planes)?, &[])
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
        let memory = memory.into();
        let (planes, tasks) = self.plan_draw_yuv(&target.into(), yuv, &memory)?;
        self.block_on(async |executor| executor.run(tasks, &memory.slices(&planes), &mut []).await)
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
        let memory = memory.into();
        let (planes, tasks) = self.plan_draw_yuv(&target.into(), yuv, &memory)?;
        self.execute_async(tasks, &memory.slices(&planes), &mut []).await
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
        let memory = memory.into();
        let (planes, tasks) = self.plan_draw_yuv(&target.into(), yuv, &memory)?;
        self.record(encoder, tasks, &memory.slices(&planes))
    }

    /// [`Self::explain`] for a video frame.
    ///
    /// # Errors
    /// As for [`Self::read_yuv`].
    pub fn explain_yuv(&self, source: impl Into<Raster>, yuv: &Yuv) -> Result<String> {
        let source = source.into();
        let planes = layout_of(&source, yuv)?.0;
        self.plan_read_yuv(&source, yuv, Place::Planes(planes), &planes)
            .map(super::explain::operations)
    }

    fn plan_read_yuv(
        &self,
        source: &Raster,
        yuv: &Yuv,
        place: Place,
        planes: &Planes,
    ) -> Result<Vec<Task>> {
        let source =
            source.source(Aspect::Color)?.within(yuv.rect_in(source.size()), Origin::TopLeft);
        Ok(vec![self.plan(source, &yuv.transfer, end(place, planes).filled(false))])
    }

    fn plan_draw_yuv(
        &self,
        target: &Raster,
        yuv: &Yuv,
        memory: &YuvMemory,
    ) -> Result<(Planes, Vec<Task>)> {
        let rect = yuv.rect_in(target.size());
        let planes = yuv.planes(rect.size())?;
        let target = target.target(Aspect::Color)?.at([rect.x, rect.y], [1.0; 2], Origin::TopLeft);
        let source = end(memory.place(planes)?, &planes).whole(false);
        Ok((planes, vec![self.plan(source, &yuv.transfer, target)]))
    }
}

/// A chroma sample needs all of its pixels, so a read cannot leave some out as GL's do.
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
