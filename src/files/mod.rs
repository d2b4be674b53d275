//! Reads files up to a size limit, and writes files whole or not at all. A file is written under a
//! temporary name, and renamed when it is complete.

mod lock;
mod reading;
mod temporary;
mod whole;

pub use lock::Lock;
pub(crate) use reading::{Input, decode_text};
pub use reading::{read, read_text};
pub use temporary::remove_unfinished;
pub(crate) use temporary::{Temporary, is_special, put_in_place, resolved};
pub use whole::{WholeFile, write_whole};
