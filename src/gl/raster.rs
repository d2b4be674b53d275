//! The raster position, and the calls that go with it: `glPixelZoom`, `glBitmap` and the polygon
//! stipple.

use wgpu::TextureFormat;

use super::{
    Context,
    state::{
        client::{Data, DataMut, Shape},
        raster::STIPPLE_SIZE,
    },
};
use crate::{
    Bitmap, Format, Origin, Raster, Read, Rect, Result, Store, Subsample, Type, gl, pixel::saturate,
};

/// Subsampling is for colours, and bitmaps take no notice of it.
fn for_bitmaps(store: Store) -> Store {
    store.subsample(Subsample::Rate4444)
}

fn stipple_shape() -> Result<Shape> {
    Shape::new(gl::COLOR_INDEX, gl::BITMAP, &[STIPPLE_SIZE as i32; 2])
}

impl Context {
    blocking! {
        /// `glBitmap`. Set bits take the raster colour, and the raster position then moves on.
        #[doc(alias = "glBitmap")]
        bitmap => bitmap_async<'a>(
            width: i32, height: i32, x_origin: f32, y_origin: f32, x_move: f32, y_move: f32,
            data: impl Into<Data<'a>>,
        );
        /// `glPolygonStipple`. The pattern is only kept: applying it is the renderer's job.
        #[doc(alias = "glPolygonStipple")]
        polygon_stipple => polygon_stipple_async<'a>(data: impl Into<Data<'a>>);
        /// `glGetPolygonStipple`.
        #[doc(alias = "glGetPolygonStipple")]
        get_polygon_stipple => get_polygon_stipple_async<'a>(data: impl Into<DataMut<'a>>);
    }

    /// `glWindowPos2i`.
    #[doc(alias = "glWindowPos2i")]
    pub fn window_pos_2i(&mut self, x: i32, y: i32) -> Result<()> {
        self.window_pos_3f(x as f32, y as f32, 0.0)
    }

    /// `glWindowPos2f`.
    #[doc(alias = "glWindowPos2f")]
    pub fn window_pos_2f(&mut self, x: f32, y: f32) -> Result<()> {
        self.window_pos_3f(x, y, 0.0)
    }

    /// `glWindowPos3f`. It also makes the current colour and index the raster's.
    #[doc(alias = "glWindowPos3f")]
    pub fn window_pos_3f(&mut self, x: f32, y: f32, z: f32) -> Result<()> {
        self.command(move |gl| {
            let raster = &mut gl.raster;
            raster.position = [x, y, saturate(z)];
            (raster.color, raster.index) = (raster.current_color, raster.current_index);
            Ok(())
        })
    }

    /// `glColor4f`.
    #[doc(alias = "glColor4f")]
    pub fn color_4f(&mut self, red: f32, green: f32, blue: f32, alpha: f32) -> Result<()> {
        self.listed(move |gl| {
            gl.raster.current_color = [red, green, blue, alpha];
            Ok(())
        })
    }

    /// `glIndexf`.
    #[doc(alias = "glIndexf")]
    pub fn index_f(&mut self, index: f32) -> Result<()> {
        self.listed(move |gl| {
            gl.raster.current_index = index;
            Ok(())
        })
    }

    /// `glPixelZoom`.
    #[doc(alias = "glPixelZoom")]
    pub fn pixel_zoom(&mut self, x: f32, y: f32) -> Result<()> {
        self.command(move |gl| {
            gl.raster.zoom = [x, y];
            Ok(())
        })
    }

    pub(crate) async fn bitmap_async<'a>(
        &mut self,
        width: i32,
        height: i32,
        x_origin: f32,
        y_origin: f32,
        x_move: f32,
        y_move: f32,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        let shape = Shape::new(gl::COLOR_INDEX, gl::BITMAP, &[width, height]);
        self.unpack_command(
            shape,
            for_bitmaps(self.client.unpack),
            data.into(),
            move |gl, unpack| {
                Box::pin(async move {
                    let ([x, y], size) = (gl.raster.xy(), unpack.shape.extent.image());
                    let [left, bottom] = [x - x_origin, y - y_origin].map(|at| at.floor() as i32);
                    let bitmap = Bitmap::new(Rect::new(left, bottom, size.width, size.height))
                        .color(gl.raster.color)
                        .index(gl.raster.index as i64 as u32)
                        .store(unpack.store);
                    // A null or empty bitmap is the way to move the raster position by itself.
                    if !unpack.is_null() && !size.is_empty() {
                        gl.for_each_target(Format::ColorIndex, |engine, target| {
                            engine.plan_bitmap(target, &bitmap, unpack.memory())
                        })
                        .await?;
                    }
                    gl.raster.position[..2].copy_from_slice(&[x + x_move, y + y_move]);
                    Ok(())
                })
            },
        )
        .await
    }

    pub(crate) async fn polygon_stipple_async<'a>(
        &mut self,
        data: impl Into<Data<'a>>,
    ) -> Result<()> {
        self.unpack_command(
            stipple_shape(),
            for_bitmaps(self.client.unpack),
            data.into(),
            move |gl, unpack| {
                Box::pin(async move {
                    gl.raster.stipple = gl.unpack_texels(unpack, TextureFormat::R8Uint).await?;
                    Ok(())
                })
            },
        )
        .await
    }

    pub(crate) async fn get_polygon_stipple_async<'a>(
        &mut self,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        let stipple = Raster::host(
            TextureFormat::R8Uint,
            STIPPLE_SIZE,
            STIPPLE_SIZE,
            &self.raster.stipple[..],
        )?;
        let store = for_bitmaps(self.client.pack);
        let read = Read::new(Format::ColorIndex, Type::Bitmap).origin(Origin::TopLeft).store(store);
        let (engine, waiting) = (self.state_engine(), self.waiting);
        let memory = self.pack_memory(data.into(), stipple_shape()?.size_under(&store)?)?;
        engine.plan_read_into(&stipple, &read, memory)?.finish(waiting).await.map(drop)
    }
}
