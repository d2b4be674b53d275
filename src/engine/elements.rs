//! The requests for the contents of a buffer.
//!
//! The bytes are planned as the rows of an image that needs no converting. So they get the staging,
//! the tiles and the single moment that every other read has.

use std::{
    any::type_name,
    fmt,
    marker::PhantomData,
    ops::{Bound, Deref, Range, RangeBounds},
};

use bytemuck::Pod;

use super::{
    Engine, Raster, Request,
    arrivals::{Arrivals, Frame},
    fetch::{Fetch, Plan},
};
use crate::{
    gpu::Outlet,
    pixel::{Error, Format, Result, Size, Type},
    plan::{Encoding, Job, Region, Stages},
    run::Task,
    schedule::{BufferShape, Place},
};

/// A [`Request`] for the contents of a `wgpu::Buffer`, as a `Vec<T>` of any [`Pod`] type.
///
/// ```
/// use pixfer::{Elements, Engine, wgpu};
///
/// fn results(engine: &Engine, buffer: &wgpu::Buffer) -> pixfer::Result<()> {
///     let positions: Vec<[f32; 4]> = engine.fetch(buffer, &Elements::new())?;
///     let some = engine.fetch(buffer, &Elements::<u16>::new().range(101..200))?;
///     Ok(())
/// }
/// ```
///
/// The buffer needs `COPY_SRC`, `STORAGE` or `MAP_READ`, and must not be mapped. With `MAP_READ` alone,
/// pixfer maps the buffer itself. It then takes one read at a time, and a recorded read sees all of its
/// encoder and not only what came before it.
///
/// It fails with [`Error::InvalidValue`] if the range is not inside the buffer. Without a range's end, it
/// also fails if the buffer is not a whole number of elements, apart from padding to four bytes. That
/// usually means that `T` lacks the padding of its WGSL type.
#[must_use]
#[doc(alias("readback", "download", "get_mapped_range"))]
pub struct Elements<T> {
    start: u64,
    end: Option<u64>,
    element: PhantomData<fn() -> T>,
}

impl<T: Pod + Send + Sync> Elements<T> {
    /// Reads the whole buffer.
    pub fn new() -> Self {
        Self { start: 0, end: None, element: PhantomData }
    }

    /// Reads only the elements in `range`. They may start and end on any byte.
    pub fn range(self, range: impl RangeBounds<usize>) -> Self {
        let (start, end) = ends_of(range);
        Self { start: start as u64, end: end.map(|end| end as u64), ..self }
    }

    /// The same request, with a result that can lend mapped memory in place of a `Vec`.
    pub fn borrowed(self) -> BorrowedElements<T> {
        BorrowedElements(self)
    }

    /// Reads into a slice of your own, and blocks as [`Engine::fetch`] does.
    ///
    /// # Errors
    /// As for that, and if the slice has another length than the range.
    pub fn read_into(&self, engine: &Engine, buffer: &wgpu::Buffer, slice: &mut [T]) -> Result<()> {
        let bytes = self.bytes_in(buffer)?;
        let count = (bytes.end - bytes.start) / size_of::<T>() as u64;
        if count != slice.len() as u64 {
            let rule = format!("{count}, as many as are read");
            return Err(Error::value("the length of the slice", slice.len() as f64, rule));
        }
        let planned = engine.on_host().planned(tasks(buffer, bytes)?);
        planned.writing([bytemuck::cast_slice_mut(slice)]).wait().map(drop)
    }

    fn bytes_in(&self, buffer: &wgpu::Buffer) -> Result<Range<u64>> {
        let (size, name) = (size_of::<T>() as u64, type_name::<T>());
        let count = buffer.size().checked_div(size);
        let count = count.ok_or_else(|| Error::value("the size of an element", 0, "at least 1"))?;
        // wgpu pads a buffer to whole words.
        if self.end.is_none() && buffer.size() % size >= wgpu::COPY_BUFFER_ALIGNMENT {
            let rule = format!(
                "a multiple of the {size} bytes of {name}, unless a range says where to stop"
            );
            return Err(Error::value("the size of the buffer", buffer.size() as f64, rule));
        }
        let end = self.end.unwrap_or(count);
        if end > count {
            let rule = format!("at most {count}, since the buffer holds that many of {name}");
            return Err(Error::value("the end of the range", end as f64, rule));
        } else if self.start > end {
            let rule = format!("at most its end, which is {end}");
            return Err(Error::value("the start of the range", self.start as f64, rule));
        }
        Ok(self.start * size..end * size)
    }

    fn plan_with<U>(
        &self,
        engine: &Engine,
        source: &Raster,
        finish: impl FnOnce(Arrivals<T>) -> U + Send + Sync + 'static,
    ) -> Result<Fetch<T, U>> {
        let buffer = source.plain_buffer().ok_or(Error::Unsupported(
            "Elements reads a wgpu::Buffer; for pixels, use Values or Texels",
        ))?;
        let bytes = self.bytes_in(buffer)?;
        let frame = Frame::packed(bytes.end - bytes.start);
        Ok(Fetch {
            prefers_mapped: true,
            ..Fetch::new(&engine.on_host(), tasks(buffer, bytes)?, frame, finish)
        })
    }
}

