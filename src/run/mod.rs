//! Runs scheduled tasks. The executor records each tile's commands, waits for the device, and
//! finishes the tile on the host. The same code serves blocking, awaited and recorded calls.
//!
//! ```text
//!           record            await              finish
//! tile ─► [ commands ] ─► [ parcel arrives ] ─► [ copy or convert, into memory or a texture ]
//! ```
//!
//! Only `await` differs between callers; see [`Waiting`]:
//!
//! - A blocking call submits its tiles, and polls the device until they are done.
//! - An awaited call does the same, and leaves the polling to a helper thread or the browser.
//! - A recorded call puts every tile in the application's encoder. If parcels come back, a ticket
//!   awaits and finishes them.

mod executor;
mod finish;
mod moment;
mod parcel;
mod record;
mod report;
mod routing;
mod task;
mod waiting;

pub(crate) use executor::{Executor, Recorded};
pub(crate) use parcel::Parcel;
pub use report::{Report, Timing};
pub(crate) use routing::Readiness;
pub(crate) use task::Task;
pub(crate) use waiting::Waiting;
