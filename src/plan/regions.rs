//! Where an image lies in memory: a [`Region`] for each of its planes.
//!
//! ```text
//! GL's formats  [ RGB RGB ]     NV12  [ Y Y Y Y ]        I420  [ Y Y Y Y ]
//!               [ RGB RGB ]           [ Y Y Y Y ]              [ Y Y Y Y ]
//!                                     [ Cb Cr Cb Cr ]          [ Cb Cb ]
//!                                                              [ Cr Cr ]
//! ```
//!
//! In a `wgpu::Buffer`, all regions count from the start of the buffer. In host memory each plane
//! has a slice of its own, and its region counts from the start of that.

use std::ops::{Deref, Range};

use arrayvec::ArrayVec;

use super::{Encoding, Region, Window};
use crate::pixel::{Area, Error, Plane, Point, Result, Size, YuvFormat};

/// A slice of host memory for each plane.
pub(crate) type Slices<'a> = ArrayVec<&'a [u8], 3>;
pub(crate) type SlicesMut<'a> = ArrayVec<&'a mut [u8], 3>;

/// The regions of an image's planes. It dereferences to a slice of one to three of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Regions {
    /// The YUV format, or `None` for one of GL's formats.
    format: Option<YuvFormat>,
    /// An interleaved pair counts as one pixel. Those beyond the format's planes are unused.
    regions: [Region; 3],
}

impl From<Region> for Regions {
    fn from(region: Region) -> Self {
        Self::from_fn(None, |_, _| region)
    }
}

impl Deref for Regions {
    type Target = [Region];

    fn deref(&self) -> &[Region] {
        &self.regions[..self.planes().len()]
    }
}

fn planes_of(format: Option<YuvFormat>) -> &'static [Plane] {
    format.map_or(&[Plane::PACKED], YuvFormat::planes)
}

/// The samples of a plane that cover an area of pixels.
fn samples_of(plane: &Plane, area: Area) -> Area {
    let divided = |range: Range<u32>, step: u32| range.start / step..range.end.div_ceil(step);
    Area::new(divided(area.columns(), plane.step.width), divided(area.rows(), plane.step.height))
}

impl Regions {
    fn from_fn(format: Option<YuvFormat>, mut region: impl FnMut(usize, &Plane) -> Region) -> Self {
        let unused = Region::tight(0, Size::default());
        let regions = std::array::from_fn(|n| {
            planes_of(format).get(n).map_or(unused, |plane| region(n, plane))
        });
        Self { format, regions }
    }

    /// A video frame with its planes one after another. It has these strides in bytes, or tight
    /// rows if there are none.
    pub fn of_frame(format: YuvFormat, size: Size, strides: &[u32]) -> Result<Self> {
        const MOST_BYTES: u64 = u32::MAX as u64;
        const WHAT: &str = "the frame's size in bytes";
        let (planes, sample) = (format.planes(), format.sample());
        if !strides.is_empty() && strides.len() != planes.len() {
            let rule = format!("{} for {format}", planes.len());
            return Err(Error::value("the number of strides", strides.len() as f64, rule));
        }
        // A first, rough check keeps the exact arithmetic from overflowing.
        let widest = strides.iter().fold(size.width, |widest, &stride| widest.max(stride));
        let at_least = u64::from(widest) * u64::from(size.height.div_ceil(2));
        Error::check_limit(WHAT, at_least, MOST_BYTES)?;

        let regions = Self::from_fn(Some(format), |n, plane| {
            let bits = 8 * sample.bytes * plane.components.len() as u32;
            let tight = Region::tight(bits, samples_of(plane, size.area()).size);
            let stride_bits =
                strides.get(n).map_or(tight.stride_bits, |&stride| 8 * u64::from(stride));
            Region { stride_bits, ..tight }
        });
        for (plane, region) in planes.iter().zip(&*regions) {
            let (stride, least) = (region.stride(), region.row_bits() / 8);
            if stride < least || !stride.is_multiple_of(sample.bytes.into()) {
                return Err(Error::PlaneStride { plane: plane.name, stride, least });
            }
        }
        let regions = regions.consecutive();
        Error::check_limit(WHAT, regions.end(), MOST_BYTES).map(|()| regions)
    }

