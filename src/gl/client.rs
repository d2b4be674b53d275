//! The pixel pointer of a call: client memory or an offset into a bound buffer, and the small
//! images (tables, filters, stipples) that pass through it on the host.

use std::sync::Arc;

use bytemuck::Pod;
use wgpu::TextureFormat;

use super::{Context, Enum, buffer_store::Snapshot, context::unsigned, lists::Running};
use crate::{
    ClampRead, Draw, Engine, Error, Extent, Format, Memory, MemoryMut, Origin, Raster, Read, Rect,
    Result, Route, Store, TexImage, Texture, Transfer, Type, Values,
    engine::BufferCopy,
    pixel::{Scalar, Size, saturate},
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

    pub(super) fn reborrow(&mut self) -> DataMut<'_> {
        match self {
            Self::Slice(bytes) => DataMut::Slice(bytes),
            Self::Offset(offset) => DataMut::Offset(*offset),
        }
    }
}

const NOT_AN_OFFSET: Error =
    Error::InvalidState("a buffer is bound, so the pixel pointer must be an offset");
const NO_BUFFER: Error =
    Error::InvalidState("the pixel pointer is an offset, but no buffer is bound");

/// An image in memory, as a call describes it.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub format: Format,
    pub ty: Type,
    pub extent: Extent,
}

pub(super) fn extent_of(sizes: &[i32]) -> Result<Extent> {
    let named = ["width", "height", "depth", "number of volumes"].into_iter().zip(sizes);
    let sizes: Result<Vec<u32>> = named.map(|(name, &size)| unsigned(name, size)).collect();
    Ok(Extent::from_sizes(&sizes?))
}

pub(crate) fn rect_of(x: i32, y: i32, width: i32, height: i32) -> Result<Rect> {
    Ok(Rect::new(x, y, unsigned("width", width)?, unsigned("height", height)?))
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
pub(super) struct Unpack<'a> {
    pub shape: Shape,
    pub store: Store,
    premultiplies: bool,
    /// `None` for a null pointer.
    memory: Option<Memory<'a>>,
}

/// An image that a display list holds on to.
pub(super) struct Kept {
    shape: Shape,
    store: Store,
    premultiplies: bool,
    bytes: Option<Vec<u8>>,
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

impl Context {
    /// Runs or compiles a call that takes an image. Only a compiled one copies it.
    pub(super) async fn unpack_command(
        &mut self,
        shape: Result<Shape>,
        store: Store,
        data: Data<'_>,
        body: impl for<'a> Fn(&'a mut Self, Unpack<'a>) -> Running<'a> + Send + Sync + 'static,
    ) -> Result<()> {
        if self.lists.is_compiling() {
            let call = Arc::new((self.keep(shape, store, data).await, body));
            return self
                .waiting_command(move |gl| {
                    let call = Arc::clone(&call);
                    Box::pin(async move {
                        let (kept, body) = &*call;
                        body(gl, kept.as_ref().map_err(Clone::clone)?.unpack()).await
                    })
                })
                .await;
        }
        self.check_outside_begin()?;
        let (shape, premultiplies) = (shape?, self.client.premultiplies);
        let buffer = self.unpack_buffer(shape, store, data)?;
        let memory = resolve(shape, store, data, buffer.as_ref())?;
        body(self, Unpack { shape, store, premultiplies, memory }).await
    }

    pub(super) async fn keep(
        &mut self,
        shape: Result<Shape>,
        store: Store,
        data: Data<'_>,
    ) -> Result<Kept> {
        let shape = shape?;
        let buffer = self.unpack_buffer(shape, store, data)?;
        let bytes = match resolve(shape, store, data, buffer.as_ref())? {
            Some(memory) => Some(self.host_bytes(memory, shape.size_under(&store)?).await?),
            None => None,
        };
        Ok(Kept { shape, store, premultiplies: self.client.premultiplies, bytes })
    }

    /// The first `length` bytes of memory that has them.
    async fn host_bytes(&self, memory: Memory<'_>, length: u64) -> Result<Vec<u8>> {
        match memory {
            Memory::Slice(bytes) => Ok(bytes[..length as usize].to_vec()),
            Memory::Buffer(..) if length == 0 => Ok(Vec::new()),
            Memory::Buffer(buffer, offset) => {
                let copy =
                    BufferCopy::download(&self.engine, self.waiting, buffer, (offset, length));
                Ok(copy.await?.bytes().to_vec())
            }
        }
    }

    /// The bound unpack buffer, once it is known to hold the image.
    fn unpack_buffer(
        &mut self,
        shape: Shape,
        store: Store,
        data: Data,
    ) -> Result<Option<Snapshot>> {
        let size = shape.size_under(&store)?;
        let (name, offset) = match (self.client.unpack_buffer, data) {
            (0, _) => return Ok(None),
            (_, Data::Slice(_)) => return Err(NOT_AN_OFFSET),
            (name, Data::Null) => (name, 0),
            (name, Data::Offset(offset)) => (name, offset),
        };
        let buffer = self.buffers.entry(name).or_default().unmapped()?;
        buffer.check_range(offset, size)?;
        buffer.for_unpacking(&self.engine).map(Some)
    }

