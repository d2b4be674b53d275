//! The requests for what a renderer knows about a picture beside its colours: depths and object IDs.
//! Their results line up with a [`Screenshot`](crate::Screenshot)'s, pixel for pixel.

use std::{any::type_name, marker::PhantomData};

use super::{
    Engine, Grid, Raster, Read, Request, Value,
    arrivals::Frame,
    fetch::{Fetch, Plan},
    values::holds,
};
use crate::{
    pixel::{Aspect, ClipPlanes, Error, Format, Origin, Rect, Result, Store, Type, setters},
    plan::TexelFormat,
};

/// A [`Request`] for the depths of a picture, or for its distances from the camera along the view axis.
/// The result is a [`Grid`], which can [save](Grid::save) itself without loss.
///
/// The texture has depth, or a copy of that in its only channel, as an R32Float may.
///
/// ```
/// use pixfer::{ClipPlanes, Depths, Engine, Raster, bytemuck, wgpu::TextureFormat};
///
/// let (engine, planes) = (Engine::host(), ClipPlanes::perspective(f32::INFINITY, 0.5));
/// let depth = Raster::host(TextureFormat::Depth32Float, 1, 2, bytemuck::bytes_of(&[0.0_f32, 0.25]))?;
/// assert_eq!(engine.fetch(&depth, &Depths::distances(planes))?.values(), [f32::INFINITY, 2.0]);
/// assert_eq!(engine.fetch(&depth, &Depths::distances(planes).sky(-1.0))?.values(), [-1.0, 2.0]);
/// assert_eq!(engine.fetch(&depth, &Depths::millimetres(planes))?.values(), [0, 2000]);
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
#[doc(alias("depth map", "millimeters"))]
pub struct Depths<T = f32> {
    planes: Option<ClipPlanes>,
    sky: Option<T>,
    rect: Option<Rect>,
}

impl Default for Depths {
    fn default() -> Self {
        Self::new()
    }
}

impl Depths {
    /// The depths themselves, from 0 to 1.
    pub fn new() -> Self {
        Self { planes: None, sky: None, rect: None }
    }

    /// The distances, in the units of the clip planes.
    pub fn distances(planes: ClipPlanes) -> Self {
        Self { planes: Some(planes), ..Self::new() }
    }
}

impl Depths<u16> {
    /// The distances in whole millimetres, as depth cameras give them, for clip planes in metres.
    ///
    /// As with such a camera, 0 means that there is no reading. That is so for the sky, and for whatever
    /// is behind the camera or more than 65.535 m away.
    pub fn millimetres(planes: ClipPlanes) -> Self {
        Self { planes: Some(planes), sky: None, rect: None }
    }
}

impl<T> Depths<T> {
    setters! {
        /// The value for pixels at the farther clip plane, which is where nothing was drawn. It needs
        /// clip planes, since only they tell whether that is at depth 0 or at depth 1.
        sky: T,
        /// Takes only this part, counted from the top left. Whatever lies outside the texture is 0.
        rect: Rect,
    }

    fn plan_with<U>(
        &self,
        engine: &Engine,
        source: &Raster,
        finish: impl FnOnce(Vec<f32>) -> Vec<U> + Send + Sync + 'static,
    ) -> Result<Fetch<f32, Grid<U>>> {
        let format = if source.can_copy_depth() { Format::Red } else { Format::DepthComponent };
        let mut read = top_row_first(format, Type::Float, self.rect);
        read.transfer.distance = self.planes;
        plan_grid(engine, source, &read, finish)
    }

    /// The least distance that counts as the sky.
    fn horizon(&self) -> Result<f32> {
        let planes = self.planes.ok_or(Error::InvalidState(
            "only clip planes tell where the sky is; start from Depths::distances",
        ))?;
        let [first, second] = planes.distances;
        // The margin is as far as any route may be off.
        let (far, margin) = (first.max(second), first.abs().max(second.abs()) / (1 << 18) as f32);
        Ok(if far.is_finite() { far - margin } else { far })
    }
}

impl Request for Depths<f32> {
    type Output = Grid<f32>;
}

