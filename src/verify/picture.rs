//! Random colour conversions, resizes and distances for a case.

use std::fmt;

use super::{builder::Builder, stages::Effects};
use crate::{
    ColorSpace, ResizeFilter,
    case::{
        args::Arg,
        picture::{Conversion, Distance, Resizing},
    },
    json::Named,
    pixel::{Aspect, Fit},
    plan::Number,
};

/// Which of those stages a case is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Picture {
    /// A conversion from this colour space to the one that is so many places further on in the list.
    Convert(ColorSpace, usize),
    /// A conversion of a multisampled texture.
    Samples,
    Resize(ResizeFilter),
    /// A resize of depth or stencil.
    ResizeDepth,
    Distance {
        is_orthographic: bool,
    },
}

impl fmt::Display for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Convert(from, _) => write!(f, "from-{from}"),
            Self::Samples => f.write_str("samples"),
            Self::Resize(filter) => write!(f, "resized-{filter}"),
            Self::ResizeDepth => f.write_str("resized-depth"),
            Self::Distance { .. } => f.write_str("distance"),
        }
    }
}

impl Builder<'_> {
    /// Turns on the stages of `picture`. The framebuffer must have its buffers.
    pub fn picture_stages(&mut self, picture: Picture, to: Aspect) -> Effects {
        self.case.exact = Some(false);
        match picture {
            Picture::Convert(from, steps) => self.convert(from, steps),
            Picture::Samples => self.convert(ColorSpace::Srgb, 0),
            Picture::Resize(filter) => {
                self.resize(filter);
                if self.one_in(2) {
                    let (from, steps) = (self.pick(ColorSpace::ALL), self.random.usize(..7));
                    self.convert(from, steps);
                }
            }
            Picture::ResizeDepth => self.resize(ResizeFilter::Area),
            Picture::Distance { is_orthographic } if to == Aspect::Depth => {
                self.distance(is_orthographic)
            }
            Picture::Distance { .. } => {}
        }
        Effects { resize: self.case.resize.map(Into::into), ..Effects::default() }
    }

    fn convert(&mut self, from: ColorSpace, steps: usize) {
        let to = ColorSpace::ALL[(from as usize + steps) % ColorSpace::ALL.len()];
        let white = self.pick(&[None, Some(80.0), Some(300.0)]);
        let peak = self.pick(&[None, Some(600.0), Some(4000.0)]);
        self.case.conversion = Some(Conversion { from: Named(from), to: Named(to), white, peak });
    }

    fn resize(&mut self, filter: ResizeFilter) {
        // Dividing by a sum of alphas is accurate only if they cannot cancel.
        let has_only_positive_alpha = self.case.framebuffer.color.as_ref().is_some_and(|buffer| {
            buffer.format.0.encoding().number == Number::Unsigned
                && filter != ResizeFilter::Lanczos3
        });
        let most = self.pick(&[6, 24, 90]);
        self.case.resize = Some(Resizing {
            width: self.random.u8(1..most),
            height: self.random.u8(1..most / 2),
            fit: Named(self.pick(&[Fit::Stretch, Fit::Stretch, Fit::Within, Fit::Pad])),
            filter: Named(filter),
            straight_alpha: has_only_positive_alpha && self.reads_framebuffer && self.one_in(2),
        });
    }

    fn distance(&mut self, orthographic: bool) {
        let is_infinite = !orthographic && self.one_in(3);
        let mut planes =
            [self.real(0.05, 2.0), if is_infinite { f64::INFINITY } else { self.real(3.0, 900.0) }];
        if self.one_in(2) {
            planes.reverse();
        }
        self.case.distance = Some(Distance { planes: planes.map(Arg::Number), orthographic });
    }
}
