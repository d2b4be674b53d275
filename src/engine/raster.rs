//! The texture side of a transfer: a `wgpu::Texture`, or its stand-in in host memory.

use std::{
    borrow::Cow,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use wgpu::TextureUsages as Usage;

use super::{
    Engine, Route,
    step::{End, Step},
};
use crate::{
    gpu::{Place, Plane, texture_2d},
    pixel::{Aspect, Error, Point, Result, Size, Type, saturate},
    plan::{Encoding, Job, Region, Stages, TexelFormat},
};

/// The most that pixfer allocates for one image: four times 16384x16384 RGBA floats.
const MAX_ALLOCATION: u64 = 16 << 30;

pub(super) fn check_allocation(bytes: u64) -> Result<()> {
    Error::check_limit("the image's size in bytes", bytes, MAX_ALLOCATION.min(isize::MAX as u64))
}

/// Zeroed memory for an image, or an error where the allocator would abort.
pub(crate) fn zeroed(bytes: u64) -> Result<Vec<u8>> {
    check_allocation(bytes)?;
    bytemuck::allocation::try_zeroed_vec(bytes as usize).map_err(|()| Error::OutOfMemory(bytes))
}

pub(super) struct HostTexels {
    format: wgpu::TextureFormat,
    size: wgpu::Extent3d,
    /// Readers take a share and let go of the lock, so a copy sees its source as it was.
    bytes: Mutex<Arc<Vec<u8>>>,
}

impl HostTexels {
    pub fn lock(&self) -> MutexGuard<'_, Arc<Vec<u8>>> {
        self.bytes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for HostTexels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {:?}", self.format, self.size)
    }
}

#[derive(Clone, Debug)]
enum Storage {
    Device(wgpu::Texture),
    Host(Arc<HostTexels>),
}

/// One mip level and layer of a texture: what transfers read from and draw to.
///
/// Calls take `impl Into<Raster>`, so a plain `&wgpu::Texture` stands for its first level and
/// layer. Like a texture it is a handle, and clones refer to the same pixels.
///
/// ```
/// use pixfer::{Engine, Format, Raster, Read, Type, wgpu::TextureFormat};
///
/// let frame = Raster::host(TextureFormat::Bgra8Unorm, 1, 2, [3, 2, 1, 255, 6, 5, 4, 255])?;
/// let rgb = Engine::host().read(&frame, &Read::new(Format::Rgb, Type::UnsignedByte))?;
/// assert_eq!(rgb, [4, 5, 6, 0, 1, 2, 3]); // GL's order: the bottom row first, padded to 4 bytes
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Raster {
    storage: Storage,
    pub(crate) level: u32,
    pub(crate) layer: u32,
    stencil: Option<Box<Raster>>,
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
    fn of(storage: Storage) -> Self {
        Self { storage, level: 0, layer: 0, stencil: None }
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
        let bytes = Mutex::new(Arc::new(texels));
        Self::of(Storage::Host(Arc::new(HostTexels { format, size, bytes })))
    }

    /// Selects a mip level.
    pub fn level(self, level: u32) -> Self {
        Self { level, ..self }
    }

    /// Selects an array layer, or a depth slice of a 3D texture.
    pub fn layer(self, layer: u32) -> Self {
        Self { layer, ..self }
    }

    /// Pairs a depth raster with a separate stencil raster, for DEPTH_STENCIL transfers.
    pub fn with_stencil(self, stencil: impl Into<Self>) -> Self {
        Self { stencil: Some(Box::new(stencil.into())), ..self }
    }

    /// The texture, unless the raster is in host memory.
    pub fn texture(&self) -> Option<&wgpu::Texture> {
        match &self.storage {
            Storage::Device(texture) => Some(texture),
            Storage::Host(_) => None,
        }
    }

    /// The format of its texels.
    pub fn format(&self) -> wgpu::TextureFormat {
        match &self.storage {
            Storage::Device(texture) => texture.format(),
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
            Storage::Host(host) => host.size,
        }
    }

    /// Each layer or slice of the selected level.
    pub(super) fn layers(&self) -> impl ExactSizeIterator<Item = Self> {
        (0..self.extent().depth_or_array_layers).map(|layer| self.with_both_at(layer))
    }

    /// This layer of the raster, and of a stencil raster that is paired with it.
    pub(super) fn with_both_at(&self, layer: u32) -> Self {
        let stencil = self.stencil.as_ref().map(|stencil| stencil.with_both_at(layer).into());
        Self { layer, stencil, ..self.clone() }
    }

    pub(super) fn has_stencil(&self) -> bool {
        self.stencil.is_some() || self.format().has_stencil_aspect()
    }

    /// All of one aspect, as one end of a job.
    pub(super) fn side(&self, aspect: Aspect) -> Result<Side> {
        if let Some(stencil) = self.stencil.as_ref().filter(|_| aspect == Aspect::Stencil) {
            return stencil.side(aspect);
        }
        let texel = TexelFormat::of(self.format(), aspect)?;
        let levels = self.texture().map_or(1, wgpu::Texture::mip_level_count);
        let layers = self.extent().depth_or_array_layers.max(1);
        for (what, chosen, count) in
            [("mip level", self.level, levels), ("layer", self.layer, layers)]
        {
            if chosen >= count {
                return Err(Error::value(what, chosen, format!("below {count}")));
            }
        }
        let (size, level, layer) = (self.size(), self.level, self.layer);
        let (end, encoding) = match &self.storage {
            Storage::Device(texture) => {
                let plane = Plane { texture: texture.clone(), level, layer, texel };
                let encoding = plane.encoding();
                (End::at(Place::Texture(plane, Point::default())), encoding)
            }
            Storage::Host(host) => {
                let mut region = Region::tight(texel.encoding().bits, size);
                region.first_bit = u64::from(layer) * 8 * region.span_len();
                (
                    End { place: Place::Memory(region), host: Some(Arc::clone(host)) },
                    texel.encoding(),
                )
            }
        };
        Ok(Side { end, size, texel, encoding })
    }

    /// Its only aspect, or the depth of a combined format.
    pub(super) fn primary(&self) -> Result<Side> {
        self.side(TexelFormat::primary(self.format())?.aspect())
    }
}

