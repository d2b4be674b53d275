//! The texture side of a transfer: a `wgpu::Texture`, or its stand-in in a buffer or in host memory.

use std::{borrow::Cow, sync::Arc};

use wgpu::TextureUsages as Usage;

use super::{Engine, end::End, in_buffer::BufferImage};
use crate::{
    gpu::{Subresource, texture_2d},
    pixel::{Aspect, Error, Point, Result, Size, Transfer, Type, saturate, zeroed},
    plan::{Job, Region, Stages, TexelFormat},
    run::Task,
    schedule::{HostPlace, HostTexels, Options, Place},
};

#[derive(Clone, Debug)]
pub(super) enum Storage {
    Device(wgpu::Texture),
    /// A buffer, with the layout of its image. Without one it is only bytes.
    Buffer(wgpu::Buffer, Option<BufferImage>),
    Host(Arc<HostTexels>),
}

/// One mip level and layer of a texture: what transfers read from and draw to.
///
/// Calls take `impl Into<Raster>`, so a plain `&wgpu::Texture` stands for its first level and
/// layer, and a `&wgpu::TextureView` or `&wgpu::SurfaceTexture` will do too. An image
/// can also be [in a buffer](Self::in_buffer). Like a texture, a raster is a handle, and clones refer to the same pixels.
///
/// ```
/// use pixfer::{Engine, Format, Raster, Read, Type, wgpu::TextureFormat};
///
/// let frame = Raster::host(TextureFormat::Bgra8Unorm, 1, 2, [3, 2, 1, 255, 6, 5, 4, 255])?;
/// let rgb = Engine::host().fetch(&frame, &Read::new(Format::Rgb, Type::UnsignedByte))?;
/// assert_eq!(rgb.bytes(), [4, 5, 6, 0, 1, 2, 3]); // GL's order: the bottom row first, padded to 4 bytes
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Raster {
    pub(super) storage: Storage,
    pub(crate) level: u32,
    pub(crate) layer: u32,
    stencil: Option<Box<Raster>>,
    /// How the level, and then the layer, were chosen.
    choices: [Choice; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Choice {
    /// Nothing was chosen, so the first level or layer stands for the texture.
    Default,
    /// The raster was made from a view, which may show any level or layer.
    Unknown,
    Picked,
}

/// wgpu does not tell which part of its texture a view shows. So if that has several levels or
/// layers, choose one with [`Raster::level`] and [`Raster::layer`], or transfers fail.
impl From<&wgpu::TextureView> for Raster {
    fn from(view: &wgpu::TextureView) -> Self {
        Self { choices: [Choice::Unknown; 2], ..view.texture().into() }
    }
}

/// A frame can be read only if its surface was configured with `COPY_SRC`.
impl From<&wgpu::SurfaceTexture> for Raster {
    fn from(frame: &wgpu::SurfaceTexture) -> Self {
        Self::from(&frame.texture)
    }
}

impl From<&wgpu::Texture> for Raster {
    fn from(texture: &wgpu::Texture) -> Self {
        Self::of(Storage::Device(texture.clone()))
    }
}

impl From<&Self> for Raster {
    fn from(raster: &Self) -> Self {
        raster.clone()
    }
}

impl Raster {
    pub(super) fn of(storage: Storage) -> Self {
        Self { storage, level: 0, layer: 0, stencil: None, choices: [Choice::Default; 2] }
    }

    /// A raster in host memory, from tight rows of texels with the top row first. Depth24Plus
    /// texels are 32-bit floats. Depths are clamped to [0, 1], as in a texture.
    ///
    /// # Errors
    /// If the format is not supported or is a combined one (use [`Self::with_stencil`]), or the
    /// texels do not fill the size exactly.
    pub fn host(
        format: wgpu::TextureFormat,
        width: u32,
        height: u32,
        texels: impl Into<Vec<u8>>,
    ) -> Result<Self> {
        let (size, texels) =
            (wgpu::Extent3d { width, height, depth_or_array_layers: 1 }, texels.into());
        check_length(format, size, &texels)?;
        Ok(Self::from_texels(format, size, with_depths_clamped(format, texels.into()).into()))
    }

    pub(super) fn blank(format: wgpu::TextureFormat, size: wgpu::Extent3d) -> Result<Self> {
        Ok(Self::from_texels(format, size, zeroed(host_length(format, size)?)?))
    }

    fn from_texels(format: wgpu::TextureFormat, size: wgpu::Extent3d, texels: Vec<u8>) -> Self {
        Self::of(Storage::Host(Arc::new(HostTexels::new(format, size, texels))))
    }

    /// Selects a mip level.
    pub fn level(self, level: u32) -> Self {
        Self { level, choices: [Choice::Picked, self.choices[1]], ..self }
    }

    /// Selects an array layer, or a depth slice of a 3D texture.
    pub fn layer(self, layer: u32) -> Self {
        Self { layer, choices: [self.choices[0], Choice::Picked], ..self }
    }

    /// Pairs a depth raster with a separate stencil raster, for DEPTH_STENCIL transfers.
    pub fn with_stencil(self, stencil: impl Into<Self>) -> Self {
        Self { stencil: Some(Box::new(stencil.into())), ..self }
    }

    /// The texture, unless the raster is in a buffer or in host memory.
    pub fn texture(&self) -> Option<&wgpu::Texture> {
        match &self.storage {
            Storage::Device(texture) => Some(texture),
            Storage::Buffer(..) | Storage::Host(_) => None,
        }
    }

    /// The format of its texels.
    pub fn format(&self) -> wgpu::TextureFormat {
        match &self.storage {
            Storage::Device(texture) => texture.format(),
            Storage::Buffer(_, image) => {
                image.map_or(wgpu::TextureFormat::R8Uint, |image| image.format)
            }
            Storage::Host(host) => host.format,
        }
    }

    /// The width of the selected level.
    pub fn width(&self) -> u32 {
        self.extent().width
    }

    /// The height of the selected level.
    pub fn height(&self) -> u32 {
        self.extent().height
    }

    pub(crate) fn size(&self) -> Size {
        Size::new(self.width(), self.height())
    }

    pub(crate) fn extent(&self) -> wgpu::Extent3d {
        match &self.storage {
            Storage::Device(texture) => {
                texture.size().mip_level_size(self.level.min(31), texture.dimension())
            }
            Storage::Buffer(_, image) => {
                let Size { width, height } =
                    image.map_or(Size::new(1, 1), |image| image.region.size);
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 }
            }
            Storage::Host(host) => host.size,
        }
    }

    pub(crate) fn levels(&self) -> u32 {
        self.texture().map_or(1, wgpu::Texture::mip_level_count)
    }

    /// For levels and for layers: whether it stands for all of them, because it was made from a whole
    /// texture and the caller has picked none.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn is_whole(&self) -> [bool; 2] {
        self.choices.map(|choice| choice == Choice::Default)
    }

    /// This level of the raster, and of a stencil raster that is paired with it.
    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn with_both_at_level(&self, level: u32) -> Self {
        let stencil = self.stencil.as_ref().map(|stencil| stencil.with_both_at_level(level).into());
        Self { stencil, ..self.clone().level(level) }
    }

    /// Returns a raster for each layer or slice of the selected level.
    pub(crate) fn layers(&self) -> impl ExactSizeIterator<Item = Self> {
        (0..self.extent().depth_or_array_layers).map(|layer| self.with_both_at(layer))
    }

    /// This layer of the raster, and of a stencil raster that is paired with it.
    pub(super) fn with_both_at(&self, layer: u32) -> Self {
        let stencil = self.stencil.as_ref().map(|stencil| stencil.with_both_at(layer).into());
        Self { stencil, ..self.clone().layer(layer) }
    }

    pub(crate) fn has_stencil(&self) -> bool {
        self.stencil.is_some() || self.format().has_stencil_aspect()
    }

    /// Whether it has one colour channel, which an application might have copied depth into.
    pub(super) fn can_copy_depth(&self) -> bool {
        TexelFormat::primary(self.format()).is_ok_and(|texel| texel.encoding().can_copy_depth())
    }

    /// Refuses integers that would all turn into transparent black if they were read as colours.
    pub(super) fn check_has_colors(&self, transfer: &Transfer) -> Result<()> {
        if self.primary()? != Aspect::Index || transfer.maps_indices_to_colors() {
            return Ok(());
        }
        self.check_has_pixels()?;
        let found = format!(
            "the texture's format is {:?}; read its numbers as Format::RedInteger or with Ids, or \
             give the transfer maps from indices to colours",
            self.format()
        );
        Err(Error::MissingBuffer { needs: Aspect::Color.name(), found })
    }

    /// The raster that holds an aspect, and the format of its texels.
    pub(super) fn holder(&self, aspect: Aspect) -> Result<(&Self, TexelFormat)> {
        let raster = self.stencil.as_deref().filter(|_| aspect == Aspect::Stencil).unwrap_or(self);
        raster.check_has_pixels()?;
        Ok((raster, TexelFormat::of(raster.format(), aspect)?))
    }

    /// The buffer that pixels of this kind are read from. A colour-index buffer can be read as colours.
    pub(super) fn source(&self, aspect: Aspect) -> Result<End> {
        let (raster, texel) = self.holder(aspect)?;
        let mut end = raster.end(texel)?;
        if let Place::Texture(image, _) = &end.place {
            end.encoding = image.encoding();
        }
        Ok(end)
    }

    /// The buffer that pixels of this kind are drawn to. Indices can become colours, but colours
    /// cannot become indices.
    pub(super) fn target(&self, pixels: Aspect) -> Result<End> {
        let (raster, texel) =
            self.holder(if pixels == Aspect::Index { Aspect::Color } else { pixels })?;
        match (pixels, texel.aspect()) {
            (Aspect::Color, Aspect::Index) => Err(texel.lacks(Aspect::Color)),
            _ => raster.end(texel),
        }
    }

    /// The task that fills one aspect from tightly packed texels in the caller's memory.
    fn filling(&self, aspect: Aspect) -> Result<Task> {
        let End { place, size, encoding, .. } = self.target(aspect)?;
        let job = Job::in_order(encoding.opaque(), size, Stages::default(), encoding.opaque());
        Ok(Task::new(job, Place::memory(Region::tight(encoding.bits, size)), place))
    }

    fn end(&self, texel: TexelFormat) -> Result<End> {
        let levels = self.levels();
        let layers = self.extent().depth_or_array_layers.max(1);
        let is_unknown = self.choices.map(|choice| choice == Choice::Unknown);
        if is_unknown[0] && levels > 1 || is_unknown[1] && layers > 1 {
            return Err(Error::InvalidState(
                "a view does not tell which of its texture's levels and layers it shows; choose \
                 with Raster::from(view).level(n).layer(n)",
            ));
        }
        for (what, chosen, count) in
            [("mip level", self.level, levels), ("layer", self.layer, layers)]
        {
            if chosen >= count {
                return Err(Error::value(what, chosen, format!("below {count}")));
            }
        }
        let (size, level, layer) = (self.size(), self.level, self.layer);
        let place = match &self.storage {
            Storage::Device(texture) => Place::texture(
                Subresource { texture: texture.clone(), level, layer, texel },
                Point::default(),
            ),
            Storage::Buffer(buffer, image) => Place::buffer(
                buffer,
                image.map_or(Region::tight(8, Size::default()), |image| image.region),
            ),
            Storage::Host(host) => {
                let mut region = Region::tight(texel.encoding().bits, size);
                region.first_bit = u64::from(layer) * 8 * region.span_len();
                Place::Host(HostPlace::Raster(Arc::clone(host), region))
            }
        };
        Ok(End { place, size, encoding: texel.encoding(), range: texel.range() })
    }

    /// The raster's only aspect, or depth if its format combines depth and stencil.
    pub(super) fn primary(&self) -> Result<Aspect> {
        TexelFormat::primary(self.format()).map(TexelFormat::aspect)
    }
}

