//! Texture images: `glTexImage`, `glCopyTexImage`, their Sub forms, and `glGetTexImage`.

use wgpu::{TextureDimension, TextureFormat};

use super::{
    CopyPixels, Engine, Memory, MemoryMut, Raster, Read, Report, TexImage,
    request::filtered,
    step::{Put, Taken},
};
use crate::{
    gpu::texture_2d,
    pixel::{
        Aspect, BaseFormat, ClampRead, Error, Extent, Format, InternalFormat, Origin, Precision,
        Result, Transfer,
    },
    plan::{Clipped, Layout, Number, Placement},
};

/// A GL texture image of one to four dimensions, held in a [`Raster`].
///
/// Texels are RGBA and hold what sampling returns in GL: luminance is (L, L, L, 1), alpha is
/// (0, 0, 0, A), intensity is (I, I, I, I). The image's first row is the texture's row 0.
///
/// A 1D image is a 2D texture one texel high. A 4D image is a 3D texture with its volumes one
/// behind the other: texel (x, y, z, w) is at (x, y, z + w × depth).
#[derive(Clone, Debug)]
pub struct Texture {
    pub(crate) raster: Raster,
    pub(crate) base: BaseFormat,
    pub(crate) extent: Extent,
}

impl Texture {
    /// One mip level of the application's own colour texture. Array layers count as depth.
    pub fn wrap(raster: impl Into<Raster>) -> Self {
        let raster = raster.into().layer(0);
        let wgpu::Extent3d { width, height, depth_or_array_layers: depth } = raster.extent();
        let is_3d = raster.texture().is_some_and(|t| t.dimension() == TextureDimension::D3);
        let extent =
            if is_3d || depth > 1 { [width, height, depth].into() } else { [width, height].into() };
        Self { raster, base: BaseFormat::Rgba, extent }
    }

    /// Where the texels are; [`Raster::texture`] gives the `wgpu::Texture` to sample.
    pub fn raster(&self) -> &Raster {
        &self.raster
    }

    /// Its size.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    pub(crate) fn slice(&self, [image, volume]: [u32; 2]) -> Raster {
        self.raster.clone().layer(image + volume * self.extent.sizes[2])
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

    fn put(&self, [x, y, z, w]: [u32; 4], [image, volume]: [u32; 2]) -> Result<Put> {
        let side = self.slice([z + image, w + volume]).target_for(Aspect::Color)?;
        let put = side.put([x, y], [1.0; 2], Origin::TopLeft);
        Ok(Put { encoding: put.encoding.storing(self.base), ..put })
    }
}

impl TexImage {
    /// The transfer as it applies: images of three or four dimensions are not convolved.
    fn effective_transfer(&self) -> Transfer {
        let filter = self.transfer.filter.clone().filter(|_| self.extent.dimensions < 3);
        Transfer { filter, ..self.transfer.clone() }
    }

    /// Its size after the transfer.
    pub(crate) fn stored_extent(&self) -> Extent {
        self.extent.with_image(filtered(
            self.extent.image(),
            Format::Rgba,
            &self.effective_transfer(),
        ))
    }

    pub(crate) fn check_format(&self) -> Result<()> {
        match self.format.is_color() || self.format == Format::ColorIndex {
            true => Ok(()),
            false => Err(self.format.gl().refused("format for a texture image")),
        }
    }

    fn check(&self, memory: Memory) -> Result<()> {
        self.check_format()?;
        memory.check_holds(&self.describe()?.1)
    }
}