/// One aspect of a raster.
pub(super) struct Side {
    pub end: End,
    pub size: Size,
    pub texel: TexelFormat,
    /// How its texels are read. They are written in `texel.encoding()`.
    pub encoding: Encoding,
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
                && width.max(height) <= gpu.limits.max_texture_dimension_2d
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
        let side = raster.primary()?;
        let (job, region) = side.verbatim();
        let steps = vec![Step::new(job, End::at(Place::Memory(region)), side.end)];
        let texels = with_depths_clamped(format, texels.into());
        self.with_route(Route::Cpu).execute(steps, &texels, &mut [])?;
        Ok(raster)
    }

    /// Reads a texture as it is stored, in any format: tight rows of texels with the top row first,
    /// as [`Raster::host`] takes them. Nothing is converted, so the engine's route has no say.
    ///
    /// A combined format gives its depth, and Depth24Plus gives 32-bit floats. Samples are resolved
    /// as in any read.
    ///
    /// ```
    /// use pixfer::{Engine, wgpu::TextureFormat};
    ///
    /// let engine = Engine::headless().unwrap_or_else(|_| Engine::host());
    /// let normals = engine.upload(TextureFormat::Rg8Snorm, 1, 2, &[0x80, 0x7f, 1, 0xff])?;
    /// assert_eq!(engine.read_texels(&normals)?, [0x80, 0x7f, 1, 0xff]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the format is not supported, the texture lacks a usage, or the device fails.
    pub fn read_texels(&self, source: impl Into<Raster>) -> Result<Vec<u8>> {
        self.stored_texels(std::iter::once(source.into()))
    }

    /// The texels of `rasters`, one after another.
    pub(super) fn stored_texels(&self, rasters: impl Iterator<Item = Raster>) -> Result<Vec<u8>> {
        let (mut steps, mut length) = (Vec::new(), 0);
        for raster in rasters {
            let side = raster.primary()?;
            let (job, region) = side.verbatim();
            let place = Place::Memory(Region { first_bit: 8 * length, ..region });
            steps.push(Step::new(job, side.end, End::at(place)));
            length += region.span_len();
        }
        let mut texels = zeroed(length)?;
        self.with_route(Route::Cpu).execute(steps, &[], &mut texels)?;
        Ok(texels)
    }
}

impl Side {
    /// The job that moves these texels unchanged, and how they lie in tight memory.
    fn verbatim(&self) -> (Job, Region) {
        let [from, to] = match [self.encoding, self.texel.encoding()] {
            [read, stored] if read == stored => [stored.opaque(); 2],
            resolved => resolved,
        };
        (Job::in_order(from, self.size, Stages::default(), to), Region::tight(to.bits, self.size))
    }
}
