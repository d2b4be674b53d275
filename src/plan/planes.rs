//! Where the planes of a YUV frame lie in memory.
//!
//! ```text
//! NV12, P010   [ Y Y Y Y ]          I420   [ Y Y Y Y ]
//!              [ Y Y Y Y ]                 [ Y Y Y Y ]
//!              [ Cb Cr Cb Cr ]             [ Cb Cb ]
//!                                          [ Cr Cr ]
//! ```

use arrayvec::ArrayVec;

use super::{Region, Window};
use crate::pixel::{Area, Coding, Error, Point, Result, Size, YuvFormat};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Planes {
    pub coding: Coding,
    /// An interleaved pair counts as one pixel. Only the format's own are in use.
    regions: [Region; 3],
}

/// The chroma samples that cover an area.
fn halved(area: Area) -> Area {
    let half = |range: std::ops::Range<u32>| range.start / 2..range.end.div_ceil(2);
    Area::new(half(area.columns()), half(area.rows()))
}

impl Planes {
    /// One after another. `stride_of` gets a plane's number, and the bytes in its rows.
    fn consecutive(coding: Coding, size: Size, stride_of: impl Fn(usize, u64) -> u64) -> Self {
        let (sample, mut first_bit) = (8 * coding.format.sample_bytes(), 0);
        let regions = std::array::from_fn(|n| {
            let tight = match (n, coding.format) {
                (0, _) => Region::tight(sample, size),
                (_, YuvFormat::I420) => Region::tight(sample, halved(size.area()).size),
                _ => Region::tight(2 * sample, halved(size.area()).size),
            };
            let region =
                Region { first_bit, stride_bits: 8 * stride_of(n, tight.stride()), ..tight };
            first_bit += region.stride_bits * u64::from(region.size.height);
            region
        });
        Self { coding, regions }
    }

    /// With these strides in bytes, or with tight rows if there are none.
    pub fn new(coding: Coding, size: Size, strides: &[u32]) -> Result<Self> {
        const MOST_BYTES: u64 = u32::MAX as u64;
        let (format, what) = (coding.format, "the frame's size in bytes");
        if !strides.is_empty() && strides.len() != format.planes() {
            let rule = format!("{} for {format}", format.planes());
            return Err(Error::value("the number of strides", strides.len() as f64, rule));
        }
        let widest = strides.iter().fold(size.width, |widest, &stride| widest.max(stride));
        Error::check_limit(
            what,
            u64::from(widest) * u64::from(size.height.div_ceil(2)),
            MOST_BYTES,
        )?;
        let planes =
            Self::consecutive(coding, size, |n, row| strides.get(n).map_or(row, |&it| it.into()));
        for (n, region) in planes.regions().iter().enumerate() {
            let (stride, least) = (region.stride(), region.row_bits() / 8);
            if stride < least || !stride.is_multiple_of(format.sample_bytes().into()) {
                return Err(Error::PlaneStride { plane: planes.name(n), stride, least });
            }
        }
        Error::check_limit(what, planes.end(), MOST_BYTES).map(|()| planes)
    }

    /// As the kernels have them: every row on 16 bytes.
    pub fn staged(coding: Coding, size: Size) -> Self {
        Self::consecutive(coding, size, |_, row| row.next_multiple_of(16))
    }

    pub fn regions(&self) -> &[Region] {
        &self.regions[..self.coding.format.planes()]
    }

    pub fn luma(&self) -> Region {
        self.regions[0]
    }

    pub fn name(&self, plane: usize) -> &'static str {
        [["Y", "CbCr", ""], ["Y", "Cb", "Cr"]][self.regions().len() - 2][plane]
    }

    /// For Y, Cb and Cr: the plane that has it, and where its samples are.
    pub fn components(&self) -> [(usize, Region); 3] {
        let [luma, blue, red] = self.regions;
        let second_of_pair =
            Region { first_bit: blue.first_bit + u64::from(blue.pixel_bits / 2), ..blue };
        [
            (0, luma),
            (1, blue),
            if self.regions().len() == 3 { (2, red) } else { (1, second_of_pair) },
        ]
    }

    /// The byte after the last plane, with the padding of its last row.
    pub fn end(&self) -> u64 {
        let last = self.regions[self.regions().len() - 1];
        last.first_bit / 8 + last.stride() * u64::from(last.size.height)
    }

    /// From the first sample to the last, as one row of bytes.
    pub fn span(&self) -> Region {
        let (first, last) = (self.luma().span(), self.regions[self.regions().len() - 1].span());
        let bytes = Size::new((last.end - first.start) as u32, 1);
        Region { first_bit: 8 * first.start, ..Region::tight(8, bytes) }
    }

    fn map(self, change: impl Fn(usize, Region) -> Region) -> Self {
        Self { regions: std::array::from_fn(|n| change(n, self.regions[n])), ..self }
    }

    /// The samples of an area whose corner is even.
    pub fn crop(self, area: Area) -> Self {
        self.map(|n, region| region.crop(if n == 0 { area } else { halved(area) }))
    }

    /// The same planes in memory where the first sample is at `byte`.
    pub fn starting_at(self, byte: u64) -> Self {
        let first = self.luma().first_bit;
        self.map(|_, region| Region {
            first_bit: region.first_bit.saturating_sub(first) + 8 * byte,
            ..region
        })
    }

    /// The same planes, each at the start of a slice of its own.
    pub fn apart(self) -> Self {
        self.map(|_, region| region.at_start())
    }

    /// The slices that [`Self::apart`] is for.
    pub fn split<'a>(&self, memory: &'a [u8]) -> ArrayVec<&'a [u8], 3> {
        let of_plane = |region: &Region| &memory[region.span().start as usize..];
        self.regions().iter().map(of_plane).collect()
    }

    pub fn split_mut<'a>(&self, mut memory: &'a mut [u8]) -> ArrayVec<&'a mut [u8], 3> {
        let mut slices = ArrayVec::new();
        for region in self.regions().iter().rev() {
            let plane;
            (memory, plane) = memory.split_at_mut(region.span().start as usize);
            slices.insert(0, plane);
        }
        slices
    }

    /// A whole frame as a source, from a slice for each plane.
    pub fn window<'a>(&self, slices: &[&'a [u8]]) -> Window<'a> {
        let [_, chroma @ ..] = self.components().map(|(plane, region)| (slices[plane], region));
        Window {
            bytes: slices[0],
            region: self.luma(),
            corner: Point::default(),
            chroma: Some(chroma),
        }
    }

    /// Copies the samples in `from` to other planes of the same size, which have a slice each.
    pub fn copy(&self, from: &[u8], to: &mut [&mut [u8]], to_planes: &Self) {
        for ((region, to), to_region) in self.regions().iter().zip(to).zip(to_planes.regions()) {
            for y in 0..region.size.height {
                to[to_region.row(y)].copy_from_slice(&from[region.row(y)]);
            }
        }
    }
}

impl Window<'_> {
    /// The code of Y, Cb or Cr at a place in that component's own plane.
    #[inline]
    pub fn sample(&self, format: YuvFormat, component: usize, x: u32, y: u32) -> u32 {
        let (bytes, region) = match (component, self.chroma) {
            (1.., Some(chroma)) => chroma[component - 1],
            _ => (self.bytes, self.region),
        };
        let at = (region.bit_of(x, y) / 8) as usize;
        match format.sample_bytes() {
            1 => bytes[at].into(),
            _ => u32::from(u16::from_le_bytes([bytes[at], bytes[at + 1]])) >> format.shift(),
        }
    }
}