    /// The memory behind a call's result pointer, once it is known to have `size` bytes.
    pub(crate) fn pack_memory<'a>(
        &'a mut self,
        data: DataMut<'a>,
        size: u64,
    ) -> Result<MemoryMut<'a>> {
        let (name, offset) = match (data, self.client.pack_buffer) {
            (DataMut::Slice(bytes), 0) if (bytes.len() as u64) < size => {
                return Err(Error::MemoryTooShort { needed: size, available: bytes.len() as u64 });
            }
            (DataMut::Slice(bytes), 0) => return Ok(MemoryMut::Slice(bytes)),
            (DataMut::Slice(_), _) => return Err(NOT_AN_OFFSET),
            (DataMut::Offset(_), 0) => return Err(NO_BUFFER),
            (DataMut::Offset(offset), name) => (name, offset),
        };
        let buffer = self.buffers.entry(name).or_default().unmapped()?;
        buffer.check_range(offset, size)?;
        buffer.for_packing(&self.engine, offset, size)
    }

    /// The engine for tables, filters and stipples. They are state, kept on the host.
    pub(super) fn state_engine(&self) -> Engine {
        self.engine.with_route(Route::Reference)
    }

    /// Unpacks a small image into texels of `format`, with no transfer stage.
    pub(super) async fn unpack_texels(
        &self,
        unpack: Unpack<'_>,
        format: TextureFormat,
    ) -> Result<Vec<u8>> {
        let (engine, size) = (self.state_engine(), unpack.shape.extent.image());
        let raster = Engine::host().create_raster(format, size.width, size.height)?;
        let draw = unpack.draw().origin(Origin::TopLeft).transfer(self.modes.rules_only());
        engine.plan_draw(&raster, &draw, unpack.memory())?.finish(self.waiting).await?;
        engine.read_texels(&raster)
    }

    pub(super) async fn unpack_colors(&self, unpack: Unpack<'_>) -> Result<Vec<[f32; 4]>> {
        Ok(bytemuck::pod_collect_to_vec(
            &self.unpack_texels(unpack, TextureFormat::Rgba32Float).await?,
        ))
    }

    /// The colours of a rectangle of the read buffer, with no transfer stage.
    pub(super) async fn copy_colors(&self, rect: Rect) -> Result<Vec<[f32; 4]>> {
        let mut transfer = self.modes.rules_only().clamp_read(ClampRead::False);
        transfer.maps.clone_from(&self.modes.maps);
        let read = Read::new(Format::Rgba, Type::Float).rect(rect).transfer(transfer);
        let source = self.framebuffer.source(Format::Rgba)?;
        self.state_engine().fetch_by(self.waiting, &source, &Values::under_gl_rules(read)).await
    }

    /// Packs colours as `glGetTexImage` does, except that only float types keep a sign. `shape`
    /// has their number.
    pub(super) async fn pack_colors(
        &mut self,
        colors: &[[f32; 4]],
        shape: Shape,
        data: DataMut<'_>,
    ) -> Result<()> {
        let Size { width, height } = shape.extent.image();
        let is_clamped = shape.ty.scalar() == Scalar::Signed;
        let clamp = |color: &[f32; 4]| if is_clamped { color.map(saturate) } else { *color };
        let texels: Vec<u8> = colors.iter().flat_map(clamp).flat_map(f32::to_le_bytes).collect();
        let texture =
            Texture::wrap(Raster::host(TextureFormat::Rgba32Float, width, height, texels)?);
        let read = Read::new(shape.format, shape.ty)
            .store(self.client.pack)
            .transfer(self.modes.rules_only());
        let (engine, waiting) = (self.state_engine(), self.waiting);
        let memory = self.pack_memory(data, shape.size_under(&read.store)?)?;
        engine.plan_get_tex_image(&texture, &read, memory)?.finish(waiting).await.map(drop)
    }
}

/// The memory behind a pointer, once it is known to hold the image; `None` for a null pointer.
fn resolve<'a>(
    shape: Shape,
    store: Store,
    data: Data<'a>,
    buffer: Option<&'a Snapshot>,
) -> Result<Option<Memory<'a>>> {
    let layout = store.layout(shape.format, shape.ty, shape.extent)?;
    let memory = match (data, buffer) {
        (Data::Null, None) => None,
        (Data::Slice(bytes), None) => Some(Memory::Slice(bytes)),
        (Data::Slice(_), Some(_)) => return Err(NOT_AN_OFFSET),
        (Data::Offset(_), None) => return Err(NO_BUFFER),
        (Data::Null, Some(buffer)) => Some(buffer.memory(0)),
        (Data::Offset(offset), Some(buffer)) => Some(buffer.memory(offset)),
    };
    memory.map_or(Ok(()), |memory| memory.check_holds(&layout))?;
    Ok(memory)
}
