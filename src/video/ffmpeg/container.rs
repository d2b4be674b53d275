//! The kinds of file that ffmpeg writes.

use crate::video::stream::Keeping;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Container {
    Mp4,
    Mov,
    Matroska,
    WebM,
}

impl Container {
    /// Whether an ordinary file cannot be played until it is complete. A live one is then written in
    /// fragments, which some editors refuse, and is rewritten at the end.
    pub fn has_index(self) -> bool {
        matches!(self, Self::Mp4 | Self::Mov)
    }

    pub(super) fn arguments(self, keeping: Keeping) -> String {
        let layout = match (keeping, self.has_index()) {
            // The index goes first, which lets a browser play the file while it loads.
            (Keeping::Whole, true) => "-movflags +faststart+write_colr",
            (Keeping::Whole, false) => "",
            (Keeping::Live, true) => {
                "-movflags +empty_moov+delay_moov+default_base_moof+write_colr -frag_duration 1 -flush_packets 1"
            }
            (Keeping::Live, false) => "-cluster_time_limit 1 -flush_packets 1",
        };
        let name = match self {
            Self::Mp4 => "mp4",
            Self::Mov => "mov",
            Self::Matroska => "matroska",
            Self::WebM => "webm",
        };
        format!("{layout} -f {name}")
    }
}
