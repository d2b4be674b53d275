//! Lookup tables: the ten pixel maps and the three colour tables.

use std::sync::Arc;

use super::{BaseFormat, Enum, Error, Result, constants as gl, gl_table};

/// The most entries in a pixel map, colour table or histogram.
pub const MAX_TABLE_SIZE: usize = 256;

gl_table! {
    /// One of the ten tables of `glPixelMap`. Each starts as a single entry of 0.
    PixelMap, "pixel map", Enum {
        IToI = PIXEL_MAP_I_TO_I => gl::PIXEL_MAP_I_TO_I_SIZE,
        SToS = PIXEL_MAP_S_TO_S => gl::PIXEL_MAP_S_TO_S_SIZE,
        IToR = PIXEL_MAP_I_TO_R => gl::PIXEL_MAP_I_TO_R_SIZE,
        IToG = PIXEL_MAP_I_TO_G => gl::PIXEL_MAP_I_TO_G_SIZE,
        IToB = PIXEL_MAP_I_TO_B => gl::PIXEL_MAP_I_TO_B_SIZE,
        IToA = PIXEL_MAP_I_TO_A => gl::PIXEL_MAP_I_TO_A_SIZE,
        RToR = PIXEL_MAP_R_TO_R => gl::PIXEL_MAP_R_TO_R_SIZE,
        GToG = PIXEL_MAP_G_TO_G => gl::PIXEL_MAP_G_TO_G_SIZE,
        BToB = PIXEL_MAP_B_TO_B => gl::PIXEL_MAP_B_TO_B_SIZE,
        AToA = PIXEL_MAP_A_TO_A => gl::PIXEL_MAP_A_TO_A_SIZE,
    }
}

impl PixelMap {
    /// The maps that turn an index into R, G, B and A.
    pub const INDEX_TO_COLOR: [Self; 4] = [Self::IToR, Self::IToG, Self::IToB, Self::IToA];
    /// The maps that MAP_COLOR applies to R, G, B and A.
    pub const COLOR_TO_COLOR: [Self; 4] = [Self::RToR, Self::GToG, Self::BToB, Self::AToA];

    /// The name under which `glGet` gives this map's size.
    pub(crate) fn size_query(self) -> Enum {
        self.row()
    }

    pub(crate) fn holds_indices(self) -> bool {
        matches!(self, Self::IToI | Self::SToS)
    }

    pub(crate) fn check_size(self, size: usize) -> Result<()> {
        let masked = !Self::COLOR_TO_COLOR.contains(&self);
        if size == 0 || size > MAX_TABLE_SIZE || masked && !size.is_power_of_two() {
            let kind = if masked { "a power of two " } else { "" };
            let rule = format!("{kind}from 1 to {MAX_TABLE_SIZE} for {self}");
            return Err(Error::value("map size", size as f64, rule));
        }
        Ok(())
    }

    /// `values` as the map keeps them: 32-bit indices, or colours clamped to [0, 1].
    pub(crate) fn entries<T: Copy + Into<f64>>(self, values: &[T]) -> Result<Arc<[f64]>> {
        self.check_size(values.len())?;
        let entry = |value: f64| match self.holds_indices() {
            true => f64::from(value.round() as i64 as u32),
            false => f64::from(saturate(value as f32)),
        };
        Ok(values.iter().map(|&value| entry(value.into())).collect())
    }
}

/// Clamps to [0, 1], with NaN as 0.
pub(crate) fn saturate(value: f32) -> f32 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}

gl_table! {
    /// Where in the pipeline a [`ColorTable`] applies.
    TableStage, "colour table", Enum {
        PreConvolution = COLOR_TABLE => gl::PROXY_COLOR_TABLE,
        PostConvolution = POST_CONVOLUTION_COLOR_TABLE => gl::PROXY_POST_CONVOLUTION_COLOR_TABLE,
        PostColorMatrix = POST_COLOR_MATRIX_COLOR_TABLE => gl::PROXY_POST_COLOR_MATRIX_COLOR_TABLE,
    }
}

impl TableStage {
    pub(crate) fn proxy(self) -> Enum {
        self.row()
    }
}

/// A colour lookup table of ARB_imaging. Components that its format lacks pass through.
#[derive(Clone, Debug, PartialEq)]
pub struct ColorTable {
    pub(crate) base: BaseFormat,
    pub(crate) entries: Arc<[[f32; 4]]>,
}

impl ColorTable {
    /// A table from its entries' components in a row: one for each entry of a luminance table,
    /// four for RGBA. They are clamped to [0, 1].
    ///
    /// # Errors
    /// The number of entries must be a power of two, at most [`MAX_TABLE_SIZE`].
    pub fn new(base: BaseFormat, components: &[f32]) -> Result<Self> {
        Self::from_entries(base, &base.entries(components)?)
    }

    pub(crate) fn from_entries(base: BaseFormat, entries: &[[f32; 4]]) -> Result<Self> {
        check_table_width("colour table width", entries.len())?;
        let entries = entries.iter().map(|entry| base.kept(entry.map(saturate))).collect();
        Ok(Self { base, entries })
    }
}

/// The rule for the width of colour tables and histograms.
pub(crate) fn check_table_width(what: &'static str, width: usize) -> Result<()> {
    if width != 0 && !width.is_power_of_two() {
        return Err(Error::value(what, width as f64, "a power of two"));
    }
    if width > MAX_TABLE_SIZE {
        return Err(Error::TableTooLarge { what, width, limit: MAX_TABLE_SIZE });
    }
    Ok(())
}
