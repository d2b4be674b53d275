//! The requests whose results are typed numbers: [`Values`] for an image, and [`Pick`] for one
//! pixel.

use std::{any::type_name, marker::PhantomData};

use bytemuck::Pod;

use super::{
    Engine, Raster, Read, Request,
    arrivals::{Arrivals, Frame},
    fetch::{Fetch, Plan},
};
use crate::{
    pixel::{
        Aspect, ClipPlanes, Error, Format, Origin, Packing, Rect, Result, SignedRule, Store,
        Transfer, Type,
    },
    plan::{Encoding, TexelFormat},
};

/// What [`Values`] and [`Pick`] can return: `u8`, `i8`, `u16`, `i16`, `u32`,
/// `i32`, [`half::f16`] or `f32`, or an array of one of them for the components of a pixel.
pub trait Value: Pod + sealed::Shape {}

mod sealed {
    pub trait Shape: Send + Sync {
        const TYPE: crate::Type;
        /// The length, if the type is an array.
        const COMPONENTS: Option<usize>;
    }
}

macro_rules! values {
    ($($rust:ty = $ty:ident),*) => {
        const NAMES: &[(Type, &str)] = &[$((Type::$ty, stringify!($rust))),*];
        $(
            impl Value for $rust {}
            impl<const N: usize> Value for [$rust; N] where Self: Pod {}

            impl sealed::Shape for $rust {
                const TYPE: Type = Type::$ty;
                const COMPONENTS: Option<usize> = None;
            }

            impl<const N: usize> sealed::Shape for [$rust; N] {
                const TYPE: Type = Type::$ty;
                const COMPONENTS: Option<usize> = Some(N);
            }
        )*
    };
}

values!(
    u8 = UnsignedByte,
    i8 = Byte,
    u16 = UnsignedShort,
    i16 = Short,
    u32 = UnsignedInt,
    i32 = Int,
    half::f16 = HalfFloat,
    f32 = Float
);

/// A [`Request`] for pixels as numbers: one for each component, or an array for each pixel. A
/// packed type gives its elements. The result is a `Vec<T>`.
///
/// ```
/// use pixfer::{Engine, Format, Raster, Read, Type, Values, wgpu::TextureFormat};
///
/// let (engine, read) = (Engine::host(), Read::new(Format::Rg, Type::Float));
/// let frame = Raster::host(TextureFormat::Rg8Unorm, 2, 1, [0, 51, 102, 255])?;
/// let pairs: Vec<[f32; 2]> = engine.fetch(&frame, &Values::new(read.clone()))?;
/// assert_eq!(pairs, [[0.0, 0.2], [0.4, 1.0]]);
/// assert!(engine.fetch(&frame, &Values::<u32>::new(read)).is_err());
/// # Ok::<(), pixfer::Error>(())
/// ```
///
/// It fails with [`Error::ValueType`] if `T` is not what the read's format and type give.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Values<T>(Read, PhantomData<T>);

impl<T: Value> Values<T> {
    /// The pixels of `read`. Of its store modes only [`Store::invert`] applies, so nothing is
    /// padded. As in GL, the bottom row comes first unless the read has another origin.
    ///
    /// Integer textures need an `_INTEGER` format, as for [`Read::frame`].
    pub fn new(read: Read) -> Self {
        Self::under_gl_rules(read.under_own_rules())
    }

    pub(crate) fn under_gl_rules(read: Read) -> Self {
        let store = Store::tight().invert(read.store.invert);
        Self(read.store(store), PhantomData)
    }
}

impl<T: Value> Request for Values<T> {
    type Output = Vec<T>;
}

impl<T: Value> Plan<Vec<T>> for Values<T> {
    type Element = T;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<T, Vec<T>>> {
        let (read, layout) = (&self.0, self.0.layout(source.width(), source.height())?);
        let (ty, elements) = (element_of(read.ty), layout.pixel_bits() / read.ty.element_bits());
        if T::TYPE != ty || T::COMPONENTS.is_some_and(|count| count != elements as usize) {
            let fitting = match (names(|other| other == ty), elements) {
                (name, _) if name.is_empty() => "a Read, which gives bytes".into(),
                (name, 1) => name,
                (name, _) => format!("{name} or [{name}; {elements}]"),
            };
            let pixels = format!("{} with {}", read.format, read.ty);
            return Err(Error::ValueType { rust: type_name::<T>(), pixels, fitting });
        }
        let (_, tasks) = read.tasks_for_new_memory(source)?;
        Ok(Fetch::new(engine, tasks, Frame::packed(layout.size()), Arrivals::into_vec))
    }
}

/// A [`Request`] for the pixel under a cursor. The result is a `T`: an array of up to four gives R,
/// G, B and A, and a lone number gives the first component, the depth or the stencil.
///
/// Integers and stencil come as any integer type that holds all of their values. Colours and depth
/// come as `f32`, or as the type that they are stored in.
///
/// ```
/// use pixfer::{Engine, Pick, Raster, wgpu::TextureFormat};
///
/// let (engine, ids) = (Engine::host(), Raster::host(TextureFormat::R16Uint, 2, 1, [7, 0, 0, 1])?);
/// assert_eq!(engine.fetch(&ids, &Pick::<u32>::at(1, 0))?, 256);
/// assert_eq!(engine.fetch(&ids, &Pick::<[u32; 4]>::at(0, 0))?, [7, 0, 0, 1]);
/// assert!(engine.fetch(&ids, &Pick::<u8>::at(0, 0)).is_err());
/// # Ok::<(), pixfer::Error>(())
/// ```
///
/// It fails with [`Error::ValueType`] for any other `T`, and with [`Error::InvalidValue`] outside
/// the texture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
#[doc(alias("picking"))]
pub struct Pick<T> {
    x: u32,
    y: u32,
    planes: Option<ClipPlanes>,
    value: PhantomData<T>,
}

