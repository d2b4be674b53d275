//! `glReadPixels`.

use image::{DynamicImage, ImageBuffer, RgbaImage};

use super::{Engine, Memory, MemoryMut, Raster, Read, Report, end::End};
use crate::{
    pixel::{ClampRead, Error, Format, Origin, Rect, Result, Size, Store, Type, zeroed},
    plan::{Encoding, Layout, Number, Range},
    run::{Driver, Task},
};

impl Engine {
    /// Reads pixels into a new `Vec`. Padding, skipped bytes and pixels outside the texture are 0.
    ///
    /// # Errors
    /// If GL forbids the request, the texture has no such buffer or lacks a usage, or the device
    /// fails.
    pub fn read(&self, source: impl Into<Raster>, read: &Read) -> Result<Vec<u8>> {
        let source = source.into();
        let (layout, tasks) = self.plan_read(&source, read, None)?;
        let mut pixels = zeroed(layout.size())?;
        self.execute(tasks, &[], &mut pixels)?;
        Ok(pixels)
    }

    /// Reads pixels into a slice, or into a buffer by a submission of the engine's own. Every
    /// byte that holds no pixel keeps its value.
    ///
    /// # Errors
    /// As for [`Self::read`], and if the memory is shorter than [`Read::layout`] says.
    pub fn read_into<'a>(
        &self,
        source: impl Into<Raster>,
        read: &Read,
        memory: impl Into<MemoryMut<'a>>,
    ) -> Result<Report> {
        let mut memory = memory.into();
        let (_, tasks) = self.plan_read(&source.into(), read, Some(memory.shared()))?;
        self.execute(tasks, &[], memory.host())
    }

    /// Records a read into `buffer`, from any byte `offset` on: GL's pack buffer. Nothing is
    /// submitted or waited for. [`MemoryMut::Buffer`] says what the buffer needs.
    ///
    /// # Errors
    /// As for [`Self::read_into`]. A host route, a histogram or minmax cannot be recorded so.
    pub fn record_read_into(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        read: &Read,
        buffer: &wgpu::Buffer,
        offset: u64,
    ) -> Result<Report> {
        let (_, tasks) =
            self.plan_read(&source.into(), read, Some(Memory::Buffer(buffer, offset)))?;
        self.record(encoder, tasks, &[])
    }

    /// Reads every array layer, or every slice of a 3D texture, as one 3D image under the request's
    /// store modes. With `None` for a request, each is as [`Self::read_texels`] gives it.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn read_layers<'a>(
        &self,
        source: impl Into<Raster>,
        read: impl Into<Option<&'a Read>>,
    ) -> Result<Vec<u8>> {
        let source = source.into();
        let Some(read) = read.into() else { return self.stored_texels(source.layers(), None) };
        let image = read.layout(source.width(), source.height())?;
        let extent = [image.width(), image.height(), source.layers().len() as u32];
        let layout = read.store.layout(read.format, read.ty, extent)?;
        let mut tasks = Vec::new();
        for (n, layer) in (0..).zip(source.layers()) {
            let target =
                |_: &Layout, encoding| Ok(Memory::Slice(&[]).end(&layout, [n, 0], encoding));
            tasks.extend(self.plan_read_to(&layer, read, target)?.1);
        }
        let mut pixels = zeroed(layout.size())?;
        self.execute(tasks, &[], &mut pixels)?;
        Ok(pixels)
    }

    /// Reads a colour texture as a picture that is ready to save.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn read_image(&self, source: impl Into<Raster>) -> Result<RgbaImage> {
        self.read_image_with(source, &Read::frame(Format::Rgba)).map(DynamicImage::into_rgba8)
    }

    /// Reads a picture with the request's format, type, rectangle and transfer. Its store modes
    /// give way to the picture's own layout.
    ///
    /// RGB, RGBA, LUMINANCE_ALPHA and their `_INTEGER` forms give those channels; any format of one
    /// component, depth and stencil included, gives grey. The type is UNSIGNED_BYTE, UNSIGNED_SHORT
    /// or, for RGB and RGBA, FLOAT.
    ///
    /// # Errors
    /// As for [`Self::read`], and for any other format or type.
    pub fn read_image_with(&self, source: impl Into<Raster>, read: &Read) -> Result<DynamicImage> {
        let refusal = || Error::Unsupported("an image buffer cannot hold this format and type");
        let make = image_of(read.format, read.ty).ok_or_else(refusal)?;
        let source = source.into();
        let read = read.clone().store(Store::tight().invert(read.origin == Origin::BottomLeft));
        let layout = read.layout(source.width(), source.height())?;
        make(layout.extent().image(), self.read(source, &read)?).ok_or_else(refusal)
    }

    /// Runs a read as far as its histogram and minmax, and discards the pixels as a sink does. On
    /// the `gpu` route, which `auto` takes on hardware, only the statistics cross to the host.
    ///
    /// ```
    /// use pixfer::{Engine, Format, Minmax, Raster, Read, Transfer, Type, wgpu::TextureFormat};
    ///
    /// let frame = Raster::host(TextureFormat::R8Unorm, 3, 1, [51, 255, 102])?;
    /// let minmax = Transfer::new().minmax(Minmax::new());
    /// let range = Read::new(Format::Rgba, Type::Float).transfer(minmax);
    /// let seen = Engine::host().measure(&frame, &range)?.statistics;
    /// assert_eq!((seen.min[0], seen.max[0]), (0.2, 1.0));
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn measure(&self, source: impl Into<Raster>, read: &Read) -> Result<Report> {
        self.execute(self.plan_measure(&source.into(), read)?, &[], &mut [])
    }

    pub(super) fn plan_measure(&self, source: &Raster, read: &Read) -> Result<Vec<Task>> {
        let (_, mut tasks) = self.plan_read(source, read, None)?;
        tasks.iter_mut().for_each(|task| task.job.stages.sink = true);
        Ok(tasks)
    }

    /// Compiles the pipelines of a read now, on this thread, for blocking and recorded use. It also
    /// does the read once, because some drivers finish compiling only when a kernel runs.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn warm(&self, source: impl Into<Raster>, read: &Read) -> Result<()> {
        let (engine, source) = (self.with_blocking_compiles(), source.into());
        engine.read(&source, read)?;
        // A ticket lays out its rows in another way, which can take other kernels.
        if source.texture().is_some() {
            engine
                .executor(&Driver::caller())
                .compile_for_ticket(self.plan_read(&source, read, None)?.1)?;
        }
        Ok(())
    }

    /// One task for each buffer that the format takes from. With no `memory`, the target is host
    /// memory that is yet to be allocated.
    pub(super) fn plan_read(
        &self,
        source: &Raster,
        read: &Read,
        memory: Option<Memory>,
    ) -> Result<(Layout, Vec<Task>)> {
        self.plan_read_to(source, read, |layout, encoding| {
            memory.map_or(Ok(()), |memory| memory.check_holds(layout))?;
            Ok(memory.unwrap_or(Memory::Slice(&[])).end(layout, [0, 0], encoding))
        })
    }

    fn plan_read_to(
        &self,
        source: &Raster,
        read: &Read,
        target: impl Fn(&Layout, Encoding) -> Result<End>,
    ) -> Result<(Layout, Vec<Task>)> {
        let (output, layout) = (read.encoding()?, read.layout(source.width(), source.height())?);
        let rect = read.rect.unwrap_or(Rect::new(0, 0, source.width(), source.height()));
        let task = |aspect| {
            let source = source.source(aspect)?;
            let range = read_range(source.range, output.number, read.transfer.clamp_read);
            let target = End { range, ..target(&layout, output.only(aspect))? };
            Ok(self.plan(
                source.within(rect, read.origin),
                &read.transfer,
                target.filled(read.store.invert),
            ))
        };
        Ok((layout, read.format.aspects().into_iter().map(task).collect::<Result<_>>()?))
    }
}

