//! The [`Yuv`] request, which describes a planar video frame, and the layout of its planes in
//! memory.

use crate::{
    engine::request::filtered,
    pixel::{
        Coding, Format, Rect, Result, Size, Transfer, YuvFormat, YuvMatrix, YuvRange, YuvSiting,
        setters,
    },
    plan::Regions,
};

/// A video frame in planar YCbCr, to be read or drawn. Its top row comes first. As a
/// [`Request`](crate::Request) it gives a [`YuvReadback`](crate::YuvReadback), and on the `gpu`
/// route only the planes cross to the host.
///
/// It starts as the whole texture, in tight rows of BT.709, limited range, with chroma sited left.
///
/// ```
/// use pixfer::{ColorConversion, ColorSpace, Engine, Raster, Transfer, Yuv, YuvFormat, wgpu::TextureFormat};
///
/// let red = Raster::host(TextureFormat::Rgba8Unorm, 2, 2, [255, 0, 0, 255].repeat(4))?;
/// assert_eq!(Engine::host().fetch(&red, &Yuv::nv12())?.bytes(), [63, 63, 63, 63, 102, 240]);
///
/// assert_eq!(Yuv::nv12().layout(1920, 1080)?.size(), 1920 * 1080 * 3 / 2);
/// let padded = Yuv::i420().strides([2048, 1024, 1024]);
/// let encode = Transfer::new().convert(ColorConversion::new(ColorSpace::LinearSrgb, ColorSpace::Srgb));
/// let from_linear = Yuv::new(YuvFormat::I444P10).transfer(encode);
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Yuv {
    pub(crate) coding: Coding,
    pub(crate) strides: Vec<u32>,
    pub(crate) rect: Option<Rect>,
    pub(crate) transfer: Transfer,
}

impl Yuv {
    /// A frame of this format.
    pub fn new(format: YuvFormat) -> Self {
        Self::of(Coding { format, ..Coding::default() })
    }

    pub(crate) fn of(coding: Coding) -> Self {
        Self { coding, strides: Vec::new(), rect: None, transfer: Transfer::new() }
    }

    /// A frame of [`YuvFormat::Nv12`].
    pub fn nv12() -> Self {
        Self::new(YuvFormat::Nv12)
    }

    /// A frame of [`YuvFormat::I420`].
    pub fn i420() -> Self {
        Self::new(YuvFormat::I420)
    }

    /// A frame of [`YuvFormat::P010`].
    pub fn p010() -> Self {
        Self::new(YuvFormat::P010)
    }

    /// The weights of red, green and blue.
    pub fn matrix(mut self, matrix: YuvMatrix) -> Self {
        self.coding.matrix = matrix;
        self
    }

    /// The codes for black and white.
    pub fn range(mut self, range: YuvRange) -> Self {
        self.coding.range = range;
        self
    }

    /// Where chroma samples lie.
    pub fn siting(mut self, siting: YuvSiting) -> Self {
        self.coding.siting = siting;
        self
    }

    /// For each plane, the bytes from one row to the next.
    pub fn strides(self, strides: impl Into<Vec<u32>>) -> Self {
        Self { strides: strides.into(), ..self }
    }

    setters! {
        /// The frame's place in the texture, from the top left. A read's must lie inside the
        /// texture, and a draw's is clipped.
        rect: Rect,
        /// The stages that colours go through: before they become YUV in a read, and after they
        /// come from YUV in a draw.
        transfer: Transfer,
    }

    /// The format of the frames.
    pub fn format(&self) -> YuvFormat {
        self.coding.format
    }

    /// The size and planes of the result, when reading from a texture of this size.
    ///
    /// # Errors
    /// [`Error::PlaneStride`](crate::Error::PlaneStride), or if there is not a stride for each
    /// plane, or the frame would have 4 GiB or more.
    pub fn layout(&self, texture_width: u32, texture_height: u32) -> Result<YuvLayout> {
        let rect = self.rect_in(Size::new(texture_width, texture_height));
        self.planes(filtered(rect.size(), Format::Rgb, &self.transfer)).map(YuvLayout)
    }

    pub(super) fn rect_in(&self, texture: Size) -> Rect {
        self.rect.unwrap_or(Rect::new(0, 0, texture.width, texture.height))
    }

    pub(crate) fn planes(&self, size: Size) -> Result<Regions> {
        Regions::of_frame(self.coding.format, size, &self.strides)
    }
}

/// Where the planes of a frame lie, when they are in one piece of memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct YuvLayout(pub(crate) Regions);

/// One plane of a [`YuvLayout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaneLayout {
    /// The byte at which it starts: after every row of the plane before, with its padding.
    pub offset: usize,
    /// Bytes from one row to the next.
    pub stride: usize,
    /// Bytes of samples in a row.
    pub row_bytes: usize,
    /// Rows.
    pub rows: usize,
}

impl YuvLayout {
    /// Bytes in all, with every row's padding. Memory may do without that of the very last.
    pub fn size(&self) -> u64 {
        self.0.end()
    }

    /// Pixels in a row.
    pub fn width(&self) -> u32 {
        self.0.size().width
    }

    /// Rows of pixels.
    pub fn height(&self) -> u32 {
        self.0.size().height
    }

    /// Y first.
    pub fn planes(&self) -> Vec<PlaneLayout> {
        let planes = self.0.iter().map(|region| PlaneLayout {
            offset: (region.first_bit / 8) as usize,
            stride: region.stride() as usize,
            row_bytes: (region.row_bits() / 8) as usize,
            rows: region.size.height as usize,
        });
        planes.collect()
    }
}
