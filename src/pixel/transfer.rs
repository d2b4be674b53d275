//! `glPixelTransfer` and everything else that changes pixel values on their way.

use std::sync::Arc;

use super::{
    ClipPlanes, ColorConversion, ColorTable, Error, Filter, Histogram, Minmax, PixelMap, Resize,
    Result, Size, TableStage, setters,
};

/// How signed integers of b bits stand for components.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SignedRule {
    /// OpenGL 1.2: c = (2v + 1) / (2ᵇ − 1). Zero has no exact code.
    #[default]
    Gl12,
    /// OpenGL 4.2 on, and today's drivers: c = max(v / (2ᵇ⁻¹ − 1), −1).
    Modern,
}

/// CLAMP_READ_COLOR: whether colours read as floats are clamped to [0, 1]. Other types always are,
/// except that signed ones keep the sign of a Snorm texture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClampRead {
    /// Clamped unless the texture holds floats or signed components.
    #[default]
    FixedOnly,
    /// Always clamped.
    True,
    /// Never clamped.
    False,
}

/// Where colours are clamped to [0, 1], in transfers that clamp them at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Clamping {
    /// After each scale and bias too, as the `glPixelTransfer` page has it.
    #[default]
    EachStage,
    /// Only for lookups, histogram bins and the final conversion, as in OpenGL 1.2.1 and Mesa.
    /// Negative values can then pass from a filter to the colour matrix.
    Final,
}

/// A conversion between sRGB codes and linear light. Alpha is never converted. The documentation
/// shows only [`ColorConversion`], which covers it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Srgb {
    /// Stored values pass through, whatever the texture's format says.
    #[default]
    Keep,
    /// sRGB to linear, before every other stage.
    Decode,
    /// Linear to sRGB, after every other stage.
    Encode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ScaleBias {
    pub scale: [f32; 4],
    pub bias: [f32; 4],
}

impl Default for ScaleBias {
    fn default() -> Self {
        Self::IDENTITY
    }
}

impl ScaleBias {
    pub const IDENTITY: Self = Self { scale: [1.0; 4], bias: [0.0; 4] };

    pub fn apply(self, color: [f32; 4]) -> [f32; 4] {
        std::array::from_fn(|lane| color[lane] * self.scale[lane] + self.bias[lane])
    }

    /// `None` if it changes nothing.
    pub fn active(self) -> Option<Self> {
        (self != Self::IDENTITY).then_some(self)
    }
}

