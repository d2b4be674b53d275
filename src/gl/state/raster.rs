//! The raster position, the current colour and the stipple.

use crate::{gl, pixel::Enum};

pub const STIPPLE_SIZE: u32 = 32;

pub struct RasterState {
    pub position: [f32; 3],
    pub zoom: [f32; 2],
    pub current_color: [f32; 4],
    pub current_index: f32,
    /// The current colour and index as they were when the position was set.
    pub color: [f32; 4],
    pub index: f32,
    /// A byte for each bit, bottom row first.
    pub stipple: Vec<u8>,
    pub is_stippled: bool,
}

impl Default for RasterState {
    fn default() -> Self {
        Self {
            position: [0.0; 3],
            zoom: [1.0; 2],
            current_color: [1.0; 4],
            current_index: 1.0,
            color: [1.0; 4],
            index: 1.0,
            stipple: vec![1; (STIPPLE_SIZE * STIPPLE_SIZE) as usize],
            is_stippled: false,
        }
    }
}

impl RasterState {
    pub fn xy(&self) -> [f32; 2] {
        [self.position[0], self.position[1]]
    }

    pub fn get(&self, name: Enum) -> Option<Vec<f64>> {
        let [x, y, z] = self.position;
        let values: &[f32] = match name {
            gl::ZOOM_X => &self.zoom[..1],
            gl::ZOOM_Y => &self.zoom[1..],
            gl::CURRENT_COLOR => &self.current_color,
            gl::CURRENT_INDEX => &[self.current_index],
            gl::CURRENT_RASTER_COLOR => &self.color,
            gl::CURRENT_RASTER_INDEX => &[self.index],
            gl::CURRENT_RASTER_POSITION => &[x, y, z, 1.0],
            gl::CURRENT_RASTER_POSITION_VALID => &[1.0],
            _ => return None,
        };
        Some(values.iter().map(|&value| value.into()).collect())
    }
}
