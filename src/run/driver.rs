//! Who polls the device while the executor awaits it.

use std::{
    ops::Deref,
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll, Waker},
    time::Duration,
};

use super::Replay;
use crate::{
    gpu::{Download, Gpu, Signal},
    pixel::{Error, Result},
};

pub enum Driver {
    /// The thread of a blocking call. The executor leaves here what it is waiting for.
    Caller(Mutex<Option<Signal>>),
    /// The engine's helper thread, or the browser.
    Background,
    /// Nobody: what has not arrived in an earlier run ends this one.
    Replay(Arc<Replay>),
}

/// The bytes of a download.
pub enum Arrived {
    /// The view comes first, because it must be dropped before its buffer is unmapped.
    Mapped {
        view: wgpu::BufferView,
        _download: Download,
    },
    Recalled(Arc<Vec<u8>>),
}

impl Deref for Arrived {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped { view, .. } => view,
            Self::Recalled(bytes) => bytes,
        }
    }
}

impl Driver {
    /// How long a blocking call waits for one tile before it calls the device hung.
    pub const PATIENCE: Duration = Duration::from_secs(120);

    pub async fn until(&self, gpu: &Gpu, signal: &Signal) -> Result<()> {
        match self {
            Self::Caller(awaited) => {
                *awaited.lock().unwrap_or_else(PoisonError::into_inner) = Some(signal.clone());
                signal.wait().await;
                Ok(())
            }
            Self::Background => gpu.until(signal).await,
            Self::Replay(_) => Ok(()),
        }
    }

    /// Takes a download whose arrival has been awaited.
    pub fn open(&self, gpu: &Arc<Gpu>, download: Download) -> Result<Arrived> {
        let Self::Replay(replay) = self else {
            return Ok(Arrived::Mapped { view: download.view()?, _download: download });
        };
        let gpu = Arc::clone(gpu);
        let arrival = async move {
            gpu.until(&download.arrival).await?;
            Ok(download.view()?.to_vec())
        };
        replay.recall(arrival).map(Arrived::Recalled)
    }

    pub fn blocks(&self) -> bool {
        matches!(self, Self::Caller(_))
    }

    /// A driver for [`Self::block_on`].
    pub fn caller() -> Self {
        Self::Caller(Mutex::default())
    }

    /// Runs `work` to its end on this thread. Each of its waits may take up to `timeout`.
    pub fn block_on<T>(
        &self,
        gpu: Option<&Gpu>,
        timeout: Duration,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let mut work = pin!(work);
        loop {
            if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                return result;
            }
            let (gpu, signal) = gpu.zip(self.awaited()).ok_or_else(Error::no_device)?;
            gpu.block_until(&signal, timeout)?;
        }
    }

    fn awaited(&self) -> Option<Signal> {
        let Self::Caller(awaited) = self else { return None };
        awaited.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}
