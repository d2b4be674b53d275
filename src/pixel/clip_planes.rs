//! From depth to distance.

use super::{Error, Result};

/// The distances from the camera at which depth is 0 and 1. With them, a read gives distance along
/// the view axis in place of depth: see [`Pick::distance`](crate::Pick::distance) and
/// [`Transfer::distance`](crate::Transfer::distance).
///
/// ```
/// use pixfer::ClipPlanes;
///
/// let usual = ClipPlanes::perspective(0.1, 100.0);
/// let reversed_and_infinite = ClipPlanes::perspective(f32::INFINITY, 0.1); // as Bevy has it
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct ClipPlanes {
    pub(crate) distances: [f32; 2],
    pub(crate) is_perspective: bool,
}

impl ClipPlanes {
    /// For a perspective projection. Both distances are above 0, and one may be infinite. With
    /// reversed depth, the first is the greater.
    pub fn perspective(at_depth_0: f32, at_depth_1: f32) -> Self {
        Self { distances: [at_depth_0, at_depth_1], is_perspective: true }
    }

    /// Describes an orthographic projection. Both distances must be finite.
    pub fn orthographic(at_depth_0: f32, at_depth_1: f32) -> Self {
        Self { distances: [at_depth_0, at_depth_1], is_perspective: false }
    }

    /// Those of a projection matrix for wgpu's depth range of 0 to 1. It comes as four columns, as
    /// glam's `to_cols_array_2d` gives them. It may be right-handed or left-handed; an orthographic
    /// matrix does not tell which, so the larger part of its range is taken to be in front.
    ///
    /// # Errors
    /// If its depth does not follow from the distance alone, as with an oblique near plane or a
    /// matrix that includes the view; or if it gives no valid distances.
    pub fn from_projection(columns: [[f32; 4]; 4]) -> Result<Self> {
        let [[.., xz, xw], [.., yz, yw], [.., zz, zw], [.., wz, ww]] =
            columns.map(|column| column.map(f64::from));
        if [xz, xw, yz, yw] != [0.0; 4] || zw != 0.0 && ww != 0.0 {
            return Err(Error::Unsupported(
                "this matrix is no plain projection: its depth depends on more than the distance",
            ));
        }
        // Depth is (zz·z + wz) / (zw·z + ww), where z is the coordinate along the view axis.
        let [first, second] = [0.0, 1.0].map(|depth| (wz - depth * ww) / (depth * zw - zz));
        let forward = if zw != 0.0 {
            zw.signum()
        } else if first + second > 0.0 {
            1.0
        } else {
            -1.0
        };
        let distance = |z: f64| if z.is_infinite() { f32::INFINITY } else { (forward * z) as f32 };
        let planes = Self { distances: [first, second].map(distance), is_perspective: zw != 0.0 };
        planes.check().map(|()| planes)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let names = ["the distance at depth 0", "the distance at depth 1"];
        for (n, distance) in self.distances.into_iter().enumerate() {
            let rule = match self.is_perspective {
                true if distance.is_nan() || distance < f32::MIN_POSITIVE => "above 0",
                true if self.distances == [f32::INFINITY; 2] => "finite if the other is not",
                false if !distance.is_finite() => "finite",
                _ => continue,
            };
            return Err(Error::value(names[n], distance, rule));
        }
        Ok(())
    }

    /// What is linear in depth, at depth 0 and at depth 1: the distance, or in a perspective its
    /// reciprocal.
    pub(crate) fn ends(&self) -> [f64; 2] {
        self.distances.map(|distance| {
            if self.is_perspective { f64::from(distance).recip() } else { distance.into() }
        })
    }
}
