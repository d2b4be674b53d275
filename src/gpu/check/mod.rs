//! Checks each kernel against the reference before it is trusted, because shader compilers have
//! bugs.
//!
//! ```text
//! Specimen ─► compile ─► record probes ─► submit ─► results arrive ─► judge ─► verdict
//! ```
//!
//! A check depends only on what the kernel was compiled for. The sizes, pixels and stage values are
//! its own, so its verdict holds for every later call that uses the kernel. It has its own staging
//! too, so that the application's limit and counters are not touched.

mod judge;
mod pattern;
mod probes;
mod specimen;
mod stand_in;

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

pub use specimen::Specimen;

use super::{Capabilities, Gpu, PipelineKey, Receipt, Signal, pipelines::Cache};
use crate::pixel::{Error, Result};
use probes::Probe;

/// How long a check waits for the device before it gives up, to be tried again later.
const PATIENCE: Duration = Duration::from_secs(120);

/// Which kernels must pass their check before a transfer uses them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Checking {
    /// Every kernel must pass, unless the `gpu` route is forced. `pixfer verify` forces it in order to
    /// see faults.
    #[default]
    UnlessForced,
    /// Every kernel must pass. This is for calls in which pixfer itself has forced the route.
    Always,
    Never,
}

/// The checks of all kernels of one engine.
pub struct Checks {
    device: wgpu::Device,
    queue: wgpu::Queue,
    capabilities: Capabilities,
    pipelines: Arc<Cache>,
    all: Mutex<HashMap<PipelineKey, Arc<Check>>>,
    tally: Arc<Tally>,
}

/// How many checks have ended in each way.
#[derive(Default)]
pub struct Tally {
    pub passed: AtomicU64,
    pub rejected: AtomicU64,
    /// The device could not run the check, so the kernel is used without one.
    pub impossible: AtomicU64,
}

/// The check of one kernel, under way or finished.
pub struct Check {
    label: String,
    /// The check's work on the device. It is `None` once the check has been judged.
    trial: Mutex<Option<Trial>>,
    /// These signals are all set once the check's results have arrived.
    arrivals: Vec<Signal>,
    /// [`Error::WrongKernel`] rejects the kernel. Any other error says nothing about it.
    verdict: OnceLock<Result<()>>,
    tally: Arc<Tally>,
}

/// The part of a check that is on the device.
struct Trial {
    /// The check's commands. It is `None` once they have been submitted.
    commands: Option<wgpu::CommandBuffer>,
    probes: Vec<Probe>,
    receipt: Receipt,
    bench: Arc<Gpu>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg_attr(
    target_family = "wasm",
    allow(clippy::arc_with_non_send_sync, reason = "wgpu has a feature that makes it Send")
)]
impl Checks {
    /// Only a sweep over formats checks this many kernels, and a sweep never needs an old verdict
    /// again.
    const CAPACITY: usize = 2048;

    pub(super) fn new(
        (device, queue): (&wgpu::Device, &wgpu::Queue),
        capabilities: &Capabilities,
        pipelines: &Arc<Cache>,
    ) -> Arc<Self> {
        Arc::new(Self {
            device: device.clone(),
            queue: queue.clone(),
            capabilities: capabilities.clone(),
            pipelines: Arc::clone(pipelines),
            all: Mutex::default(),
            tally: Arc::default(),
        })
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// The check of this kernel, unless there has been none or the device failed during it.
    pub fn find(&self, key: &PipelineKey) -> Option<Arc<Check>> {
        let is_void = |check: &Arc<Check>| matches!(check.verdict.get(), Some(Err(error)) if !matches!(error, Error::WrongKernel { .. }));
        lock(&self.all).get(key).filter(|check| !is_void(check)).cloned()
    }

    /// Compiles the kernel and records its check on this thread, unless that has been done. Nothing
    /// is submitted yet.
    pub fn begin(&self, specimen: &Specimen) -> Result<Arc<Check>> {
        self.pipelines.compile(&specimen.key)?;
        if let Some(check) = self.find(&specimen.key) {
            return Ok(check);
        }
        let check = self.record(specimen)?;
        // Another thread may have been quicker. Only one check may count, and say what it found.
        let earlier = self.find(&specimen.key);
        let mut all = lock(&self.all);
        if all.len() >= Self::CAPACITY {
            all.clear();
        }
        if earlier.is_none()
            && all.get(&specimen.key).is_some_and(|known| known.verdict().is_some())
        {
            all.remove(&specimen.key);
        }
        Ok(Arc::clone(all.entry(specimen.key.clone()).or_insert_with(|| Arc::new(check))))
    }

    fn record(&self, specimen: &Specimen) -> Result<Check> {
        profiling::scope!("pixfer check");
        let (capabilities, pipelines) = (self.capabilities.clone(), Arc::clone(&self.pipelines));
        let bench =
            Arc::new(Gpu::with_cache(&self.device, &self.queue, capabilities, Some(pipelines)));
        let descriptor = wgpu::CommandEncoderDescriptor { label: Some("pixfer kernel check") };
        let recorded = bench.guarded(|| {
            let mut encoder = self.device.create_command_encoder(&descriptor);
            let (probes, receipt) = bench.record(&mut encoder, |recorder| {
                Ok((probes::record(recorder, specimen)?, recorder.receipt()?))
            })?;
            Ok((encoder.finish(), probes, receipt))
        });
        let mut check = Check {
            label: specimen.key.label(),
            trial: Mutex::default(),
            arrivals: Vec::new(),
            verdict: OnceLock::new(),
            tally: Arc::clone(&self.tally),
        };
        match recorded {
            Ok((commands, probes, receipt)) => {
                let arrivals = probes.iter().map(|probe| &probe.download.arrival);
                check.arrivals = arrivals.chain([receipt.arrival()]).cloned().collect();
                let trial = Trial { commands: Some(commands), probes, receipt, bench };
                check.trial = Mutex::new(Some(trial));
            }
            // Memory ran out, which may be over by the next attempt.
            Err(error) if bench.pool.has_met_failure() => return Err(error),
            Err(error) => {
                log::info!("the kernel \"{}\" is used without a check: {error}", check.label);
                self.tally.impossible.fetch_add(1, Ordering::Relaxed);
                check.verdict = Ok(()).into();
            }
        }
        Ok(check)
    }
}

impl Check {
    /// Whether the compiler has a thread that can submit a check and wait for it.
    pub(super) const IS_FINISHED_IN_BACKGROUND: bool =
        crate::version::SUBMITS_FROM_ANY_THREAD && cfg!(not(target_family = "wasm"));