pub(crate) const IDENTITY_MATRIX: [[f32; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];

/// The pixel transfer modes, pixel maps and imaging stages. All start as GL's defaults, which
/// change nothing. Clones share their tables.
///
/// ```
/// use pixfer::{PixelMap, Transfer};
///
/// let negative_red = Transfer::new().scale([-1.0, 1.0, 1.0, 1.0]).bias([1.0, 0.0, 0.0, 0.0]);
/// let remapped = Transfer::new().map(PixelMap::SToS, &[0_u8, 255])?.map_stencil(true);
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
#[doc(alias("glPixelTransfer"))]
pub struct Transfer {
    pub(crate) signed: SignedRule,
    pub(crate) clamp_read: ClampRead,
    pub(crate) clamping: Clamping,
    pub(crate) srgb: Srgb,
    pub(crate) conversion: Option<ColorConversion>,
    pub(crate) resize: Option<Resize>,
    pub(crate) distance: Option<ClipPlanes>,
    /// Whether colours were premultiplied as codes, and so are divided before they are decoded.
    pub(crate) unpremultiply_codes: bool,
    /// Whether samples are averaged as they are stored, even though a conversion decodes them.
    pub(crate) averages_codes: bool,
    pub(crate) unpremultiply: bool,
    pub(crate) premultiply: bool,
    pub(crate) color: ScaleBias,
    /// Depth travels in the first lane.
    pub(crate) depth: ScaleBias,
    pub(crate) index_shift: i32,
    pub(crate) index_offset: i32,
    pub(crate) map_color: bool,
    pub(crate) map_stencil: bool,
    pub(crate) maps: [Option<Arc<[f64]>>; 10],
    pub(crate) tables: [Option<ColorTable>; 3],
    pub(crate) filter: Option<Filter>,
    pub(crate) post_convolution: ScaleBias,
    pub(crate) color_matrix: Option<[[f32; 4]; 4]>,
    pub(crate) post_color_matrix: ScaleBias,
    pub(crate) histogram: Option<Histogram>,
    pub(crate) minmax: Option<Minmax>,
    /// A testing aid. It moves the point at which a lookup rounds to the next entry, and in the
    /// reference also the light of a colour conversion. A checker shifts it each way to find out
    /// whether a result depends on a rounding.
    pub(crate) tie_shift: f32,
}

impl Transfer {
    /// GL's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// RED_SCALE, GREEN_SCALE, BLUE_SCALE and ALPHA_SCALE.
    pub fn scale(mut self, scale: [f32; 4]) -> Self {
        self.color.scale = scale;
        self
    }

    /// RED_BIAS, GREEN_BIAS, BLUE_BIAS and ALPHA_BIAS.
    pub fn bias(mut self, bias: [f32; 4]) -> Self {
        self.color.bias = bias;
        self
    }

    /// DEPTH_SCALE and DEPTH_BIAS.
    pub fn depth_scale_bias(mut self, scale: f32, bias: f32) -> Self {
        (self.depth.scale[0], self.depth.bias[0]) = (scale, bias);
        self
    }

    /// Converts colours from one colour space to another. The other stages then work on linear
    /// light, which is not clamped between them.
    pub fn convert(self, conversion: ColorConversion) -> Self {
        Self { conversion: Some(conversion), ..self }
    }

    setters! {
        /// Changes the image's size, right after any decoding and before the other stages. On the
        /// `gpu` route, a read then sends only the resized pixels to the host.
        resize: Resize,
        /// Turns depth into distance, before DEPTH_SCALE and DEPTH_BIAS. Floats that are read are
        /// then not clamped. The depth may also be a copy in a texture of one channel, such as R32Float.
        distance: ClipPlanes,
        /// The rule for BYTE, SHORT and INT components.
        signed: SignedRule,
        /// CLAMP_READ_COLOR.
        clamp_read: ClampRead,
        /// Whether colours are clamped between the stages.
        clamping: Clamping,
        /// Converts colours from or to sRGB.
        #[doc(hidden)]
        srgb: Srgb,
        /// Divides R, G and B by alpha, after sRGB decoding and before GL's stages. Where alpha
        /// is not positive they become 0.
        unpremultiply: bool,
        /// Multiplies R, G and B by alpha, after GL's stages and before sRGB encoding.
        premultiply: bool,
        /// INDEX_SHIFT: bits to the left, or to the right if negative.
        index_shift: i32,
        /// INDEX_OFFSET.
        index_offset: i32,
        /// MAP_COLOR: turns on I_TO_I and the four colour-to-colour maps.
        map_color: bool,
        /// MAP_STENCIL: turns on S_TO_S.
        map_stencil: bool,
        /// The convolution filter. As in GL, 3D and 4D images skip it.
        filter: Filter,
        /// The colour matrix, as four columns: `color_matrix[0]` is what red contributes.
        color_matrix: [[f32; 4]; 4],
        /// Counts the pixels; the result is in the transfer's [`Report`](crate::Report).
        histogram: Histogram,
        /// Measures their range; the result is in the transfer's [`Report`](crate::Report).
        minmax: Minmax,
    }

    /// `glPixelMap`. Colours are clamped to [0, 1] and indices rounded to integers.
    ///
    /// # Errors
    /// A map has 1 to [`MAX_TABLE_SIZE`](crate::MAX_TABLE_SIZE) entries, and a power of two of
    /// them if it is looked up by an index.
    #[doc(alias = "glPixelMap")]
    pub fn map<T: Copy + Into<f64>>(mut self, map: PixelMap, values: &[T]) -> Result<Self> {
        self.maps[map as usize] = Some(map.entries(values)?);
        Ok(self)
    }

    /// Sets and turns on one of the three colour tables.
    pub fn color_table(mut self, stage: TableStage, table: ColorTable) -> Self {
        self.tables[stage as usize] = Some(table);
        self
    }

    /// POST_CONVOLUTION_c_SCALE and _BIAS. They apply only while there is a filter.
    pub fn post_convolution(mut self, scale: [f32; 4], bias: [f32; 4]) -> Self {
        self.post_convolution = ScaleBias { scale, bias };
        self
    }

    /// POST_COLOR_MATRIX_c_SCALE and _BIAS. They apply with or without a matrix.
    pub fn post_color_matrix(mut self, scale: [f32; 4], bias: [f32; 4]) -> Self {
        self.post_color_matrix = ScaleBias { scale, bias };
        self
    }

    /// Refuses what cannot be done to an image of this size.
    pub(crate) fn check(&self, image: Size) -> Result<()> {
        if self.conversion.is_some() && self.srgb != Srgb::Keep {
            return Err(Error::InvalidState(
                "a colour conversion decodes and encodes by itself, so it cannot be combined with \
                 sRGB decoding or encoding",
            ));
        }
        self.conversion.iter().try_for_each(ColorConversion::check)?;
        self.distance.iter().try_for_each(ClipPlanes::check)?;
        self.resize.iter().try_for_each(|resize| resize.check(image))
    }

    pub(crate) fn map_entries(&self, map: PixelMap) -> &[f64] {
        self.maps[map as usize].as_deref().unwrap_or(&[0.0])
    }

    pub(crate) fn has_map(&self, map: PixelMap) -> bool {
        self.maps[map as usize].is_some()
    }

    /// Whether any colour index can become a colour other than transparent black.
    pub(crate) fn maps_indices_to_colors(&self) -> bool {
        PixelMap::INDEX_TO_COLOR.into_iter().any(|map| self.has_map(map))
    }

    /// A transfer that has this one's rule for signed components, and no stage.
    pub(crate) fn rules_only(&self) -> Self {
        Self::new().signed(self.signed)
    }
}
