//! An image with one number for each pixel.

use std::ops::Index;

use crate::pixel::Size;

/// One number for each pixel, with the top row first: the result of [`Depths`](crate::Depths) and
/// [`Ids`](crate::Ids). `grid[[x, y]]` counts from the top left, and panics outside the grid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid<T> {
    pub(crate) size: Size,
    pub(crate) values: Vec<T>,
}

impl<T> Grid<T> {
    /// The number of columns.
    pub fn width(&self) -> u32 {
        self.size.width
    }

    /// The number of rows.
    pub fn height(&self) -> u32 {
        self.size.height
    }

    /// The numbers, row after row with no padding.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// [`Self::values`] to keep.
    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}

impl<T> Index<[u32; 2]> for Grid<T> {
    type Output = T;

    fn index(&self, [x, y]: [u32; 2]) -> &T {
        let width = self.width() as usize;
        &self.values[y as usize * width..][..width][x as usize]
    }
}
