//! The pixel pointer of a call, and the image that it points to.

use bytemuck::Pod;

use super::arguments::extent_of;
use crate::{
    Draw, Extent, Format, Memory, Result, Store, TexImage, Transfer, Type,
    pixel::{Enum, Size},
};

/// The pointer that a call takes pixels from. Bytes can be passed as they are, and other numbers with
/// [`Data::of`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Data<'a> {
    /// Client memory.
    Slice(&'a [u8]),
    /// A byte offset into the bound unpack buffer.
    Offset(u64),
    /// No pixels, as `glTexImage` allows; offset 0 if a buffer is bound.
    Null,
}

/// The pointer that a call writes pixels to. Bytes can be passed as they are, and other numbers with
/// [`DataMut::of`].
#[derive(Debug)]
#[non_exhaustive]
pub enum DataMut<'a> {
    /// Client memory.
    Slice(&'a mut [u8]),
    /// A byte offset into the bound pack buffer.
    Offset(u64),
}

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Data<'a> {
    fn from(bytes: &'a T) -> Self {
        Self::Slice(bytes.as_ref())
    }
}

impl<'a, T: AsMut<[u8]> + ?Sized> From<&'a mut T> for DataMut<'a> {
    fn from(bytes: &'a mut T) -> Self {
        Self::Slice(bytes.as_mut())
    }
}

impl<'a> Data<'a> {
    /// Client memory of any plain type, such as `&[f32]` or `&[[u16; 4]]`.
    pub fn of<T: Pod>(values: &'a [T]) -> Self {
        Self::Slice(bytemuck::try_cast_slice(values).unwrap_or_default())
    }
}

impl<'a> DataMut<'a> {
    /// Client memory of any plain type.
    ///
    /// ```
    /// use pixfer::{Engine, Raster, gl, wgpu::TextureFormat};
    ///
    /// let window = Raster::host(TextureFormat::R8Unorm, 2, 1, [51, 255])?;
    /// let mut gl = gl::Context::new(&Engine::host(), gl::Framebuffer::new().color(&window));
    /// let mut reds = [0.0_f32; 2];
    /// gl.read_pixels(0, 0, 2, 1, gl::RED, gl::FLOAT, gl::DataMut::of(&mut reds))?;
    /// assert_eq!(reds, [0.2, 1.0]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    pub fn of<T: Pod>(values: &'a mut [T]) -> Self {
        Self::Slice(bytemuck::try_cast_slice_mut(values).unwrap_or_default())
    }

    pub(crate) fn reborrow(&mut self) -> DataMut<'_> {
        match self {
            Self::Slice(bytes) => DataMut::Slice(bytes),
            Self::Offset(offset) => DataMut::Offset(*offset),
        }
    }
}

/// An image in memory, as a call describes it.
#[derive(Clone, Copy)]
pub struct Shape {
    pub format: Format,
    pub ty: Type,
    pub extent: Extent,
}

impl Shape {
    pub fn new(format: Enum, ty: Enum, sizes: &[i32]) -> Result<Self> {
        let shape =
            Self { extent: extent_of(sizes)?, format: format.try_into()?, ty: ty.try_into()? };
        shape.format.check(shape.ty).map(|()| shape)
    }

    /// The shape of a table, filter or statistic, which hold colours only.
    pub fn of_colors(format: Enum, ty: Enum, sizes: &[i32]) -> Result<Self> {
        let shape = Self::new(format, ty, sizes)?;
        if shape.format.is_color() { Ok(shape) } else { Err(format.refused("format for colours")) }
    }

    pub fn size_under(self, store: &Store) -> Result<u64> {
        Ok(store.layout(self.format, self.ty, self.extent)?.size())
    }
}

/// An image that is ready to be unpacked. Its memory is long enough.
#[derive(Clone, Copy)]
pub struct Unpack<'a> {
    pub shape: Shape,
    pub store: Store,
    pub premultiplies: bool,
    /// `None` for a null pointer.
    pub memory: Option<Memory<'a>>,
}

/// An image that a display list holds on to.
pub struct Kept {
    pub shape: Shape,
    pub store: Store,
    pub premultiplies: bool,
    pub bytes: Option<Vec<u8>>,
}

impl Kept {
    pub fn unpack(&self) -> Unpack<'_> {
        Unpack {
            shape: self.shape,
            store: self.store,
            premultiplies: self.premultiplies,
            memory: self.bytes.as_deref().map(Memory::Slice),
        }
    }
}

impl<'a> Unpack<'a> {
    pub fn is_null(&self) -> bool {
        self.memory.is_none()
    }

    pub fn memory(&self) -> Memory<'a> {
        self.memory.unwrap_or(Memory::Slice(&[]))
    }

    /// `transfer`, with what the unpack modes add to it.
    pub fn under(&self, transfer: Transfer) -> Transfer {
        Transfer { premultiply: transfer.premultiply || self.premultiplies, ..transfer }
    }

    pub fn image(&self) -> TexImage {
        TexImage::new(self.shape.format, self.shape.ty, self.shape.extent).store(self.store)
    }

    pub fn draw(&self) -> Draw {
        let Size { width, height } = self.shape.extent.image();
        Draw::new(self.shape.format, self.shape.ty, width, height).store(self.store)
    }
}
