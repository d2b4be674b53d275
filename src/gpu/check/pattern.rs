//! The pixels that a check gives to a kernel.

use crate::{
    pixel::{Area, Aspect, Curve, Size},
    plan::{Encoding, Job, Number, Region, Regions, Stages, Window},
    reference::{self, Value, light, pack, unpack},
};

/// The values for which a kernel's result is promised. A pattern keeps to them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Values {
    /// Any bits at all, NaNs and subnormals included.
    AnyBits,
    /// Any code of a fixed-point or integer format, but only normal floats.
    Normal,
    /// Colours near [0, 1] whose alpha is 0 or not small. Arithmetic on them loses little precision.
    Mild,
    /// The same in steps of 2⁻¹², so that a mean of samples is exact in whatever order it is summed.
    Coarse,
    /// Depths, even if the format that carries them is one of colour.
    Depths,
}

/// An image in host memory.
#[derive(Clone)]
pub struct Pattern {
    pub encoding: Encoding,
    pub regions: Regions,
    /// The pattern's bytes, padded to whole words. The bits between the pixels are random.
    pub bytes: Vec<u8>,
}

impl Pattern {
    /// Memory for `regions` that is full of noise.
    pub fn noise(encoding: Encoding, regions: Regions, random: &mut fastrand::Rng) -> Self {
        let mut bytes = vec![0; regions.end().next_multiple_of(4) as usize];
        random.fill(&mut bytes);
        Self { encoding, regions, bytes }
    }

    pub fn zeros(encoding: Encoding, regions: Regions) -> Self {
        Self { encoding, regions, bytes: vec![0; regions.end().next_multiple_of(4) as usize] }
    }

    /// Random pixels. Black and full intensity are frequent, as they are in real pictures.
    pub fn random(
        encoding: Encoding,
        regions: Regions,
        values: Values,
        random: &mut fastrand::Rng,
    ) -> Self {
        let (noise, size) = (Self::noise(encoding, regions, random), regions.size());
        let (aspect, is_float) = (encoding.aspect(), encoding.number.is_float());
        if aspect.is_index() && !is_float {
            return noise;
        }
        let mut numbers = Self::zeros(Encoding::floats(), Region::tight(128, size).into());
        for (n, bytes) in numbers.bytes.as_chunks_mut().0.iter_mut().enumerate() {
            *bytes = number(aspect, values, n % 4 == 3, random).to_le_bytes();
        }
        let mut pattern = Self { encoding: encoding.without_luminance_sum(), ..noise.clone() };
        let job = Job::in_order(numbers.encoding, size, Stages::default(), pattern.encoding);
        pattern.fill(&job, &numbers, size.area());

        // A float has too few bits to reach every code, so half of the columns keep their noise.
        let takes_noise = match encoding.number {
            _ if encoding.planar.is_some() => false,
            Number::Unsigned | Number::Integer { .. } => true,
            Number::Signed(_) => matches!(values, Values::AnyBits | Values::Normal),
            Number::Float | Number::SharedExponent => values == Values::AnyBits,
        };
        if takes_noise {
            let pairs = size.width / 8 * 2;
            let middle = regions[0].crop(Area::new(pairs..3 * pairs, 0..size.height));
            middle.copy(&encoding, &noise.bytes, &mut pattern.bytes, &middle);
        }
        Self { encoding, ..pattern }
    }

    pub fn window(&self) -> Window<'_> {
        self.regions.apart().window(&self.regions.split(&self.bytes))
    }

    /// Has the reference write a tile of the job's output to the same pixels of this image.
    pub fn fill(&mut self, job: &Job, source: &Self, tile: Area) {
        let memory = &mut self.regions.split_mut(&mut self.bytes);
        reference::convert(job, source.window(), tile, memory, &self.regions.apart().crop(tile));
    }

    /// The same values, tightly packed in another encoding.
    pub fn converted(&self, encoding: Encoding) -> Self {
        let size = self.regions.size();
        let mut converted = Self::zeros(encoding, Region::tight(encoding.bits, size).into());
        let job = Job::in_order(self.encoding, size, Stages::default(), encoding);
        converted.fill(&job, self, size.area());
        converted
    }
}

