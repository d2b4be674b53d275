//! Places frames in a video by their times. A place is the number of a frame of the file.

use std::time::Duration;

use super::FrameRate;
use crate::pixel::{Error, Result};

/// The longest that one frame is repeated for, and the most repeats. More is surely a mistake, and
/// would fill the disk.
const LONGEST_GAP: Duration = Duration::from_secs(3600);
const MOST_REPEATS: u64 = 1 << 20;

#[derive(Debug)]
pub(super) struct Pace {
    rate: FrameRate,
    /// The time and the place of the first frame that had a time.
    origin: Option<(Duration, u64)>,
    /// The first place that no frame has taken.
    next: u64,
}

impl Pace {
    pub fn new(rate: FrameRate) -> Self {
        Self { rate, origin: None, next: 0 }
    }

    /// The place that is nearest to a time; `None` if a frame has that place or a later one already.
    pub fn place_at(&self, time: Duration) -> Result<Option<u64>> {
        let Some((start, first)) = self.origin else { return Ok(Some(self.next)) };
        let place = first.saturating_add(self.rate.frames_in(time.saturating_sub(start)));
        let Some(gap) = place.checked_sub(self.next) else { return Ok(None) };
        let most = self.most_repeats();
        match gap > most {
            true => Err(Error::value(
                "the gap before this frame, in frames,",
                gap as f64,
                format!("at most {most}"),
            )),
            false => Ok(Some(place)),
        }
    }

    /// Gives the next place to a frame at this time, and counts later frames from it.
    pub fn restart_at(&mut self, time: Duration) -> u64 {
        self.origin = Some((time, self.next));
        self.next
    }

    /// Notes that a frame was recorded, at its time and place if it has them. Once any frame has had a
    /// time, every frame keeps its place, which this returns.
    pub fn take(&mut self, timing: Option<(Duration, u64)>) -> Option<u64> {
        let place = timing.map_or(self.next, |(_, place)| place);
        (self.origin, self.next) = (self.origin.or(timing), place + 1);
        self.origin.map(|_| place)
    }

    /// Notes that a frame was lost. Unless frames keep their places, the video is then shorter.
    pub fn give_back(&mut self) {
        self.next -= u64::from(self.origin.is_none());
    }

    fn most_repeats(&self) -> u64 {
        self.rate.frames_in(LONGEST_GAP).min(MOST_REPEATS)
    }
}