impl<T: Value> Pick<T> {
    /// The pixel at `x` and `y`, which count from the top left, as a cursor's position does.
    pub fn at(x: u32, y: u32) -> Self {
        Self { x, y, planes: None, value: PhantomData }
    }
}

impl Pick<f32> {
    /// Gives the distance from the camera along the view axis, in place of the depth. The texture
    /// must have depth, or a copy of it in its only channel.
    ///
    /// ```
    /// use pixfer::{ClipPlanes, Engine, Pick, Raster, wgpu::TextureFormat};
    ///
    /// let depth = Raster::host(TextureFormat::Depth32Float, 1, 1, 0.25_f32.to_le_bytes())?;
    /// let metres = Pick::at(0, 0).distance(ClipPlanes::perspective(f32::INFINITY, 0.5));
    /// assert_eq!(Engine::host().fetch(&depth, &metres)?, 2.0);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    pub fn distance(self, planes: ClipPlanes) -> Self {
        Self { planes: Some(planes), ..self }
    }
}

impl<T: Value> Request for Pick<T> {
    type Output = T;
}

impl<T: Value> Plan<T> for Pick<T> {
    type Element = T;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<T, T>> {
        let mut read = read_of_pixel::<T>(source, self.x, self.y)?;
        if self.planes.is_some() {
            (read.format, read.transfer.distance) = (Format::DepthComponent, self.planes);
        }
        let (layout, tasks) = read.tasks_for_new_memory(source)?;
        Ok(Fetch::new(engine, tasks, Frame::packed(layout.size()), |arrivals| {
            arrivals.into_vec()[0]
        }))
    }
}

/// The read whose bytes are a `T`.
fn read_of_pixel<T: Value>(source: &Raster, x: u32, y: u32) -> Result<Read> {
    source.check_has_pixels()?;
    let mut aspects = vec![TexelFormat::plain(source.format())?];
    if source.has_stencil() {
        aspects.push(TexelFormat::primary(wgpu::TextureFormat::Stencil8)?);
    }
    let components = T::COMPONENTS.unwrap_or(1);
    let suiting = aspects.iter().filter(|&&texel| holds(T::TYPE, texel));
    let format = suiting.filter_map(|texel| format_of(texel.aspect(), components)).next();
    let format = format.ok_or_else(|| {
        let types = names(|ty| aspects.iter().any(|&texel| holds(ty, texel)));
        let is_alone = source.format().is_depth_stencil_format();
        Error::ValueType {
            rust: type_name::<T>(),
            pixels: format!("{:?}", source.format()),
            fitting: if is_alone { types } else { format!("{types}, or an array of 1 to 4") },
        }
    })?;
    for (name, at, side) in [("x", x, source.width()), ("y", y, source.height())] {
        if at >= side {
            return Err(Error::value(name, at, format!("below {side}")));
        }
    }
    let read = Read::new(format, T::TYPE).transfer(Transfer::new().signed(SignedRule::Modern));
    Ok(read.origin(Origin::TopLeft).rect(Rect::new(x as i32, y as i32, 1, 1)))
}

/// The Rust names of the types that pass `filter`, as a list.
fn names(filter: impl Fn(Type) -> bool) -> String {
    let names = NAMES.iter().filter(|(ty, _)| filter(*ty)).map(|(_, name)| *name);
    names.collect::<Vec<_>>().join(", ")
}

/// The plain type of each element.
fn element_of(ty: Type) -> Type {
    match (ty.packing(), ty.element_bits()) {
        (Packing::Plain, _) => ty,
        (_, 8) => Type::UnsignedByte,
        (_, 16) => Type::UnsignedShort,
        _ => Type::UnsignedInt,
    }
}

/// Whether a plain type holds every value of such texels, as the same number.
pub(super) fn holds(ty: Type, texel: TexelFormat) -> bool {
    let limits = |encoding: Encoding| {
        encoding.fields().next().map_or((0, 0), |field| field.limits(encoding.number.is_signed()))
    };
    let plain = Encoding::plain(Format::Red, ty);
    let ((least, most), (lowest, highest)) = (limits(plain), limits(texel.encoding()));
    match texel.aspect() {
        Aspect::Color | Aspect::Depth => ty == Type::Float || ty == texel.ty,
        _ => !plain.number.is_float() && least <= lowest && highest <= most,
    }
}

fn format_of(aspect: Aspect, components: usize) -> Option<Format> {
    use Format::*;
    let formats: &[_] = match aspect {
        Aspect::Color => &[Red, Rg, Rgb, Rgba],
        Aspect::Integer | Aspect::Index => &[RedInteger, RgInteger, RgbInteger, RgbaInteger],
        Aspect::Depth => &[DepthComponent],
        Aspect::Stencil => &[StencilIndex],
    };
    formats.get(components.checked_sub(1)?).copied()
}
