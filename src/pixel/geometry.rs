//! Rectangles, extents and the direction of y.

use std::ops::Range;

/// Where y = 0 is, and so which row comes first in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// GL's: y = 0 is the bottom row, which is the *last* row of a wgpu render target.
    #[default]
    BottomLeft,
    /// wgpu's and image files': y = 0 is the texture's first row.
    TopLeft,
}

/// A rectangle of pixels. It may reach outside the texture; transfers clip it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rect {
    /// The first column.
    pub x: i32,
    /// The first row, counted from the transfer's [`Origin`].
    pub y: i32,
    /// Columns.
    pub width: u32,
    /// Rows.
    pub height: u32,
}

impl Rect {
    /// The rectangle with this corner and size.
    pub const fn new(x: i32, y: i32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }

    pub(crate) fn size(self) -> Size {
        Size::new(self.width, self.height)
    }
}

/// The size of an image of one to four dimensions, made from an array: `[640, 480].into()`.
///
/// The number of dimensions matters, since SKIP_IMAGES and SKIP_VOLUMES count only in images that
/// have them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Extent {
    pub(crate) sizes: [u32; 4],
    pub(crate) dimensions: usize,
}

impl Extent {
    /// Width, then height, depth and number of volumes, as far as the image has them.
    pub fn sizes(&self) -> &[u32] {
        &self.sizes[..self.dimensions]
    }

    /// Takes one to four sizes.
    pub(crate) fn from_sizes(given: &[u32]) -> Self {
        let sizes = std::array::from_fn(|axis| given.get(axis).copied().unwrap_or(1));
        Self { sizes, dimensions: given.len() }
    }

    /// The size of each 2D image.
    pub(crate) fn image(self) -> Size {
        Size::new(self.sizes[0], self.sizes[1])
    }

    pub(crate) fn with_image(mut self, size: Size) -> Self {
        self.sizes[..2].copy_from_slice(&[size.width, size.height]);
        self
    }

    pub(crate) fn is_empty(self) -> bool {
        self.sizes.contains(&0)
    }

    /// `[image, volume]` of each 2D image that has pixels, in memory order.
    pub(crate) fn slices(self) -> impl Iterator<Item = [u32; 2]> {
        let [_, _, depth, volumes] = if self.is_empty() { [0; 4] } else { self.sizes };
        (0..volumes).flat_map(move |volume| (0..depth).map(move |image| [image, volume]))
    }
}

macro_rules! extent_from_array {
    ($($dimensions:literal)*) => {$(
        impl From<[u32; $dimensions]> for Extent {
            fn from(sizes: [u32; $dimensions]) -> Self {
                Self::from_sizes(&sizes)
            }
        }
    )*};
}
extent_from_array!(1 2 3 4);

impl From<Size> for Extent {
    fn from(size: Size) -> Self {
        [size.width, size.height].into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Point {
    pub x: u32,
    pub y: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    pub fn pixels(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    pub fn is_empty(self) -> bool {
        self.pixels() == 0
    }

    /// Every pixel of an image of this size.
    pub fn area(self) -> Area {
        Area::new(0..self.width, 0..self.height)
    }
}

/// A rectangle known to lie inside its image, with rows counted in storage order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Area {
    pub corner: Point,
    pub size: Size,
}

impl Area {
    pub fn new(columns: Range<u32>, rows: Range<u32>) -> Self {
        Self {
            corner: Point { x: columns.start, y: rows.start },
            size: Size::new(columns.len() as u32, rows.len() as u32),
        }
    }

    pub fn columns(self) -> Range<u32> {
        self.corner.x..self.corner.x + self.size.width
    }

    pub fn rows(self) -> Range<u32> {
        self.corner.y..self.corner.y + self.size.height
    }

    /// This area in the coordinates of an image that holds its own at `offset`.
    pub fn moved_by(self, offset: Point) -> Self {
        Self { corner: Point { x: self.corner.x + offset.x, y: self.corner.y + offset.y }, ..self }
    }

    /// The inverse of [`Self::moved_by`].
    pub fn relative_to(self, origin: Point) -> Self {
        Self { corner: Point { x: self.corner.x - origin.x, y: self.corner.y - origin.y }, ..self }
    }

    pub fn overlaps(self, other: Self) -> bool {
        let meet = |a: Range<u32>, b: Range<u32>| a.start.max(b.start) < a.end.min(b.end);
        meet(self.columns(), other.columns()) && meet(self.rows(), other.rows())
    }
}
