//! The calls that choose among a framebuffer's colour buffers.

use super::{Context, Enum};
use crate::{Result, gl};

impl Context {
    /// `glReadBuffer`.
    #[doc(alias = "glReadBuffer")]
    pub fn read_buffer(&mut self, buffer: Enum) -> Result<()> {
        self.command(move |gl| {
            if buffer == gl::NONE || buffer == gl::FRONT_AND_BACK {
                return Err(buffer.refused("buffer to read"));
            }
            gl.framebuffer.check_exists(buffer)?;
            gl.framebuffer.read_buffer = Some(buffer);
            Ok(())
        })
    }

    /// `glDrawBuffer`.
    #[doc(alias = "glDrawBuffer")]
    pub fn draw_buffer(&mut self, buffer: Enum) -> Result<()> {
        self.command(move |gl| {
            if buffer != gl::NONE {
                gl.framebuffer.check_exists(buffer)?;
            }
            gl.framebuffer.draw_buffer = Some(buffer);
            Ok(())
        })
    }
}
