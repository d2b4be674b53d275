//! `glBitmap`: the one transfer that leaves holes.

use wgpu::TextureFormat;

use super::{
    Bitmap, BufferKind, CopyPixels, Engine, Memory, Raster, Report, Route, TexImage,
    step::{Step, Taken},
};
use crate::{
    gpu::{Delivery, Place},
    pixel::{Aspect, Format, Rect, Result, Size, Subsample, Transfer, Type},
    plan::{Clipped, Encoding, Region, Stages, Window},
    reference::{Value, pack, unpack},
};

impl Engine {
    /// Writes one colour, or index, wherever a bitmap has a set bit. No transfer mode applies.
    ///
    /// # Errors
    /// If the memory is too short, the target is not a colour or index buffer or lacks a usage,
    /// or the device fails.
    pub fn bitmap<'a>(
        &self,
        target: impl Into<Raster>,
        bitmap: &Bitmap,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        let (target, memory) = (target.into(), memory.into());
        let step = self.plan_bitmap(&target, bitmap, memory)?;
        let route = self.choose(&step)?;
        let is_direct = match &step.target.place {
            Place::Texture(plane, _) => {
                route == Route::Gpu && Delivery::by_shader(self.gpu()?, plane).is_some()
            }
            _ => route != Route::Gpu,
        };
        if is_direct || !step.job.writes() {
            return self.execute(vec![step], memory.host(), &mut []);
        }

        // Paint on a copy that this route can skip single texels of. It holds any texel exactly.
        let is_index = step.job.output.aspect() == Aspect::Index;
        let format = if is_index { TextureFormat::R32Uint } else { TextureFormat::Rgba32Float };
        let Size { width, height } = step.job.output_size();
        let maker = if route == Route::Gpu { self } else { &Self::host() };
        let canvas = maker.create_raster(format, width, height)?;
        let Rect { x, y, .. } = bitmap.rect;
        let copy = |rect| CopyPixels::new(BufferKind::Color, rect).origin(bitmap.origin);
        let engine = self.with_route(route);
        engine.copy_pixels(
            &target,
            &canvas,
            &copy(Rect::new(x.max(0), y.max(0), width, height)),
        )?;
        let moved =
            Bitmap { rect: Rect { x: x.min(0), y: y.min(0), ..bitmap.rect }, ..bitmap.clone() };
        let step = self.plan_bitmap(&canvas, &moved, memory)?;
        let report = engine.execute(vec![step], memory.host(), &mut [])?;
        let back = copy(Rect::new(0, 0, width, height)).position([x, y].map(|at| at.max(0) as f32));
        engine.copy_pixels(&canvas, &target, &back)?;
        Ok(report)
    }

    fn plan_bitmap(&self, target: &Raster, bitmap: &Bitmap, memory: Memory) -> Result<Step> {
        let size = bitmap.rect.size();
        let store = bitmap.store.subsample(Subsample::Rate4444);
        let (encoding, layout) =
            TexImage::new(Format::ColorIndex, Type::Bitmap, size).store(store).describe()?;
        let put = target.side(Aspect::Color)?.put(
            [bitmap.rect.x, bitmap.rect.y],
            [1.0; 2],
            bitmap.origin,
        );
        memory.check_holds(&layout)?;

        let group = match put.encoding.aspect() {
            Aspect::Index => [Value::Index(bitmap.index); 4],
            _ => bitmap.color.map(|component| Value::Real(component.into())),
        };
        let mut texel = [0; 16];
        pack::store(&put.encoding, &group, false, &mut texel, 0);

        let clipped = Clipped::whole(size, store.invert);
        let taken = Taken { end: memory.end(&layout, [0, 0]), encoding, clipped };
        let mut step = self.plan(taken, &Transfer::new(), put);
        (step.job.stages, step.paint) = (Stages::default(), Some(texel));
        Ok(step)
    }
}

/// A texel as a shader outputs it. It is rounded already, so the driver's rounding has no say.
pub(super) fn for_shader(encoding: &Encoding, texel: &[u8; 16]) -> [u32; 4] {
    let texel = Window::whole(texel, Region::tight(encoding.bits, Size::new(1, 1)));
    unpack::group(encoding, &texel, 0, 0).map(|value| match value {
        Value::Index(index) => index,
        other => (other.real() as f32).to_bits(),
    })
}
