//! The read that gives a frame a video's colours and size.

use image::ColorType;

use super::{stream::Frames, writer::Frame};
use crate::{
    Engine, Raster, Screenshot, Ticket,
    engine::Appearance,
    pixel::{ColorSpace, Resize, ResizeFilter, Result, Size, Transfer},
};

#[derive(Debug)]
pub(super) struct Reading {
    pub frames: Frames,
    pub size: Size,
    pub appearance: Appearance,
    /// What YUV frames are converted to.
    pub space: ColorSpace,
    pub straight_alpha: bool,
}

impl Reading {
    pub fn record(
        &self,
        engine: &Engine,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Raster,
    ) -> Result<Ticket<Frame>> {
        // The area filter would make an enlarged picture blocky.
        let is_enlarged = frame.width() < self.size.width && frame.height() < self.size.height;
        let filter = if is_enlarged { ResizeFilter::Triangle } else { ResizeFilter::Area };
        let resize = (frame.size() != self.size)
            .then(|| Resize::padded(self.size.width, self.size.height).filter(filter));
        match &self.frames {
            Frames::Yuv(yuv) => {
                let transfer =
                    Transfer { resize, ..self.appearance.transfer(engine, frame, self.space) };
                Ok(engine
                    .record_fetch(encoder, frame, &yuv.clone().transfer(transfer))?
                    .map(Frame::Yuv))
            }
            Frames::Pictures(color) => {
                let screenshot = Screenshot::of(self.appearance)
                    .transparent(color.has_alpha())
                    .straight_alpha(self.straight_alpha);
                let screenshot = if matches!(color, ColorType::Rgb32F | ColorType::Rgba32F) {
                    screenshot.float()
                } else {
                    screenshot
                };
                // The screenshot's read is recorded instead of the screenshot itself, whose image would
                // be put together on the render thread.
                let read = resize
                    .into_iter()
                    .fold(screenshot, Screenshot::resize)
                    .read_of(engine, frame)?;
                Ok(engine.record_fetch(encoder, frame, &read)?.map(Frame::Picture))
            }
        }
    }
}