fn host_length(format: wgpu::TextureFormat, size: wgpu::Extent3d) -> Result<u64> {
    if format.is_combined_depth_stencil_format() {
        return Err(Error::TextureFormat(format));
    }
    let bytes = TexelFormat::primary(format)?.encoding().bytes() as u64;
    let sides = [size.width, size.height, size.depth_or_array_layers];
    Ok(sides.into_iter().fold(bytes, |length, side| length.saturating_mul(side.into())))
}

fn check_length(format: wgpu::TextureFormat, size: wgpu::Extent3d, texels: &[u8]) -> Result<()> {
    let needed = host_length(format, size)?;
    if texels.len() as u64 == needed {
        return Ok(());
    }
    let rule = format!("{needed} for {}x{} texels of {format:?}", size.width, size.height);
    Err(Error::value("the number of bytes", texels.len() as f64, rule))
}

fn with_depths_clamped(format: wgpu::TextureFormat, mut texels: Cow<[u8]>) -> Cow<[u8]> {
    let clamped = |depth: &[u8; 4]| saturate(f32::from_le_bytes(*depth)).to_le_bytes();
    let is_float_depth = format.has_depth_aspect()
        && TexelFormat::primary(format).is_ok_and(|texel| texel.ty == Type::Float);
    if is_float_depth && texels.as_chunks().0.iter().any(|depth| clamped(depth) != *depth) {
        texels.to_mut().as_chunks_mut().0.iter_mut().for_each(|depth| *depth = clamped(depth));
    }
    texels
}

