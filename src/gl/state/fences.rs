//! The fences of a context.

use std::collections::HashMap;

use crate::{Error, engine::Signal};

/// A `GLsync`, from [`fence_sync`](crate::gl::Context::fence_sync). The default is GL's null, which names no fence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "GLsync")]
pub struct Fence(pub(crate) u64);

#[derive(Default)]
pub struct Fences {
    pub latest: Fence,
    /// Without a device there is no signal, since every call finishes at once.
    pub signals: HashMap<Fence, Option<Signal>>,
}

impl Fence {
    pub(crate) fn unknown(self) -> Error {
        Error::value("sync", self.0 as f64, "a fence that has not been deleted")
    }
}
