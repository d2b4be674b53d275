//! What a read would do on the host, as text.

use super::{Engine, Raster, Read, Yuv, fetch::Plan};
use crate::{cpu::Converter, pixel::Result, run::Task};

/// # Explaining
impl Engine {
    /// The operations that the `cpu` route would carry out for a read, a line each. Nothing is
    /// read. The text is for people, and may change.
    ///
    /// ```
    /// use pixfer::{Engine, Format, Raster, Read, wgpu::TextureFormat};
    ///
    /// let frame = Raster::host(TextureFormat::Bgra8Unorm, 1, 1, [0; 4])?;
    /// let text = Engine::host().explain(&frame, &Read::frame(Format::Rgb))?;
    /// assert!(text.ends_with("shuffle each 4 bytes into: [2] [1] [0]\n"));
    /// # Ok::<(), pixfer::Error>(())
    /// ```
    ///
    /// # Errors
    /// If GL forbids the request, or the texture has no such buffer.
    pub fn explain(&self, source: impl Into<Raster>, read: &Read) -> Result<String> {
        Ok(operations(read.tasks_for_new_memory(&source.into())?.1))
    }

    /// [`Self::explain`] for a video frame.
    ///
    /// # Errors
    /// As for [`Self::read_yuv_into`].
    pub fn explain_yuv(&self, source: impl Into<Raster>, yuv: &Yuv) -> Result<String> {
        Ok(operations(yuv.plan(self, &source.into())?.tasks))
    }
}

fn operations(tasks: Vec<Task>) -> String {
    let mut text = String::new();
    for job in tasks.into_iter().map(|task| task.job) {
        if let Some(measured) = job.measured() {
            text += &Converter::for_statistics(measured, true).to_string();
        }
        text += &Converter::new(job, true).to_string();
    }
    text
}
