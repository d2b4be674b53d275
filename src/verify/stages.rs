//! Random transfer modes and imaging stages for a case.

use super::builder::{Builder, args};
use crate::{
    Clamping, PixelMap, Resize, Srgb, TableStage,
    gl::{self, Enum},
    json::{Hex, Named},
    pixel::{Aspect, Size},
};

/// What the stages mean for the calls that follow.
#[derive(Clone, Copy, Default)]
pub struct Effects {
    /// Columns and rows that a filter takes off the image.
    pub shrinks: Size,
    pub resize: Option<Resize>,
    pub histogram_bins: Option<u32>,
    pub has_minmax: bool,
}

impl Effects {
    /// The size of an image after the stages.
    pub fn size_after(&self, [width, height]: [u32; 2]) -> [u32; 2] {
        let [width, height] =
            self.resize.map_or([width, height], |resize| resize.size_for(width, height));
        [width.saturating_sub(self.shrinks.width), height.saturating_sub(self.shrinks.height)]
    }
}

const BASES: [Enum; 6] =
    [gl::ALPHA, gl::LUMINANCE, gl::LUMINANCE_ALPHA, gl::INTENSITY, gl::RGB, gl::RGBA];

fn floats(values: Vec<f64>) -> Option<Hex> {
    Some(Hex(values.into_iter().flat_map(|value| (value as f32).to_le_bytes()).collect()))
}

