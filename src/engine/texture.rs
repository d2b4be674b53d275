//! Texture images: `glTexImage`, `glCopyTexImage`, their Sub forms, and `glGetTexImage`.

use wgpu::{TextureDimension, TextureFormat};

use super::{
    CopyPixels, Engine, Memory, MemoryMut, Planned, Raster, Read, Report, TexImage,
    end::{End, plan},
    request::filtered,
};
use crate::{
    gpu::texture_2d,
    pixel::{
        Aspect, BaseFormat, Channel, Error, Extent, Format, InternalFormat, Origin, Result, Size,
        Transfer,
    },
    plan::{Layout, Placement, TexelFormat},
};

/// A GL texture image of one to four dimensions, held in a [`Raster`].
///
/// Colour texels hold what sampling returns in GL: luminance is (L, L, L, 1), alpha is
/// (0, 0, 0, A), intensity is (I, I, I, I). The image's first row is the texture's row 0.
///
/// A 1D image is a 2D texture one texel high. A 4D image is a 3D texture with its volumes one
/// behind the other: texel (x, y, z, w) is at (x, y, z + w × depth).
#[derive(Clone, Debug)]
pub struct Texture {
    pub(crate) raster: Raster,
    pub(crate) base: BaseFormat,
    /// The raster's format, unless the device lacks this one and a wider one stands in for it.
    pub(crate) storage: TextureFormat,
    pub(crate) extent: Extent,
}

impl Texture {
    /// Wraps one mip level of the application's own texture. Array layers count as depth.
    pub fn wrap(raster: impl Into<Raster>) -> Self {
        let raster = raster.into().layer(0);
        let wgpu::Extent3d { width, height, depth_or_array_layers: depth } = raster.extent();
        let is_3d = raster.texture().is_some_and(|t| t.dimension() == TextureDimension::D3);
        let extent =
            if is_3d || depth > 1 { [width, height, depth].into() } else { [width, height].into() };
        let is_paired = raster.format().has_depth_aspect() && raster.has_stencil();
        let storage = if is_paired { TextureFormat::Depth32FloatStencil8 } else { raster.format() };
        Self { raster, base: BaseFormat::Rgba, storage, extent }
    }

    /// Where the texels are; [`Raster::texture`] gives the `wgpu::Texture` to sample.
    pub fn raster(&self) -> &Raster {
        &self.raster
    }

    /// The texture's width, height and depth.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    pub(crate) fn slice(&self, [image, volume]: [u32; 2]) -> Raster {
        self.raster.with_both_at(image + volume * self.extent.sizes[2])
    }

    /// Pads `offset` to four numbers, and checks that an image of `extent` fits there.
    fn check_inside(&self, offset: &[u32], extent: Extent) -> Result<[u32; 4]> {
        if offset.len() > 4 {
            return Err(Error::value("number of offsets", offset.len() as f64, "at most 4"));
        }
        let offset: [u32; 4] = std::array::from_fn(|axis| offset.get(axis).copied().unwrap_or(0));
        let names =
            ["x offset + width", "y offset + height", "z offset + depth", "w offset + size"];
        for (axis, name) in names.into_iter().enumerate() {
            let (end, limit) =
                (f64::from(offset[axis]) + f64::from(extent.sizes[axis]), self.extent.sizes[axis]);
            if end > limit.into() {
                return Err(Error::value(name, end, format!("at most the texture's {limit}")));
            }
        }
        Ok(offset)
    }

    /// The end that takes one slice of an image which is written at `offset`.
    fn target(
        &self,
        aspect: Aspect,
        [x, y, z, w]: [u32; 4],
        [image, volume]: [u32; 2],
    ) -> Result<(End, Placement)> {
        let mut target = self.slice([z + image, w + volume]).target(aspect)?;
        if !self.storage.is_depth_stencil_format() {
            target.encoding = target.encoding.storing(self.base);
        }
        target.range = TexelFormat::of(self.storage, aspect)?.range();
        Ok(target.at([x, y], [1.0; 2], Origin::TopLeft))
    }
}

/// The aspects of a texture that pixels of this format go to. Indices become colours, and of depth
/// with stencil a texture takes as much as it has.
pub(crate) fn aspects_taken(storage: TextureFormat, format: Format) -> Result<Vec<Aspect>> {
    let aspects = match format {
        Format::ColorIndex => vec![Aspect::Color],
        Format::DepthStencil if !storage.has_stencil_aspect() => vec![Aspect::Depth],
        _ => format.aspects(),
    };
    check_has(storage, &aspects).map(|()| aspects)
}

