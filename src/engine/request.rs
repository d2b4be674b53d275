//! The descriptions of GL's transfers: `Read`, `Draw`, `CopyPixels` and their like. They are plain
//! values that can be kept and reused, and they are checked when they are used.

use crate::{
    pixel::{
        Aspect, Extent, Format, Origin, Rect, Result, Size, Store, Transfer, Type, gl_table,
        setters,
    },
    plan::{Encoding, Layout, Range, Stages},
};

/// The arguments and state of one `glReadPixels`.
///
/// ```
/// use pixfer::{Format, Read, Rect, Store, Type};
///
/// let pick = Read::new(Format::DepthComponent, Type::Float).rect(Rect::new(40, 25, 1, 1));
/// let bgr = Read::new(Format::Bgr, Type::UnsignedByte).store(Store::tight());
/// assert_eq!(bgr.layout(5, 2)?.size(), 30);
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[doc(alias("glReadPixels", "readback"))]
pub struct Read {
    pub(crate) format: Format,
    pub(crate) ty: Type,
    pub(crate) rect: Option<Rect>,
    pub(crate) origin: Origin,
    pub(crate) store: Store,
    pub(crate) transfer: Transfer,
    pub(crate) rules: Rules,
}

/// Whose rules decide what happens to colour indices that are read as colours with no maps.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub(crate) enum Rules {
    /// The indices become zeros, as in GL.
    #[default]
    Gl,
    /// The read is refused, since the caller surely wanted the numbers.
    Own,
}

/// Reads that describe the same pixels are equal, however they were made.
impl PartialEq for Rules {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Read {
    /// The whole texture under GL's defaults: bottom row first, rows padded to four bytes.
    pub fn new(format: Format, ty: Type) -> Self {
        let (origin, store, transfer, rules) = Default::default();
        Self { format, ty, rect: None, origin, store, transfer, rules }
    }

    /// The whole texture as a video frame: bytes, top row first, no padding.
    ///
    /// R8Uint, R16Uint and R32Uint need [`Format::RedInteger`]. As a colour, GL would look them up in
    /// its index maps, so that is an error unless the transfer has such a map.
    pub fn frame(format: Format) -> Self {
        let read = Self::new(format, Type::UnsignedByte).under_own_rules();
        read.origin(Origin::TopLeft).store(Store::tight())
    }

    pub(super) fn under_own_rules(self) -> Self {
        Self { rules: Rules::Own, ..self }
    }

    setters! {
        /// The pixels to read. Those outside the texture leave their memory as it was.
        rect: Rect,
        /// Where the rectangle's y counts from, and so which row comes first.
        origin: Origin,
        /// The pack modes.
        store: Store,
        /// The transfer modes and imaging stages.
        transfer: Transfer,
    }

    /// The size and strides of the result, when reading from a texture of this size.
    ///
    /// # Errors
    /// As for [`Store::layout`].
    pub fn layout(&self, texture_width: u32, texture_height: u32) -> Result<Layout> {
        let size = self.rect.map_or(Size::new(texture_width, texture_height), Rect::size);
        self.store.layout(self.format, self.ty, filtered(size, self.format, &self.transfer))
    }

    pub(super) fn encoding(&self) -> Result<Encoding> {
        Encoding::new(self.format, self.ty, &self.store, self.transfer.signed)
    }
}

/// The size of an image after the transfer's resize and convolution. Only colours are convolved.
pub(super) fn filtered(size: Size, format: Format, transfer: &Transfer) -> Size {
    let resized = transfer.resize.map(|resize| resize.size_for(size.width, size.height));
    let size = resized.map_or(size, |[width, height]| Size::new(width, height));
    if transfer.filter.is_none() || !format.is_color() {
        return size;
    }
    Stages::new(transfer, Aspect::Color, Aspect::Color, Range::Unit).filtered_size(size)
}

/// The arguments and state of one `glTexImage` or `glTexSubImage`: an image in memory.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct TexImage {
    pub(crate) format: Format,
    pub(crate) ty: Type,
    pub(crate) extent: Extent,
    pub(crate) store: Store,
    pub(crate) transfer: Transfer,
}

impl TexImage {
    /// An image of one to four dimensions under GL's defaults.
    pub fn new(format: Format, ty: Type, extent: impl Into<Extent>) -> Self {
        Self { format, ty, extent: extent.into(), store: Store::new(), transfer: Transfer::new() }
    }

