//! Random cases of YUV.

use super::{
    builder::{Builder, args},
    stages::Effects,
};
use crate::{
    YuvFormat, YuvMatrix, YuvRange, YuvSiting,
    json::Hex,
    pixel::{Aspect, Coding, Size},
    plan::Regions,
};

impl Builder<'_> {
    fn prepare_yuv(&mut self, format: YuvFormat, siting: YuvSiting) -> (Coding, Effects) {
        let coding = Coding {
            format,
            matrix: self.pick(YuvMatrix::ALL),
            range: self.pick(YuvRange::ALL),
            siting,
        };
        (self.case.yuv, self.case.exact) = (Some(coding.into()), Some(false));
        // The framebuffer is enlarged enough for a second block each way.
        self.case.framebuffer.width += 9;
        self.case.framebuffer.height += 3;
        self.add_buffer(Aspect::Color);
        (coding, self.stages(Aspect::Color, Aspect::Color, 2))
    }

    /// Random strides for a frame, and the bytes that it then takes.
    fn strides(&mut self, coding: Coding, size: Size) -> (Vec<f64>, usize) {
        let (mut strides, mut bytes) = (Vec::new(), 0);
        for region in
            Regions::of_frame(coding.format, size, &[]).iter().flat_map(|planes| planes.iter())
        {
            let padding = self.pick(&[0, 0, 1, 2, 7]) * u64::from(coding.format.sample().bytes);
            let stride = region.row_bits() / 8 + padding;
            strides.push(stride as f64);
            bytes += stride as usize * region.size.height as usize;
        }
        (strides, bytes)
    }

    pub fn read_yuv(&mut self, format: YuvFormat, siting: YuvSiting) -> Effects {
        let (coding, effects) = self.prepare_yuv(format, siting);
        let [x, y, right, bottom] = [(); 4].map(|()| self.random.u32(..2));
        let (width, height) =
            (self.case.framebuffer.width - x - right, self.case.framebuffer.height - y - bottom);
        let [columns, rows] = effects.size_after([width, height]);
        let size = Size::new(columns, rows);
        let (strides, bytes) = self.strides(coding, size);
        self.returning("pixferReadYuv", args![x, y, width, height, strides], bytes as u32);
        effects
    }

    pub fn draw_yuv(&mut self, format: YuvFormat, siting: YuvSiting) -> Effects {
        let (coding, effects) = self.prepare_yuv(format, siting);
        let ([x, y], [width, height]) = self.rect();
        let (strides, bytes) = self.strides(coding, Size::new(width, height));
        // Near the middle of their range, or nearly every colour would be clamped.
        let (sample, mut samples) = (format.sample(), vec![0; bytes]);
        for to in samples.chunks_mut(sample.bytes as usize) {
            sample.store(self.random.u32(80 << (sample.depth - 8)..176 << (sample.depth - 8)), to);
        }
        self.call("pixferDrawYuv", args![x, y, width, height, strides]).memory = Some(Hex(samples));
        effects
    }
}