fn number(aspect: Aspect, values: Values, is_alpha: bool, random: &mut fastrand::Rng) -> f32 {
    let is_mild = matches!(values, Values::Mild | Values::Coarse);
    let aspect = if values == Values::Depths { Aspect::Depth } else { aspect };
    let number = match (aspect, random.u8(..16)) {
        (_, 0) => 0.0,
        (_, 1) => 1.0,
        (Aspect::Index | Aspect::Stencil, _) => 600.0 * random.f32() - 100.0,
        (Aspect::Integer, _) => (random.i32(..) >> random.u32(..32)) as f32,
        // Most of a perspective's depths are close to 1.
        (Aspect::Depth, 2..8) => 1.0 - random.f32() / 512.0,
        (Aspect::Depth, _) => random.f32(),
        _ if is_mild && is_alpha => 0.25 + 0.75 * random.f32(),
        _ if is_mild => 1.2 * random.f32() - 0.06,
        (_, 2 | 3) => 300.0 * random.f32().powi(3),
        _ => 1.5 * random.f32() - 0.4,
    };
    match values {
        // This is well above the subnormals of a half.
        _ if number.abs() < 1.0 / 1024.0 => 0.0,
        Values::Coarse => (number * 4096.0).round() / 4096.0,
        _ => number,
    }
}

/// What a kernel loads: one pattern, or one for each sample of a multisampled texture.
pub struct Samples(pub Vec<Pattern>);

impl Samples {
    /// The image that the reference must be given, to have the same source for `job`.
    pub fn as_input(&self, job: &Job) -> Pattern {
        let first = &self.0[0];
        if self.0.len() == 1 || first.encoding.aspect() != Aspect::Color {
            return first.clone();
        }
        let Size { width, height } = first.regions.size();
        let is_widened = job.input.number.is_float();
        let encoding = if is_widened { job.input } else { first.encoding };
        let rows = Region::tight(encoding.bits, first.regions.size());
        let mut mean = Pattern::zeros(encoding, rows.into());
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let group = match is_widened {
                true => self.mean_color(job.stages.sample_curve, job.stages.light_shift(), x, y),
                false => self.mean_codes(x, y),
            };
            pack::store(&encoding, &group, false, &mut mean.bytes, rows.bit_of(x, y));
        }
        mean
    }

    fn groups(&self, x: u32, y: u32) -> impl Iterator<Item = [Value; 4]> {
        self.0.iter().map(move |sample| unpack::group(&sample.encoding, &sample.window(), x, y))
    }

    fn mean_color(&self, curve: Option<Curve>, shift: f64, x: u32, y: u32) -> [Value; 4] {
        let decode = |color, curve| light::shifted(shift, light::decode(curve, color));
        let colors =
            self.groups(x, y).map(|group| curve.into_iter().fold(group.map(Value::real), decode));
        let sum = colors.fold([0.0; 4], |sum, color| [0, 1, 2, 3].map(|n| sum[n] + color[n]));
        sum.map(|sum| Value::Real(sum / self.0.len() as f64))
    }

    /// The mean as an exact fraction, which rounds as the kernel's sum of codes does.
    fn mean_codes(&self, x: u32, y: u32) -> [Value; 4] {
        let mut mean = [Value::ZERO; 4];
        for (lane, value) in self.groups(x, y).flat_map(|group| group.into_iter().enumerate()) {
            if let (Value::Fixed { numerator: sum, .. }, Value::Fixed { numerator, denominator }) =
                (mean[lane], value)
            {
                let denominator = denominator * self.0.len() as u32;
                mean[lane] = Value::Fixed { numerator: sum + numerator, denominator };
            }
        }
        mean
    }
}
