//! Frames per second, as an exact ratio.

use std::{fmt, str::FromStr};

use crate::pixel::{Error, Result};

/// How many frames a video has each second. It is made with `into()` from a whole number, or parsed
/// from text such as `60`, `30000/1001` or `29.97`.
///
/// The decimals 23.976, 29.97, 59.94 and their like stand for the television rates that they are
/// short for, so `29.97` is 30000/1001.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FrameRate {
    /// The frames and the seconds have no common factor.
    frames: u32,
    seconds: u32,
}

impl FrameRate {
    /// A rate of `frames` frames in `seconds` seconds.
    pub fn new(frames: u32, seconds: u32) -> Self {
        let (mut factor, mut rest) = (frames, seconds);
        while rest != 0 {
            (factor, rest) = (rest, factor % rest);
        }
        Self { frames: frames / factor.max(1), seconds: seconds / factor.max(1) }
    }

    /// The rate as frames and seconds, in lowest terms.
    pub fn ratio(self) -> [u32; 2] {
        [self.frames, self.seconds]
    }

    /// Refuses a rate that no video can have. Players take both numbers as signed.
    pub(crate) fn check(self) -> Result<Self> {
        match self.ratio().into_iter().find(|number| !(1..=i32::MAX as u32).contains(number)) {
            Some(number) => {
                Err(Error::value("a part of the frame rate", number, "from 1 to 2^31 - 1"))
            }
            None => Ok(self),
        }
    }

    /// When a frame starts, rounded to a clock with so many ticks a second.
    pub(super) fn ticks_before(self, frame: u64, ticks_a_second: u64) -> u64 {
        rounded(
            u128::from(frame) * u128::from(self.seconds) * u128::from(ticks_a_second),
            self.frames.into(),
        )
    }

    /// How many frames are nearest to a length of time.
    #[cfg(not(target_family = "wasm"))]
    pub(super) fn frames_in(self, time: std::time::Duration) -> u64 {
        rounded(time.as_nanos() * u128::from(self.frames), u128::from(self.seconds) * 1_000_000_000)
    }

    fn from_decimal(rate: f64) -> Option<Self> {
        let whole = (rate * 1.001).round();
        let is_television =
            rate.fract() != 0.0 && whole >= 12.0 && (rate - whole / 1.001).abs() < 0.005;
        let (frames, seconds) =
            if is_television { (whole * 1e3, 1001) } else { (rate * 1e3, 1000) };
        (0.0..=u32::MAX.into()).contains(&frames).then(|| Self::new(frames.round() as u32, seconds))
    }
}

/// The whole number nearest to a fraction, or the largest there is.
fn rounded(numerator: u128, denominator: u128) -> u64 {
    ((numerator + denominator / 2) / denominator).try_into().unwrap_or(u64::MAX)
}

impl From<u32> for FrameRate {
    fn from(frames: u32) -> Self {
        Self::new(frames, 1)
    }
}

impl FromStr for FrameRate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let whole = |part: &str| part.trim().parse().ok();
        let rate = match text.split_once(['/', ':']) {
            Some((frames, seconds)) => {
                whole(frames).zip(whole(seconds)).map(|(a, b)| Self::new(a, b))
            }
            None => text.trim().parse().ok().and_then(Self::from_decimal),
        };
        let expected = "expected frames a second, such as 60, 29.97 or 30000/1001";
        rate.and_then(|rate| rate.check().ok()).ok_or_else(|| Error::Malformed(expected.into()))
    }
}

impl fmt::Display for FrameRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.seconds {
            1 => write!(f, "{}", self.frames),
            seconds => write!(f, "{}/{seconds}", self.frames),
        }
    }
}

#[test]
fn decimals_stand_for_exact_rates() {
    let parsed = |text: &str| text.parse().ok().map(FrameRate::ratio);
    let rates = [
        ("60", [60, 1]),
        ("29.97", [30000, 1001]),
        ("23.976", [24000, 1001]),
        ("23.98", [24000, 1001]),
        ("12.5", [25, 2]),
        (" 50:2 ", [25, 1]),
        ("0.1", [1, 10]),
    ];
    for (text, ratio) in rates {
        assert_eq!(parsed(text), Some(ratio), "{text}");
    }
    for text in ["", "0", "-1", "1/0", "nan", "inf", "1e30", "0.0001", "4294967295/1"] {
        assert_eq!(parsed(text), None, "{text}");
    }
}
