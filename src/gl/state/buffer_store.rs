//! The contents of one pixel buffer object, which can be on the device, on the host, or on their way.
//!
//! A queue runs in order. So a download that starts when the application maps last frame's buffer would
//! wait for this frame's rendering too. Instead, whatever is written to a buffer for the host sets out
//! at once, as a ticket, and mapping waits only for that.

use std::{ops::Range, sync::Arc};

use wgpu::BufferUsages as Usage;

use crate::{
    Elements, ElementsReadback, Engine, Error, Memory, MemoryMut, Raster, Read, Readback, Report,
    Request, Result, Ticket,
    engine::{BufferCopy, Waiting},
    pixel::{Size, zeroed},
};

/// Who is expected to use what is written to a buffer. It is whoever did so last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Consumer {
    /// The application maps it, or gets its data.
    #[default]
    Host,
    /// Pixel calls unpack from it.
    Device,
    /// The application has the `wgpu::Buffer`, and may read or write that at any time.
    Owner,
}

/// A buffer that was bound and never filled is the default one, which is empty.
#[derive(Default)]
pub struct BufferStore {
    length: u64,
    /// The buffer on the device, whose size is rounded up to a word. It is `None` if the engine has no
    /// device.
    device: Option<wgpu::Buffer>,
    /// A range that covers all bytes which the device's buffer has yet to get.
    stale_on_device: Option<Range<u64>>,
    /// The contents before `writes`, padded to a word. It is `None` if only the device has them.
    host: Option<Arc<Vec<u8>>>,
    /// The writes that `host` lacks, oldest first.
    writes: Vec<Write>,
    /// The bytes that a call is writing on the device, and that are not yet among `writes`.
    unannounced: Option<Range<u64>>,
    consumer: Consumer,
}

/// What a call unpacks from. It is a handle, so the context stays free to change.
pub enum Snapshot {
    Host(Arc<Vec<u8>>),
    Device(wgpu::Buffer),
}

impl Snapshot {
    pub fn memory(&self, offset: u64) -> Memory<'_> {
        match self {
            Self::Host(bytes) => Memory::Slice(&bytes[offset.min(bytes.len() as u64) as usize..]),
            Self::Device(buffer) => Memory::Buffer(buffer, offset),
        }
    }
}

struct Write {
    bytes: Range<u64>,
    /// The read and the size of its source. Two reads that agree in these write the very same bytes.
    shape: Option<(Read, Size)>,
    ticket: Ticket<Arrived>,
    arrived: Option<Arrived>,
}

enum Arrived {
    Pixels(Box<Readback>),
    Bytes(ElementsReadback<u8>),
}

impl Write {
    fn wait(&mut self) -> Result<()> {
        if self.arrived.is_none() {
            self.arrived = Some(self.ticket.wait(Waiting::PATIENCE)?);
        }
        Ok(())
    }

    /// What has arrived, if that has every one of these bytes.
    fn holding(&self, wanted: &Range<u64>) -> Option<&Arrived> {
        let is_inside = self.bytes.start <= wanted.start && wanted.end <= self.bytes.end;
        self.arrived.as_ref().filter(|arrived| match arrived {
            Arrived::Pixels(pixels) => is_inside && pixels.is_solid(),
            Arrived::Bytes(_) => is_inside,
        })
    }
}

impl Arrived {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Pixels(pixels) => pixels.bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }

    fn copy_to(&self, memory: &mut [u8]) -> Result<()> {
        match self {
            Self::Pixels(pixels) => drop(pixels.copy_to(memory)?),
            Self::Bytes(bytes) => memory.copy_from_slice(bytes),
        }
        Ok(())
    }
}

/// A program that fills a buffer piece by piece must not hold a staging buffer for each piece.
const MOST_WRITES: usize = 64;

fn indices(bytes: &Range<u64>) -> Range<usize> {
    bytes.start as usize..bytes.end as usize
}

/// Makes `range` cover `bytes` too.
fn widen(range: &mut Option<Range<u64>>, bytes: &Range<u64>) {
    let earlier = range.as_ref().unwrap_or(bytes);
    *range = Some(earlier.start.min(bytes.start)..earlier.end.max(bytes.end));
}

impl BufferStore {
    /// `length` bytes, which start with `bytes` and go on with zeros.
    pub fn new(engine: &Engine, length: u64, bytes: &[u8], consumer: Consumer) -> Result<Self> {
        let gpu = engine.gpu().ok();
        if let Some(gpu) = gpu {
            let limit = gpu.capabilities.limits.max_buffer_size / 4 * 4;
            Error::check_limit("the buffer's size in bytes", length, limit)?;
        }
        let mut host = zeroed(length.saturating_add(3) / 4 * 4)?;
        host[..bytes.len()].copy_from_slice(bytes);
        let descriptor = wgpu::BufferDescriptor {
            label: Some("pixfer pixel buffer"),
            size: host.len() as u64,
            usage: Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
            mapped_at_creation: false,
        };
        let device = gpu.map(|gpu| gpu.guarded(|| Ok(gpu.device.create_buffer(&descriptor))));
        Ok(Self {
            length,
            device: device.transpose()?,
            stale_on_device: (!bytes.is_empty()).then_some(0..bytes.len() as u64),
            host: Some(host.into()),
            consumer,
            ..Self::default()
        })
    }

