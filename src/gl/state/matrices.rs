//! The matrix stacks.

use crate::{
    gl,
    pixel::{Enum, IDENTITY_MATRIX},
};

/// Four columns.
pub type Matrix = [[f32; 4]; 4];

pub const MODES: [Enum; 4] = [gl::MODELVIEW, gl::PROJECTION, gl::TEXTURE, gl::COLOR];
pub const COLOR: usize = 3;
pub const MAX_DEPTH: usize = 32;

#[derive(Clone)]
pub struct Stack {
    pub top: Matrix,
    pub below: Vec<Matrix>,
}

pub struct Matrices {
    pub mode: usize,
    pub stacks: [Stack; 4],
}

impl Default for Matrices {
    fn default() -> Self {
        Self { mode: 0, stacks: MODES.map(|_| Stack { top: IDENTITY_MATRIX, below: Vec::new() }) }
    }
}

impl Matrices {
    pub fn color(&self) -> Matrix {
        self.stacks[COLOR].top
    }

    pub fn get(&self, name: Enum) -> Option<Vec<f64>> {
        Some(match name {
            gl::MATRIX_MODE => vec![MODES[self.mode].into()],
            gl::COLOR_MATRIX => {
                self.color().as_flattened().iter().map(|&value| value.into()).collect()
            }
            gl::COLOR_MATRIX_STACK_DEPTH => vec![self.stacks[COLOR].below.len() as f64 + 1.0],
            gl::MAX_COLOR_MATRIX_STACK_DEPTH => vec![MAX_DEPTH as f64],
            _ => return None,
        })
    }
}
