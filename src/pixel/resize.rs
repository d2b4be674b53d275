//! The options of a resize: the size, what happens to the aspect ratio, and the filter.

use super::{Area, Error, Point, Result, Size, macros::named, setters};

named! {
    /// How the pixels of a resized image are made. Depth, stencil, indices and integers always take
    /// the nearest pixel, since a mean of those would be a value that was never there.
    ResizeFilter, "resize filter" {
        /// The mean of the area that each pixel covers. It loses no thin line and never rings,
        /// which suits shrinking.
        #[default]
        Area = "area",
        /// Linear interpolation, which is widened when shrinking. It is smooth.
        Triangle = "triangle",
        /// The sharpest. It can ring at hard edges.
        Lanczos3 = "lanczos3",
        /// The pixel under each pixel's centre.
        Nearest = "nearest",
    }
}

/// What becomes of the aspect ratio.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Fit {
    #[default]
    Stretch,
    Within,
    Pad,
}

/// A change of size by any factor, for [`Transfer::resize`](crate::Transfer::resize) and
/// [`Screenshot::resize`](crate::Screenshot::resize).
///
/// ```
/// use pixfer::{Resize, ResizeFilter};
///
/// assert_eq!(Resize::within(256, 256).size_for(1920, 1080), [256, 144]);
/// let sharp = Resize::to(1280, 720).filter(ResizeFilter::Lanczos3);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Resize {
    pub(crate) size: Size,
    pub(crate) fit: Fit,
    pub(crate) filter: ResizeFilter,
    pub(crate) straight_alpha: bool,
}

impl Resize {
    /// The longest side, both of an image that is resized and of the result.
    pub const MAX_SIZE: u32 = 1 << 16;

    /// Stretches the image to this size.
    pub fn to(width: u32, height: u32) -> Self {
        let (size, filter) = (Size::new(width, height), ResizeFilter::default());
        Self { size, fit: Fit::Stretch, filter, straight_alpha: false }
    }

    /// Makes the image as large as fits within this size, and keeps its aspect ratio.
    pub fn within(width: u32, height: u32) -> Self {
        Self { fit: Fit::Within, ..Self::to(width, height) }
    }

    /// As [`Self::within`], and then centred between opaque black bars that fill this size. For
    /// pixels that are not colours, the bars are left unwritten.
    pub fn padded(width: u32, height: u32) -> Self {
        Self { fit: Fit::Pad, ..Self::to(width, height) }
    }

    setters! {
        /// The filter. It starts as [`ResizeFilter::Area`].
        filter: ResizeFilter,
        /// Weighs each colour by its alpha, so that transparent pixels do not bleed into their
        /// neighbours. Turn it on for straight alpha; opaque and premultiplied pixels need no
        /// weighing.
        straight_alpha: bool,
    }

    /// The width and height that an image of this size gets.
    pub fn size_for(&self, width: u32, height: u32) -> [u32; 2] {
        let size = match self.fit {
            Fit::Within => self.picture(Size::new(width, height)).size,
            Fit::Stretch | Fit::Pad => self.size,
        };
        [size.width, size.height]
    }

    /// Where an image of this size is in the result.
    pub(crate) fn picture(&self, image: Size) -> Area {
        let Size { width, height } = self.size;
        let scaled = |side: u32, to: u32, from: u32| {
            let doubled = 2 * u128::from(side) * u128::from(to) / u128::from(from);
            (doubled.div_ceil(2) as u32).max(1)
        };
        let is_wider =
            u64::from(image.width) * u64::from(height) > u64::from(width) * u64::from(image.height);
        let size = match self.fit {
            Fit::Stretch => self.size,
            _ if image.is_empty() || self.size.is_empty() => Size::default(),
            _ if is_wider => Size::new(width, scaled(image.height, width, image.width)),
            _ => Size::new(scaled(image.width, height, image.height), height),
        };
        let corner = match self.fit {
            Fit::Pad => Point { x: (width - size.width) / 2, y: (height - size.height) / 2 },
            Fit::Stretch | Fit::Within => Point::default(),
        };
        Area { corner, size }
    }

    /// Refuses what cannot be done to an image of this size.
    pub(crate) fn check(&self, image: Size) -> Result<()> {
        let [width, height] = self.size_for(image.width, image.height);
        if self.size.is_empty() {
            return Err(Error::value("a side to resize to", 0, "at least 1"));
        }
        let most = Self::MAX_SIZE.into();
        Error::check_limit("a side of the resized image", width.max(height).into(), most)?;
        Error::check_limit(
            "a side of the image to resize",
            image.width.max(image.height).into(),
            most,
        )
    }
}
