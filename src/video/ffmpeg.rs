//! Compressed video, which the `ffmpeg` program encodes.
//!
//! Frames reach it as Y4M on its standard input, already in the file's own YUV, so it converts
//! nothing. Its arguments say what those samples mean, and it writes that into the file for
//! players.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, BufWriter, Read, Seek, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdin, Command, Stdio},
};

use super::{FrameRate, Y4mWriter};
use crate::{
    Yuv,
    pixel::{ColorSpace, Error, Result, Size, YuvMatrix, YuvRange, YuvSiting},
    plan::Regions,
};

/// How the `ffmpeg` program is run.
///
/// By default it encodes H.264, or HEVC for 10 bits, or VP9 for WebM, at a quality where losses are
/// hard to see and with a preset that is fast enough for recording.
///
/// ```
/// use pixfer::video::Ffmpeg;
///
/// let smaller = Ffmpeg::new().codec(["-c:v", "libx264", "-preset", "slow", "-crf", "26"]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Ffmpeg {
    program: PathBuf,
    codec: Option<Vec<OsString>>,
}

impl Default for Ffmpeg {
    fn default() -> Self {
        Self::new()
    }
}

impl Ffmpeg {
    /// The `ffmpeg` on the PATH, with pixfer's choice of codec.
    pub fn new() -> Self {
        Self { program: "ffmpeg".into(), codec: None }
    }