/// What a read clamps to, from a texture that holds the `stored` range.
fn read_range(stored: Range, output: Number, mode: ClampRead) -> Range {
    match (Range::of(output), stored, mode) {
        (_, _, ClampRead::True) | (Range::Any, Range::Unit, ClampRead::FixedOnly) => Range::Unit,
        (Range::Signed, Range::Signed, _) => Range::Signed,
        (Range::Any, ..) => Range::Any,
        (Range::Unit | Range::Signed, ..) => Range::Unit,
    }
}

type MakeImage = fn(Size, Vec<u8>) -> Option<DynamicImage>;

/// What makes a picture from tight rows of this format and type, if any holds them.
pub(crate) fn image_of(format: Format, ty: Type) -> Option<MakeImage> {
    fn buffer<P>(size: Size, bytes: Vec<u8>) -> Option<DynamicImage>
    where
        P: image::Pixel<Subpixel: bytemuck::Pod>,
        DynamicImage: From<ImageBuffer<P, Vec<P::Subpixel>>>,
    {
        let samples = bytemuck::allocation::try_cast_vec(bytes)
            .unwrap_or_else(|(_, bytes)| bytemuck::pod_collect_to_vec(&bytes));
        ImageBuffer::<P, _>::from_raw(size.width, size.height, samples).map(Into::into)
    }
    let format = match format {
        Format::LuminanceAlphaInteger => Format::LuminanceAlpha,
        Format::RgbInteger => Format::Rgb,
        Format::RgbaInteger => Format::Rgba,
        other => other,
    };
    Some(match (format, format.components(), ty) {
        (_, 1, Type::UnsignedByte) => buffer::<image::Luma<u8>>,
        (_, 1, Type::UnsignedShort) => buffer::<image::Luma<u16>>,
        (Format::LuminanceAlpha, _, Type::UnsignedByte) => buffer::<image::LumaA<u8>>,
        (Format::LuminanceAlpha, _, Type::UnsignedShort) => buffer::<image::LumaA<u16>>,
        (Format::Rgb, _, Type::UnsignedByte) => buffer::<image::Rgb<u8>>,
        (Format::Rgb, _, Type::UnsignedShort) => buffer::<image::Rgb<u16>>,
        (Format::Rgb, _, Type::Float) => buffer::<image::Rgb<f32>>,
        (Format::Rgba, _, Type::UnsignedByte) => buffer::<image::Rgba<u8>>,
        (Format::Rgba, _, Type::UnsignedShort) => buffer::<image::Rgba<u16>>,
        (Format::Rgba, _, Type::Float) => buffer::<image::Rgba<f32>>,
        _ => return None,
    })
}
