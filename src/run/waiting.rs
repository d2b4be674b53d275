//! Blocking and awaiting share one implementation. Code that may have to wait is an `async fn`, and
//! [`Waiting`] says how it waits.

use std::time::Duration;

use crate::{
    gpu::{Gpu, Signal},
    pixel::Result,
};

/// Whatever may have to wait is written once, as an `async fn` that takes this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waiting {
    /// The calling thread polls the device. The future is then never suspended, so
    /// `pollster::block_on` runs it like a plain function, in a browser too.
    Blocking,
    /// The future is suspended, and the engine's helper thread or the browser polls the device.
    Awaited,
}

impl Waiting {
    /// How long a blocking call waits for one tile before it calls the device hung.
    pub const PATIENCE: Duration = Duration::from_secs(120);

    /// Whether a call is able to wait for the device. In a browser, only an awaited call is.
    pub fn can_wait(self, gpu: &Gpu) -> bool {
        self == Self::Awaited || gpu.capabilities.can_block()
    }

    pub async fn until(self, gpu: &Gpu, signal: &Signal) -> Result<()> {
        match self {
            Self::Blocking => gpu.block_until(signal, Self::PATIENCE),
            Self::Awaited => gpu.until(signal).await,
        }
    }
}
