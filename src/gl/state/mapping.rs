//! What is known of a buffer while it is mapped.

use crate::{Error, Result, engine::BufferCopy, gl, pixel::Enum};

/// The state of a buffer while it is mapped.
pub struct Mapping {
    pub access: Access,
    /// The mapped bytes, if the buffer keeps its contents on the device alone.
    pub copy: Option<BufferCopy>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

impl Access {
    pub fn of_bits(bits: Enum) -> Result<Self> {
        let has = |bit: Enum| bits.0 & bit.0 != 0;
        let discarding = gl::MAP_INVALIDATE_RANGE_BIT
            | gl::MAP_INVALIDATE_BUFFER_BIT
            | gl::MAP_UNSYNCHRONIZED_BIT;
        let known = gl::MAP_READ_BIT | gl::MAP_WRITE_BIT | gl::MAP_FLUSH_EXPLICIT_BIT | discarding;
        let refusal = match (has(gl::MAP_READ_BIT), has(gl::MAP_WRITE_BIT)) {
            _ if bits | known != known => {
                return Err(Error::value("access", bits, "made of GL_MAP_ bits"));
            }
            (false, false) => "the access has neither GL_MAP_READ_BIT nor GL_MAP_WRITE_BIT",
            (true, _) if has(discarding) => {
                "a mapping for reading cannot be invalidated or unsynchronized"
            }
            (_, false) if has(gl::MAP_FLUSH_EXPLICIT_BIT) => {
                "GL_MAP_FLUSH_EXPLICIT_BIT needs GL_MAP_WRITE_BIT"
            }
            (_, false) => return Ok(Self::Read),
            (_, true) => return Ok(Self::Write),
        };
        Err(Error::InvalidState(refusal))
    }
}
