//! Feeds frames to an ffmpeg that encodes them.

use std::{
    ffi::OsString,
    io::{self, BufWriter, Write},
    path::Path,
    process::{ChildStdin, Command},
};

use super::{
    Container, Ffmpeg,
    codec::Codec,
    process::{Process, file_argument},
    tags::color_tags,
};
use crate::{
    Yuv,
    pixel::{Error, Result, Size},
    plan::Regions,
    video::{
        Y4mWriter,
        stream::{Frames, Keeping, Stream},
    },
};

/// An ffmpeg that is running. Dropping it stops it.
#[derive(Debug)]
pub(crate) struct Encoder {
    process: Process,
    feed: Feed,
    /// Which encoder was taken, if it is not the usual one.
    pub remark: Option<String>,
}

#[derive(Debug)]
enum Feed {
    /// The writer comes with two layouts of a frame's planes: as the frame is given, and as the codec
    /// needs it.
    Yuv(Box<(Y4mWriter<BufWriter<ChildStdin>>, [Regions; 2])>),
    Rgba(ChildStdin),
}

/// What an ffmpeg is to do, apart from where it writes.
#[derive(Clone, Copy)]
struct Job<'a> {
    ffmpeg: &'a Ffmpeg,
    container: Container,
    stream: &'a Stream,
    codec: &'static Codec,
    keeping: Keeping,
}

impl Encoder {
    /// Starts an ffmpeg that writes to `path`.
    pub fn start(
        ffmpeg: &Ffmpeg,
        path: &Path,
        container: Container,
        stream: &Stream,
        keeping: Keeping,
    ) -> io::Result<Self> {
        let candidates = Codec::candidates(container, &stream.frames);
        let usual = Job { ffmpeg, container, stream, codec: candidates[0], keeping };
        if ffmpeg.codec.is_some() {
            return usual.start(file_argument(path));
        }
        let mut first_failure = None;
        for &codec in candidates {
            let job = Job { codec, ..usual };
            match job.rehearse()? {
                Ok(()) => {
                    let remark = first_failure.map(|_| {
                        format!(
                            "ffmpeg cannot encode with {}, so {} is used",
                            usual.codec.name, codec.name
                        )
                    });
                    return job
                        .start(file_argument(path))
                        .map(|encoder| Self { remark, ..encoder });
                }
                Err(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        let names: Vec<_> = candidates.iter().map(|codec| codec.name).collect();
        let failure = first_failure.map(|failure| failure.to_string()).unwrap_or_default();
        Err(io::Error::other(format!(
            "ffmpeg has no encoder for it among {}; a .gif, .apng or .y4m file needs none. With the first, {failure}",
            names.join(", ")
        )))
    }

    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let written = match &mut self.feed {
            Feed::Rgba(pipe) => pipe.write_all(frame),
            Feed::Yuv(feed) => {
                let (writer, [given, wanted]) = &mut **feed;
                let written = match given == wanted {
                    true => writer.write(frame),
                    false => {
                        writer.write(&extended(frame, given, wanted).map_err(io::Error::other)?)
                    }
                };
                // A frame that waited in the buffer would be lost with the process.
                written.and_then(|()| writer.writer().flush())
            }
        };
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => self.process.wait().err().unwrap_or(error),
            _ => error,
        })
    }

    /// Ends ffmpeg's input, and waits until the file is complete.
    pub fn finish(self) -> io::Result<()> {
        let Self { mut process, feed, .. } = self;
        drop(feed);
        process.wait()
    }

    /// Stops ffmpeg with no regard for its file.
    pub fn abort(self) {
        // On Windows the program may be only a launcher, and killing it would leave ffmpeg running.
        if cfg!(windows) {
            let _ = self.finish();
        }
    }
}

