//! A picture of what the window shows. It is an ordinary read, whose stages are chosen from the
//! texture's format.

use image::DynamicImage;

use super::{
    Appearance, Engine, Raster, Read, Request, appearance_setters,
    arrivals::Frame,
    fetch::{Fetch, Plan},
    image_of,
};
use crate::pixel::{
    Aspect, ColorSpace, Error, Format, Origin, Rect, Resize, Result, Store, Transfer, Type, setters,
};
use crate::plan::TexelFormat;

/// A [`Request`] for what a colour texture looks like in a window. The result is a
/// [`DynamicImage`]: opaque, 8-bit sRGB, unless you ask for something else.
///
/// It needs no option for any format. HDR is converted, samples are mixed as wgpu's resolve mixes
/// them, and pictures are resized in linear light. For a window's own texture, pass its
/// configuration to [`surface`](Self::surface).
///
/// ```
/// use pixfer::{Engine, Resize, Screenshot, wgpu};
///
/// fn save(engine: &Engine, frame: &wgpu::Texture) -> Result<(), Box<dyn std::error::Error>> {
///     engine.fetch(frame, &Screenshot::new())?.save("frame.jpg")?;
///     let thumbnail = Screenshot::new().resize(Resize::within(256, 256));
///     engine.fetch(frame, &thumbnail)?.save("thumbnail.png")?;
///     Ok(())
/// }
/// ```
///
/// [`Engine::fetch`] sees only what has been submitted, so call it after the frame's `submit` and
/// before its `present`. To take a screenshot without waiting, use [`Engine::record_fetch`].
///
/// It fails with [`Error::MissingBuffer`] if the texture holds depth, stencil or integers.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[doc(alias("capture", "readback", "thumbnail"))]
pub struct Screenshot {
    appearance: Appearance,
    transparent: bool,
    straight_alpha: bool,
    resize: Option<Resize>,
    rect: Option<Rect>,
    ty: Type,
}

impl Default for Screenshot {
    fn default() -> Self {
        Self::new()
    }
}

impl Screenshot {
    /// The whole texture, as opaque 8-bit sRGB.
    pub fn new() -> Self {
        let (appearance, transparent, straight_alpha, resize, rect) = Default::default();
        Self { appearance, transparent, straight_alpha, resize, rect, ty: Type::UnsignedByte }
    }

    setters! {
        /// Keeps alpha. The texture is taken to be premultiplied, as blending leaves it, and the
        /// image has straight alpha, as image files do.
        transparent: bool,
        /// Says that the texture is not premultiplied, as vello's output is not. It matters only if
        /// the screenshot is transparent.
        straight_alpha: bool,
        /// Changes the size. On the `gpu` route, only the resized pixels are sent to the host.
        resize: Resize,
        /// Takes only this part, counted from the top left. Whatever lies outside the texture is
        /// transparent black.
        rect: Rect,
    }

    /// Gives 16 bits for each component, still in sRGB.
    pub fn sixteen_bit(self) -> Self {
        Self { ty: Type::UnsignedShort, ..self }
    }

    /// Gives floats of linear light with sRGB's primaries, as EXR files hold them. Reference white
    /// is 1, and nothing is clipped.
    pub fn float(self) -> Self {
        Self { ty: Type::Float, ..self }
    }

    appearance_setters!();

    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn of(appearance: Appearance) -> Self {
        Self { appearance, ..Self::new() }
    }

    pub(crate) fn read_of(&self, engine: &Engine, frame: &Raster) -> Result<Read> {
        let texel = TexelFormat::plain(frame.format())?;
        if texel.aspect() != Aspect::Color {
            let found = format!("the texture is {:?}", frame.format());
            return Err(Error::MissingBuffer { needs: "colour", found });
        }
        let space = if self.ty == Type::Float { ColorSpace::LinearSrgb } else { ColorSpace::Srgb };
        let shown = self.appearance.transfer(engine, frame, space);
        // The hardware blends an sRGB format in linear light, and any other as it is stored.
        let blends_codes = !texel.is_srgb()
            && shown.conversion.is_some_and(|conversion| conversion.from.curve().is_some());
        let divides = self.transparent && !self.straight_alpha;
        let resizes_straight = self.transparent && (self.straight_alpha || blends_codes);
        let transfer = Transfer {
            unpremultiply: divides && !blends_codes,
            unpremultiply_codes: divides && blends_codes,
            resize: self.resize.map(|resize| resize.straight_alpha(resizes_straight)),
            ..shown
        };
        let format = if self.transparent { Format::Rgba } else { Format::Rgb };
        let read = Read::new(format, self.ty).origin(Origin::TopLeft).store(Store::tight());
        Ok(Read { rect: self.rect, ..read.transfer(transfer) })
    }
}

impl Request for Screenshot {
    type Output = DynamicImage;
}

impl Plan<DynamicImage> for Screenshot {
    type Element = u8;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<u8, DynamicImage>> {
        source.check_has_pixels()?;
        let read = self.read_of(engine, source)?;
        let (layout, tasks) = read.tasks_for_new_memory(source)?;
        let (make, size) = (image_of(read.format, read.ty), layout.extent().image());
        Ok(Fetch::new(engine, tasks, Frame::packed(layout.size()), move |arrivals| {
            // Each of a screenshot's formats has an image buffer, and the bytes fill it exactly.
            make.and_then(|make| make(size, arrivals.into_vec())).unwrap_or_default()
        }))
    }
}