impl Plan<Grid<f32>> for Depths<f32> {
    type Element = f32;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<f32, Grid<f32>>> {
        let Some(sky) = self.sky else { return self.plan_with(engine, source, |values| values) };
        let horizon = self.horizon()?;
        let value = move |distance| if distance >= horizon { sky } else { distance };
        self.plan_with(engine, source, move |distances| distances.into_iter().map(value).collect())
    }
}

impl Request for Depths<u16> {
    type Output = Grid<u16>;
}

impl Plan<Grid<u16>> for Depths<u16> {
    type Element = f32;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<f32, Grid<u16>>> {
        let (horizon, sky) = (self.horizon()?, self.sky.unwrap_or(0));
        let value = move |metres: f32| match f64::from(metres) * 1000.0 + 0.5 {
            _ if metres >= horizon => sky,
            millimetres @ 0.0..65536.0 => millimetres as u16,
            _ => 0,
        };
        self.plan_with(engine, source, move |distances| distances.into_iter().map(value).collect())
    }
}

/// A [`Request`] for the numbers in a texture of one integer channel, such as object IDs in an R32Uint,
/// or for a stencil buffer. The result is a [`Grid`], which can [save](Grid::save) itself without loss.
///
/// ```
/// use pixfer::{Engine, Ids, Raster, wgpu::TextureFormat};
///
/// let ids = Raster::host(TextureFormat::R16Uint, 1, 2, [7, 0, 0, 1])?;
/// let grid = Engine::host().fetch(&ids, &Ids::new())?;
/// assert_eq!((grid[[0, 0]], grid[[0, 1]]), (7, 256));
/// # Ok::<(), pixfer::Error>(())
/// ```
///
/// It fails with [`Error::ValueType`] if its result could not hold every number of the texture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
#[doc(alias("segmentation", "labels"))]
pub struct Ids<T = u32> {
    rect: Option<Rect>,
    id: PhantomData<T>,
}

impl Default for Ids {
    fn default() -> Self {
        Self::new()
    }
}

impl Ids {
    /// Reads unsigned IDs, from R8Uint, R16Uint, R32Uint or a stencil buffer.
    pub fn new() -> Self {
        Self { rect: None, id: PhantomData }
    }
}

impl Ids<i32> {
    /// Reads signed IDs, from R8Sint, R16Sint or R32Sint.
    pub fn signed() -> Self {
        Self { rect: None, id: PhantomData }
    }
}

impl<T> Ids<T> {
    setters! {
        /// Takes only this part, counted from the top left. Whatever lies outside the texture is 0.
        rect: Rect,
    }
}

impl<T: Value> Request for Ids<T> {
    type Output = Grid<T>;
}

impl<T: Value> Plan<Grid<T>> for Ids<T> {
    type Element = T;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<T, Grid<T>>> {
        let stored =
            if source.has_stencil() { wgpu::TextureFormat::Stencil8 } else { source.format() };
        let texel = TexelFormat::plain(stored)?;
        let fitting = match (texel.aspect(), texel.format.components()) {
            (Aspect::Integer | Aspect::Stencil, 1) if holds(T::TYPE, texel) => {
                let read = top_row_first(texel.format, T::TYPE, self.rect);
                return plan_grid(engine, source, &read, |ids| ids);
            }
            (Aspect::Integer, 1) if texel.encoding().number.is_signed() => "Ids::signed",
            (Aspect::Integer, 1) => "Ids::new",
            _ => "Values or Texels, since Ids takes one channel of integers",
        };
        let (rust, pixels) = (type_name::<T>(), format!("{stored:?}"));
        Err(Error::ValueType { rust, pixels, fitting: fitting.into() })
    }
}

fn top_row_first(format: Format, ty: Type, rect: Option<Rect>) -> Read {
    Read { rect, ..Read::new(format, ty).origin(Origin::TopLeft).store(Store::tight()) }
}

fn plan_grid<T: Value, U>(
    engine: &Engine,
    source: &Raster,
    read: &Read,
    finish: impl FnOnce(Vec<T>) -> Vec<U> + Send + Sync + 'static,
) -> Result<Fetch<T, Grid<U>>> {
    let (layout, tasks) = read.tasks_for_new_memory(source)?;
    let (frame, size) = (Frame::packed(layout.size()), layout.extent().image());
    Ok(Fetch::new(engine, tasks, frame, move |arrivals| Grid {
        size,
        values: finish(arrivals.into_vec()),
    }))
}
