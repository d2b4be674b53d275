//! The encoders that pixfer asks ffmpeg for, best first.

use super::{Container, tags::hdr10_levels};
use crate::{
    Yuv,
    pixel::Size,
    video::stream::{Frames, Keeping},
};

pub(super) struct Codec {
    /// The name by which ffmpeg knows the encoder.
    pub name: &'static str,
    quality: &'static str,
    /// What keeps it from holding frames back, which a crash would lose.
    live: &'static str,
    /// The least width and height that it takes.
    least_side: u32,
    /// Whether it needs whole blocks of subsampled chroma.
    needs_even_sides: bool,
}

const fn codec(name: &'static str, quality: &'static str) -> Codec {
    Codec { name, quality, live: "", least_side: 1, needs_even_sides: true }
}

const X264: Codec =
    Codec { live: "-tune zerolatency", ..codec("libx264", "-preset veryfast -crf 18") };
const X265: Codec = Codec {
    live: "-tune zerolatency",
    least_side: 16,
    ..codec("libx265", "-preset veryfast -crf 18")
};
const OPEN_H264: Codec =
    Codec { least_side: 16, ..codec("libopenh264", "-b:v 200M -qmin 18 -qmax 18") };
const APPLE_H264: Codec = Codec { live: "-realtime 1", ..codec("h264_videotoolbox", "-b:v 20M") };
const WINDOWS_H264: Codec = codec("h264_mf", "-rate_control quality -quality 90");
const VP9: Codec = Codec {
    live: "-lag-in-frames 0",
    needs_even_sides: false,
    ..codec("libvpx-vp9", "-deadline realtime -cpu-used 6 -row-mt 1 -crf 20 -b:v 0")
};
const VP8: Codec = Codec {
    name: "libvpx",
    quality: "-deadline realtime -cpu-used 6 -crf 8 -b:v 50M -auto-alt-ref 0",
    ..VP9
};
const AV1: Codec =
    Codec { name: "libaom-av1", quality: "-usage realtime -cpu-used 8 -crf 20 -b:v 0", ..VP9 };
const SVT_AV1: Codec = Codec { least_side: 64, ..codec("libsvtav1", "-preset 10 -crf 20") };
// Every build of ffmpeg has these, unless they were turned off by name.
const MPEG4: Codec = codec("mpeg4", "-q:v 2");
const PRORES: Codec = codec("prores_ks", "-profile:v 3");
const PRORES_WITH_ALPHA: Codec =
    codec("prores_ks", "-profile:v 4 -qscale:v 4 -pix_fmt yuva444p10le");
const ANIMATION: Codec = codec("qtrle", "-pix_fmt argb");

impl Codec {
    /// There is at least one.
    pub fn candidates(container: Container, frames: &Frames) -> &'static [&'static Self] {
        let is_deep = |yuv: &Yuv| yuv.format().sample().depth > 8;
        match (container, frames) {
            (Container::WebM, Frames::Pictures(_)) => &[&VP9, &VP8],
            (_, Frames::Pictures(_)) => &[&PRORES_WITH_ALPHA, &ANIMATION],
            (Container::WebM, Frames::Yuv(yuv)) if is_deep(yuv) => &[&VP9, &AV1, &SVT_AV1],
            (Container::WebM, _) => &[&VP9, &AV1, &SVT_AV1, &VP8],
            (Container::Mov, Frames::Yuv(yuv)) if is_deep(yuv) => &[&X265, &PRORES],
            (Container::Mov, _) => &[&X264, &OPEN_H264, &APPLE_H264, &WINDOWS_H264, &X265, &MPEG4],
            (_, Frames::Yuv(yuv)) if is_deep(yuv) => &[&X265, &VP9, &AV1, &SVT_AV1],
            _ => &[&X264, &OPEN_H264, &APPLE_H264, &WINDOWS_H264, &VP9, &X265, &AV1, &MPEG4],
        }
    }

    pub fn arguments(&self, container: Container, frames: &Frames, keeping: Keeping) -> String {
        let own = match frames {
            Frames::Yuv(yuv) if self.name == X265.name => {
                // Apple's players open HEVC only under this tag.
                let tag = if container.has_index() { "-tag:v hvc1" } else { "" };
                format!(
                    "{tag} -x265-params log-level=error{}",
                    hdr10_levels(yuv).unwrap_or_default()
                )
            }
            Frames::Pictures(_) if container == Container::WebM => "-pix_fmt yuva420p".into(),
            _ => String::new(),
        };
        let live = if keeping == Keeping::Live { self.live } else { "" };
        format!("-c:v {} {} {live} {own}", self.name, self.quality)
    }

    /// The least size that it can encode and that holds a frame.
    pub fn size_for(&self, frame: Size, yuv: &Yuv) -> Size {
        let step =
            yuv.format().chroma_step().filter(|_| self.needs_even_sides).unwrap_or(Size::new(1, 1));
        let side = |side: u32, step| side.max(self.least_side).next_multiple_of(step);
        Size::new(side(frame.width, step.width), side(frame.height, step.height))
    }
}
