//! The executor: it records a task's tiles, awaits the device, and finishes them on the host.
//!
//! ```text
//!           record            await              finish
//! tile ─► [ commands ] ─► [ parcel arrives ] ─► [ copy or convert, into memory or a texture ]
//! ```
//!
//! Only `await` differs between callers, and the executor itself never blocks there:
//!
//! - A blocking call submits its tiles, and a [`Driver`] polls the device until they are done.
//! - An awaited call does the same, and leaves the polling to a helper thread or the browser.
//! - A recorded call puts every tile in the application's encoder. If parcels come back, a ticket
//!   awaits and finishes them.

mod driver;
mod executor;
mod moment;
mod parcel;
mod place;
mod replay;
mod report;
mod routing;
mod task;

pub(crate) use driver::Driver;
pub(crate) use executor::Executor;
pub(crate) use parcel::Parcel;
pub(crate) use place::{HostTexels, Place};
pub(crate) use replay::Replay;
pub use report::{Report, Timing};
pub(crate) use task::Task;
