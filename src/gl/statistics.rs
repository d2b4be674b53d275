//! The histogram and minmax tables of ARB_imaging, which add up over many transfers.

use super::{
    Context, Enum,
    state::{
        arguments::check_target,
        client::{DataMut, Shape},
        color_tables::Definition,
        statistics::Stage,
    },
};
use crate::{
    BaseFormat, Layout, MemoryMut, Result, Subsample,
    engine::BufferCopy,
    gl,
    plan::Encoding,
    reference::{Value, pack},
};

/// Statistics take any internal format but the intensities.
fn define(internal: Enum, width: i32) -> Result<Definition> {
    match Definition::new("histogram width", internal, width)? {
        definition if definition.base() == BaseFormat::Intensity => {
            Err(internal.refused("format for statistics"))
        }
        definition => Ok(definition),
    }
}

impl Context {
    blocking! {
        /// `glGetHistogram`. Counts are not scaled, and stop at the type's largest value.
        #[doc(alias = "glGetHistogram")]
        get_histogram => get_histogram_async<'a>(
            target: Enum, reset: bool, format: Enum, ty: Enum, data: impl Into<DataMut<'a>>,
        );
        /// `glGetMinmax`: two pixels, the least and then the greatest values. Before any transfer
        /// they are the largest and the smallest `f32`.
        #[doc(alias = "glGetMinmax")]
        get_minmax => get_minmax_async<'a>(
            target: Enum, reset: bool, format: Enum, ty: Enum, data: impl Into<DataMut<'a>>,
        );
    }

    /// `glHistogram`. It starts the counts at 0.
    #[doc(alias = "glHistogram")]
    pub fn histogram(
        &mut self,
        target: Enum,
        width: i32,
        internal: Enum,
        sink: bool,
    ) -> Result<()> {
        if target == gl::PROXY_HISTOGRAM {
            return self.call(|gl| {
                gl.totals.proxy = Stage {
                    definition: Definition::proxy(define(internal, width))?,
                    sink,
                    is_enabled: false,
                };
                Ok(())
            });
        }
        self.command(move |gl| {
            check_target(target, gl::HISTOGRAM)?;
            gl.totals.histogram =
                Stage { definition: define(internal, width)?, sink, ..gl.totals.histogram };
            gl.totals.reset_histogram();
            Ok(())
        })
    }

    /// `glMinmax`. It forgets the range so far.
    #[doc(alias = "glMinmax")]
    pub fn minmax(&mut self, target: Enum, internal: Enum, sink: bool) -> Result<()> {
        self.command(move |gl| {
            check_target(target, gl::MINMAX)?;
            gl.totals.minmax = Stage { definition: define(internal, 2)?, sink, ..gl.totals.minmax };
            gl.totals.reset_minmax();
            Ok(())
        })
    }

    /// `glResetHistogram`.
    #[doc(alias = "glResetHistogram")]
    pub fn reset_histogram(&mut self, target: Enum) -> Result<()> {
        self.command(move |gl| {
            check_target(target, gl::HISTOGRAM).map(|()| gl.totals.reset_histogram())
        })
    }

    /// `glResetMinmax`.
    #[doc(alias = "glResetMinmax")]
    pub fn reset_minmax(&mut self, target: Enum) -> Result<()> {
        self.command(move |gl| check_target(target, gl::MINMAX).map(|()| gl.totals.reset_minmax()))
    }

    pub(crate) async fn get_histogram_async<'a>(
        &mut self,
        target: Enum,
        reset: bool,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        check_target(target, gl::HISTOGRAM)?;
        let definition = self.totals.histogram.definition;
        let shape = Shape::of_colors(format, ty, &[definition.width as i32])?;
        let store = self.client.pack.subsample(Subsample::Rate4444);
        let encoding = Encoding::new(shape.format, shape.ty, &store, self.modes.signed)?;
        let layout = Layout::new(&encoding, &store, shape.extent)?;
        let (counts, region) = (self.totals.seen.histogram.clone(), layout.region());
        let write = |bytes: &mut [u8]| {
            for (x, &counts) in (0..definition.width).zip(&counts) {
                let group = definition.base().kept(counts).map(Value::Count);
                pack::store(&encoding, &group, false, bytes, region.bit_of(x, 0));
            }
        };
        let (engine, waiting, size) = (self.engine.clone(), self.waiting, layout.size());
        match self.pack_memory(data.into(), size)? {
            MemoryMut::Slice(bytes) => write(bytes),
            MemoryMut::Buffer(..) if size == 0 => {}
            MemoryMut::Buffer(buffer, offset) => {
                let mut copy =
                    BufferCopy::download(&engine, waiting, buffer, (offset, size)).await?;
                write(copy.bytes());
                copy.upload(&engine)?;
            }
        }
        if reset {
            self.totals.reset_histogram();
        }
        Ok(())
    }

    pub(crate) async fn get_minmax_async<'a>(
        &mut self,
        target: Enum,
        reset: bool,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        check_target(target, gl::MINMAX)?;
        let (seen, base) = (&self.totals.seen, self.totals.minmax.definition.base());
        let colors =
            [seen.min.map(|least| least.min(f32::MAX)), seen.max.map(|most| most.max(f32::MIN))];
        self.pack_colors(
            &colors.map(|color| base.kept(color)),
            Shape::of_colors(format, ty, &[2])?,
            data.into(),
        )
        .await?;
        if reset {
            self.totals.reset_minmax();
        }
        Ok(())
    }

    /// `glGetHistogramParameter`.
    #[doc(alias = "glGetHistogramParameter")]
    pub fn get_histogram_parameter(&mut self, target: Enum, name: Enum) -> Result<f64> {
        self.call(|gl| {
            let Stage { definition, sink, .. } = match target {
                gl::PROXY_HISTOGRAM => gl.totals.proxy,
                _ => check_target(target, gl::HISTOGRAM).map(|()| gl.totals.histogram)?,
            };
            let sizes = gl::HISTOGRAM_RED_SIZE.0..=gl::HISTOGRAM_LUMINANCE_SIZE.0;
            match name {
                gl::HISTOGRAM_WIDTH => Ok(definition.width.into()),
                gl::HISTOGRAM_FORMAT => Ok(definition.format()),
                gl::HISTOGRAM_SINK => Ok(sink.into()),
                _ if sizes.contains(&name.0) => Ok(definition.bits(name.0 - sizes.start())),
                _ => Err(name.refused("histogram parameter")),
            }
        })
    }

    /// `glGetMinmaxParameter`.
    #[doc(alias = "glGetMinmaxParameter")]
    pub fn get_minmax_parameter(&mut self, target: Enum, name: Enum) -> Result<f64> {
        self.call(|gl| {
            check_target(target, gl::MINMAX)?;
            match name {
                gl::MINMAX_FORMAT => Ok(gl.totals.minmax.definition.format()),
                gl::MINMAX_SINK => Ok(gl.totals.minmax.sink.into()),
                _ => Err(name.refused("minmax parameter")),
            }
        })
    }
}
