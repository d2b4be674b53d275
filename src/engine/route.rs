//! The ways to carry out a transfer, and the choice between them.

use std::{fmt, str::FromStr, time::Duration};

use super::{Engine, step::Step};
use crate::{
    gpu::{Gpu, Place},
    pixel::{Error, Result, Statistics, closest},
};

/// Where pixels are converted. All routes give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Route {
    /// [`Copy`](Self::Copy) when nothing needs converting; [`Cpu`](Self::Cpu) on software
    /// adapters, for tiny rectangles and with no adapter; otherwise [`Gpu`](Self::Gpu).
    #[default]
    Auto,
    /// In WGSL kernels. No pixel is converted on the host.
    Gpu,
    /// On the host, vectorised and threaded.
    Cpu,
    /// On the host, by the scalar code that defines the right answer.
    Reference,
    /// Nowhere: rows are copied as they are. Forcing it fails if anything needs converting.
    Copy,
}

impl Route {
    /// Every value.
    pub const ALL: &'static [Self] =
        &[Self::Auto, Self::Gpu, Self::Cpu, Self::Reference, Self::Copy];

    fn name(self) -> &'static str {
        ["auto", "gpu", "cpu", "reference", "copy"][self as usize]
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Route {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::ALL.iter().find(|route| route.name().eq_ignore_ascii_case(text.trim()));
        found.copied().ok_or_else(|| Error::UnknownName {
            what: "route",
            name: text.into(),
            suggestion: closest(text, Self::ALL.iter().map(|route| route.name())),
        })
    }
}

/// Where the time of a transfer went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// In kernels, by timestamp queries; see [`Engine::with_kernel_timing`]. The host is waiting,
    /// or busy with an earlier tile, meanwhile.
    pub kernel: Option<Duration>,
    /// Waiting for the device.
    pub wait: Duration,
    /// Copying or converting on the host.
    pub host: Duration,
}

/// What a transfer did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The route that it took; never [`Route::Auto`].
    pub route: Route,
    /// What its histogram and minmax stages saw.
    pub statistics: Statistics,
    /// Where its time went.
    pub timing: Timing,
}

impl Report {
    pub(crate) fn new(route: Route) -> Self {
        let route = if route == Route::Auto { Route::Copy } else { route };
        Self { route, statistics: Statistics::default(), timing: Timing::default() }
    }
}

/// Up to this many pixels, setting up a kernel costs more than converting on the host.
const TINY: u64 = 64 * 64;

impl Engine {
    pub(super) fn choose(&self, step: &Step) -> Result<Route> {
        let is_copy = step.job.is_copy() && !step.job.stages.measures() && step.paint.is_none();
        match self.route {
            Route::Auto
                if self.gpu.as_ref().is_some_and(|gpu| prefers_kernel(gpu, step, is_copy)) =>
            {
                Ok(Route::Gpu)
            }
            Route::Auto => Ok(if is_copy { Route::Copy } else { Route::Cpu }),
            Route::Gpu => self.gpu()?.check_compute().map(|()| Route::Gpu),
            Route::Copy if !is_copy => {
                Err(Error::Unsupported("the copy route was forced, but the pixels need converting"))
            }
            forced => Ok(forced),
        }
    }
}

fn prefers_kernel(gpu: &Gpu, step: &Step, is_copy: bool) -> bool {
    let job = &step.job;
    // A zoom makes work for each pixel that it fills, even if it only repeats rows.
    let pixels = job.size.pixels().max(job.output_size().pixels());
    let is_worth_it = (!is_copy || job.is_zoomed()) && !gpu.is_software() && pixels > TINY;
    let prefers = match (&step.source.place, &step.target.place) {
        (Place::Memory(_), Place::Memory(_)) => false,
        // Going by the host would stall the queue for pixels that never needed to leave.
        (Place::Buffer(..), _) | (_, Place::Buffer(..)) => true,
        (Place::Texture(..), Place::Texture(..)) if !gpu.is_software() => true,
        (Place::Memory(_), Place::Texture(..)) => is_worth_it || step.paint.is_some(),
        // With a sink, a kernel spares hardware the whole readback. Fetching texels that wgpu
        // cannot copy would take a kernel anyway.
        (source, _) => {
            is_worth_it
                || job.stages.sink && !gpu.is_software()
                || !gpu.copies_out(source, job.size)
        }
    };
    prefers && gpu.check_compute().is_ok()
}
