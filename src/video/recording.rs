//! Recording an application.
//!
//! Each frame's read is recorded into the application's encoder, and waits in an [`InFlight`] queue
//! until it has arrived. A later call then hands it to the [`Writer`]. Both queues are bounded, so
//! memory stays flat however long the video gets.

use std::{
    collections::VecDeque,
    fmt, io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use super::{
    FrameRate,
    output::Output,
    pace::Pace,
    reading::Reading,
    writer::{Delivery, Frame, Writer},
};
use crate::{
    Engine, InFlight, Raster, Ticket,
    engine::Bulk,
    pixel::{Error, Result},
};

/// Records what an application shows to a video file.
///
/// Frames look as they do in the window, as a [`Screenshot`](crate::Screenshot) does. They are read
/// without stalling the GPU, and written on another thread.
///
/// ```no_run
/// use pixfer::{Engine, Video, wgpu};
///
/// # fn run(engine: &Engine, mut encoder: wgpu::CommandEncoder, frame: wgpu::Texture)
/// # -> pixfer::Result<()> {
/// let mut video = Video::create(&engine, "play.mp4", [1280, 720], 60)?;
/// // In each frame, after rendering into `frame` and before submitting `encoder`:
/// video.record(&mut encoder, &frame)?;
/// // After the last submit:
/// video.finish()?;
/// # Ok(()) }
/// ```
///
/// While it records, the video is `play.partial.mp4`, which can be played at any moment. However the
/// program ends, that file stays, and lacks only the frames that were in flight. [Finishing](Self::finish)
/// turns it into `play.mp4`. Dropping a video finishes it too, except during a panic, but cannot
/// report an error.
pub struct Video {
    /// The queues come before the engine, so that they are dropped first.
    in_flight: InFlight<Frame>,
    /// For each frame in flight, its place in the video if it has a time.
    places: VecDeque<Option<u64>>,
    /// The writer, or the error that stopped it.
    writer: Result<Writer>,
    staging: Bulk,
    engine: Engine,
    reading: Reading,
    queueing: Queueing,
    pace: Pace,
    started: Instant,
    /// When the latest frame was given, by the clock, and how long that was after the frame before it.
    latest: Option<(Duration, Duration)>,
    counts: FrameCounts,
    partial_path: PathBuf,
    remarks: Vec<String>,
}

/// When a video takes a frame, and when it waits.
#[derive(Debug)]
pub(super) struct Queueing {
    pub rate: FrameRate,
    pub real_time: bool,
    pub drop_frames: bool,
    pub frames_in_flight: usize,
}

/// What became of the frames that were given to a [`Video`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameCounts {
    /// The frames that are in the file, repeats included.
    pub written: u64,
    /// The frames that were lost: see [`Video::dropped`].
    pub dropped: u64,
    /// How often a frame was shown again, because the next one came late.
    pub repeated: u64,
    /// The frames that came faster than the video's rate, or than a GIF can show them.
    pub skipped: u64,
}

const FINISHED: Error = Error::InvalidState("the video is finished");

/// How long a video in real time waits for its writer.
const REAL_TIME_PATIENCE: Duration = Duration::from_millis(250);

impl Video {
    pub(super) fn new(
        engine: &Engine,
        reading: Reading,
        queueing: Queueing,
        output: Output,
    ) -> Result<Self> {
        output
            .remarks()
            .iter()
            .for_each(|remark| log::warn!("{}: {remark}", output.path().display()));
        Ok(Self {
            in_flight: InFlight::new(queueing.frames_in_flight),
            places: VecDeque::new(),
            staging: Bulk::new(&engine.gpu()?.pool),
            engine: engine.clone(),
            reading,
            pace: Pace::new(queueing.rate),
            queueing,
            started: Instant::now(),
            latest: None,
            counts: FrameCounts::default(),
            partial_path: output.location().into(),
            remarks: output.remarks().into(),
            writer: Ok(Writer::start(output)?),
        })
    }