    pub fn imported(buffer: &wgpu::Buffer) -> Self {
        let (length, device) = (buffer.size(), Some(buffer.clone()));
        Self { length, device, consumer: Consumer::Owner, ..Self::default() }
    }

    pub fn device(&self) -> Option<&wgpu::Buffer> {
        self.device.as_ref()
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    /// Checks that `size` bytes from `offset` on are inside it.
    pub fn check_range(&self, offset: u64, size: u64) -> Result<()> {
        match offset.saturating_add(size) {
            needed if size > 0 && needed > self.length => {
                Err(Error::MemoryTooShort { needed, available: self.length })
            }
            _ => Ok(()),
        }
    }

    /// Gives the `wgpu::Buffer` to the application. From then on, only that has the contents.
    pub fn expose(&mut self, engine: &Engine) -> Result<()> {
        if self.device.is_some() {
            self.update_device(engine)?;
            self.forget_host();
            self.consumer = Consumer::Owner;
        }
        Ok(())
    }

    /// The contents, for a call that unpacks them.
    pub fn for_unpacking(&mut self, engine: &Engine) -> Result<Snapshot> {
        self.update_device(engine)?;
        self.expect(Consumer::Device);
        Ok(match &self.device {
            Some(buffer) => Snapshot::Device(buffer.clone()),
            None => Snapshot::Host(self.host.clone().unwrap_or_default()),
        })
    }

    /// The memory for a call that packs `size` bytes from `offset` on. Call [`Self::announce`] after it.
    pub fn for_packing(
        &mut self,
        engine: &Engine,
        offset: u64,
        size: u64,
    ) -> Result<MemoryMut<'_>> {
        self.update_device(engine)?;
        let Some(buffer) = &self.device else {
            let host = Arc::make_mut(self.host.get_or_insert_default());
            return Ok(MemoryMut::Slice(&mut host[offset.min(self.length) as usize..]));
        };
        if size > 0 {
            widen(&mut self.unannounced, &(offset..offset + size));
        }
        Ok(MemoryMut::Buffer(buffer, offset))
    }

    /// Sends what calls have packed on the device on its way to the host, if the host will want it.
    pub fn announce(&mut self, engine: &Engine) {
        let Some((bytes, buffer)) = self.unannounced.take().zip(self.device.clone()) else {
            return;
        };
        self.writes.retain(|write| write.bytes.start < bytes.start || bytes.end < write.bytes.end);
        let request = Elements::<u8>::new().range(indices(&bytes)).borrowed();
        match self.send(engine, &Raster::from(&buffer), &request, &bytes) {
            Some(ticket) => {
                let ticket = ticket.map(Arrived::Bytes);
                self.writes.push(Write { bytes, shape: None, ticket, arrived: None });
            }
            None => self.forget_host(),
        }
    }

    /// Tries to do a `glReadPixels` into `bytes` as a ticket alone, which spares the device a buffer that
    /// nobody would look at. If this gives no report, nothing has happened.
    pub fn read_ahead(
        &mut self,
        engine: &Engine,
        source: &Raster,
        read: &Read,
        bytes: Range<u64>,
    ) -> Option<Report> {
        // GL's statistics can be asked for at once, and a ticket brings them only later.
        if read.transfer.histogram.is_some() || read.transfer.minmax.is_some() {
            return None;
        }
        self.announce(engine);
        let ticket = self.send(engine, source, read, &bytes)?;
        let (report, shape) = (ticket.early_report(), Some((read.clone(), source.size())));
        self.writes.retain(|write| (&write.bytes, &write.shape) != (&bytes, &shape));
        let ticket = ticket.map(|pixels| Arrived::Pixels(pixels.into()));
        widen(&mut self.stale_on_device, &bytes);
        self.writes.push(Write { bytes, shape, ticket, arrived: None });
        report
    }

    /// Submits a read for the host, if that is wanted and can be done. All buffers together take at most
    /// half of the staging limit, so that they never starve the application's own reads.
    fn send<R: Request>(
        &self,
        engine: &Engine,
        source: &Raster,
        request: &R,
        bytes: &Range<u64>,
    ) -> Option<Ticket<R::Output>> {
        let gpu = engine.gpu().ok()?;
        let is_wanted = self.consumer == Consumer::Host && self.host.is_some() && !bytes.is_empty();
        let has_room = self.writes.len() < MOST_WRITES
            && gpu.pool.has_room(bytes.end - bytes.start + gpu.pool.limit() / 2);
        if !(is_wanted && has_room && gpu.capabilities.can_block()) {
            return None;
        }
        // After a failure the caller takes the plain way, which reports whatever is really wrong.
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let ticket = engine.record_fetch(&mut encoder, source, request).ok()?;
        gpu.guarded(|| Ok(gpu.queue.submit([encoder.finish()]))).ok().map(|_| ticket)
    }