impl Builder<'_> {
    /// Turns on stages for pixels that go `from` one aspect `to` another, in an image of this
    /// many dimensions. The store modes must still be the defaults.
    pub fn stages(&mut self, from: Aspect, to: Aspect, dimensions: usize) -> Effects {
        self.case.clamping =
            Named(if self.one_in(4) { Clamping::Final } else { Clamping::EachStage });
        if from.is_index() {
            self.index_stages(to);
        }
        if let Some(picture) = self.picture {
            return self.picture_stages(picture, to);
        }
        match to {
            Aspect::Depth if self.allows_arithmetic => {
                self.case.exact = Some(false);
                self.scale_bias(&[(gl::DEPTH_SCALE, gl::DEPTH_BIAS)]);
            }
            Aspect::Color if self.allows_arithmetic => return self.color_stages(dimensions),
            _ => {}
        }
        Effects::default()
    }

    fn index_stages(&mut self, to: Aspect) {
        if self.one_in(2) {
            let shift = if self.one_in(6) {
                self.pick(&[-40, -32, -31, 24, 31, 32, 99])
            } else {
                self.random.i32(-4..6)
            };
            let offset =
                if self.one_in(6) { self.random.i32(..) } else { self.random.i32(-20..20) };
            self.call("glPixelTransferi", args![gl::INDEX_SHIFT, shift]);
            self.call("glPixelTransferi", args![gl::INDEX_OFFSET, offset]);
        }
        if to == Aspect::Color {
            self.case.exact = Some(false);
            PixelMap::INDEX_TO_COLOR
                .into_iter()
                .for_each(|map| self.color_map(map, &[1, 2, 16, 256]));
        } else if self.one_in(2) {
            let is_stencil = to == Aspect::Stencil;
            let (map, switch) = if is_stencil {
                (PixelMap::SToS, gl::MAP_STENCIL)
            } else {
                (PixelMap::IToI, gl::MAP_COLOR)
            };
            let size = self.pick(&[1, 4, 32, 256]);
            let entries: Vec<f64> = (0..size).map(|_| self.random.u32(..).into()).collect();
            self.call("glPixelMapuiv", args![map.gl(), size, entries]);
            self.call("glPixelTransferi", args![switch, true]);
        }
    }

    fn color_map(&mut self, map: PixelMap, sizes: &[u32]) {
        let size = self.pick(sizes);
        let entries = self.reals(size, -0.1, 1.1);
        self.call("glPixelMapfv", args![map.gl(), size, entries]);
    }

    fn scale_bias(&mut self, names: &[(Enum, Enum)]) {
        for &(scale, bias) in names {
            let values = [self.real(-0.5, 1.5), self.real(-0.2, 0.5)];
            self.call("glPixelTransferf", args![scale, values[0]]);
            self.call("glPixelTransferf", args![bias, values[1]]);
        }
    }

    /// Sets a scale and bias of an imaging stage, whose four scales are numbered just before its four
    /// biases.
    fn scale_bias_from(&mut self, Enum(first): Enum) {
        self.scale_bias(&[0, 1, 2, 3].map(|lane| (Enum(first + lane), Enum(first + 4 + lane))));
    }

    fn color_stages(&mut self, dimensions: usize) -> Effects {
        self.case.exact = Some(false);
        // The sRGB curves and unpremultiplying magnify errors too much to be followed by more
        // arithmetic.
        if self.one_in(8) {
            self.case.srgb = Named(self.pick(&[Srgb::Decode, Srgb::Encode, Srgb::Keep]));
            self.case.unpremultiply = self.case.srgb.0 == Srgb::Keep;
            return Effects::default();
        }
        self.case.premultiply = self.one_in(8);
        if self.one_in(2) {
            let (red, green) = ((gl::RED_SCALE, gl::RED_BIAS), (gl::GREEN_SCALE, gl::GREEN_BIAS));
            self.scale_bias(&[
                red,
                green,
                (gl::BLUE_SCALE, gl::BLUE_BIAS),
                (gl::ALPHA_SCALE, gl::ALPHA_BIAS),
            ]);
        }
        if self.one_in(3) {
            PixelMap::COLOR_TO_COLOR
                .into_iter()
                .for_each(|map| self.color_map(map, &[1, 3, 10, 33, 256]));
            self.call("glPixelTransferi", args![gl::MAP_COLOR, true]);
        }
        for stage in TableStage::ALL {
            if self.one_in(5) {
                let (base, width) = (self.pick(&BASES), self.pick(&[1, 2, 8, 32]));
                let entries = floats(self.reals(4 * width, -0.1, 1.1));
                self.call("glColorTable", args![stage.gl(), base, width, gl::RGBA, gl::FLOAT])
                    .memory = entries;
                self.call("glEnable", args![stage.gl()]);
            }
        }
        if self.one_in(3) {
            let matrix = self.reals(16, -0.3, 0.7);
            self.call("glMatrixMode", args![gl::COLOR]);
            self.call("glLoadMatrixf", args![matrix]);
            self.scale_bias_from(gl::POST_COLOR_MATRIX_RED_SCALE);
        }
        let shrinks = if dimensions < 3 && self.one_in(3) {
            self.filter(dimensions)
        } else {
            Size::default()
        };
        let histogram_bins = self.one_in(4).then(|| self.pick(&[1, 4, 16, 256]));
        let effects = Effects { shrinks, resize: None, histogram_bins, has_minmax: self.one_in(4) };
        if let Some(bins) = histogram_bins {
            let sink = self.one_in(5);
            self.call("glHistogram", args![gl::HISTOGRAM, bins, gl::RGBA, sink]);
            self.call("glEnable", args![gl::HISTOGRAM]);
        }
        if effects.has_minmax {
            let sink = self.one_in(5);
            self.call("glMinmax", args![gl::MINMAX, gl::RGBA, sink]);
            self.call("glEnable", args![gl::MINMAX]);
        }
        effects
    }

    /// Returns what the filter takes off the image's size.
    fn filter(&mut self, dimensions: usize) -> Size {
        let most = if self.one_in(10) { crate::Filter::MAX_SIZE } else { 3 };
        let (width, height) = (
            self.random.u32(1..=most),
            if dimensions == 1 { 1 } else { self.random.u32(1..=most) },
        );
        let base = self.pick(&BASES);
        let mut weights =
            |taps: u32| floats(self.reals(4 * taps, -1.0 / f64::from(taps), 2.5 / f64::from(taps)));
        let (whole, row, column) = (weights(width * height), weights(width), weights(height));
        let target = if dimensions == 1 {
            gl::CONVOLUTION_1D
        } else {
            self.pick(&[gl::CONVOLUTION_2D, gl::SEPARABLE_2D])
        };
        let size_2d = args![target, base, width, height, gl::RGBA, gl::FLOAT];
        match target {
            gl::CONVOLUTION_1D => {
                self.call(
                    "glConvolutionFilter1D",
                    args![target, base, width, gl::RGBA, gl::FLOAT],
                )
                .memory = row
            }
            gl::CONVOLUTION_2D => self.call("glConvolutionFilter2D", size_2d).memory = whole,
            _ => {
                let call = self.call("glSeparableFilter2D", size_2d);
                (call.memory, call.column_memory) = (row, column);
            }
        }
        let (mode, color) = (
            self.pick(&[gl::REDUCE, gl::CONSTANT_BORDER, gl::REPLICATE_BORDER]),
            self.reals(4, -0.3, 1.3),
        );
        self.call("glConvolutionParameteri", args![target, gl::CONVOLUTION_BORDER_MODE, mode]);
        self.call("glConvolutionParameterfv", args![target, gl::CONVOLUTION_BORDER_COLOR, color]);
        self.call("glEnable", args![target]);
        self.scale_bias_from(gl::POST_CONVOLUTION_RED_SCALE);
        if mode == gl::REDUCE { Size::new(width - 1, height - 1) } else { Size::default() }
    }

    /// Asks for what the histogram and minmax saw. The store modes must be the defaults again.
    pub fn get_statistics(&mut self, effects: Effects) {
        // The counts are read as floats, on which the allowance for arithmetic is far less than one
        // count.
        if let Some(bins) = effects.histogram_bins {
            let memory = Some(Hex(vec![0; 16 * bins as usize]));
            self.call("glGetHistogram", args![gl::HISTOGRAM, false, gl::RGBA, gl::FLOAT]).memory =
                memory;
        }
        if effects.has_minmax {
            self.call("glGetMinmax", args![gl::MINMAX, false, gl::RGBA, gl::FLOAT]).memory =
                Some(Hex(vec![0; 32]));
        }
    }
}
