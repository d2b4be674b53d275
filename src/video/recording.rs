//! Recording an application.
//!
//! Each frame's read is recorded into the application's encoder, and waits in an [`InFlight`] queue
//! until it has arrived. A later call then hands it to the [`Writer`]. Both queues are bounded, so
//! memory stays flat however long the video gets.

use std::{fmt, path::PathBuf};

use super::{FrameRate, VideoBuilder, VideoFile, writer::Writer};
use crate::{
    Engine, InFlight, Raster, Ticket, Yuv, YuvReadback,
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
/// The file appears when it is complete. Dropping a video finishes it too, but cannot report an
/// error.
pub struct Video {
    /// The queues come before the engine, so that they are dropped first.
    in_flight: InFlight<YuvReadback>,
    /// Or why there is none any more.
    writer: Result<Writer>,
    engine: Engine,
    options: VideoBuilder,
    yuv: Yuv,
    counts: FrameCounts,
}

/// What became of the frames that were given to a [`Video`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameCounts {
    /// Those that are in the file.
    pub written: u64,
    /// Those that are not: see [`Video::dropped`].
    pub dropped: u64,
}

const FINISHED: Error = Error::InvalidState("the video is finished");

impl Video {
    /// Starts a video of this width, height and frame rate. The name chooses the kind of file: see
    /// [`VideoFile`]. [`Self::builder`] has more options.
    ///
    /// # Errors
    /// As for [`VideoFile::create`], and if the engine has no device.
    pub fn create(
        engine: &Engine,
        path: impl Into<PathBuf>,
        size: [u32; 2],
        rate: impl Into<FrameRate>,
    ) -> Result<Self> {
        Self::builder(size, rate).create(engine, path)
    }

    /// The options for a video of this width, height and frame rate, such as HDR10.
    pub fn builder(size: [u32; 2], rate: impl Into<FrameRate>) -> VideoBuilder {
        VideoBuilder::new(size, rate.into())
    }

    pub(super) fn new(
        engine: &Engine,
        options: VideoBuilder,
        yuv: Yuv,
        file: VideoFile,
    ) -> Result<Self> {
        let (in_flight, writer) =
            (InFlight::new(options.frames_in_flight), Ok(Writer::start(file)?));
        Ok(Self {
            in_flight,
            writer,
            engine: engine.clone(),
            options,
            yuv,
            counts: FrameCounts::default(),
        })
    }

    /// Adds `frame` as the commands in `encoder` so far leave it. A frame of another size is fitted
    /// in, with black bars.
    ///
    /// This waits only if the GPU or the encoder has fallen behind by more than the frames in
    /// flight, and not even then with [`VideoBuilder::drop_frames`].
    ///
    /// # Errors
    /// As for [`Engine::record_fetch`], after which the video can go on. [`Error::File`] if an
    /// earlier frame could not be written, with ffmpeg's own message; that ends the video, and
    /// leaves no file.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: impl Into<Raster>,
    ) -> Result<()> {
        let (frame, limit) = (frame.into(), self.options.frames_in_flight);
        while self.forward(InFlight::try_pop)? {}
        if !self.options.drop_frames {
            while self.in_flight.is_full() && self.forward(InFlight::pop_if_submitted)? {}
            self.writer()?.catch_up(limit);
        } else if self.in_flight.is_full() || self.writer()?.backlog() > limit {
            self.counts.dropped += 1;
            return Ok(());
        }
        self.writer()?;
        match self.read(encoder, &frame)? {
            Some(ticket) => self.in_flight.add(ticket),
            None => self.counts.dropped += 1,
        }
        Ok(())
    }

    /// How many frames have been left out so far: because of [`VideoBuilder::drop_frames`], or
    /// because their encoder was dropped or never submitted.
    pub fn dropped(&self) -> u64 {
        self.counts.dropped
    }

    /// Waits for the frames that are still in flight, and completes the file. Submit the last
    /// frame's encoder first.
    ///
    /// # Errors
    /// [`Error::File`] if writing failed, with ffmpeg's own message, or if there was no frame. No
    /// file is then left. [`Error::Device`] if the last frames were lost; the file has the others.
    pub fn finish(mut self) -> Result<FrameCounts> {
        self.complete().map(|()| self.counts)
    }

    fn complete(&mut self) -> Result<()> {
        let mut arrived = Ok(());
        while !self.in_flight.is_empty() && self.writer.is_ok() {
            arrived = arrived.and(self.forward(InFlight::pop).map(drop));
        }
        let finished = std::mem::replace(&mut self.writer, Err(FINISHED))?.stop()?.finish();
        arrived.and(finished)
    }

    /// Records the frame's read. If earlier frames hold the staging that it needs, this waits for
    /// them; or gives `None`, if frames may be dropped.
    fn read(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: &Raster,
    ) -> Result<Option<Ticket<YuvReadback>>> {
        let yuv = self.yuv.clone().transfer(self.options.transfer_for(frame));
        // This is asked first, since the writer may let go of its frames at any moment.
        let holds_staging = !self.in_flight.is_empty() || self.writer()?.backlog() > 0;
        match self.engine.record_fetch(encoder, frame, &yuv) {
            Err(Error::TooLarge { .. }) if holds_staging && self.options.drop_frames => Ok(None),
            Err(Error::TooLarge { .. }) if holds_staging => {
                while self.forward(InFlight::pop_if_submitted)? {}
                self.writer()?.catch_up(0);
                self.engine.record_fetch(encoder, frame, &yuv).map(Some)
            }
            recorded => recorded.map(Some),
        }
    }

    /// Hands the oldest frame to the writer, if `take` gives it. Tells whether it left the queue.
    fn forward(
        &mut self,
        take: fn(&mut InFlight<YuvReadback>) -> Result<Option<YuvReadback>>,
    ) -> Result<bool> {
        match take(&mut self.in_flight) {
            Ok(None) => return Ok(false),
            Ok(Some(frame)) => {
                self.writer()?.send(frame);
                self.counts.written += 1;
            }
            // The application did not submit that frame, so it was never shown either.
            Err(Error::InvalidState(_)) => self.counts.dropped += 1,
            Err(error) => {
                self.counts.dropped += 1;
                return Err(error);
            }
        }
        Ok(true)
    }

    fn writer(&mut self) -> Result<&mut Writer> {
        if self.writer.as_ref().is_ok_and(Writer::has_failed) {
            let stopped = std::mem::replace(&mut self.writer, Err(FINISHED)).and_then(Writer::stop);
            self.writer = stopped.and(Err(FINISHED));
        }
        self.writer.as_mut().map_err(|error| error.clone())
    }
}

impl Drop for Video {
    fn drop(&mut self) {
        // There is nobody to report a failure to. During a panic the file is given up, because
        // polling the device could panic again.
        let _ = match std::thread::panicking() {
            true => {
                std::mem::replace(&mut self.writer, Err(FINISHED)).and_then(Writer::stop).map(drop)
            }
            false => self.complete(),
        };
    }
}

impl fmt::Debug for Video {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Video");
        fields.field("options", &self.options).field("counts", &self.counts).finish_non_exhaustive()
    }
}
