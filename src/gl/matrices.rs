//! The matrix stacks. Only the colour matrix does anything; the others are there so that ported
//! code can switch to them and back.

use super::{
    Context, Enum,
    state::matrices::{MAX_DEPTH, MODES, Matrix, Stack},
};
use crate::{Error, Result, pixel::IDENTITY_MATRIX};

impl Context {
    /// `glMatrixMode`.
    #[doc(alias = "glMatrixMode")]
    pub fn matrix_mode(&mut self, mode: Enum) -> Result<()> {
        self.command(move |gl| {
            gl.matrices.mode =
                MODES.iter().position(|known| *known == mode).ok_or(mode.refused("matrix mode"))?;
            Ok(())
        })
    }

    /// `glLoadIdentity`.
    #[doc(alias = "glLoadIdentity")]
    pub fn load_identity(&mut self) -> Result<()> {
        self.load_matrix_f(&bytemuck::cast(IDENTITY_MATRIX))
    }

    /// `glLoadMatrixf`, column by column.
    #[doc(alias = "glLoadMatrixf")]
    pub fn load_matrix_f(&mut self, matrix: &[f32; 16]) -> Result<()> {
        let matrix: Matrix = bytemuck::cast(*matrix);
        self.change_stack(move |stack| {
            stack.top = matrix;
            Ok(())
        })
    }

    /// `glMultMatrixf`: the new matrix applies before the current one.
    #[doc(alias = "glMultMatrixf")]
    pub fn mult_matrix_f(&mut self, matrix: &[f32; 16]) -> Result<()> {
        self.multiply(bytemuck::cast(*matrix))
    }

    /// `glScalef`.
    #[doc(alias = "glScalef")]
    pub fn scale_f(&mut self, x: f32, y: f32, z: f32) -> Result<()> {
        let mut matrix = IDENTITY_MATRIX;
        [matrix[0][0], matrix[1][1], matrix[2][2]] = [x, y, z];
        self.multiply(matrix)
    }

    /// `glTranslatef`. On colours it adds these multiples of alpha.
    #[doc(alias = "glTranslatef")]
    pub fn translate_f(&mut self, x: f32, y: f32, z: f32) -> Result<()> {
        let mut matrix = IDENTITY_MATRIX;
        matrix[3] = [x, y, z, 1.0];
        self.multiply(matrix)
    }

    /// `glRotatef`. About (1, 1, 1) it turns hues.
    #[doc(alias = "glRotatef")]
    pub fn rotate_f(&mut self, degrees: f32, x: f32, y: f32, z: f32) -> Result<()> {
        let (length, (sin, cos)) = (x.hypot(y).hypot(z), degrees.to_radians().sin_cos());
        let mut matrix = IDENTITY_MATRIX;
        if length > 0.0 {
            let axis @ [x, y, z] = [x, y, z].map(|part| part / length);
            let cross = [[0.0, z, -y], [-z, 0.0, x], [y, -x, 0.0]];
            for (column, row) in (0..9).map(|n| (n / 3, n % 3)) {
                let along = axis[column] * axis[row] * (1.0 - cos);
                matrix[column][row] = matrix[column][row] * cos + along + cross[column][row] * sin;
            }
        }
        self.multiply(matrix)
    }

    /// `glPushMatrix`. Each stack is 32 deep.
    #[doc(alias = "glPushMatrix")]
    pub fn push_matrix(&mut self) -> Result<()> {
        self.change_stack(|stack| {
            if stack.below.len() + 1 == MAX_DEPTH {
                return Err(Error::StackOverflow { stack: "matrix", depth: MAX_DEPTH });
            }
            stack.below.push(stack.top);
            Ok(())
        })
    }

    /// `glPopMatrix`.
    #[doc(alias = "glPopMatrix")]
    pub fn pop_matrix(&mut self) -> Result<()> {
        self.change_stack(|stack| {
            stack.top = stack.below.pop().ok_or(Error::StackUnderflow { stack: "matrix" })?;
            Ok(())
        })
    }

    fn multiply(&mut self, right: Matrix) -> Result<()> {
        self.change_stack(move |stack| {
            let left = stack.top;
            let product = |column: [f32; 4]| {
                std::array::from_fn(|row| (0..4).map(|n| left[n][row] * column[n]).sum())
            };
            stack.top = right.map(product);
            Ok(())
        })
    }

    fn change_stack(
        &mut self,
        change: impl Fn(&mut Stack) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        self.command(move |gl| change(&mut gl.matrices.stacks[gl.matrices.mode]))
    }
}
