//! Pixels in memory, and the files that hold them.

mod array;
mod description;
mod dump;
mod frames;
mod loading;
mod picture;
mod remark;
mod saving;
mod video;
mod view;

pub use dump::Dump;
pub use loading::load_image;
pub use remark::Remark;
pub use view::Channel;
pub(crate) use view::{View, channel_name, pixels};
