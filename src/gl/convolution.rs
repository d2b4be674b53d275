//! The three convolution filters of ARB_imaging. They are unpacked on the host when they are
//! defined, and the enabled one becomes a stage of each transfer.

use super::{
    Context, Enum,
    state::{
        arguments::{as_integers, check_target, extent_of, four, rect_of},
        client::{Data, DataMut, Shape},
        convolution::{FilterState, index_of},
    },
};
use crate::{
    Filter, Result, gl,
    pixel::{Size, Weights},
};

/// Checks a filter's target and size before its memory is looked at.
fn check(target: Enum, only: Enum, sizes: &[i32]) -> Result<Size> {
    check_target(target, only)?;
    let size = extent_of(sizes)?.image();
    Weights::check_size(size).map(|()| size)
}

impl Context {
    blocking! {
        /// `glConvolutionFilter1D`. It applies to 1D texture images only.
        #[doc(alias = "glConvolutionFilter1D")]
        convolution_filter_1d => convolution_filter_1d_async<'a>(
            target: Enum, internal: Enum, width: i32, format: Enum, ty: Enum,
            data: impl Into<Data<'a>>,
        );
        /// `glConvolutionFilter2D`. The filter's own scale and bias apply; the transfer modes do
        /// not.
        #[doc(alias = "glConvolutionFilter2D")]
        convolution_filter_2d => convolution_filter_2d_async<'a>(
            target: Enum, internal: Enum, width: i32, height: i32, format: Enum, ty: Enum,
            data: impl Into<Data<'a>>,
        );
        /// `glSeparableFilter2D`.
        #[doc(alias = "glSeparableFilter2D")]
        separable_filter_2d => separable_filter_2d_async<'a>(
            target: Enum, internal: Enum, width: i32, height: i32, format: Enum, ty: Enum,
            row: impl Into<Data<'a>>, column: impl Into<Data<'a>>,
        );
        /// `glCopyConvolutionFilter1D`.
        #[doc(alias = "glCopyConvolutionFilter1D")]
        copy_convolution_filter_1d => copy_convolution_filter_1d_async(
            target: Enum, internal: Enum, x: i32, y: i32, width: i32,
        );
        /// `glCopyConvolutionFilter2D`.
        #[doc(alias = "glCopyConvolutionFilter2D")]
        copy_convolution_filter_2d => copy_convolution_filter_2d_async(
            target: Enum, internal: Enum, x: i32, y: i32, width: i32, height: i32,
        );
        /// `glGetConvolutionFilter`. Components that the filter lacks are 0.
        #[doc(alias = "glGetConvolutionFilter")]
        get_convolution_filter => get_convolution_filter_async<'a>(
            target: Enum, format: Enum, ty: Enum, data: impl Into<DataMut<'a>>,
        );
        /// `glGetSeparableFilter`, without its unused last pointer.
        #[doc(alias = "glGetSeparableFilter")]
        get_separable_filter => get_separable_filter_async<'a>(
            target: Enum, format: Enum, ty: Enum, row: impl Into<DataMut<'a>>,
            column: impl Into<DataMut<'a>>,
        );
    }

    /// CONVOLUTION_2D wins over SEPARABLE_2D, and larger images have no filter.
    pub(super) fn active_filter(&self, dimensions: usize) -> Option<Filter> {
        let candidates = match dimensions {
            1 => &self.filters[..1],
            2 => &self.filters[1..],
            _ => &[],
        };
        candidates.iter().find(|state| state.is_enabled).map(FilterState::filter)
    }

    pub(crate) async fn convolution_filter_1d_async<'a>(
        &mut self,
        target: Enum,
        internal: Enum,
        width: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let shape =
            check(target, gl::CONVOLUTION_1D, &[width]).and(Shape::of_colors(format, ty, &[width]));
        self.convolution_filter(target, internal, shape, data.into()).await
    }

    pub(crate) async fn convolution_filter_2d_async<'a>(
        &mut self,
        target: Enum,
        internal: Enum,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let sizes = [width, height];
        let shape =
            check(target, gl::CONVOLUTION_2D, &sizes).and(Shape::of_colors(format, ty, &sizes));
        self.convolution_filter(target, internal, shape, data.into()).await
    }

    async fn convolution_filter(
        &mut self,
        target: Enum,
        internal: Enum,
        shape: Result<Shape>,
        data: Data<'_>,
    ) -> Result<()> {
        self.unpack_command(shape, self.client.unpack, data, move |gl, unpack| {
            Box::pin(async move {
                let pass = (unpack.shape.extent.image(), gl.unpack_colors(unpack).await?);
                gl.filters[index_of(target)?].define(internal, &[pass])
            })
        })
        .await
    }

    pub(crate) async fn separable_filter_2d_async<'a>(
        &mut self,
        target: Enum,
        internal: Enum,
        width: i32,
        height: i32,
        format: Enum,
        ty: Enum,
        row: impl Into<Data<'a>>,
        column: impl Into<Data<'a>>,
    ) -> Result<()> {
        let size = check(target, gl::SEPARABLE_2D, &[width, height]);
        let shape = |length| size.clone().and(Shape::of_colors(format, ty, &[length]));
        let row = self.colors_now(shape(width), row.into()).await;
        let column = self.colors_now(shape(height), column.into()).await;
        self.command(move |gl| {
            let Size { width, height } = size.clone()?;
            let passes =
                [(Size::new(width, 1), row.clone()?), (Size::new(1, height), column.clone()?)];
            gl.filters[index_of(target)?].define(internal, &passes)
        })
    }

    /// Unpacks an image at once, even while a list is being compiled.
    async fn colors_now(&mut self, shape: Result<Shape>, data: Data<'_>) -> Result<Vec<[f32; 4]>> {
        let kept = self.keep(shape, self.client.unpack, data).await?;
        self.unpack_colors(kept.unpack()).await
    }

    pub(crate) async fn copy_convolution_filter_1d_async(
        &mut self,
        target: Enum,
        internal: Enum,
        x: i32,
        y: i32,
        width: i32,
    ) -> Result<()> {
        self.copy_convolution_filter([target, gl::CONVOLUTION_1D], internal, [x, y, width, 1]).await
    }

    pub(crate) async fn copy_convolution_filter_2d_async(
        &mut self,
        target: Enum,
        internal: Enum,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
    ) -> Result<()> {
        self.copy_convolution_filter([target, gl::CONVOLUTION_2D], internal, [x, y, width, height])
            .await
    }

    async fn copy_convolution_filter(
        &mut self,
        [target, only]: [Enum; 2],
        internal: Enum,
        [x, y, width, height]: [i32; 4],
    ) -> Result<()> {
        self.waiting_command(move |gl| {
            Box::pin(async move {
                let pass = (
                    check(target, only, &[width, height])?,
                    gl.copy_colors(rect_of(x, y, width, height)?).await?,
                );
                gl.filters[index_of(target)?].define(internal, &[pass])
            })
        })
        .await
    }

    /// `glConvolutionParameteri`: CONVOLUTION_BORDER_MODE.
    #[doc(alias = "glConvolutionParameteri")]
    pub fn convolution_parameter_i(
        &mut self,
        target: Enum,
        name: Enum,
        value: impl Into<i32>,
    ) -> Result<()> {
        let mode = Enum(value.into() as u32);
        self.command(move |gl| {
            let state = &mut gl.filters[index_of(target)?];
            if name != gl::CONVOLUTION_BORDER_MODE {
                return Err(name.refused("convolution parameter of one value"));
            } else if !matches!(mode, gl::REDUCE | gl::CONSTANT_BORDER | gl::REPLICATE_BORDER) {
                return Err(mode.refused("border mode"));
            }
            state.border_mode = mode;
            Ok(())
        })
    }

    /// `glConvolutionParameterfv`: the border's mode and colour, and the scale and bias of filters
    /// defined later.
    #[doc(alias = "glConvolutionParameterfv")]
    pub fn convolution_parameter_fv(
        &mut self,
        target: Enum,
        name: Enum,
        values: &[f32],
    ) -> Result<()> {
        if let (gl::CONVOLUTION_BORDER_MODE, [mode, ..]) = (name, values) {
            return self.convolution_parameter_i(target, name, *mode as i32);
        }
        let values = four(values);
        self.command(move |gl| {
            let state = &mut gl.filters[index_of(target)?];
            match name {
                gl::CONVOLUTION_BORDER_COLOR => state.border_color = values.clone()?,
                gl::CONVOLUTION_FILTER_SCALE => state.scale_bias.scale = values.clone()?,
                gl::CONVOLUTION_FILTER_BIAS => state.scale_bias.bias = values.clone()?,
                _ => return Err(name.refused("convolution parameter")),
            }
            Ok(())
        })
    }

    pub(crate) async fn get_convolution_filter_async<'a>(
        &mut self,
        target: Enum,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        if target == gl::SEPARABLE_2D {
            return Err(target.refused("target for this call"));
        }
        let (weights, shape) = self.filters[index_of(target)?].pass(0, format, ty)?;
        self.pack_colors(&weights, shape, data.into()).await
    }

    pub(crate) async fn get_separable_filter_async<'a>(
        &mut self,
        target: Enum,
        format: Enum,
        ty: Enum,
        row: impl Into<DataMut<'a>>,
        column: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        check_target(target, gl::SEPARABLE_2D)?;
        let state = &self.filters[index_of(target)?];
        let ((across, row_shape), (down, column_shape)) =
            (state.pass(0, format, ty)?, state.pass(1, format, ty)?);
        // The column's memory is checked first, so that an error leaves the row's alone.
        let mut column = column.into();
        let size = column_shape.size_under(&self.client.pack)?;
        self.pack_memory(column.reborrow(), size)?;
        self.pack_colors(&across, row_shape, row.into()).await?;
        self.pack_colors(&down, column_shape, column).await
    }

    /// `glGetConvolutionParameteriv`. The border colour spans the range of the type, and other
    /// values are rounded.
    #[doc(alias = "glGetConvolutionParameteriv")]
    pub fn get_convolution_parameter_iv(&mut self, target: Enum, name: Enum) -> Result<Vec<i32>> {
        self.get_convolution_parameter(target, name).map(|values| as_integers(name, &values))
    }

    /// `glGetConvolutionParameterfv`.
    #[doc(alias = "glGetConvolutionParameterfv")]
    pub fn get_convolution_parameter(&mut self, target: Enum, name: Enum) -> Result<Vec<f64>> {
        self.call(|gl| {
            let state = &gl.filters[index_of(target)?];
            Ok(match name {
                gl::CONVOLUTION_BORDER_MODE => vec![state.border_mode.into()],
                gl::CONVOLUTION_BORDER_COLOR => state.border_color.map(f64::from).into(),
                gl::CONVOLUTION_FILTER_SCALE => state.scale_bias.scale.map(f64::from).into(),
                gl::CONVOLUTION_FILTER_BIAS => state.scale_bias.bias.map(f64::from).into(),
                gl::CONVOLUTION_FORMAT => vec![state.internal.gl().into()],
                gl::CONVOLUTION_WIDTH => vec![state.filter().size().width.into()],
                gl::CONVOLUTION_HEIGHT => vec![state.filter().size().height.into()],
                gl::MAX_CONVOLUTION_WIDTH | gl::MAX_CONVOLUTION_HEIGHT => {
                    vec![Filter::MAX_SIZE.into()]
                }
                _ => return Err(name.refused("convolution parameter")),
            })
        })
    }
}