    /// Adds `frame` as the commands in `encoder` so far leave it. A frame of another size is fitted
    /// in, with black bars.
    ///
    /// This waits only if the GPU or the encoder has fallen behind by more than the frames in
    /// flight, and not even then with [`drop_frames`](super::VideoBuilder::drop_frames).
    ///
    /// # Errors
    /// As for [`Engine::record_fetch`], after which the video can go on. [`Error::File`] if an
    /// earlier frame could not be written, with ffmpeg's own message. That ends the video, and says
    /// where the frames so far are kept.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: impl Into<Raster>,
    ) -> Result<()> {
        if !self.queueing.real_time {
            self.collect()?;
            return self.add(encoder, &frame.into(), None);
        }
        let now = self.started.elapsed();
        self.latest = Some((now, self.latest.map_or(Duration::MAX, |(before, _)| now - before)));
        // After a pause of hours, as in a debugger, the video simply goes on.
        let place = self.pace.place_at(now).unwrap_or_else(|_| Some(self.pace.restart_at(now)));
        self.add_at(encoder, &frame.into(), now, place)
    }

    /// [`Self::record`] for a frame that is shown at `time`, by any clock of the application's. The
    /// video starts at the first frame's time.
    ///
    /// A frame goes to the nearest place in the video, and the one before it is repeated to fill any
    /// gap. If that place is taken, the frame is skipped, and is not read back at all.
    ///
    /// # Errors
    /// As for [`Self::record`], and [`Error::InvalidValue`] for a gap of more than an hour.
    pub fn record_at(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: impl Into<Raster>,
        time: Duration,
    ) -> Result<()> {
        let place = self.pace.place_at(time)?;
        self.add_at(encoder, &frame.into(), time, place)
    }

    /// How many frames have been lost so far: because the GPU or the encoder had fallen behind, or
    /// because their own encoder was dropped or never submitted.
    pub fn dropped(&self) -> u64 {
        self.counts.dropped
    }

    /// The file that has the frames until the video is finished. It is `NAME.partial.EXT`, or if an
    /// earlier recording has that name, `NAME.2.partial.EXT` and so on.
    pub fn partial_path(&self) -> &Path {
        &self.partial_path
    }

    /// What is unusual about the file, such as an encoder that stands in for one that ffmpeg lacks.
    /// Each remark is also logged.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Waits for the frames that are still in flight, and completes the file. Submit the last
    /// frame's encoder first.
    ///
    /// # Errors
    /// [`Error::File`] if there was no frame, or if writing failed. The error then has ffmpeg's own
    /// message and names the partial file, and an earlier video of the same name is untouched.
    /// [`Error::Device`] if the last frames were lost; the file has the others.
    pub fn finish(mut self) -> Result<FrameCounts> {
        self.complete().map(|()| self.counts)
    }

    /// Ends the video and removes what it has written.
    ///
    /// # Errors
    /// [`Error::File`] if the partial file cannot be removed, or if the video had failed already. Its
    /// frames are then kept, as that error says.
    pub fn discard(mut self) -> Result<()> {
        self.stop_writer()?.discard()
    }

    fn add_at(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Raster,
        time: Duration,
        place: Option<u64>,
    ) -> Result<()> {
        self.collect()?;
        let Some(place) = place else {
            self.counts.skipped += 1;
            log::trace!("the frame at {time:?} was skipped, since its place in the video is taken");
            return Ok(());
        };
        self.add(encoder, frame, Some((time, place)))
    }

    /// Only the first loss is a warning, since a slow machine may lose frame after frame.
    fn count_dropped(&mut self, cause: &dyn fmt::Display) {
        self.counts.dropped += 1;
        let level = if self.counts.dropped == 1 { log::Level::Warn } else { log::Level::Debug };
        log::log!(level, "{}: a frame was dropped: {cause}", self.partial_path.display());
    }

    fn add(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Raster,
        timing: Option<(Duration, u64)>,
    ) -> Result<()> {
        let has_room = self.make_room(self.queueing.frames_in_flight)?;
        match has_room.then(|| self.read(encoder, frame)).transpose()?.flatten() {
            Some(ticket) => {
                self.staging.frame_bytes = ticket.staging_bytes();
                self.in_flight.add(ticket);
                self.places.push_back(self.pace.take(timing));
            }
            None => self.count_dropped(&"the GPU or the encoder has fallen behind"),
        }
        Ok(())
    }

    /// Hands the frames that have arrived to the writer, and reports a failure of the writer.
    fn collect(&mut self) -> Result<()> {
        while self.forward(InFlight::try_pop)? {}
        self.writer().map(drop)
    }

    /// Waits, as far as the options allow, until fewer than `frames` are in flight and at most as
    /// many wait to be written. Returns whether another frame may be read.
    fn make_room(&mut self, frames: usize) -> Result<bool> {
        let is_crowded = |video: &Self| video.in_flight.len() >= frames.max(1);
        let patience = match self.queueing {
            Queueing { drop_frames: true, .. } if is_crowded(self) => return Ok(false),
            Queueing { drop_frames: true, .. } => Duration::ZERO,
            Queueing { real_time: true, .. } => REAL_TIME_PATIENCE,
            _ => Duration::MAX,
        };
        while is_crowded(self) && self.forward(InFlight::pop_if_submitted)? {}
        let has_caught_up = self.writer()?.catch_up(frames, patience);
        self.writer().map(|_| has_caught_up)
    }

    /// Records the frame's read. If earlier frames hold the staging that it needs, or would leave too
    /// little for other reads, this waits for them; or gives `None`, if it may not wait.
    fn read(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Raster,
    ) -> Result<Option<Ticket<Frame>>> {
        // This is asked first, since the writer may let go of its frames at any moment.
        let held_frames = self.in_flight.len() + self.writer()?.backlog();
        for frames in (0..held_frames).rev() {
            if self.staging.has_room() {
                break;
            } else if !self.make_room(frames)? {
                return Ok(None);
            }
        }
        match self.reading.record(&self.engine, encoder, frame) {
            Err(Error::TooLarge { quota: Some(_), .. }) if held_frames > 0 => self
                .make_room(0)?
                .then(|| self.reading.record(&self.engine, encoder, frame))
                .transpose(),
            recorded => recorded.map(Some),
        }
    }

    /// Hands the oldest frame to the writer, if `take` gives it. Tells whether it left the queue.
    fn forward(&mut self, take: fn(&mut InFlight<Frame>) -> Result<Option<Frame>>) -> Result<bool> {
        let was_never_shown = self.in_flight.is_oldest_unsubmitted();
        let Some(taken) = take(&mut self.in_flight).transpose() else { return Ok(false) };
        let place = self.places.pop_front().flatten();
        match taken {
            Ok(frame) => self.deliver(place, Some(frame))?,
            Err(error) => {
                self.count_dropped(&error);
                self.pace.give_back();
                if !was_never_shown {
                    return Err(error);
                }
            }
        }
        Ok(true)
    }

    /// Fills the video up to `place` with its latest frame, and then adds this one.
    fn deliver(&mut self, place: Option<u64>, frame: Option<Frame>) -> Result<()> {
        let repeats = place.map_or(0, |place| place.saturating_sub(self.counts.written));
        self.counts.repeated += repeats;
        self.counts.written += repeats + u64::from(frame.is_some());
        self.writer().map(|writer| writer.send(Delivery { repeats, frame }))
    }

    fn complete(&mut self) -> Result<()> {
        // By the clock, the last frame lasts until now. But an application may finish its video long
        // after it has stopped rendering, so that frame lasts no longer than the one before it.
        let end = self
            .latest
            .map(|(time, before)| self.started.elapsed().min(time.saturating_add(before)));
        let mut arrived = Ok(());
        while !self.in_flight.is_empty() && self.writer.is_ok() {
            arrived = arrived.and(self.forward(InFlight::pop).map(drop));
        }
        if let Some(Ok(place)) =
            end.filter(|_| self.counts.written > 0).map(|end| self.pace.place_at(end))
        {
            self.deliver(place, None)?;
        }
        let output = self.stop_writer()?;
        self.counts.written -= output.left_out();
        self.counts.skipped += output.left_out();
        output.finish().and(arrived)
    }

    fn stop_writer(&mut self) -> Result<Output> {
        std::mem::replace(&mut self.writer, Err(FINISHED))?.stop()
    }

    fn writer(&mut self) -> Result<&mut Writer> {
        if self.writer.as_ref().is_ok_and(Writer::has_failed) {
            self.writer = self.stop_writer().and(Err(FINISHED));
        }
        self.writer.as_mut().map_err(|error| error.clone())
    }
}

impl Drop for Video {
    fn drop(&mut self) {
        let outcome = match self.writer {
            Err(_) => return,
            // The frames in flight are given up, because polling the device could panic again.
            Ok(_) if std::thread::panicking() => self
                .stop_writer()
                .and_then(|output| Err(output.give_up(io::Error::other("the program panicked")))),
            Ok(_) => self.complete(),
        };
        // There is no caller left to report a failure to.
        outcome.unwrap_or_else(|error| log::warn!("{error}"));
    }
}

impl fmt::Debug for Video {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Video");
        fields
            .field("partial_path", &self.partial_path)
            .field("counts", &self.counts)
            .finish_non_exhaustive()
    }
}
