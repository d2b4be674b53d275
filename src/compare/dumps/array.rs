//! Dumps as numpy arrays.

use super::{Dump, pixels};
use crate::{
    Error, Format, Result,
    images::npy,
    pixel::{Channel, Packing, Point},
};

impl Dump {
    /// The pixels as a `.npy` file, top row first and without padding. The shape is height by width, and
    /// by channels if there are several, in the order R, G, B, A. Plain types stay as they are, and packed
    /// ones become floats.
    ///
    /// # Errors
    /// As for [`Self::picture`], and for YUV, depth with stencil, and several frames.
    pub fn to_npy(&self) -> Result<Vec<u8>> {
        let view = self.view()?;
        if self.coding.is_some() || self.frames > 1 || self.format == Format::DepthStencil {
            return Err(Error::Unsupported(
                "a .npy file holds one frame, and neither YUV nor depth with stencil; choose a name that ends in .raw",
            ));
        } else if !matches!(self.ty.packing(), Packing::Plain)
            || view.encoding.subsampled.is_some()
            || view.encoding.bits == 1
        {
            return self.as_floats()?.to_npy();
        }
        // Two channels are taken for red and green, so grey with alpha needs all four.
        let has_grey = view.encoding.has(Channel::Luminance);
        let places: Vec<usize> = match view.encoding.fields().count() {
            1 => vec![0],
            2 if has_grey => vec![0, 0, 0, 1],
            count => (0..count).filter_map(|lane| Some(view.encoding.source_of(lane)?.0)).collect(),
        };
        let (number, size) = (self.ty.element_bits() as usize / 8, self.size);
        let mut bytes = Vec::with_capacity(size.pixels() as usize * places.len() * number);
        for Point { x, y } in pixels(size.area()) {
            let codes = view.codes(x, y);
            places.iter().for_each(|&place| bytes.extend(&codes[place].to_le_bytes()[..number]));
        }
        Ok(npy::encode_image(self.ty, size, places.len(), &bytes))
    }
}
