//! The pixel store modes and the buffer bindings.

use super::arguments::unsigned;
use crate::{Error, Resample, Result, Store, Subsample, gl, pixel::Enum};

pub const MAX_CLIENT_STACK_DEPTH: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct ClientState {
    pub pack: Store,
    pub unpack: Store,
    /// UNPACK_PREMULTIPLY_ALPHA_WEBGL, which changes values and so is no part of a [`Store`].
    pub premultiplies: bool,
    /// The names of the bound buffers; 0 for none.
    pub pack_buffer: u32,
    pub unpack_buffer: u32,
}

/// One parameter's place in a [`Store`].
pub enum Mode<'a> {
    Flag(&'a mut bool),
    Count(&'a mut u32),
    Alignment(&'a mut crate::Alignment),
    Subsample(&'a mut Subsample),
    Resample(&'a mut Resample),
    /// Packing has one resample mode only.
    Decimate,
}

impl ClientState {
    pub fn mode(&mut self, name: Enum) -> Option<Mode<'_>> {
        let Self { pack, unpack, premultiplies, .. } = self;
        Some(match name.in_core() {
            gl::PACK_SWAP_BYTES => Mode::Flag(&mut pack.swap_bytes),
            gl::PACK_LSB_FIRST => Mode::Flag(&mut pack.lsb_first),
            gl::PACK_INVERT_MESA => Mode::Flag(&mut pack.invert),
            gl::PACK_ROW_LENGTH => Mode::Count(&mut pack.row_length),
            gl::PACK_IMAGE_HEIGHT => Mode::Count(&mut pack.image_height),
            gl::PACK_IMAGE_DEPTH_SGIS => Mode::Count(&mut pack.image_depth),
            gl::PACK_SKIP_PIXELS => Mode::Count(&mut pack.skip_pixels),
            gl::PACK_SKIP_ROWS => Mode::Count(&mut pack.skip_rows),
            gl::PACK_SKIP_IMAGES => Mode::Count(&mut pack.skip_images),
            gl::PACK_SKIP_VOLUMES_SGIS => Mode::Count(&mut pack.skip_volumes),
            gl::PACK_ALIGNMENT => Mode::Alignment(&mut pack.alignment),
            gl::PACK_SUBSAMPLE_RATE_SGIX => Mode::Subsample(&mut pack.subsample),
            gl::PACK_RESAMPLE_SGIX => Mode::Decimate,
            gl::UNPACK_SWAP_BYTES => Mode::Flag(&mut unpack.swap_bytes),
            gl::UNPACK_LSB_FIRST => Mode::Flag(&mut unpack.lsb_first),
            gl::UNPACK_FLIP_Y_WEBGL => Mode::Flag(&mut unpack.invert),
            gl::UNPACK_PREMULTIPLY_ALPHA_WEBGL => Mode::Flag(premultiplies),
            gl::UNPACK_ROW_LENGTH => Mode::Count(&mut unpack.row_length),
            gl::UNPACK_IMAGE_HEIGHT => Mode::Count(&mut unpack.image_height),
            gl::UNPACK_IMAGE_DEPTH_SGIS => Mode::Count(&mut unpack.image_depth),
            gl::UNPACK_SKIP_PIXELS => Mode::Count(&mut unpack.skip_pixels),
            gl::UNPACK_SKIP_ROWS => Mode::Count(&mut unpack.skip_rows),
            gl::UNPACK_SKIP_IMAGES => Mode::Count(&mut unpack.skip_images),
            gl::UNPACK_SKIP_VOLUMES_SGIS => Mode::Count(&mut unpack.skip_volumes),
            gl::UNPACK_ALIGNMENT => Mode::Alignment(&mut unpack.alignment),
            gl::UNPACK_SUBSAMPLE_RATE_SGIX => Mode::Subsample(&mut unpack.subsample),
            gl::UNPACK_RESAMPLE_SGIX => Mode::Resample(&mut unpack.resample),
            _ => return None,
        })
    }

    pub fn get(mut self, name: Enum) -> Option<f64> {
        Some(match self.mode(name)? {
            Mode::Flag(flag) => (*flag).into(),
            Mode::Count(count) => (*count).into(),
            Mode::Alignment(alignment) => alignment.bytes().into(),
            Mode::Subsample(rate) => rate.gl().into(),
            Mode::Resample(mode) => mode.gl().into(),
            Mode::Decimate => gl::RESAMPLE_DECIMATE_SGIX.into(),
        })
    }

    pub fn set(&mut self, name: Enum, value: f64) -> Result<()> {
        let argument = name.name().unwrap_or_default();
        let integer = value.round() as i32;
        // GL's manual page makes an unknown rate or mode INVALID_VALUE, and not INVALID_ENUM.
        let choice = Enum(integer as u32);
        let refused = |rule: &'static str| Error::value(argument, value, rule);
        match self.mode(name).ok_or(name.refused("pixel store parameter"))? {
            Mode::Flag(flag) => *flag = value != 0.0,
            Mode::Count(count) => *count = unsigned(argument, integer)?,
            Mode::Alignment(alignment) => *alignment = integer.try_into()?,
            Mode::Subsample(rate) => {
                *rate = choice
                    .try_into()
                    .map_err(|_| refused("PIXEL_SUBSAMPLE_4444, _2424 or _4242_SGIX"))?;
            }
            Mode::Resample(mode) => {
                *mode = choice
                    .try_into()
                    .map_err(|_| refused("RESAMPLE_REPLICATE or _ZERO_FILL_SGIX"))?;
            }
            Mode::Decimate if choice == gl::RESAMPLE_DECIMATE_SGIX => {}
            Mode::Decimate => return Err(refused("RESAMPLE_DECIMATE_SGIX")),
        }
        Ok(())
    }
}