    setters! {
        /// The unpack modes.
        store: Store,
        /// The transfer modes and imaging stages.
        transfer: Transfer,
    }

    pub(super) fn describe(&self) -> Result<(Encoding, Layout)> {
        let encoding = Encoding::new(self.format, self.ty, &self.store, self.transfer.signed)?;
        Ok((encoding, Layout::new(&encoding, &self.store, self.extent)?))
    }
}

/// The arguments and state of one `glDrawPixels`.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Draw {
    pub(crate) image: TexImage,
    pub(crate) position: [f32; 2],
    pub(crate) zoom: [f32; 2],
    pub(crate) origin: Origin,
}

impl Draw {
    /// An image under GL's defaults, drawn at the bottom left corner.
    pub fn new(format: Format, ty: Type, width: u32, height: u32) -> Self {
        let image = TexImage::new(format, ty, [width, height]);
        Self { image, position: [0.0; 2], zoom: [1.0; 2], origin: Origin::BottomLeft }
    }

    /// A video frame: bytes, top row first, no padding, drawn at the top left corner.
    pub fn frame(format: Format, width: u32, height: u32) -> Self {
        Self::new(format, Type::UnsignedByte, width, height)
            .origin(Origin::TopLeft)
            .store(Store::tight())
    }

    setters! {
        /// The raster position, in pixels: where the first pixel has its corner.
        position: [f32; 2],
        /// `glPixelZoom`. Factors may be fractional or negative.
        #[doc(alias = "glPixelZoom")]
        zoom: [f32; 2],
        /// Where the position's y counts from, and so which way rows advance.
        origin: Origin,
    }

    /// The unpack modes.
    pub fn store(self, store: Store) -> Self {
        Self { image: self.image.store(store), ..self }
    }

    /// The transfer modes and imaging stages.
    pub fn transfer(self, transfer: Transfer) -> Self {
        Self { image: self.image.transfer(transfer), ..self }
    }
}

gl_table! {
    /// What a copy moves. `Color` covers integer and colour-index buffers too.
    BufferKind, "buffer to copy", Format {
        Color = COLOR => Format::Rgba,
        Depth = DEPTH => Format::DepthComponent,
        Stencil = STENCIL => Format::StencilIndex,
        DepthStencil = DEPTH_STENCIL => Format::DepthStencil,
    }
}

impl BufferKind {
    /// A format with the same aspects.
    pub(crate) fn format(self) -> Format {
        self.row()
    }
}

/// The arguments and state of one `glCopyPixels` or `glCopyTexImage`.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct CopyPixels {
    pub(crate) buffer: BufferKind,
    pub(crate) rect: Rect,
    pub(crate) position: [f32; 2],
    pub(crate) zoom: [f32; 2],
    pub(crate) origin: Origin,
    pub(crate) transfer: Transfer,
}

impl CopyPixels {
    /// A copy of `rect` to the bottom left corner. Pixels outside the source are not copied.
    pub fn new(buffer: BufferKind, rect: Rect) -> Self {
        let (origin, transfer) = Default::default();
        Self { buffer, rect, position: [0.0; 2], zoom: [1.0; 2], origin, transfer }
    }

    setters! {
        /// The raster position. Copies into textures take an offset instead.
        position: [f32; 2],
        /// `glPixelZoom`. Copies into textures ignore it.
        #[doc(alias = "glPixelZoom")]
        zoom: [f32; 2],
        /// Where y counts from, in the source and in the target.
        origin: Origin,
        /// The transfer modes and imaging stages.
        transfer: Transfer,
    }
}

/// The arguments and state of one `glBitmap`.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Bitmap {
    pub(crate) rect: Rect,
    pub(crate) color: [f32; 4],
    pub(crate) index: u32,
    pub(crate) origin: Origin,
    pub(crate) store: Store,
}

impl Bitmap {
    /// A bitmap that covers `rect`, in white or index 1.
    pub fn new(rect: Rect) -> Self {
        Self { rect, color: [1.0; 4], index: 1, origin: Origin::BottomLeft, store: Store::new() }
    }

    setters! {
        /// What set bits write to a colour target.
        color: [f32; 4],
        /// What set bits write to a colour-index target.
        index: u32,
        /// Where the rectangle's y counts from, and so which way rows advance.
        origin: Origin,
        /// The unpack modes.
        store: Store,
    }
}
