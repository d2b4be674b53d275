//! The three colour tables of ARB_imaging. They are unpacked on the host when they are defined, and
//! become a stage of each transfer while they are enabled.

use super::{
    Context, Data, DataMut, Enum,
    client::{Shape, rect_of},
    context::unsigned,
    get::as_integers,
};
use crate::{
    BaseFormat, ColorTable, Error, InternalFormat, Result, TableStage, gl,
    pixel::{Channel, ScaleBias, check_table_width},
};

/// What a table, or its proxy, was defined as.
#[derive(Clone, Copy)]
pub(super) struct Definition {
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
pub(super) struct TableState {
    pub is_enabled: bool,
    definition: Definition,
    proxy: Definition,
    table: Option<ColorTable>,
    scale_bias: ScaleBias,
}

impl TableState {
    pub fn active(&self) -> Option<ColorTable> {
        self.table.clone().filter(|_| self.is_enabled)
    }

    fn entries(&self) -> &[[f32; 4]] {
        self.table.as_ref().map_or(&[], |table| &table.entries)
    }

    fn define(&mut self, definition: Definition, colors: &[[f32; 4]]) -> Result<()> {
        let colors: Vec<_> = colors.iter().map(|&color| self.scale_bias.apply(color)).collect();
        self.table = Some(ColorTable::from_entries(definition.base(), &colors)?);
        self.definition = definition;
        Ok(())
    }

