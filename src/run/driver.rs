//! Who polls the device while the executor awaits it.

use std::{
    pin::pin,
    sync::{Mutex, PoisonError},
    task::{Context, Poll, Waker},
    time::Duration,
};

use crate::{
    gpu::{Gpu, Signal},
    pixel::{Error, Result},
};

pub enum Driver {
    /// The thread of a blocking call. The executor leaves here what it is waiting for.
    Caller(Mutex<Option<Signal>>),
    /// The engine's helper thread, or the browser.
    Background,
}

impl Driver {
    /// How long a blocking call waits for one tile before it calls the device hung.
    pub const PATIENCE: Duration = Duration::from_secs(120);

    pub async fn until(&self, gpu: &Gpu, signal: &Signal) -> Result<()> {
        let Self::Caller(awaited) = self else { return gpu.until(signal).await };
        *awaited.lock().unwrap_or_else(PoisonError::into_inner) = Some(signal.clone());
        signal.wait().await;
        Ok(())
    }

    /// Runs `work` to its end on this thread. Each of its waits may take up to `timeout`.
    pub fn block_on<T>(
        gpu: Option<&Gpu>,
        timeout: Duration,
        work: impl AsyncFnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let driver = Self::Caller(Mutex::default());
        let mut work = pin!(work(&driver));
        loop {
            if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                return result;
            }
            let (gpu, signal) = gpu.zip(driver.awaited()).ok_or_else(Error::no_device)?;
            gpu.block_until(&signal, timeout)?;
        }
    }

    fn awaited(&self) -> Option<Signal> {
        let Self::Caller(awaited) = self else { return None };
        awaited.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}
