//! The memory of a planar video frame, which is either one piece or a slice for each plane.

use crate::{
    engine::{Memory, MemoryMut},
    pixel::{Error, Result},
    plan::{Regions, Slices, SlicesMut},
    schedule::Place,
};

/// Where planes come from. Made with `into()` from whatever makes a [`Memory`], or from an array
/// of slices.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum YuvMemory<'a> {
    /// The planes follow one another in one piece of memory, as [`YuvLayout`](super::YuvLayout)
    /// describes.
    Together(Memory<'a>),
    /// A slice for each, as a decoder's frame has them.
    Apart(Vec<&'a [u8]>),
}

/// Where planes go. Made with `into()` from whatever makes a [`MemoryMut`], or from an array of
/// slices.
#[derive(Debug)]
#[non_exhaustive]
pub enum YuvMemoryMut<'a> {
    /// The planes follow one another in one piece of memory, as [`YuvLayout`](super::YuvLayout)
    /// describes.
    Together(MemoryMut<'a>),
    /// A slice for each, as an encoder's frame has them.
    Apart(Vec<&'a mut [u8]>),
}

impl<'a, T: Into<Memory<'a>>> From<T> for YuvMemory<'a> {
    fn from(memory: T) -> Self {
        Self::Together(memory.into())
    }
}

impl<'a, const N: usize> From<[&'a [u8]; N]> for YuvMemory<'a> {
    fn from(planes: [&'a [u8]; N]) -> Self {
        Self::Apart(planes.into())
    }
}

impl<'a, T: Into<MemoryMut<'a>>> From<T> for YuvMemoryMut<'a> {
    fn from(memory: T) -> Self {
        Self::Together(memory.into())
    }
}

impl<'a, const N: usize> From<[&'a mut [u8]; N]> for YuvMemoryMut<'a> {
    fn from(planes: [&'a mut [u8]; N]) -> Self {
        Self::Apart(planes.into())
    }
}

impl<'a> YuvMemory<'a> {
    /// The place of `planes` in this memory, if it holds them.
    pub(super) fn place(&self, planes: Regions) -> Result<Place> {
        let check = |planes: Regions, offset: u64, length_of: &dyn Fn(usize) -> u64| {
            let regions = planes.iter().enumerate().filter(|(_, plane)| !plane.size.is_empty());
            regions.into_iter().try_for_each(|(n, region)| {
                let start = offset.saturating_add(region.span().start);
                let (needed, available) = (region.span_len(), length_of(n).saturating_sub(start));
                let error =
                    Error::PlaneTooShort { plane: planes.planes()[n].name, needed, available };
                if available < needed { Err(error) } else { Ok(()) }
            })
        };
        match self {
            Self::Together(Memory::Buffer(buffer, offset)) => {
                check(planes, *offset, &|_| buffer.size())?;
                let start = buffer.size().min(*offset);
                return Ok(Place::buffer(buffer, planes.moved_by(start)));
            }
            Self::Together(Memory::Slice(bytes)) => check(planes, 0, &|_| bytes.len() as u64)?,
            Self::Apart(slices) if slices.len() != planes.len() => {
                let rule = format!("{} for this format", planes.len());
                return Err(Error::value("the number of planes", slices.len() as f64, rule));
            }
            Self::Apart(slices) => check(planes.apart(), 0, &|n| slices[n].len() as u64)?,
        }
        Ok(Place::memory(planes.apart()))
    }

    /// The slices that go with [`Self::place`], which must have succeeded.
    pub(super) fn slices(&self, planes: &Regions) -> Slices<'a> {
        match self {
            Self::Together(Memory::Slice(bytes)) => planes.split(bytes),
            Self::Together(Memory::Buffer(..)) => Slices::new(),
            Self::Apart(slices) => slices.iter().copied().collect(),
        }
    }
}

impl<'a> YuvMemoryMut<'a> {
    /// The place of `planes` in this memory, if it holds them, and the slices that go with that.
    pub(super) fn open(self, planes: Regions) -> Result<(Place, SlicesMut<'a>)> {
        let shared = match &self {
            Self::Together(memory) => YuvMemory::Together(memory.shared()),
            Self::Apart(slices) => YuvMemory::Apart(slices.iter().map(|slice| &**slice).collect()),
        };
        let place = shared.place(planes)?;
        Ok(match self {
            Self::Together(MemoryMut::Slice(bytes)) => (place, planes.split_mut(bytes)),
            Self::Together(MemoryMut::Buffer(..)) => (place, SlicesMut::new()),
            Self::Apart(slices) => (place, slices.into_iter().collect()),
        })
    }
}
