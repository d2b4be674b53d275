//! The state of the three colour tables.

use super::arguments::{imaging_format, unsigned};
use crate::{
    BaseFormat, ColorTable, Error, InternalFormat, Result,
    pixel::{Channel, Enum, ScaleBias, check_table_width},
};

/// What a table, or its proxy, was defined as.
#[derive(Clone, Copy)]
pub struct Definition {
    /// `None` after a proxy was refused.
    pub internal: Option<InternalFormat>,
    pub width: u32,
}

impl Default for Definition {
    fn default() -> Self {
        Self { internal: Some(InternalFormat::Rgba), width: 0 }
    }
}

impl Definition {
    /// What a proxy reports: a table that is too large is no error there, but all zeros.
    pub fn proxy(defined: Result<Self>) -> Result<Self> {
        match defined {
            Err(Error::TableTooLarge { .. }) => Ok(Self { internal: None, width: 0 }),
            other => other,
        }
    }

    pub fn new(what: &'static str, internal: Enum, width: i32) -> Result<Self> {
        let (internal, width) = (Some(imaging_format(internal)?), unsigned(what, width)?);
        check_table_width(what, width as usize).map(|()| Self { internal, width })
    }

    pub fn base(self) -> BaseFormat {
        self.internal.map_or(BaseFormat::Rgba, InternalFormat::base)
    }

    pub fn format(self) -> f64 {
        self.internal.map_or(0.0, |internal| internal.gl().into())
    }

    /// The bits of red, green, blue, alpha, luminance or intensity, by their place in that list.
    pub fn bits(self, component: u32) -> f64 {
        let base = self.base();
        let is_kept = match (component, base) {
            (0..=2, _) => matches!(base, BaseFormat::Rgb | BaseFormat::Rgba),
            (3, _) => base.sources()[3] == Some(Channel::Alpha),
            (4, BaseFormat::Luminance | BaseFormat::LuminanceAlpha)
            | (5, BaseFormat::Intensity) => true,
            _ => false,
        };
        if is_kept && self.width > 0 { 32.0 } else { 0.0 }
    }
}

#[derive(Default)]
pub struct TableState {
    pub is_enabled: bool,
    pub definition: Definition,
    pub proxy: Definition,
    pub table: Option<ColorTable>,
    pub scale_bias: ScaleBias,
}

impl TableState {
    pub fn active(&self) -> Option<ColorTable> {
        self.table.clone().filter(|_| self.is_enabled)
    }

    pub fn entries(&self) -> &[[f32; 4]] {
        self.table.as_ref().map_or(&[], |table| &table.entries)
    }

    pub fn define(&mut self, definition: Definition, colors: &[[f32; 4]]) -> Result<()> {
        let colors: Vec<_> = colors.iter().map(|&color| self.scale_bias.apply(color)).collect();
        self.table = Some(ColorTable::from_entries(definition.base(), &colors)?);
        self.definition = definition;
        Ok(())
    }

    /// The entries that a Sub call replaces.
    pub fn part(&self, start: i32, count: i32) -> Result<std::ops::Range<usize>> {
        let (start, width) = (unsigned("start", start)? as usize, self.entries().len());
        match start + unsigned("count", count)? as usize {
            end if end > width => Err(Error::value(
                "start + count",
                end as f64,
                format!("at most the table's {width}"),
            )),
            end => Ok(start..end),
        }
    }

    pub fn replace(&mut self, part: std::ops::Range<usize>, colors: &[[f32; 4]]) -> Result<()> {
        let mut entries = self.entries().to_vec();
        entries.splice(part, colors.iter().map(|&color| self.scale_bias.apply(color)));
        self.table = Some(ColorTable::from_entries(self.definition.base(), &entries)?);
        Ok(())
    }
}

pub const WIDTH: &str = "colour table width";