    /// The verdict, if it has been given.
    pub fn verdict(&self) -> Option<Result<()>> {
        self.verdict.get().cloned()
    }

    /// The signals to wait for. Once all are set, [`Self::judge`] has an answer.
    pub fn arrivals(&self) -> &[Signal] {
        &self.arrivals
    }

    /// Submits its commands, unless that has been done.
    pub fn submit(&self) {
        // The lock is not held meanwhile, since a submission runs the application's callbacks.
        let unsent = lock(&self.trial)
            .as_mut()
            .and_then(|trial| Some((trial.commands.take()?, Arc::clone(&trial.bench))));
        if let Some((commands, bench)) = unsent {
            // If the submission fails, the receipt shows that later.
            let _ = bench.guarded(|| Ok(bench.queue.submit([commands])));
        }
    }

    /// Submits its commands if the compiler leaves that to the application's calls.
    pub fn submit_if_left(&self) {
        if !Self::IS_FINISHED_IN_BACKGROUND {
            self.submit();
        }
    }

    /// Submits it, and blocks until it has a verdict.
    pub fn finish(&self) -> Result<()> {
        let bench = lock(&self.trial).as_ref().map(|trial| Arc::clone(&trial.bench));
        if let Some(bench) = bench {
            if bench.capabilities.submit_blocks {
                bench.block_until(&bench.caught_up(), PATIENCE)?;
            }
            self.submit();
            self.arrivals.iter().try_for_each(|signal| bench.block_until(signal, PATIENCE))?;
        }
        self.judge().unwrap_or(Err(Error::Timeout(PATIENCE)))
    }

    /// The verdict, which this works out if need be. `None` if the results have not arrived.
    pub fn judge(&self) -> Option<Result<()>> {
        if !self.arrivals.iter().all(Signal::is_set) {
            return self.verdict();
        }
        let judge = || {
            let interrupted = Error::InvalidState("the check of a kernel was interrupted");
            let trial = lock(&self.trial).take().ok_or(interrupted)?;
            self.verdict_on(trial)
        };
        let mut is_new = false;
        let verdict = self.verdict.get_or_init(|| {
            is_new = true;
            judge()
        });
        match verdict {
            _ if !is_new => {}
            Ok(()) => log::debug!("the kernel \"{}\" has passed its check", self.label),
            Err(error @ Error::WrongKernel { .. }) => log::warn!("{error}"),
            Err(error) => log::debug!("the check of \"{}\" will be repeated: {error}", self.label),
        }
        Some(verdict.clone())
    }

    fn verdict_on(&self, trial: Trial) -> Result<()> {
        trial.receipt.check()?;
        for Probe { download, judge } in trial.probes {
            let bytes = match download.view() {
                Ok(view) => view.to_vec(),
                // OpenGL ES shows only now that it cannot copy a format.
                Err(error) if download.was_not_copied() => {
                    log::info!("the kernel \"{}\" is used without a check: {error}", self.label);
                    self.tally.impossible.fetch_add(1, Ordering::Relaxed);
                    return Ok(());
                }
                Err(error) => return Err(error),
            };
            if let Some(fault) = judge(&bytes) {
                self.tally.rejected.fetch_add(1, Ordering::Relaxed);
                return Err(wrong_kernel(&self.label, fault, &trial.bench.device.adapter_info()));
            }
        }
        self.tally.passed.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}

fn wrong_kernel(label: &str, fault: String, adapter: &wgpu::AdapterInfo) -> Error {
    let wgpu::AdapterInfo { name, backend, driver, driver_info, .. } = adapter;
    // Any part of its name finds an adapter, and these characters mean nothing to a shell in quotes.
    let is_plain = |letter: &char| letter.is_ascii_alphanumeric() || " ()._,/-".contains(*letter);
    let plain_name: String = name.chars().take_while(is_plain).collect();
    Error::WrongKernel {
        kernel: label.to_owned(),
        adapter: format!("{name} ({backend}, {})", format!("{driver} {driver_info}").trim()),
        fault,
        command: format!("WGPU_BACKEND={backend} pixfer verify --full --adapter \"{plain_name}\""),
    }
}