impl Job<'_> {
    /// Encodes one small frame to nowhere. A build of ffmpeg may lack an encoder, or list one whose
    /// hardware is absent. The outer error says that ffmpeg cannot be run at all.
    fn rehearse(self) -> io::Result<io::Result<()>> {
        const LARGEST_SIDE: u32 = 256;
        let size = Size::new(
            self.stream.size.width.min(LARGEST_SIDE),
            self.stream.size.height.min(LARGEST_SIDE),
        );
        let frames = match &self.stream.frames {
            Frames::Yuv(yuv) => {
                Frames::Yuv(Yuv::of(yuv.coding).transfer(yuv.transfer.clone()).into())
            }
            pictures => pictures.clone(),
        };
        let stream = Stream { frames, size, rate: self.stream.rate };
        let mut encoder =
            Job { stream: &stream, keeping: Keeping::Live, ..self }.start("pipe:1".into())?;
        let frame = vec![0; stream.frame_bytes().map_err(io::Error::other)? as usize];
        Ok(encoder.write(&frame).and_then(|()| encoder.finish()))
    }

    fn start(self, output: OsString) -> io::Result<Encoder> {
        let Stream { frames, size, rate } = self.stream;
        let mut command = Command::new(&self.ffmpeg.program);
        // Looking far into the input, as ffmpeg does by default, would hold frames back. A frame that
        // is cut short by the application's end must not stop it from completing the file.
        command.args("-probesize 32 -analyzeduration 0 -fflags +discardcorrupt".split(' '));
        let input = match frames {
            // The input has the tags too, since newer versions would otherwise convert it to match.
            Frames::Yuv(yuv) => format!("{0} -f yuv4mpegpipe -i pipe:0 {0}", color_tags(yuv)),
            Frames::Pictures(_) => format!(
                "-f rawvideo -pix_fmt rgba -s {}x{} -framerate {rate} -i pipe:0 -vf {RGBA_TO_YUV} {}",
                size.width,
                size.height,
                color_tags(&Yuv::i420()),
            ),
        };
        command.args(input.split_whitespace());
        match &self.ffmpeg.codec {
            Some(arguments) => command.args(arguments),
            None => command.args(
                self.codec.arguments(self.container, frames, self.keeping).split_whitespace(),
            ),
        };
        command.args(self.container.arguments(self.keeping).split_whitespace()).arg(output);

        let (process, pipe) = Process::start(command)?;
        let feed = match frames {
            Frames::Pictures(_) => Feed::Rgba(pipe),
            Frames::Yuv(yuv) => {
                let (tight, encoded) = (Yuv::of(yuv.coding), self.codec.size_for(*size, yuv));
                let [given, wanted] = [yuv.planes(*size), tight.planes(encoded)]
                    .map(|planes| planes.map_err(io::Error::other));
                let writer = Y4mWriter::new(
                    BufWriter::new(pipe),
                    &tight,
                    [encoded.width, encoded.height],
                    *rate,
                )?;
                Feed::Yuv(Box::new((writer, [given?, wanted?])))
            }
        };
        Ok(Encoder { process, feed, remark: None })
    }
}

/// This filter applies only if the codec takes YUV. It then gives the colours that the file's tags
/// describe.
const RGBA_TO_YUV: &str = "scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd,\
    setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1";

/// Copies the frames of a file that was written live into an ordinary one, without encoding them again.
pub(crate) fn remux(
    ffmpeg: &Ffmpeg,
    container: Container,
    from: &Path,
    to: &Path,
) -> io::Result<()> {
    let mut command = Command::new(&ffmpeg.program);
    command.arg("-i").arg(file_argument(from)).args(["-map", "0", "-c", "copy"]);
    command.args(container.arguments(Keeping::Whole).split_whitespace()).arg(file_argument(to));
    let (mut process, input) = Process::start(command)?;
    drop(input);
    process.wait()
}

/// A frame in planes that are at least as large, with its last column and row repeated to fill
/// them.
fn extended(frame: &[u8], from: &Regions, to: &Regions) -> Result<Vec<u8>> {
    let (needed, available) = (from.span().end, frame.len() as u64);
    if available < needed {
        return Err(Error::MemoryTooShort { needed, available });
    }
    let mut result = vec![0; to.end() as usize];
    for (source, target) in from.iter().zip(to.iter()) {
        for y in 0..target.size.height {
            let row = &frame[source.row(y.min(source.size.height - 1))];
            let last = &row[row.len() - source.pixel_bits as usize / 8..];
            let (inside, beyond) = result[target.row(y)].split_at_mut(row.len());
            inside.copy_from_slice(row);
            beyond.chunks_mut(last.len()).for_each(|sample| sample.copy_from_slice(last));
        }
    }
    Ok(result)
}
