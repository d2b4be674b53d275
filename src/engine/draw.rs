//! `glDrawPixels` and `glCopyPixels`.

use super::{
    CopyPixels, Draw, Engine, Memory, Raster, Report,
    raster::Side,
    step::{Put, Step, Taken},
};
use crate::{
    pixel::{Aspect, Origin, Result},
    plan::{Clipped, Placement, TexelFormat},
};

impl Engine {
    /// Draws pixels from a slice or a buffer. They replace the target's: there is no blending and
    /// no test. The work is submitted, and not waited for.
    ///
    /// ```
    /// use pixfer::{Draw, Engine, Format, Read, wgpu::TextureFormat};
    ///
    /// let engine = Engine::host();
    /// let texture = engine.create_raster(TextureFormat::Rgba8Unorm, 2, 1)?;
    /// engine.draw(&texture, &Draw::frame(Format::Rgb, 2, 1), &[1, 2, 3, 4, 5, 6])?;
    /// let rgba = engine.read(&texture, &Read::frame(Format::Rgba))?;
    /// assert_eq!(rgba, [1, 2, 3, 255, 4, 5, 6, 255]);
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// If GL forbids the request, the memory is too short, the target has no such buffer or lacks
    /// a usage, or the device fails.
    pub fn draw<'a>(
        &self,
        target: impl Into<Raster>,
        draw: &Draw,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        let memory = memory.into();
        self.execute(self.plan_draw(&target.into(), draw, memory)?, memory.host(), &mut [])
    }

    /// [`Self::draw`], recorded into the caller's encoder. A slice is staged at once.
    ///
    /// # Errors
    /// As for [`Self::draw`]. A host route, a histogram or minmax cannot be recorded so.
    pub fn record_draw<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: impl Into<Raster>,
        draw: &Draw,
        memory: impl Into<Memory<'a>>,
    ) -> Result<Report> {
        let memory = memory.into();
        self.record(encoder, self.plan_draw(&target.into(), draw, memory)?, memory.host())
    }

    /// Copies pixels between rasters, or within one: the source is read as it was before the call.
    ///
    /// # Errors
    /// If either has no such buffer or lacks a usage, or the device fails.
    pub fn copy_pixels(
        &self,
        source: impl Into<Raster>,
        target: impl Into<Raster>,
        copy: &CopyPixels,
    ) -> Result<Report> {
        let (source, target) = (source.into(), target.into());
        let step = |aspect| {
            let taken = source.side(source.copied_as(aspect, target.format()))?.take(copy);
            let side = target.target_for(taken.encoding.aspect())?;
            Ok(self.plan(taken, &copy.transfer, side.put(copy.position, copy.zoom, copy.origin)))
        };
        let steps: Result<_> = copy.buffer.format().aspects().into_iter().map(step).collect();
        self.execute(steps?, &[], &mut [])
    }

    fn plan_draw(&self, target: &Raster, draw: &Draw, memory: Memory) -> Result<Vec<Step>> {
        let image = &draw.image;
        let (input, layout) = image.describe()?;
        let step = |aspect| {
            let put = target.target_for(aspect)?.put(draw.position, draw.zoom, draw.origin);
            memory.check_holds(&layout)?;
            let clipped = Clipped::whole(image.extent.image(), image.store.invert);
            let taken =
                Taken { end: memory.end(&layout, [0, 0]), encoding: input.only(aspect), clipped };
            Ok(self.plan(taken, &image.transfer, put))
        };
        image.format.aspects().into_iter().map(step).collect()
    }
}

impl Raster {
    /// What a copy of `aspect` to a `target` takes from it: colours are integers if either end
    /// holds nothing else.
    pub(super) fn copied_as(&self, aspect: Aspect, target: wgpu::TextureFormat) -> Aspect {
        let is_integer =
            |format| TexelFormat::primary(format).is_ok_and(|it| it.aspect() == Aspect::Integer);
        match aspect {
            Aspect::Color if is_integer(self.format()) || is_integer(target) => Aspect::Integer,
            other => other,
        }
    }

    /// The buffer that pixels of this kind are drawn to. Indices can become colours, but colours
    /// cannot become indices.
    pub(super) fn target_for(&self, pixels: Aspect) -> Result<Side> {
        let side = self.side(if pixels == Aspect::Index { Aspect::Color } else { pixels })?;
        match (pixels, side.texel.aspect()) {
            (Aspect::Color, Aspect::Index) => Err(side.texel.lacks(Aspect::Color)),
            _ => Ok(side),
        }
    }
}

impl Side {
    pub(super) fn take(self, copy: &CopyPixels) -> Taken {
        let clipped = Clipped::new(copy.rect, copy.origin, self.size);
        Taken { end: self.end, encoding: self.encoding, clipped }
    }

    pub(super) fn put(self, position: [impl Into<f64>; 2], zoom: [f32; 2], origin: Origin) -> Put {
        let placement = Placement {
            position: position.map(Into::into),
            zoom: zoom.map(Into::into),
            target: self.size,
            flipped: origin == Origin::BottomLeft,
        };
        Put { end: self.end, encoding: self.texel.encoding(), placement, range: self.texel.range() }
    }
}
