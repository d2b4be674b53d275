//! The three colour tables of ARB_imaging. They are unpacked on the host when they are defined, and
//! become a stage of each transfer while they are enabled.

use super::{
    Context, Enum,
    state::{
        arguments::{as_integers, four, rect_of},
        client::{Data, DataMut, Shape},
        color_tables::{Definition, WIDTH},
    },
};
use crate::{Result, TableStage, gl, pixel::ScaleBias};

fn index_of(target: Enum) -> Result<usize> {
    TableStage::try_from(target).map(|stage| stage as usize)
}

fn proxy_index_of(target: Enum) -> Option<usize> {
    TableStage::ALL.iter().position(|stage| stage.proxy() == target)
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