/// # Rasters
impl Engine {
    /// A zeroed raster that every transfer can use. It is a texture if the engine has a device
    /// that takes this format and size, and otherwise in host memory.
    ///
    /// # Errors
    /// If the format is not supported, or there is not enough memory.
    pub fn create_raster(
        &self,
        format: wgpu::TextureFormat,
        width: u32,
        height: u32,
    ) -> Result<Raster> {
        TexelFormat::primary(format)?;
        let descriptor = texture_2d(format, Size::new(width, height), Usage::empty());
        let fits = self.gpu.as_ref().is_some_and(|gpu| {
            gpu.device.features().contains(format.required_features())
                && width.min(height) > 0
                && width.max(height) <= gpu.capabilities.limits.max_texture_dimension_2d
        });
        if fits { self.allocate(&descriptor) } else { Raster::blank(format, descriptor.size) }
    }

    /// A texture with every usage that transfers have a use for.
    pub(crate) fn allocate(&self, descriptor: &wgpu::TextureDescriptor) -> Result<Raster> {
        let gpu = self.gpu()?;
        let allowed = descriptor.format.guaranteed_format_features(gpu.device.features());
        let create = |writable: Usage| {
            let usage = Usage::COPY_SRC | Usage::COPY_DST | Usage::TEXTURE_BINDING | writable;
            let descriptor = wgpu::TextureDescriptor { usage, ..descriptor.clone() };
            gpu.guarded(|| Ok(Raster::from(&gpu.device.create_texture(&descriptor))))
        };
        if descriptor.dimension != wgpu::TextureDimension::D2 {
            return create(Usage::empty());
        }
        // Only trying tells whether a downlevel device renders to a format; GL does not to floats.
        let allowed = |usage| allowed.allowed_usages & usage;
        create(allowed(Usage::RENDER_ATTACHMENT))
            .or_else(|_| create(allowed(Usage::STORAGE_BINDING)))
            .or_else(|_| create(Usage::empty()))
            .map_err(|error| match (error, descriptor.size) {
                (Error::Device(cause), wgpu::Extent3d { width, height, .. }) => {
                    Error::Device(format!(
                        "{cause}, for a texture of {width}x{height} in {:?}",
                        descriptor.format
                    ))
                }
                (other, _) => other,
            })
    }

