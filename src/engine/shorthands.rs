//! Calls that are short for [`Engine::fetch`] and its two other forms, with one kind of request.
//! They have been released and must keep working, but the documentation shows only the main forms.

use image::{DynamicImage, ImageBuffer, RgbaImage};

use super::{
    Engine, Layers, Measure, Pick, Raster, Read, Readback, Report, Texels, Ticket, Value, Values,
    Yuv, YuvReadback,
};
use crate::pixel::{Error, Format, Origin, Result, Size, Store, Type};

impl Engine {
    /// Fetches a [`Read`], and keeps its [bytes](Readback::bytes).
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn read(&self, source: impl Into<Raster>, read: &Read) -> Result<Vec<u8>> {
        self.fetch(source, read).map(Readback::into_bytes)
    }

    /// [`Self::read`], awaited.
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub async fn read_async(&self, source: impl Into<Raster>, read: &Read) -> Result<Vec<u8>> {
        self.fetch_async(source, read).await.map(Readback::into_bytes)
    }

    /// [`Self::record_fetch`] for a [`Read`].
    ///
    /// # Errors
    /// As for [`Self::record_fetch`].
    #[doc(hidden)]
    pub fn record_read(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        read: &Read,
    ) -> Result<Ticket> {
        self.record_fetch(encoder, source, read)
    }

    /// [`Self::prepare`] for a [`Read`].
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn warm(&self, source: impl Into<Raster>, read: &Read) -> Result<()> {
        self.prepare(source, read)
    }

    /// Fetches a [`Yuv`] frame, and keeps its [bytes](YuvReadback::bytes).
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn read_yuv(&self, source: impl Into<Raster>, yuv: &Yuv) -> Result<Vec<u8>> {
        self.fetch(source, yuv).map(YuvReadback::into_bytes)
    }

    /// [`Self::read_yuv`], awaited.
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub async fn read_yuv_async(&self, source: impl Into<Raster>, yuv: &Yuv) -> Result<Vec<u8>> {
        self.fetch_async(source, yuv).await.map(YuvReadback::into_bytes)
    }

    /// [`Self::record_fetch`] for a [`Yuv`] frame.
    ///
    /// # Errors
    /// As for [`Self::record_fetch`].
    #[doc(hidden)]
    pub fn record_read_yuv(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Raster>,
        yuv: &Yuv,
    ) -> Result<Ticket<YuvReadback>> {
        self.record_fetch(encoder, source, yuv)
    }

    /// Fetches a [`Pick`].
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn pick<T: Value>(&self, source: impl Into<Raster>, x: u32, y: u32) -> Result<T> {
        self.fetch(source, &Pick::at(x, y))
    }

    /// [`Self::pick`], awaited.
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub async fn pick_async<T: Value>(
        &self,
        source: impl Into<Raster>,
        x: u32,
        y: u32,
    ) -> Result<T> {
        self.fetch_async(source, &Pick::at(x, y)).await
    }

    /// Fetches [`Values`].
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn read_values<T: Value>(&self, source: impl Into<Raster>, read: &Read) -> Result<Vec<T>> {
        self.fetch(source, &Values::new(read.clone()))
    }

    /// Fetches [`Texels`].
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn read_texels(&self, source: impl Into<Raster>) -> Result<Vec<u8>> {
        self.fetch(source, &Texels::new())
    }

    /// Fetches [`Layers`]: those of a read, or with `None` their texels.
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn read_layers<'a>(
        &self,
        source: impl Into<Raster>,
        read: impl Into<Option<&'a Read>>,
    ) -> Result<Vec<u8>> {
        self.fetch(source, &read.into().cloned().map_or_else(Layers::texels, Layers::new))
    }

    /// Fetches a [`Measure`].
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub fn measure(&self, source: impl Into<Raster>, read: &Read) -> Result<Report> {
        self.fetch(source, &Measure::new(read.clone()))
    }

    /// [`Self::measure`], awaited.
    ///
    /// # Errors
    /// As for [`Self::fetch`].
    #[doc(hidden)]
    pub async fn measure_async(&self, source: impl Into<Raster>, read: &Read) -> Result<Report> {
        self.fetch_async(source, &Measure::new(read.clone())).await
    }

    /// [`Self::read_image`], awaited.
    ///
    /// # Errors
    /// As for [`Self::read`].
    #[doc(hidden)]
    pub async fn read_image_async(&self, source: impl Into<Raster>) -> Result<RgbaImage> {
        let source = source.into();
        let pixels = self.read_async(&source, &Read::frame(Format::Rgba)).await?;
        RgbaImage::from_raw(source.width(), source.height(), pixels).ok_or(Error::SizeOverflow)
    }

    /// Reads the stored values of a colour texture into an RGBA image, with no colour conversion.
    /// For a picture of what the window shows, fetch a [`Screenshot`](crate::Screenshot).
    ///
    /// # Errors
    /// As for [`Self::read`].
    #[doc(hidden)]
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
    #[doc(hidden)]
    pub fn read_image_with(&self, source: impl Into<Raster>, read: &Read) -> Result<DynamicImage> {
        let refusal = || Error::Unsupported("an image buffer cannot hold this format and type");
        let make = image_of(read.format, read.ty).ok_or_else(refusal)?;
        let source = source.into();
        let read = read
            .clone()
            .under_own_rules()
            .store(Store::tight().invert(read.origin == Origin::BottomLeft));
        let layout = read.layout(source.width(), source.height())?;
        make(layout.extent().image(), self.read(source, &read)?).ok_or_else(refusal)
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