/// The first index of a range, and the one after its last if it has an end.
pub(crate) fn ends_of(range: impl RangeBounds<usize>) -> (usize, Option<usize>) {
    let start = match range.start_bound() {
        Bound::Included(&index) => index,
        Bound::Excluded(&index) => index.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&index) => Some(index.saturating_add(1)),
        Bound::Excluded(&index) => Some(index),
        Bound::Unbounded => None,
    };
    (start, end)
}

/// The tasks that bring some bytes to the start of the caller's memory: one for the full rows, and one
/// for the rest.
fn tasks(buffer: &wgpu::Buffer, bytes: Range<u64>) -> Result<Vec<Task>> {
    let length = bytes.end - bytes.start;
    let nothing = BufferShape::new(buffer, Region::tight(8, Size::default()).into());
    // A kernel works on blocks of rows. Otherwise a single row is best, since it can be lent whole.
    let row_bytes: u64 = if nothing.outlet()? == Outlet::Bind { 1 << 14 } else { 1 << 31 };
    let ty = if (bytes.start | length).is_multiple_of(4) {
        Type::UnsignedInt
    } else {
        Type::UnsignedByte
    };
    let encoding = Encoding::plain(Format::RedInteger, ty).opaque();
    let rest = length % row_bytes;
    let parts = [(0, row_bytes, length / row_bytes), (length - rest, rest, 1)];
    let task = |(start, row_bytes, rows): (u64, u64, u64)| {
        let size = Size::new((row_bytes / encoding.bytes() as u64) as u32, rows as u32);
        let at = |byte: u64| Region { first_bit: 8 * byte, ..Region::tight(encoding.bits, size) };
        let job = Job::in_order(encoding, size, Stages::default(), encoding);
        let source = Place::buffer(buffer, at(bytes.start + start));
        (!size.is_empty()).then(|| Task::new(job, source, Place::memory(at(start))))
    };
    Ok(parts.into_iter().filter_map(task).collect())
}

impl<T: Pod + Send + Sync> Default for Elements<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for Elements<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Elements<T> {}

impl<T> fmt::Debug for Elements<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = self.end.map_or(String::new(), |end| end.to_string());
        write!(f, "Elements<{}>({}..{end})", type_name::<T>(), self.start)
    }
}

impl<T: Pod + Send + Sync> Request for Elements<T> {
    type Output = Vec<T>;
}

impl<T: Pod + Send + Sync> Plan<Vec<T>> for Elements<T> {
    type Element = T;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<T, Vec<T>>> {
        // A vector that is copied from mapped memory need not be zeroed first.
        self.plan_with(engine, source, |arrivals| match mapped(&arrivals) {
            Some(elements) => elements.to_vec(),
            None => arrivals.into_vec(),
        })
    }
}

/// The [`Request`] that [`Elements::borrowed`] makes. Its result is an [`ElementsReadback`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct BorrowedElements<T>(Elements<T>);

impl<T: Pod + Send + Sync> Request for BorrowedElements<T> {
    type Output = ElementsReadback<T>;
}

impl<T: Pod + Send + Sync> Plan<ElementsReadback<T>> for BorrowedElements<T> {
    type Element = T;

    fn plan(&self, engine: &Engine, source: &Raster) -> Result<Fetch<T, ElementsReadback<T>>> {
        self.0.plan_with(engine, source, |arrivals| match mapped(&arrivals) {
            Some(_) => ElementsReadback(Holder::Staging(arrivals.into())),
            None => ElementsReadback(Holder::Vector(arrivals.into_vec())),
        })
    }
}

/// Elements that have been read. It dereferences to `[T]`.
///
/// They are lent straight from mapped memory if they arrived in one piece, and then hold their staging
/// until they are dropped. Mapped memory can be uncached, so read it once and in order.
pub struct ElementsReadback<T>(Holder<T>);

enum Holder<T> {
    Staging(Box<Arrivals<T>>),
    Vector(Vec<T>),
}

/// Borrows the elements where they are, if they lie together in mapped memory and are aligned there.
fn mapped<T: Pod>(arrivals: &Arrivals<T>) -> Option<&[T]> {
    let [only] = arrivals.parcels() else { return None };
    let rows = only.parcel.finished()?[0];
    let span = rows.span().start as usize..rows.span().end as usize;
    let is_solid = rows.size.height == 1 || rows.stride_bits == rows.row_bits();
    bytemuck::try_cast_slice(&only.bytes[span]).ok().filter(|_| is_solid)
}

impl<T: Pod> ElementsReadback<T> {
    /// Whether it lends mapped memory.
    pub fn is_borrowed(&self) -> bool {
        matches!(self.0, Holder::Staging(_))
    }
}

impl<T: Pod> Deref for ElementsReadback<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match &self.0 {
            Holder::Staging(arrivals) => mapped(arrivals).unwrap_or_default(),
            Holder::Vector(elements) => elements,
        }
    }
}

impl<T: Pod> fmt::Debug for ElementsReadback<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ElementsReadback({} of {})", self.len(), type_name::<T>())
    }
}