    /// [`Self::create_raster`] filled with `texels`, laid out as for [`Raster::host`].
    ///
    /// # Errors
    /// As for those two.
    pub fn upload(
        &self,
        format: wgpu::TextureFormat,
        width: u32,
        height: u32,
        texels: &[u8],
    ) -> Result<Raster> {
        check_length(format, wgpu::Extent3d { width, height, depth_or_array_layers: 1 }, texels)?;
        let raster = self.create_raster(format, width, height)?;
        self.write_texels(&raster, raster.primary()?, texels)?;
        Ok(raster)
    }

    /// Whether this device has a way to fill one aspect of the raster, and a way to read it again.
    pub(crate) fn can_fill_and_read(&self, raster: &Raster, aspect: Aspect) -> Result<bool> {
        let End { place, size, encoding, .. } = raster.source(aspect)?;
        let job = Job::in_order(encoding, size, Stages::default(), encoding);
        let reading = Task::new(job, place, Place::memory(Region::tight(encoding.bits, size)));
        let ways =
            [(reading, Options::default()), (raster.filling(aspect)?, self.on_host().options)];
        Ok(ways.iter().all(|(task, options)| task.schedule(self.capabilities(), *options).is_ok()))
    }

    /// Fills one aspect. `texels` must be tightly packed, and cover the whole raster.
    pub(crate) fn write_texels(
        &self,
        raster: &Raster,
        aspect: Aspect,
        texels: &[u8],
    ) -> Result<()> {
        let task = raster.filling(aspect)?;
        let texels = match aspect {
            Aspect::Depth => with_depths_clamped(raster.format(), texels.into()),
            _ => texels.into(),
        };
        self.on_host().planned(vec![task]).reading([&texels[..]]).wait().map(drop)
    }
}
