//! `glPixelTransfer`, `glPixelMap` and `glClampColor`.

use super::{Context, Enum, state::arguments::check_target};
use crate::{ClampRead, PixelMap, Result, Transfer, gl, pixel::ScaleBias};

/// One parameter's place in a [`Transfer`].
enum Mode<'a> {
    Flag(&'a mut bool),
    Integer(&'a mut i32),
    Real(&'a mut f32),
}

fn mode(transfer: &mut Transfer, name: Enum) -> Option<Mode<'_>> {
    /// The imaging stages number their four scales and then their four biases from `first`.
    fn in_block(values: &mut ScaleBias, first: Enum, name: Enum) -> Option<&mut f32> {
        values.scale.iter_mut().chain(&mut values.bias).nth(name.0.checked_sub(first.0)? as usize)
    }
    let Transfer { color, depth, post_convolution, post_color_matrix, .. } = transfer;
    Some(Mode::Real(match name {
        gl::MAP_COLOR => return Some(Mode::Flag(&mut transfer.map_color)),
        gl::MAP_STENCIL => return Some(Mode::Flag(&mut transfer.map_stencil)),
        gl::INDEX_SHIFT => return Some(Mode::Integer(&mut transfer.index_shift)),
        gl::INDEX_OFFSET => return Some(Mode::Integer(&mut transfer.index_offset)),
        gl::RED_SCALE => &mut color.scale[0],
        gl::GREEN_SCALE => &mut color.scale[1],
        gl::BLUE_SCALE => &mut color.scale[2],
        gl::ALPHA_SCALE => &mut color.scale[3],
        gl::RED_BIAS => &mut color.bias[0],
        gl::GREEN_BIAS => &mut color.bias[1],
        gl::BLUE_BIAS => &mut color.bias[2],
        gl::ALPHA_BIAS => &mut color.bias[3],
        gl::DEPTH_SCALE => &mut depth.scale[0],
        gl::DEPTH_BIAS => &mut depth.bias[0],
        _ => in_block(post_convolution, gl::POST_CONVOLUTION_RED_SCALE, name).or(in_block(
            post_color_matrix,
            gl::POST_COLOR_MATRIX_RED_SCALE,
            name,
        ))?,
    }))
}

const CLAMPS: [(Enum, ClampRead); 3] = [
    (gl::FIXED_ONLY, ClampRead::FixedOnly),
    (gl::TRUE, ClampRead::True),
    (gl::FALSE, ClampRead::False),
];

impl Context {
    /// `glPixelTransferf`. Integer parameters are rounded to nearest.
    #[doc(alias = "glPixelTransferf")]
    pub fn pixel_transfer_f(&mut self, name: Enum, value: f32) -> Result<()> {
        self.pixel_transfer(name, value.into())
    }

    /// `glPixelTransferi`. The value is a number, a `bool` or an [`Enum`].
    #[doc(alias = "glPixelTransferi")]
    pub fn pixel_transfer_i(&mut self, name: Enum, value: impl Into<i32>) -> Result<()> {
        self.pixel_transfer(name, value.into().into())
    }

    fn pixel_transfer(&mut self, name: Enum, value: f64) -> Result<()> {
        self.command(move |gl| {
            match mode(&mut gl.modes, name).ok_or(name.refused("pixel transfer parameter"))? {
                Mode::Flag(flag) => *flag = value != 0.0,
                Mode::Integer(integer) => *integer = value.round() as i32,
                Mode::Real(real) => *real = value as f32,
            }
            Ok(())
        })
    }

    /// `glClampColor`, for CLAMP_READ_COLOR.
    #[doc(alias = "glClampColor")]
    pub fn clamp_color(&mut self, target: Enum, clamp: Enum) -> Result<()> {
        self.command(move |gl| {
            check_target(target, gl::CLAMP_READ_COLOR)?;
            let found = CLAMPS.iter().find(|(name, _)| *name == clamp);
            gl.modes.clamp_read = found.ok_or(clamp.refused("clamp mode"))?.1;
            Ok(())
        })
    }

    /// `glPixelMapfv`.
    #[doc(alias = "glPixelMapfv")]
    pub fn pixel_map_fv(&mut self, map: Enum, values: &[f32]) -> Result<()> {
        self.pixel_map(map, values, 1.0)
    }

    /// `glPixelMapuiv`. Colours span the whole range of the type.
    #[doc(alias = "glPixelMapuiv")]
    pub fn pixel_map_uiv(&mut self, map: Enum, values: &[u32]) -> Result<()> {
        self.pixel_map(map, values, u32::MAX.into())
    }

    /// `glPixelMapusv`. Colours span the whole range of the type.
    #[doc(alias = "glPixelMapusv")]
    pub fn pixel_map_usv(&mut self, map: Enum, values: &[u16]) -> Result<()> {
        self.pixel_map(map, values, u16::MAX.into())
    }

    fn pixel_map<T: Copy + Into<f64>>(&mut self, map: Enum, values: &[T], full: f64) -> Result<()> {
        let entries = PixelMap::try_from(map).and_then(|map| {
            let unit = if map.holds_indices() { 1.0 } else { full };
            let values: Vec<f64> = values.iter().map(|&value| value.into() / unit).collect();
            Ok((map, map.entries(&values)?))
        });
        self.command(move |gl| {
            entries.clone().map(|(map, entries)| gl.modes.maps[map as usize] = Some(entries))
        })
    }

    /// `glGetPixelMapfv`.
    #[doc(alias = "glGetPixelMapfv")]
    pub fn get_pixel_map_fv(&mut self, map: Enum) -> Result<Vec<f32>> {
        self.get_pixel_map(map, |index| index as i32 as f32, |color| color as f32)
    }

    /// `glGetPixelMapuiv`.
    #[doc(alias = "glGetPixelMapuiv")]
    pub fn get_pixel_map_uiv(&mut self, map: Enum) -> Result<Vec<u32>> {
        self.get_pixel_map(map, |index| index, |color| (color * f64::from(u32::MAX)).round() as u32)
    }

    /// `glGetPixelMapusv`.
    #[doc(alias = "glGetPixelMapusv")]
    pub fn get_pixel_map_usv(&mut self, map: Enum) -> Result<Vec<u16>> {
        self.get_pixel_map(
            map,
            |index| index as u16,
            |color| (color * f64::from(u16::MAX)).round() as u16,
        )
    }

    fn get_pixel_map<T>(
        &mut self,
        map: Enum,
        index: fn(u32) -> T,
        color: fn(f64) -> T,
    ) -> Result<Vec<T>> {
        self.call(|gl| {
            let map = PixelMap::try_from(map)?;
            let convert =
                |&entry: &f64| if map.holds_indices() { index(entry as u32) } else { color(entry) };
            Ok(gl.modes.map_entries(map).iter().map(convert).collect())
        })
    }

    pub(super) fn get_transfer(&mut self, name: Enum) -> Option<f64> {
        if let Some(&map) = PixelMap::ALL.iter().find(|map| map.size_query() == name) {
            return Some(self.modes.map_entries(map).len() as f64);
        }
        if name == gl::CLAMP_READ_COLOR {
            return CLAMPS
                .iter()
                .find(|(_, clamp)| *clamp == self.modes.clamp_read)
                .map(|found| found.0.into());
        }
        Some(match mode(&mut self.modes, name)? {
            Mode::Flag(flag) => (*flag).into(),
            Mode::Integer(integer) => (*integer).into(),
            Mode::Real(real) => (*real).into(),
        })
    }
}