    pub fn planes(&self) -> &'static [Plane] {
        planes_of(self.format)
    }

    /// The size of the image, in pixels.
    pub fn size(&self) -> Size {
        self[0].size
    }

    fn map(self, change: impl Fn(Region) -> Region) -> Self {
        Self::from_fn(self.format, |n, _| change(self[n]))
    }

    /// Moves each plane to just after the last row of the plane before it. Each plane must start at its
    /// first byte.
    fn consecutive(self) -> Self {
        let mut next_bit = 0;
        Self::from_fn(self.format, |n, _| {
            let region = Region { first_bit: self[n].first_bit + next_bit, ..self[n] };
            next_bit += region.stride_bits * u64::from(region.size.height);
            region
        })
    }

    /// The same pixels in one staging buffer with each row on 16 bytes, where kernels load and
    /// store fastest.
    pub fn aligned(self) -> Self {
        self.map(|region| region.aligned()).consecutive()
    }

    /// The same pixels in one staging buffer that the host fills. Overlapping rows stay as they
    /// are, since a little memory can hold a vast image of them.
    pub fn uploaded(self) -> Self {
        if self[0].rows_are_disjoint() { self.aligned() } else { self.apart() }
    }

    /// The same pixels in one staging buffer that a kernel fills and the application then borrows.
    /// GL's formats keep their stride. The kernel for planes can write only aligned rows.
    pub fn lent(self) -> Self {
        if self.format.is_some() { self.aligned() } else { self.apart() }
    }

    /// The same planes, each at the start of a slice of its own.
    pub fn apart(self) -> Self {
        self.map(|region| region.at_start())
    }

    /// The pixels of an area. Its corner must be that of a [block](YuvFormat::block).
    pub fn crop(self, area: Area) -> Self {
        Self::from_fn(self.format, |n, plane| self[n].crop(samples_of(plane, area)))
    }

    /// The same pixels, addressed from `byte` of the same memory.
    pub fn relative_to(self, byte: u64) -> Self {
        self.map(|region| region.relative_to(byte))
    }

    /// The same pixels, `bytes` further on.
    pub fn moved_by(self, bytes: u64) -> Self {
        self.map(|region| Region { first_bit: region.first_bit + 8 * bytes, ..region })
    }

    /// The bytes from the first sample to the last, if the planes are in one piece of memory.
    pub fn span(&self) -> Range<u64> {
        self[0].span().start..self[self.len() - 1].span().end
    }

    /// [`Self::span`] in whole 4-byte words, since neither kernels nor copies reach less.
    pub fn words(&self) -> Range<u64> {
        self.span().start / 4 * 4..self.span().end.next_multiple_of(4)
    }

    /// The length of memory that holds them. A video frame includes the padding of its last row,
    /// and GL's images do not.
    pub fn end(&self) -> u64 {
        let last = self[self.len() - 1];
        match self.format {
            Some(_) => last.first_bit / 8 + last.stride() * u64::from(last.size.height),
            None => last.span().end,
        }
    }

    /// Returns the plane and the samples' region for Y, and also for Cb and Cr if the image has them.
    pub fn components(&self) -> ArrayVec<(usize, Region), 3> {
        let mut components = ArrayVec::new();
        for (n, (plane, region)) in self.planes().iter().zip(&**self).enumerate() {
            let count = plane.components.len() as u32;
            for offset in (0..count).map(|place| place * region.pixel_bits / count) {
                let first_bit = region.first_bit + u64::from(offset);
                components.push((n, Region { first_bit, ..*region }));
            }
        }
        components
    }

    /// Cuts one piece of memory into the slices that [`Self::apart`] is for.
    pub fn split<'a>(&self, memory: &'a [u8]) -> Slices<'a> {
        self.iter().map(|region| &memory[region.span().start as usize..]).collect()
    }

    pub fn split_mut<'a>(&self, mut memory: &'a mut [u8]) -> SlicesMut<'a> {
        let mut slices = SlicesMut::new();
        for region in self.iter().rev() {
            let plane;
            (memory, plane) = memory.split_at_mut(region.span().start as usize);
            slices.insert(0, plane);
        }
        slices
    }

    /// The whole image as a source.
    pub fn window<'a>(&self, slices: &[&'a [u8]]) -> Window<'a> {
        let chroma = match self.components()[..] {
            [_, blue, red] => Some([blue, red].map(|(plane, region)| (slices[plane], region))),
            _ => None,
        };
        Window { bytes: slices[0], region: self[0], corner: Point::default(), chroma }
    }

    /// Copies the pixels out of one piece of memory, to regions of the same size in host memory.
    pub fn copy(&self, encoding: &Encoding, from: &[u8], to: &mut [&mut [u8]], to_regions: &Self) {
        for ((region, to), to_region) in self.iter().zip(to).zip(&**to_regions) {
            region.copy(encoding, from, to, to_region);
        }
    }
}

impl Window<'_> {
    /// The code of Y, Cb or Cr at a place in that component's own plane.
    #[inline]
    pub fn code(&self, format: YuvFormat, component: usize, x: u32, y: u32) -> u32 {
        let (bytes, region) = match (component, self.chroma) {
            (1.., Some(chroma)) => chroma[component - 1],
            _ => (self.bytes, self.region),
        };
        format.sample().load(&bytes[(region.bit_of(x, y) / 8) as usize..])
    }
}
