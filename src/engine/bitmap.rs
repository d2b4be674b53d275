//! `glBitmap`. It is the only transfer that writes some pixels of its rectangle and leaves others
//! alone, so it needs a shader or a copy of the target.

use wgpu::TextureFormat;

use super::{
    Bitmap, BufferKind, CopyPixels, Engine, Memory, Planned, Raster, Report, TexImage, Waiting,
    end::plan,
};
use crate::{
    gpu::Capabilities,
    pixel::{Aspect, Format, Rect, Result, Size, Subsample, Transfer, Type},
    plan::Stages,
    reference::{Value, pack},
    run::{Readiness, Task},
    schedule::{self, Options, Route, Shape, Target},
};

/// # Bitmaps
impl Engine {
    /// Writes one colour, or index, wherever a bitmap has a set bit. No transfer mode applies.
    ///
    /// # Errors
    /// If the memory is too short, the target is not a colour or index buffer or lacks a usage,
    /// or the device fails.
    #[doc(alias("glBitmap"))]
    pub fn bitmap<'a>(
        &self,
        target: impl Into<Raster>,
        bitmap: &Bitmap,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        self.plan_bitmap(&target.into(), bitmap, memory.into())?.wait()
    }

    /// [`Self::bitmap`], recorded into the caller's encoder.
    ///
    /// # Errors
    /// As for that and [`Self::record_draw`].
    pub fn record_bitmap<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: impl Into<Raster>,
        bitmap: &Bitmap,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        // The host could paint only by waiting for the target's texels.
        let route = if self.route() == Route::Auto { Route::Gpu } else { self.route() };
        self.with_chosen_route(route)
            .plan_bitmap(&target.into(), bitmap, memory.into())?
            .record(encoder)
    }

    pub(crate) fn plan_bitmap<'a>(
        &self,
        target: &Raster,
        bitmap: &Bitmap,
        memory: Memory<'a>,
    ) -> Result<Planned<'a>> {
        let task = painting(target, bitmap, memory)?;
        let (ends, device) = (task.shapes(), self.capabilities());
        let mut route =
            schedule::choose(&task.job, &ends, device, Options { paints: true, ..self.options })?;
        let mut fallback = None;
        if (self.route(), route) == (Route::Auto, Route::Gpu)
            && device.is_some_and(|device| host_can_paint(&task, device))
        {
            let readiness = self.executor(Waiting::Blocking).readiness_for(task.clone());
            if readiness != Readiness::Ready {
                (route, fallback) = (Route::Cpu, readiness.failure());
            }
        }
        let is_direct = match (&ends[1], device) {
            (Shape::Texture(texture), Some(device)) => {
                route == Route::Gpu && texture.shader_delivery(device).is_some()
            }
            _ => route != Route::Gpu,
        };
        if is_direct || !task.job.writes() {
            return Ok(self.planned(vec![task]).reading(memory.slice()));
        }

        // This route cannot skip single texels of the target, so it paints on a copy of the area
        // and copies that back. Both formats hold any texel exactly.
        let is_index = task.job.output.aspect() == Aspect::Index;
        let format = if is_index { TextureFormat::R32Uint } else { TextureFormat::Rgba32Float };
        let Size { width, height } = task.job.output_size();
        let maker = if route == Route::Gpu { self } else { &Self::host() };
        let canvas = maker.create_raster(format, width, height)?;
        let Rect { x, y, .. } = bitmap.rect;
        let copy = |rect| CopyPixels::new(BufferKind::Color, rect).origin(bitmap.origin);
        let out = copy(Rect::new(x.max(0), y.max(0), width, height));
        let moved =
            Bitmap { rect: Rect { x: x.min(0), y: y.min(0), ..bitmap.rect }, ..bitmap.clone() };
        let back = copy(Rect::new(0, 0, width, height)).position([x, y].map(|at| at.max(0) as f32));
        Ok(self
            .with_chosen_route(route)
            .planned(out.tasks(target, &canvas)?)
            .then(vec![painting(&canvas, &moved, memory)?])
            .then(back.tasks(&canvas, target)?)
            .because_of(fallback)
            .reading(memory.slice()))
    }
}

fn painting(target: &Raster, bitmap: &Bitmap, memory: Memory) -> Result<Task> {
    let size = bitmap.rect.size();
    let store = bitmap.store.subsample(Subsample::Rate4444);
    let (encoding, layout) =
        TexImage::new(Format::ColorIndex, Type::Bitmap, size).store(store).describe()?;
    let target = target.target(Aspect::Index)?;
    memory.check_holds(&layout)?;
    let group = match target.encoding.aspect() {
        Aspect::Index => [Value::Index(bitmap.index); 4],
        _ => bitmap.color.map(|component| Value::Real(component.into())),
    };
    let mut texel = [0; 16];
    pack::store(&target.encoding, &group, false, &mut texel, 0);
    let source = memory.end(&layout, [0, 0], encoding).whole(store.invert);
    let target = target.at([bitmap.rect.x, bitmap.rect.y], [1.0; 2], bitmap.origin);
    let mut task = plan(source, &Transfer::new(), target)?;
    task.job.stages = Stages::default();
    if let Target::Pixels(place) = task.target {
        task.target = Target::Paint(place, texel);
    }
    Ok(task)
}

/// Whether the host can fetch the bitmap and the target's texels, and write those back, with no
/// kernel.
fn host_can_paint(task: &Task, device: &Capabilities) -> bool {
    let ([source, Shape::Texture(target)], area) = (task.shapes(), task.job.output_size().area())
    else {
        return false;
    };
    device.can_block()
        && !matches!(source, Shape::Buffer(buffer) if buffer.check_readable_by_host().is_err())
        && !target.needs_kernel(device, area)
        && target.copies_in(device, area)
}