fn check_has(storage: TextureFormat, aspects: &[Aspect]) -> Result<()> {
    aspects.iter().try_for_each(|&aspect| match TexelFormat::of(storage, aspect)? {
        texel if texel.aspect() == aspect => Ok(()),
        _ => Err(TexelFormat::plain(storage)?.lacks(aspect)),
    })
}

impl TexImage {
    /// The transfer as it applies: images of three or four dimensions are not convolved.
    fn effective_transfer(&self) -> Transfer {
        let filter = self.transfer.filter.clone().filter(|_| self.extent.dimensions < 3);
        Transfer { filter, ..self.transfer.clone() }
    }

    /// The size of the image after the transfer's stages.
    pub(crate) fn stored_extent(&self) -> Extent {
        self.extent.with_image(stored_size(
            self.extent.image(),
            self.format,
            &self.effective_transfer(),
        ))
    }
}

/// Indices become colours on their way into a texture, and so are filtered too.
fn stored_size(size: Size, format: Format, transfer: &Transfer) -> Size {
    filtered(size, if format == Format::ColorIndex { Format::Rgba } else { format }, transfer)
}

/// A format that a copy into such a texture moves its pixels in.
fn copied_format(storage: TextureFormat, copy: &CopyPixels) -> Format {
    match (copy.buffer.format(), TexelFormat::of(storage, Aspect::Integer)) {
        (Format::Rgba, Ok(_)) => Format::RgbaInteger,
        (format, _) => format,
    }
}

/// # GL textures
impl Engine {
    /// A texture of zeros: `glTexImage` with no pixels. It is on the device, if there is one.
    ///
    /// On a device without `TEXTURE_FORMAT_16BIT_NORM`, components of 12 and 16 bits are stored as
    /// 32-bit floats. Without `DEPTH32FLOAT_STENCIL8`, depth beside stencil is Depth24Plus.
    ///
    /// # Errors
    /// If it is larger than the device allows, or has depth or stencil in more than two dimensions.
    pub fn create_texture(
        &self,
        internal: InternalFormat,
        extent: impl Into<Extent>,
    ) -> Result<Texture> {
        let extent: Extent = extent.into();
        self.check_texture_size(extent)?;
        check_dimensions(internal, extent)?;
        let (storage, is_on_device) =
            (internal.storage(), self.gpu.is_some() && !extent.is_empty());
        let format = self.stand_in_for(storage);
        let mut descriptor = texture_2d(format, extent.image(), wgpu::TextureUsages::empty());
        if extent.dimensions >= 3 {
            (descriptor.dimension, descriptor.size.depth_or_array_layers) =
                (TextureDimension::D3, extent.sizes[2] * extent.sizes[3]);
        }
        let blank = |format| Raster::blank(format, descriptor.size);
        let raster = match is_on_device {
            true => self.allocate(&descriptor)?,
            false if format.is_combined_depth_stencil_format() => {
                blank(TextureFormat::Depth32Float)?.with_stencil(blank(TextureFormat::Stencil8)?)
            }
            false => blank(format)?,
        };
        Ok(Texture { raster, base: internal.base(), storage, extent })
    }

    /// `format`, or the nearest that holds as much if the device lacks it.
    pub(crate) fn stand_in_for(&self, format: TextureFormat) -> TextureFormat {
        let features = self.device().map_or(wgpu::Features::all(), wgpu::Device::features);
        match format.components() {
            _ if features.contains(format.required_features()) => format,
            _ if format.has_stencil_aspect() => TextureFormat::Depth24PlusStencil8,
            1 => TextureFormat::R32Float,
            2 => TextureFormat::Rg32Float,
            _ => TextureFormat::Rgba32Float,
        }
    }

    pub(crate) fn check_texture_size(&self, extent: Extent) -> Result<()> {
        let [width, height, depth, volumes] = extent.sizes.map(f64::from);
        let limit = self.max_texture_size(extent.dimensions);
        let sizes = [("width", width), ("height", height), ("depth", depth * volumes)];
        match sizes.into_iter().find(|(_, size)| *size > limit.into()) {
            Some((name, size)) => Err(Error::value(name, size, format!("at most {limit}"))),
            None => Ok(()),
        }
    }

