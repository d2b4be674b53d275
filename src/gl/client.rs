//! The pixel pointer of a call: client memory or an offset into a bound buffer, and the small
//! images (tables, filters, stipples) that pass through it on the host.

use std::sync::Arc;

use wgpu::TextureFormat;

use super::{
    Context,
    state::{
        buffer_store::Snapshot,
        client::{Data, DataMut, Kept, Shape, Unpack},
        lists::Running,
    },
};
use crate::{
    ClampRead, Engine, Error, Format, Memory, MemoryMut, Origin, Raster, Read, Rect, Result, Route,
    Store, Texture, Type, Values,
    engine::BufferCopy,
    pixel::{Scalar, Size, saturate},
};

const NOT_AN_OFFSET: Error =
    Error::InvalidState("a buffer is bound, so the pixel pointer must be an offset");
const NO_BUFFER: Error =
    Error::InvalidState("the pixel pointer is an offset, but no buffer is bound");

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