    /// The entries that a Sub call replaces.
    fn part(&self, start: i32, count: i32) -> Result<std::ops::Range<usize>> {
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

    fn replace(&mut self, part: std::ops::Range<usize>, colors: &[[f32; 4]]) -> Result<()> {
        let mut entries = self.entries().to_vec();
        entries.splice(part, colors.iter().map(|&color| self.scale_bias.apply(color)));
        self.table = Some(ColorTable::from_entries(self.definition.base(), &entries)?);
        Ok(())
    }
}

const WIDTH: &str = "colour table width";

fn index_of(target: Enum) -> Result<usize> {
    TableStage::try_from(target).map(|stage| stage as usize)
}

fn proxy_index_of(target: Enum) -> Option<usize> {
    TableStage::ALL.iter().position(|stage| stage.proxy() == target)
}

/// The internal format of a table, filter or statistic.
pub(super) fn imaging_format(internal: Enum) -> Result<InternalFormat> {
    let format = InternalFormat::try_from(internal).ok().filter(|format| format.suits_imaging());
    format.ok_or(internal.refused("internal format"))
}

/// The four values of a scale, bias or colour parameter.
pub(super) fn four(values: &[f32]) -> Result<[f32; 4]> {
    values.try_into().map_err(|_| Error::value("number of values", values.len() as f64, "4"))
}

impl Context {
    blocking! {
        /// `glColorTable`. The table's own scale and bias apply; the pixel transfer modes do not.
        #[doc(alias = "glColorTable")]
        color_table => color_table_async<'a>(
            target: Enum, internal: Enum, width: i32, format: Enum, ty: Enum,
            data: impl Into<Data<'a>>,
        );
        /// `glColorSubTable`.
        #[doc(alias = "glColorSubTable")]
        color_sub_table => color_sub_table_async<'a>(
            target: Enum, start: i32, count: i32, format: Enum, ty: Enum, data: impl Into<Data<'a>>,
        );
        /// `glCopyColorTable`.
        #[doc(alias = "glCopyColorTable")]
        copy_color_table => copy_color_table_async(
            target: Enum, internal: Enum, x: i32, y: i32, width: i32,
        );
        /// `glCopyColorSubTable`.
        #[doc(alias = "glCopyColorSubTable")]
        copy_color_sub_table => copy_color_sub_table_async(
            target: Enum, start: i32, x: i32, y: i32, width: i32,
        );
        /// `glGetColorTable`. Components that the table lacks are 0.
        #[doc(alias = "glGetColorTable")]
        get_color_table => get_color_table_async<'a>(
            target: Enum, format: Enum, ty: Enum, data: impl Into<DataMut<'a>>,
        );
    }

    pub(crate) async fn color_table_async<'a>(
        &mut self,
        target: Enum,
        internal: Enum,
        width: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let (definition, shape) =
            (Definition::new(WIDTH, internal, width), Shape::of_colors(format, ty, &[width]));
        if let Some(table) = proxy_index_of(target) {
            return self.call(|gl| {
                shape.and(Definition::proxy(definition)).map(|proxy| gl.tables[table].proxy = proxy)
            });
        }
        let shape = index_of(target).and(definition).and(shape);
        self.unpack_command(shape, self.client.unpack, data.into(), move |gl, unpack| {
            Box::pin(async move {
                let colors = gl.unpack_colors(unpack).await?;
                gl.tables[index_of(target)?]
                    .define(Definition::new(WIDTH, internal, width)?, &colors)
            })
        })
        .await
    }

    pub(crate) async fn color_sub_table_async<'a>(
        &mut self,
        target: Enum,
        start: i32,
        count: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let shape = index_of(target).and(Shape::of_colors(format, ty, &[count]));
        self.unpack_command(shape, self.client.unpack, data.into(), move |gl, unpack| {
            Box::pin(async move {
                let table = index_of(target)?;
                let (part, colors) =
                    (gl.tables[table].part(start, count)?, gl.unpack_colors(unpack).await?);
                gl.tables[table].replace(part, &colors)
            })
        })
        .await
    }

    pub(crate) async fn copy_color_table_async(
        &mut self,
        target: Enum,
        internal: Enum,
        x: i32,
        y: i32,
        width: i32,
    ) -> Result<()> {
        self.waiting_command(move |gl| {
            Box::pin(async move {
                let (table, definition) =
                    (index_of(target)?, Definition::new(WIDTH, internal, width)?);
                let colors = gl.copy_colors(rect_of(x, y, width, 1)?).await?;
                gl.tables[table].define(definition, &colors)
            })
        })
        .await
    }

    pub(crate) async fn copy_color_sub_table_async(
        &mut self,
        target: Enum,
        start: i32,
        x: i32,
        y: i32,
        width: i32,
    ) -> Result<()> {
        self.waiting_command(move |gl| {
            Box::pin(async move {
                let table = index_of(target)?;
                let (part, colors) = (
                    gl.tables[table].part(start, width)?,
                    gl.copy_colors(rect_of(x, y, width, 1)?).await?,
                );
                gl.tables[table].replace(part, &colors)
            })
        })
        .await
    }

    /// `glColorTableParameterfv`: COLOR_TABLE_SCALE or COLOR_TABLE_BIAS, for tables defined later.
    #[doc(alias = "glColorTableParameterfv")]
    pub fn color_table_parameter_fv(
        &mut self,
        target: Enum,
        name: Enum,
        values: &[f32],
    ) -> Result<()> {
        let values = four(values);
        self.command(move |gl| {
            let ScaleBias { scale, bias } = &mut gl.tables[index_of(target)?].scale_bias;
            match name {
                gl::COLOR_TABLE_SCALE => *scale = values.clone()?,
                gl::COLOR_TABLE_BIAS => *bias = values.clone()?,
                _ => return Err(name.refused("colour table parameter")),
            }
            Ok(())
        })
    }

    pub(crate) async fn get_color_table_async<'a>(
        &mut self,
        target: Enum,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        let entries = self.tables[index_of(target)?].entries().to_vec();
        self.pack_colors(
            &entries,
            Shape::of_colors(format, ty, &[entries.len() as i32])?,
            data.into(),
        )
        .await
    }

    /// `glGetColorTableParameteriv`. Values are rounded.
    #[doc(alias = "glGetColorTableParameteriv")]
    pub fn get_color_table_parameter_iv(&mut self, target: Enum, name: Enum) -> Result<Vec<i32>> {
        self.get_color_table_parameter(target, name).map(|values| as_integers(name, &values))
    }

    /// `glGetColorTableParameterfv`.
    #[doc(alias = "glGetColorTableParameterfv")]
    pub fn get_color_table_parameter(&mut self, target: Enum, name: Enum) -> Result<Vec<f64>> {
        self.call(|gl| {
            let (definition, scale_bias) = match proxy_index_of(target) {
                Some(table) => (gl.tables[table].proxy, None),
                None => index_of(target).map(|table| {
                    (gl.tables[table].definition, Some(gl.tables[table].scale_bias))
                })?,
            };
            let sizes = gl::COLOR_TABLE_RED_SIZE.0..=gl::COLOR_TABLE_INTENSITY_SIZE.0;
            Ok(match (name, scale_bias) {
                (gl::COLOR_TABLE_SCALE, Some(values)) => values.scale.map(f64::from).into(),
                (gl::COLOR_TABLE_BIAS, Some(values)) => values.bias.map(f64::from).into(),
                (gl::COLOR_TABLE_FORMAT, _) => vec![definition.format()],
                (gl::COLOR_TABLE_WIDTH, _) => vec![definition.width.into()],
                _ if sizes.contains(&name.0) => vec![definition.bits(name.0 - sizes.start())],
                _ => return Err(name.refused("colour table parameter")),
            })
        })
    }
}
