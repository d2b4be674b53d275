//! Video files.

mod rate;
pub(crate) mod y4m;

pub use rate::FrameRate;
pub use y4m::Y4mWriter;
