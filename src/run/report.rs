//! The report that a transfer returns: its route, its timing and its statistics.

use std::time::Duration;

use crate::{
    pixel::{Error, Statistics},
    schedule::Route,
};

/// Where the time of a transfer went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// In kernels, by timestamp queries; see
    /// [`with_kernel_timing`](crate::Engine::with_kernel_timing). The host is waiting, or busy with
    /// an earlier tile, meanwhile. It is `None` too if the driver's timestamps make no sense.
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
    /// The failure of a kernel that made `auto` convert on the host, if there was one. It is usually
    /// [`Error::Kernel`] or [`Error::WrongKernel`].
    pub fallback: Option<Error>,
}

impl Report {
    pub(crate) fn new(route: Route) -> Self {
        let route = if route == Route::Auto { Route::Copy } else { route };
        Self { route, statistics: Statistics::default(), timing: Timing::default(), fallback: None }
    }
}
