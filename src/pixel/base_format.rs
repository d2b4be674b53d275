//! The components that a texture, colour table, filter or statistic keeps.

use super::{Channel, Error, Format, Result, gl_table};
use Channel::{Alpha as A, Blue as B, Green as G, Red as R};

gl_table! {
    /// Which components a texture, colour table or filter keeps.
    BaseFormat, "base internal format", [Option<Channel>; 4] {
        Alpha = ALPHA => [None, None, None, Some(A)],
        Luminance = LUMINANCE => [Some(R), Some(R), Some(R), None],
        LuminanceAlpha = LUMINANCE_ALPHA => [Some(R), Some(R), Some(R), Some(A)],
        Intensity = INTENSITY => [Some(R); 4],
        Rgb = RGB => [Some(R), Some(G), Some(B), None],
        Rgba = RGBA => [Some(R), Some(G), Some(B), Some(A)],
        Red = RED => [Some(R), None, None, None],
        Rg = RG => [Some(R), Some(G), None, None],
        DepthComponent = DEPTH_COMPONENT => [None; 4],
        StencilIndex = STENCIL_INDEX => [None; 4],
        DepthStencil = DEPTH_STENCIL => [None; 4],
    }
}

impl BaseFormat {
    /// The format of its pixels, if they are depth or stencil and not colours.
    pub(crate) fn depth_or_stencil(self) -> Option<Format> {
        (self.sources() == [None; 4]).then(|| self.gl().try_into().ok()).flatten()
    }

    /// For each of R, G, B and A, the kept component that stands for it.
    pub(crate) fn sources(self) -> [Option<Channel>; 4] {
        self.row()
    }

    /// Whether this lane of an RGBA group is kept. Luminance and intensity are kept as red.
    pub(crate) fn keeps(self, lane: usize) -> bool {
        self.sources()[lane] == Some(Channel::RGBA[lane])
    }

    /// For each of R, G, B and A, the value in `entry` that applies to it.
    pub(crate) fn spread(self, entry: [f32; 4]) -> [Option<f32>; 4] {
        self.sources().map(|source| Some(entry[source?.lane()?]))
    }

    /// `entry` with the lanes that are not kept set to zero.
    pub(crate) fn kept<T: Copy + Default>(self, entry: [T; 4]) -> [T; 4] {
        std::array::from_fn(|lane| if self.keeps(lane) { entry[lane] } else { T::default() })
    }

    /// Groups a flat list of kept components into RGBA entries.
    pub(crate) fn entries(self, components: &[f32]) -> Result<Vec<[f32; 4]>> {
        if self.depth_or_stencil().is_some() {
            return Err(self.gl().refused("format for a table or filter"));
        }
        let lanes: Vec<usize> = (0..4).filter(|&lane| self.keeps(lane)).collect();
        if !components.len().is_multiple_of(lanes.len()) {
            let rule = format!("a multiple of {} for {self}", lanes.len());
            return Err(Error::value("number of components", components.len() as f64, rule));
        }
        let entry = |values: &[f32]| {
            let mut entry = [0.0; 4];
            lanes.iter().zip(values).for_each(|(&lane, &value)| entry[lane] = value);
            entry
        };
        Ok(components.chunks(lanes.len()).map(entry).collect())
    }
}
