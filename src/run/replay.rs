//! Running code that was written to block, where nothing may.
//!
//! The code runs until it needs something from the device, and then fails. That is awaited and
//! remembered, and the code runs again from its start, one step further each time. So it must make
//! all that it changes, and take the same steps in every run, as a case does.

use std::{
    any::Any,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crate::{
    gpu::Boxed,
    pixel::{Error, Result},
};

type Answer = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
pub struct Replay(Mutex<State>);

#[derive(Default)]
struct State {
    answers: Vec<Answer>,
    /// How many of them this run has taken.
    taken: usize,
    wanted: Option<Boxed<Result<Answer>>>,
}

impl Replay {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What `step` gave after an earlier run. If no run has come this far, this one is to fail.
    pub fn recall<T: Any + Send + Sync>(
        &self,
        step: impl Future<Output = Result<T>> + wgpu::WasmNotSend + 'static,
    ) -> Result<Arc<T>> {
        let mut state = self.lock();
        let Some(answer) = state.answers.get(state.taken).cloned() else {
            state
                .wanted
                .get_or_insert_with(|| Box::pin(async { Ok(Arc::new(step.await?) as Answer) }));
            return Err(Error::WouldBlock);
        };
        state.taken += 1;
        answer.downcast().map_err(|_| Error::InvalidState("a replay took other steps than before"))
    }

    /// Runs `work` until it has needed nothing new.
    pub async fn run<T>(&self, work: impl Fn() -> Result<T>) -> Result<T> {
        loop {
            self.lock().taken = 0;
            let result = work();
            let Some(wanted) = self.lock().wanted.take() else { return result };
            let answer = wanted.await?;
            self.lock().answers.push(answer);
        }
    }
}