    pub(crate) fn max_texture_size(&self, dimensions: usize) -> u32 {
        match (&self.gpu, dimensions) {
            (Some(gpu), ..3) => gpu.capabilities.limits.max_texture_dimension_2d,
            (Some(gpu), _) => gpu.capabilities.limits.max_texture_dimension_3d,
            (None, ..3) => 16384,
            (None, _) => 2048,
        }
    }

    /// `glTexImage1D` to `glTexImage4DSGIS`. Under [`Border::Reduce`](crate::Border::Reduce) the
    /// texture is smaller than the image.
    ///
    /// ```
    /// use pixfer::{Engine, Format, InternalFormat, TexImage, Type};
    ///
    /// let volume = TexImage::new(Format::Luminance, Type::UnsignedByte, [4, 4, 4]);
    /// let (texture, _) = Engine::host().tex_image(InternalFormat::Intensity8, &volume, &[9; 64])?;
    /// assert_eq!(texture.extent().sizes(), [4, 4, 4]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::create_texture`] and [`Self::tex_sub_image`].
    #[doc(alias = "glTexImage1D")]
    pub fn tex_image<'a>(
        &self,
        internal: InternalFormat,
        image: &TexImage,
        memory: impl Into<Memory<'a>>,
    ) -> Result<(Texture, Report)> {
        let (texture, upload) = self.plan_tex_image(internal, image, memory.into())?;
        Ok((texture, upload.wait()?))
    }

    pub(crate) fn plan_tex_image<'a>(
        &self,
        internal: InternalFormat,
        image: &TexImage,
        memory: Memory<'a>,
    ) -> Result<(Texture, Planned<'a>)> {
        aspects_taken(internal.storage(), image.format)?;
        memory.check_holds(&image.describe()?.1)?;
        let texture = self.create_texture(internal, image.stored_extent())?;
        self.plan_tex_sub_image(&texture, &[], image, memory).map(|upload| (texture, upload))
    }

    /// `glTexSubImage1D` to `glTexSubImage4DSGIS`. Offsets that are left out are 0.
    ///
    /// # Errors
    /// If GL forbids the request, the memory is too short, the image does not fit in the texture,
    /// or the device fails.
    #[doc(alias = "glTexSubImage1D")]
    pub fn tex_sub_image<'a>(
        &self,
        texture: &Texture,
        offset: &[u32],
        image: &TexImage,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        self.plan_tex_sub_image(texture, offset, image, memory.into())?.wait()
    }

    /// [`Self::tex_sub_image`], recorded into the caller's encoder.
    ///
    /// # Errors
    /// As for [`Self::tex_sub_image`] and [`Self::record_draw`].
    pub fn record_tex_sub_image<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        texture: &Texture,
        offset: &[u32],
        image: &TexImage,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        self.plan_tex_sub_image(texture, offset, image, memory.into())?.record(encoder)
    }

    pub(crate) fn plan_tex_sub_image<'a>(
        &self,
        texture: &Texture,
        offset: &[u32],
        image: &TexImage,
        memory: Memory<'a>,
    ) -> Result<Planned<'a>> {
        let offset = texture.check_inside(offset, image.stored_extent())?;
        let aspects = aspects_taken(texture.storage, image.format)?;
        let ((input, layout), transfer) = (image.describe()?, image.effective_transfer());
        memory.check_holds(&layout)?;
        let mut tasks = Vec::new();
        for slice in image.extent.slices() {
            for &aspect in &aspects {
                let encoding = if input.has(Channel::Stencil) { input.only(aspect) } else { input };
                let source = memory.end(&layout, slice, encoding).whole(image.store.invert);
                tasks.push(plan(source, &transfer, texture.target(aspect, offset, slice)?)?);
            }
        }
        Ok(self.planned(tasks).reading(memory.slice()))
    }

    /// `glCopyTexImage2D`; with a height of 1, `glCopyTexImage1D`.
    ///
    /// # Errors
    /// As for [`Self::create_texture`] and [`Self::copy_tex_sub_image`].
    #[doc(alias = "glCopyTexImage2D")]
    pub fn copy_tex_image(
        &self,
        internal: InternalFormat,
        source: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<(Texture, Report)> {
        let (texture, planned) = self.plan_copy_tex_image(internal, &source.into(), copy)?;
        Ok((texture, planned.wait()?))
    }

    pub(crate) fn plan_copy_tex_image(
        &self,
        internal: InternalFormat,
        source: &Raster,
        copy: &CopyPixels,
    ) -> Result<(Texture, Planned<'static>)> {
        let format = copied_format(internal.storage(), copy);
        let size = stored_size(copy.rect.size(), format, &copy.transfer);
        let texture = self.create_texture(internal, size)?;
        self.plan_copy_tex_sub_image(&texture, &[], source, copy).map(|planned| (texture, planned))
    }

    /// `glCopyTexSubImage1D` to `3D`. The rectangle's first row becomes the texture's row at the
    /// offset. Offsets that are left out are 0.
    ///
    /// # Errors
    /// If the texture takes no such pixels, the rectangle does not fit in it, or the device fails.
    #[doc(alias = "glCopyTexSubImage1D")]
    pub fn copy_tex_sub_image(
        &self,
        texture: &Texture,
        offset: &[u32],
        source: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        self.plan_copy_tex_sub_image(texture, offset, &source.into(), copy)?.wait()
    }

    /// [`Self::copy_tex_sub_image`], recorded into the caller's encoder.
    ///
    /// # Errors
    /// As for [`Self::copy_tex_sub_image`] and [`Self::record_draw`].
    pub fn record_copy_tex_sub_image(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        texture: &Texture,
        offset: &[u32],
        source: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        self.plan_copy_tex_sub_image(texture, offset, &source.into(), copy)?.record(encoder)
    }

    pub(crate) fn plan_copy_tex_sub_image(
        &self,
        texture: &Texture,
        offset: &[u32],
        source: &Raster,
        copy: &CopyPixels,
    ) -> Result<Planned<'static>> {
        let format = copied_format(texture.storage, copy);
        let size = stored_size(copy.rect.size(), format, &copy.transfer);
        let offset = texture.check_inside(offset, size.into())?;
        let task = |aspect| {
            let source = source.source(aspect)?.within(copy.rect, copy.origin);
            plan(source, &copy.transfer, texture.target(aspect, offset, [0, 0])?)
        };
        let tasks = aspects_taken(texture.storage, format)?.into_iter().map(task);
        Ok(self.planned(tasks.collect::<Result<_>>()?))
    }

    /// `glGetTexImage`: the whole image, in the format, type and store modes of `read`. No
    /// transfer stage applies, luminance is red alone, and a luminance texture is (L, 0, 0, 1).
    /// Colours are clamped only to what the type holds. [`Store::layout`](crate::Store::layout)
    /// gives the size.
    ///
    /// # Errors
    /// If GL forbids the request, the memory is too short, or the device fails.
    #[doc(alias = "glGetTexImage")]
    pub fn get_tex_image<'a>(
        &self,
        texture: &Texture,
        read: &Read,
        memory: impl Into<MemoryMut<'a>>,
    ) -> Result<Report> {
        self.plan_get_tex_image(texture, read, memory.into())?.wait()
    }

    pub(crate) fn plan_get_tex_image<'a>(
        &self,
        texture: &Texture,
        read: &Read,
        memory: MemoryMut<'a>,
    ) -> Result<Planned<'a>> {
        if read.format == Format::ColorIndex {
            return Err(read.format.gl().refused("format for a texture image"));
        }
        let output = read.encoding()?.without_luminance_sum();
        let layout = Layout::new(&output, &read.store, texture.extent)?;
        let aspects = read.format.aspects();
        check_has(texture.storage, &aspects)?;
        memory.shared().check_holds(&layout)?;
        let mut tasks = Vec::new();
        for slice in texture.extent.slices() {
            for &aspect in &aspects {
                let mut source = texture.slice(slice).source(aspect)?;
                if !texture.storage.is_depth_stencil_format() {
                    source.encoding = source.encoding.keeping(texture.base);
                }
                let target = memory
                    .shared()
                    .end(&layout, slice, output.only(aspect))
                    .filled(read.store.invert);
                tasks.push(plan(source.whole(false), &Transfer::new(), target)?);
            }
        }
        Ok(self.planned(tasks).writing(memory.into_slice()))
    }
}

pub(crate) fn check_dimensions(internal: InternalFormat, extent: Extent) -> Result<()> {
    match internal.storage().is_depth_stencil_format() && extent.dimensions > 2 {
        true => Err(Error::InvalidState("depth and stencil textures have one or two dimensions")),
        false => Ok(()),
    }
}