impl Engine {
    /// A texture of zeros: `glTexImage` with no pixels. It is on the device, if there is one.
    ///
    /// Components of 12 and 16 bits are stored as Rgba16Unorm, or as Rgba32Float on a device
    /// without `TEXTURE_FORMAT_16BIT_NORM`.
    ///
    /// # Errors
    /// If it is larger than the device allows.
    pub fn create_texture(
        &self,
        internal: InternalFormat,
        extent: impl Into<Extent>,
    ) -> Result<Texture> {
        let extent: Extent = extent.into();
        self.check_texture_size(extent)?;
        let has = |format: TextureFormat| {
            self.device()
                .is_none_or(|device| device.features().contains(format.required_features()))
        };
        let format = match internal.precision() {
            Precision::Bits8 => TextureFormat::Rgba8Unorm,
            Precision::Srgb8 => TextureFormat::Rgba8UnormSrgb,
            Precision::Bits10 => TextureFormat::Rgb10a2Unorm,
            Precision::Bits16 if has(TextureFormat::Rgba16Unorm) => TextureFormat::Rgba16Unorm,
            Precision::Half => TextureFormat::Rgba16Float,
            Precision::Bits16 | Precision::Float => TextureFormat::Rgba32Float,
        };
        let mut descriptor = texture_2d(format, extent.image(), wgpu::TextureUsages::empty());
        if extent.dimensions >= 3 {
            (descriptor.dimension, descriptor.size.depth_or_array_layers) =
                (TextureDimension::D3, extent.sizes[2] * extent.sizes[3]);
        }
        let raster = match self.device().is_some() && !extent.is_empty() {
            true => self.allocate(&descriptor)?,
            false => Raster::blank(format, descriptor.size)?,
        };
        Ok(Texture { raster, base: internal.base(), extent })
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

    /// One texture whose mip levels are copies of `levels`, which are textures that form a chain.
    pub(crate) fn gather_levels(&self, levels: &[&Raster]) -> Result<Raster> {
        let on_host = || Error::Unsupported("only textures on the device have mip chains");
        let first = levels.first().and_then(|first| first.texture()).ok_or_else(on_host)?;
        let chain = self.allocate(&wgpu::TextureDescriptor {
            size: first.size(),
            dimension: first.dimension(),
            mip_level_count: levels.len() as u32,
            ..texture_2d(first.format(), levels[0].size(), first.usage())
        })?;
        let to = chain.texture().ok_or_else(on_host)?.as_image_copy();
        self.gpu()?.submit(|recorder| {
            for (mip_level, level) in (0..).zip(levels) {
                let from = level.texture().ok_or_else(on_host)?.as_image_copy();
                let from = wgpu::TexelCopyTextureInfo { mip_level: level.level, ..from };
                let to = wgpu::TexelCopyTextureInfo { mip_level, ..to };
                recorder.encoder.copy_texture_to_texture(from, to, level.extent());
            }
            Ok(())
        })?;
        Ok(chain)
    }

    pub(crate) fn max_texture_size(&self, dimensions: usize) -> u32 {
        match (&self.gpu, dimensions) {
            (Some(gpu), ..3) => gpu.limits.max_texture_dimension_2d,
            (Some(gpu), _) => gpu.limits.max_texture_dimension_3d,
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
    pub fn tex_image<'a>(
        &self,
        internal: InternalFormat,
        image: &TexImage,
        memory: impl Into<Memory<'a>>,
    ) -> Result<(Texture, Report)> {
        let memory = memory.into();
        image.check(memory)?;
        let texture = self.create_texture(internal, image.stored_extent())?;
        let report = self.tex_sub_image(&texture, &[], image, memory)?;
        Ok((texture, report))
    }

    /// `glTexSubImage1D` to `glTexSubImage4DSGIS`. Offsets that are left out are 0.
    ///
    /// # Errors
    /// If GL forbids the request, the memory is too short, the image does not fit in the texture,
    /// or the device fails.
    pub fn tex_sub_image<'a>(
        &self,
        texture: &Texture,
        offset: &[u32],
        image: &TexImage,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        let memory = memory.into();
        let offset = texture.check_inside(offset, image.stored_extent())?;
        image.check(memory)?;
        let ((encoding, layout), transfer) = (image.describe()?, image.effective_transfer());
        let clipped = Clipped::whole(image.extent.image(), image.store.invert);
        let step = |slice| {
            let taken = Taken { end: memory.end(&layout, slice), encoding, clipped };
            Ok(self.plan(taken, &transfer, texture.put(offset, slice)?))
        };
        self.execute(
            image.extent.slices().map(step).collect::<Result<_>>()?,
            memory.host(),
            &mut [],
        )
    }

    /// `glCopyTexImage2D`; with a height of 1, `glCopyTexImage1D`.
    ///
    /// # Errors
    /// As for [`Self::create_texture`] and [`Self::copy_tex_sub_image`].
    pub fn copy_tex_image(
        &self,
        internal: InternalFormat,
        source: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<(Texture, Report)> {
        let texture = self
            .create_texture(internal, filtered(copy.rect.size(), Format::Rgba, &copy.transfer))?;
        let report = self.copy_tex_sub_image(&texture, &[], source, copy)?;
        Ok((texture, report))
    }

    /// `glCopyTexSubImage1D` to `3D`. The rectangle's first row becomes the texture's row at the
    /// offset. Offsets that are left out are 0.
    ///
    /// # Errors
    /// If the copy is not of colour, the rectangle does not fit in the texture, or the device
    /// fails.
    pub fn copy_tex_sub_image(
        &self,
        texture: &Texture,
        offset: &[u32],
        source: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        if !copy.buffer.format().is_color() {
            return Err(copy.buffer.gl().refused("buffer for a texture image"));
        }
        let size = filtered(copy.rect.size(), Format::Rgba, &copy.transfer);
        let offset = texture.check_inside(offset, size.into())?;
        let taken = source.into().side(Aspect::Color)?.take(copy);
        self.execute(
            vec![self.plan(taken, &copy.transfer, texture.put(offset, [0, 0])?)],
            &[],
            &mut [],
        )
    }

    /// `glGetTexImage`: the whole image, in the format, type and store modes of `read`. No
    /// transfer stage applies, luminance is red alone, and a luminance texture is (L, 0, 0, 1).
    /// [`Store::layout`](crate::Store::layout) gives the size.
    ///
    /// # Errors
    /// If GL forbids the request, the memory is too short, or the device fails.
    pub fn get_tex_image<'a>(
        &self,
        texture: &Texture,
        read: &Read,
        memory: impl Into<MemoryMut<'a>>,
    ) -> Result<Report> {
        let mut memory = memory.into();
        if !read.format.is_color() {
            return Err(read.format.gl().refused("format for a texture image"));
        }
        let encoding = read.encoding()?.without_luminance_sum();
        let layout = Layout::new(&encoding, &read.store, texture.extent)?;
        memory.shared().check_holds(&layout)?;
        let clamps =
            encoding.number != Number::Float || read.transfer.clamp_read == ClampRead::True;
        let step = |slice| {
            let side = texture.slice(slice).target_for(Aspect::Color)?;
            let clipped = Clipped::whole(side.size, false);
            let taken =
                Taken { end: side.end, encoding: side.encoding.keeping(texture.base), clipped };
            let placement = Placement::filling(side.size, read.store.invert);
            let put = Put { end: memory.shared().end(&layout, slice), encoding, placement, clamps };
            Ok(self.plan(taken, &Transfer::new(), put))
        };
        let steps = texture.extent.slices().map(step).collect::<Result<_>>()?;
        self.execute(steps, &[], memory.host())
    }
}