    /// Another program, such as one that ships with the application.
    pub fn program(self, program: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), ..self }
    }

    /// Arguments that choose the codec and its quality, in place of pixfer's.
    pub fn codec(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self { codec: Some(arguments.into_iter().map(Into::into).collect()), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Mp4,
    Mov,
    Matroska,
    WebM,
}

impl Container {
    /// The temporary file's name says nothing, so ffmpeg is told. In MP4 and MOV the index goes
    /// first, which lets a browser play the file while it loads.
    fn arguments(self) -> &'static str {
        match self {
            Self::Mp4 => "-movflags +faststart+write_colr -f mp4",
            Self::Mov => "-movflags +faststart+write_colr -f mov",
            Self::Matroska => "-f matroska",
            Self::WebM => "-f webm",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Codec {
    H264,
    Hevc,
    Vp9,
}

impl Codec {
    fn of(container: Container, yuv: &Yuv) -> Self {
        match container {
            Container::WebM => Self::Vp9,
            _ if yuv.format().sample().depth > 8 => Self::Hevc,
            _ => Self::H264,
        }
    }

    fn arguments(self, container: Container, yuv: &Yuv) -> String {
        match self {
            Self::H264 => "-c:v libx264 -preset veryfast -crf 18".into(),
            Self::Vp9 => {
                "-c:v libvpx-vp9 -deadline realtime -cpu-used 6 -row-mt 1 -crf 20 -b:v 0".into()
            }
            Self::Hevc => {
                // Apple's players open HEVC only under this tag.
                let tag = if container == Container::Matroska { "" } else { "-tag:v hvc1" };
                let levels = hdr10_levels(yuv).unwrap_or_default();
                format!(
                    "-c:v libx265 -preset veryfast -crf 18 {tag} -x265-params log-level=error{levels}"
                )
            }
        }
    }

    /// The least size that it can encode and that holds a frame.
    fn size_for(self, frame: Size, yuv: &Yuv) -> Size {
        let step = yuv.format().chroma_step().unwrap_or(Size::new(1, 1));
        let (step, least) = match self {
            Self::H264 => (step, 1),
            Self::Hevc => (step, 16),
            Self::Vp9 => (Size::new(1, 1), 1),
        };
        let side = |side: u32, step| side.max(least).next_multiple_of(step);
        Size::new(side(frame.width, step.width), side(frame.height, step.height))
    }
}

/// HDR10's static metadata for x265, if the peak is known: BT.2020's primaries and D65, in units of
/// 1/50,000, and the peak in units of 1/10,000 cd/m².
fn hdr10_levels(yuv: &Yuv) -> Option<String> {
    const PRIMARIES: &str = "G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)";
    let peak =
        yuv.transfer.conversion.filter(|it| it.to == ColorSpace::Bt2100Pq)?.peak?.round() as u32;
    Some(format!(":hdr10=1:master-display={PRIMARIES}L({},1):max-cll={peak},0", peak * 10_000))
}

/// What the samples mean. Colours that were not converted are taken to be sRGB.
fn color_tags(yuv: &Yuv) -> String {
    let (primaries, curve) = match yuv.transfer.conversion.map(|it| it.to).unwrap_or_default() {
        ColorSpace::Srgb | ColorSpace::ExtendedSrgb => ("bt709", "iec61966-2-1"),
        ColorSpace::DisplayP3 | ColorSpace::ExtendedDisplayP3 => ("smpte432", "iec61966-2-1"),
        ColorSpace::LinearSrgb => ("bt709", "linear"),
        ColorSpace::Bt2100Pq => ("bt2020", "smpte2084"),
        ColorSpace::Bt2100Hlg => ("bt2020", "arib-std-b67"),
    };
    let matrix = match yuv.coding.matrix {
        YuvMatrix::Bt601 => "smpte170m",
        YuvMatrix::Bt709 => "bt709",
        YuvMatrix::Bt2020 => "bt2020nc",
    };
    let range = match yuv.coding.range {
        YuvRange::Limited => "tv",
        YuvRange::Full => "pc",
    };
    let siting = match yuv.coding.siting {
        YuvSiting::Left => "left",
        YuvSiting::Center => "center",
    };
    format!(
        "-color_primaries {primaries} -color_trc {curve} -colorspace {matrix} -color_range {range} \
         -chroma_sample_location {siting}"
    )
}

/// An ffmpeg that is running. Dropping it stops it.
#[derive(Debug)]
pub(super) struct Encoder {
    process: Process,
    input: Y4mWriter<BufWriter<ChildStdin>>,
    /// The planes of a frame as it is given, and as the codec needs it.
    planes: [Regions; 2],
}

#[derive(Debug)]
struct Process {
    child: Child,
    /// What it prints. A pipe would stall it once nobody read from that.
    messages: File,
}

impl Encoder {
    /// Starts an ffmpeg that writes to `path`.
    pub fn start(
        ffmpeg: &Ffmpeg,
        (path, container): (&Path, Container),
        yuv: &Yuv,
        (size, rate): (Size, FrameRate),
    ) -> io::Result<Self> {
        let codec = Codec::of(container, yuv);
        let (tight, encoded) = (Yuv::of(yuv.coding), codec.size_for(size, yuv));
        let planes =
            [yuv.planes(size), tight.planes(encoded)].map(|it| it.map_err(io::Error::other));
        let [given, wanted] = planes;
        let planes = [given?, wanted?];

        let mut command = Command::new(&ffmpeg.program);
        // The input has the tags too, since newer versions would otherwise convert it to match.
        let tags = color_tags(yuv);
        let start =
            format!("-hide_banner -loglevel error -y {tags} -f yuv4mpegpipe -i pipe:0 {tags}");
        command.args(start.split_whitespace());
        match &ffmpeg.codec {
            Some(arguments) => command.args(arguments),
            None => command.args(codec.arguments(container, yuv).split_whitespace()),
        };
        // With this prefix, no name can be taken for an option or a protocol.
        let mut target = OsString::from("file:");
        target.push(path);
        command.args(container.arguments().split_whitespace()).arg(target);
        #[cfg(windows)]
        {
            const CREATE_NO_WINDOW: u32 = 0x0800_0000;
            std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
        }

        let messages = tempfile::tempfile()?;
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(messages.try_clone()?);
        let child = command.spawn().map_err(|error| {
            let program = ffmpeg.program.display();
            let advice = "install ffmpeg, or write a .y4m file, which needs no other program";
            io::Error::new(error.kind(), format!("cannot run {program}: {error}; {advice}"))
        })?;
        let mut process = Process { child, messages };
        let pipe = process.child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let input =
            Y4mWriter::new(BufWriter::new(pipe), &tight, [encoded.width, encoded.height], rate)?;
        Ok(Self { process, input, planes })
    }

    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let [given, wanted] = &self.planes;
        let written = match given == wanted {
            true => self.input.write(frame),
            false => self.input.write(&extended(frame, given, wanted).map_err(io::Error::other)?),
        };
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => self.process.wait().err().unwrap_or(error),
            _ => error,
        })
    }

    /// Waits until the file is complete.
    pub fn finish(self) -> io::Result<()> {
        let Self { mut process, input, .. } = self;
        let flushed = input.into_inner().flush();
        process.wait().and(flushed)
    }
}

impl Process {
    fn wait(&mut self) -> io::Result<()> {
        const LONGEST_MESSAGE: u64 = 4096;
        let status = self.child.wait()?;
        if status.success() {
            return Ok(());
        }
        let mut printed = Vec::new();
        self.messages.rewind()?;
        (&self.messages).take(LONGEST_MESSAGE).read_to_end(&mut printed)?;
        let message = String::from_utf8_lossy(&printed).lines().collect::<Vec<_>>().join("; ");
        Err(io::Error::other(format!("ffmpeg failed ({status}): {message}")))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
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
