//! Colour spaces, resizing and distance on the command line.

use anyhow::{Result, bail};
use pixfer::{ClipPlanes, ColorConversion, ColorSpace, Resize, ResizeFilter, Transfer};

use crate::parse::{self, Size, with_causes};

#[derive(clap::Args)]
#[command(next_help_heading = "Colour spaces, size and distance")]
pub struct Picture {
    /// Convert from srgb, display-p3, extended-srgb, extended-display-p3, linear-srgb, bt2100-pq or
    /// bt2100-hlg [default: linear-srgb for floats, and otherwise srgb]
    #[arg(long, value_name = "SPACE", conflicts_with = "srgb")]
    from_space: Option<ColorSpace>,
    /// Convert to one of those [default: srgb]
    #[arg(long, value_name = "SPACE", conflicts_with = "srgb")]
    to_space: Option<ColorSpace>,
    /// Reference white in cd/m², which relates PQ and HLG to the other spaces [default: 203]
    #[arg(long, value_name = "NITS", conflicts_with = "srgb")]
    white: Option<f32>,
    /// The brightest that the source gets, in cd/m². Highlights are then rolled off, not clipped
    #[arg(long, value_name = "NITS", conflicts_with = "srgb")]
    peak: Option<f32>,
    /// Stretch to this size. With --from-space, that happens in linear light
    #[arg(long, value_name = "WxH")]
    resize: Option<Size>,
    /// area, triangle, lanczos3 or nearest
    #[arg(long, value_name = "FILTER", default_value = "area", requires = "resize")]
    resize_filter: ResizeFilter,
    /// Turn depth into distance, given the distances at depth 0 and at depth 1. One may be inf
    #[arg(long, value_name = "D0,D1", value_parser = with_causes(distances))]
    #[arg(allow_hyphen_values = true)]
    distance: Option<[f32; 2]>,
    /// The projection for --distance is orthographic [default: perspective]
    #[arg(long, requires = "distance")]
    orthographic: bool,
}

fn distances(text: &str) -> Result<[f32; 2]> {
    match parse::floats(text)?[..] {
        [first, second] => Ok([first, second]),
        _ => bail!("give two distances, such as 0.1,100"),
    }
}

impl Picture {
    /// The space that the options convert to, if they convert.
    pub fn target_space(&self) -> Option<ColorSpace> {
        let converts = self.from_space.is_some() || self.white.is_some() || self.peak.is_some();
        self.to_space.or(converts.then_some(ColorSpace::Srgb))
    }

    /// Adds the colour conversion and the resize.
    pub fn add_to(&self, mut transfer: Transfer, source_is_float: bool) -> Transfer {
        if let Some(target) = self.target_space() {
            let usual = if source_is_float { ColorSpace::LinearSrgb } else { ColorSpace::Srgb };
            let conversion = ColorConversion::new(self.from_space.unwrap_or(usual), target);
            let conversion = self.white.into_iter().fold(conversion, ColorConversion::white);
            transfer =
                transfer.convert(self.peak.into_iter().fold(conversion, ColorConversion::peak));
        }
        let resize =
            self.resize.map(|size| Resize::to(size.width, size.height).filter(self.resize_filter));
        resize.into_iter().fold(transfer, Transfer::resize)
    }

    /// The size that is asked for.
    pub fn size(&self) -> Option<Size> {
        self.resize
    }

    pub fn clip_planes(&self) -> Option<ClipPlanes> {
        let planes =
            if self.orthographic { ClipPlanes::orthographic } else { ClipPlanes::perspective };
        self.distance.map(|[first, second]| planes(first, second))
    }
}
