//! `glPixelStore`, and the client attribute stack that saves it.

use super::{Context, Enum, state::store::MAX_CLIENT_STACK_DEPTH};
use crate::{Error, Result, gl};

impl Context {
    /// `glPixelStorei`. The value is a number, a `bool` or an [`Enum`].
    #[doc(alias = "glPixelStorei")]
    pub fn pixel_store_i(&mut self, name: Enum, value: impl Into<i32>) -> Result<()> {
        self.call(|gl| gl.client.set(name, value.into().into()))
    }

    /// `glPixelStoref`. Integer parameters are rounded to nearest.
    #[doc(alias = "glPixelStoref")]
    pub fn pixel_store_f(&mut self, name: Enum, value: f32) -> Result<()> {
        self.call(|gl| gl.client.set(name, value.into()))
    }

    /// `glPushClientAttrib`. CLIENT_PIXEL_STORE_BIT saves the store modes and the buffer bindings.
    /// The stack is 16 deep.
    #[doc(alias = "glPushClientAttrib")]
    pub fn push_client_attrib(&mut self, mask: Enum) -> Result<()> {
        self.call(|gl| {
            if gl.client_stack.len() == MAX_CLIENT_STACK_DEPTH {
                return Err(Error::StackOverflow {
                    stack: "client attribute",
                    depth: MAX_CLIENT_STACK_DEPTH,
                });
            }
            gl.client_stack.push((mask.0 & gl::CLIENT_PIXEL_STORE_BIT.0 != 0).then_some(gl.client));
            Ok(())
        })
    }

    /// `glPopClientAttrib`.
    #[doc(alias = "glPopClientAttrib")]
    pub fn pop_client_attrib(&mut self) -> Result<()> {
        self.call(|gl| {
            let saved =
                gl.client_stack.pop().ok_or(Error::StackUnderflow { stack: "client attribute" })?;
            gl.client = saved.unwrap_or(gl.client);
            Ok(())
        })
    }
}