    /// Makes `bytes` ready for [`Self::lend`] and [`Self::copy_to`]. If the host is not to keep the
    /// contents, it returns a copy of those bytes instead.
    pub async fn fetch(
        &mut self,
        engine: &Engine,
        waiting: Waiting,
        bytes: &Range<u64>,
    ) -> Result<Option<BufferCopy>> {
        self.announce(engine);
        self.expect(Consumer::Host);
        if let Some(buffer) = self.device.as_ref().filter(|_| self.host.is_none()) {
            if self.consumer == Consumer::Owner {
                let range = (bytes.start, bytes.end - bytes.start);
                return BufferCopy::download(engine, waiting, buffer, range).await.map(Some);
            }
            let all = engine.fetch_by(waiting, &buffer.into(), &Elements::new()).await?;
            self.host = Some(all.into());
        }
        if let Some(latest) = self.latest_write_to(bytes) {
            self.wait_for(latest)?;
            if self.writes[latest].holding(bytes).is_none() {
                self.settle(latest + 1)?;
            }
        }
        Ok(None)
    }

    /// Bytes that have been fetched.
    pub fn lend(&self, bytes: &Range<u64>) -> &[u8] {
        let write = self.latest_write_to(bytes).map(|latest| &self.writes[latest]);
        match write.and_then(|write| Some((write.bytes.start, write.holding(bytes)?))) {
            Some((start, arrived)) => {
                &arrived.bytes()[indices(&(bytes.start - start..bytes.end - start))]
            }
            None => self.host.as_ref().map_or(&[], |host| &host[indices(bytes)]),
        }
    }

    /// Copies bytes that have been fetched. A whole frame comes straight from mapped memory.
    pub fn copy_to(&self, bytes: &Range<u64>, memory: &mut [u8]) -> Result<()> {
        let write = self.latest_write_to(bytes).map(|latest| &self.writes[latest]);
        match write.filter(|write| write.bytes == *bytes).and_then(|write| write.holding(bytes)) {
            Some(arrived) => arrived.copy_to(memory)?,
            None => memory.copy_from_slice(self.lend(bytes)),
        }
        Ok(())
    }

    /// Lets the application change bytes that have been fetched, through [`Self::lend_mut`].
    pub fn prepare_for_writing(&mut self, bytes: &Range<u64>) -> Result<()> {
        self.settle(self.writes.len())?;
        widen(&mut self.stale_on_device, bytes);
        Ok(())
    }

    pub fn lend_mut(&mut self, bytes: &Range<u64>) -> &mut [u8] {
        &mut Arc::make_mut(self.host.get_or_insert_default())[indices(bytes)]
    }

    fn latest_write_to(&self, bytes: &Range<u64>) -> Option<usize> {
        let overlaps =
            |write: &Write| write.bytes.start < bytes.end && bytes.start < write.bytes.end;
        self.writes.iter().rposition(overlaps)
    }

    /// A write that has failed is reported once, and then forgotten.
    fn wait_for(&mut self, write: usize) -> Result<()> {
        self.writes[write].wait().inspect_err(|_| drop(self.writes.remove(write)))
    }

    /// Waits for the oldest `count` writes, and puts them into `host`.
    fn settle(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|write| self.wait_for(write))?;
        for Write { bytes, arrived, .. } in self.writes.drain(..count) {
            if let Some((arrived, host)) = arrived.zip(self.host.as_mut()) {
                arrived.copy_to(&mut Arc::make_mut(host)[indices(&bytes)])?;
            }
        }
        Ok(())
    }

    fn update_device(&mut self, engine: &Engine) -> Result<()> {
        if let Some(stale) = self.stale_on_device.clone() {
            self.settle(self.writes.len())?;
            if let Some((buffer, host)) = self.device.as_ref().zip(self.host.as_ref()) {
                let words = stale.start / 4 * 4..stale.end.next_multiple_of(4);
                engine.gpu()?.write_buffer(buffer, words.start, &host[indices(&words)])?;
            }
            self.stale_on_device = None;
        }
        Ok(())
    }

    fn forget_host(&mut self) {
        (self.host, self.unannounced) = (None, None);
        self.writes.clear();
    }

    fn expect(&mut self, consumer: Consumer) {
        if self.consumer != Consumer::Owner {
            self.consumer = consumer;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs an adapter; scripts/test runs it"]
    fn a_small_write_uploads_only_its_own_words() {
        let engine = Engine::headless().unwrap();
        let mut store = BufferStore::new(&engine, 15, &[1; 15], Consumer::Device).unwrap();
        store.for_unpacking(&engine).unwrap();
        // The store does not know of these nines, so they survive only where it uploads nothing.
        let buffer = store.device().unwrap().clone();
        engine.gpu().unwrap().write_buffer(&buffer, 0, &[9; 16]).unwrap();

        store.prepare_for_writing(&(7..9)).unwrap();
        store.lend_mut(&(7..9)).fill(2);
        store.for_unpacking(&engine).unwrap();
        let on_device = engine.fetch(&buffer, &Elements::<u8>::new()).unwrap();
        assert_eq!(on_device, [9, 9, 9, 9, 1, 1, 1, 2, 2, 1, 1, 1, 9, 9, 9, 9]);
    }
}
