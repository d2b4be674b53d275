//! The small transfers that each kind of kernel is tried on.
//!
//! Between them, the probes of a kernel span several workgroups in both directions, end in the
//! middle of one, and start away from the origin of their buffers and textures.

use wgpu::{TextureFormat, TextureUsages as Usage, TextureViewDimension as Dimension};

use super::{
    Specimen,
    judge::{self, Accuracy},
    pattern::{Pattern, Samples, Values},
    stand_in::Kind,
};
use crate::{
    gpu::{
        Access, Delivery, Download, Recorder, Source, Subresource,
        dispatch::Launch,
        pack::run_columns,
        pool::Role,
        recorder::Slice,
        statistics_of,
        variant::{BLOCK_SIZE, Entry, GROUP_SIZE, Input, Kernel, RUN, run_pixels, runs_down},
    },
    pixel::{Area, Aspect, Error, Origin, Point, Rect, Resize, ResizeFilter, Result, Size, Type},
    plan::{Axis, Clipped, Encoding, Job, Range, Region, Regions, Resizing, Stage, Stages},
    reference::{self, tolerance::Tolerance, unpack},
};

/// One run of a kernel.
pub struct Probe {
    pub download: Download,
    /// Says what is wrong with the downloaded bytes, if anything is.
    pub judge: Box<Judge>,
}

type Judge = dyn FnOnce(&[u8]) -> Option<String> + Send + Sync;

pub fn record(recorder: &mut Recorder, specimen: &Specimen) -> Result<Vec<Probe>> {
    let random = fastrand::Rng::with_seed(0);
    let mut prober = Prober { recorder, specimen, random, probes: Vec::new() };
    let (wide, tall) = (GROUP_SIZE.width + 1, GROUP_SIZE.height + 1);
    match specimen.key.variant.kernel {
        Kernel::Pack(output) => {
            let layouts = prober.layouts(&output);
            layouts.into_iter().try_for_each(|rows| prober.pack(rows.into()))?;
        }
        Kernel::PackPlanes(coding) => {
            for size in [prober.size(8 * wide + 3, 2), prober.size(12, 2 * tall + 1)] {
                prober.pack(Regions::of_frame(coding.format, size, &[])?.aligned())?;
            }
        }
        Kernel::Convolve(filter) => prober.filter(match runs_down(filter) {
            true => prober.size(wide, RUN * GROUP_SIZE.height + 3),
            // The reference's time grows with the number of taps.
            false if filter.pixels() > 25 => prober.size(filter.width + RUN, filter.height | 3),
            false => prober.size(RUN * GROUP_SIZE.width + 3, filter.height | 3),
        })?,
        Kernel::Resize { .. } => prober.filter(prober.size(53, 9))?,
        Kernel::Measure => {
            prober.measure(prober.size(BLOCK_SIZE.width + 5, tall))?;
            prober.measure(prober.size(6, BLOCK_SIZE.height + 3))?;
        }
        Kernel::Render { texel, format, samples, paints, .. } => {
            let kind = Kind { format, texel, dimension: Dimension::D2, samples };
            prober.write(kind, Delivery::Render, paints)?;
        }
        Kernel::Store { texel, dimension, paints } => {
            let kind = Kind { format: texel.wgpu, texel, dimension, samples: 1 };
            prober.write(kind, Delivery::Store, paints)?;
        }
    }
    Ok(prober.probes)
}

struct Prober<'a, 'r> {
    recorder: &'a mut Recorder<'r>,
    specimen: &'a Specimen,
    random: fastrand::Rng,
    probes: Vec<Probe>,
}

/// A pattern on the device.
enum Loaded {
    Buffer(wgpu::Buffer, Regions),
    Texture(Subresource, Point),
}

impl Loaded {
    fn source(&self) -> Source<'_> {
        match self {
            Self::Buffer(buffer, regions) => Source::Buffer(buffer, *regions, Access::Bind),
            Self::Texture(image, corner) => Source::Texture(image, *corner, Access::Bind),
        }
    }
}

/// The job with its ties and its light shifted, to find the bounds of a right answer.
fn shifted(job: &Job, shift: f32) -> Job {
    Job { stages: job.stages.with_ties_shifted(shift), ..job.clone() }
}

impl Prober<'_, '_> {
    fn input(&self) -> Input {
        self.specimen.key.variant.input
    }

    /// Returns this size, or only one row of it if the source cannot have more.
    fn size(&self, width: u32, height: u32) -> Size {
        let is_line = matches!(self.input(), Input::Texture { dimension: Dimension::D1, .. });
        Size::new(width, if is_line { 1 } else { height })
    }

    /// A kernel that reads YUV is compiled for whether its first column is odd.
    fn first_column(&self) -> u32 {
        let is_planar = self.specimen.job.input.planar.is_some();
        u32::from(is_planar && self.input() == Input::Buffer { is_aligned: false })
    }

    /// The specimen's job for a source of this size, with every pixel in order.
    fn job(&mut self, size: Size) -> Job {
        let Job { input, output, .. } = self.specimen.job;
        let pair = if input.subsampled.is_some() { 2 } else { 1 };
        let size = Size { width: size.width.next_multiple_of(pair), ..size };
        Job::in_order(
            input,
            size,
            self.specimen.stages(&mut self.random, self.probes.len()),
            output,
        )
    }

    /// The same for an output of this size, which is zoomed or mirrored if the specimen's is.
    fn placed_job(&mut self, output: Size) -> Job {
        let (original, Size { width, height }) = (&self.specimen.job, output);
        let (columns, rows) = if original.is_zoomed() {
            let first = self.first_column();
            let columns = (0..width).map(|x| first + 2 * x / 3).collect();
            (Axis::Table(columns), Axis::Table((0..height).rev().map(|y| 2 * y / 3).collect()))
        } else {
            let is_mirrored = !original.columns.is_forwards();
            let is_planar = original.input.planar.is_some();
            let first =
                (self.first_column() + u32::from(is_planar && is_mirrored) * (width - 1)) % 2;
            let rows = Axis::forwards(0..height).reversed_if(self.probes.len().is_multiple_of(2));
            (Axis::forwards(first..first + width).reversed_if(is_mirrored), rows)
        };
        Job { columns, rows, ..self.job(Size::new(width + 1, height)) }
    }

    /// Makes a pattern for the job's source, and puts it where the kernel is compiled to find it.
    fn load(&mut self, job: &Job, values: Values) -> Result<(Samples, Loaded)> {
        let (random, encoding) = (&mut self.random, job.input);
        if let (Input::Texture { dimension, samples, .. }, Some((texel, original))) =
            (self.specimen.key.variant.input, self.specimen.texture)
        {
            let kind = Kind { format: texel.wgpu, texel, dimension, samples };
            let values = match values {
                _ if samples > 1 => Values::Coarse,
                Values::AnyBits => Values::Normal,
                other => other,
            };
            let rows = Region::tight(texel.encoding().bits, job.size).into();
            let mut sample = |_| Pattern::random(texel.encoding(), rows, values, random);
            let patterns: Vec<_> = (0..samples).map(&mut sample).collect();
            let image = self.recorder.stand_in(kind, original, &patterns)?;
            return Ok((Samples(patterns), Loaded::Texture(image, kind.corner())));
        }
        let tight = Region::tight(encoding.bits, job.size);
        let regions = match encoding.planar {
            Some(coding) => Regions::of_frame(coding.format, job.size, &[])?.aligned(),
            None if self.specimen.key.variant.input == (Input::Buffer { is_aligned: true }) => {
                Region { first_bit: 128, ..tight.aligned() }.into()
            }
            None => skewed(tight).into(),
        };
        let pattern = Pattern::random(encoding, regions, values, random);
        let slice = self.buffer_with(&pattern);
        Ok((Samples(vec![pattern]), Loaded::Buffer(slice.buffer, regions)))
    }

    fn buffer_with(&mut self, pattern: &Pattern) -> Slice {
        self.recorder.written(Role::Scratch, pattern.bytes.len() as u64, &pattern.bytes)
    }

    fn values_for(job: &Job, unless_arithmetic: Values) -> Values {
        if matches!(Accuracy::of(job), Accuracy::Exact) { unless_arithmetic } else { Values::Mild }
    }

    /// Runs `work`, in which only the kernel under check is dispatched.
    fn trying<T>(&mut self, work: impl FnOnce(&mut Recorder) -> Result<T>) -> Result<T> {
        self.recorder.on_trial = Some(self.specimen.key.clone());
        let result = work(self.recorder);
        self.recorder.on_trial = None;
        result
    }

    fn add(
        &mut self,
        download: Download,
        judge: impl FnOnce(&[u8]) -> Option<String> + Send + Sync + 'static,
    ) {
        self.probes.push(Probe { download, judge: Box::new(judge) });
    }

    /// Rows of the output that the entry point under check takes some or all of.
    fn layouts(&self, output: &Encoding) -> Vec<Region> {
        let run = run_pixels(&self.specimen.job).unwrap_or(8);
        let tight = |width: u32, height| {
            let pair = if output.subsampled.is_some() { 2 } else { 1 };
            Region::tight(output.bits, self.size(width.next_multiple_of(pair), height))
        };
        let (wide, tall) = (GROUP_SIZE.width + 1, GROUP_SIZE.height + 3);
        let with_runs = [tight(run * wide + 1, 2), tight(3 * run - 1, 2 * tall)];
        let on_vectors = with_runs.map(|rows| Region { first_bit: 128, ..rows.aligned() });
        let on_words = on_vectors.map(|rows| Region {
            first_bit: 32,
            stride_bits: rows.stride_bits + 32,
            ..rows
        });
        match self.specimen.key.entry {
            Some(Entry::PackVectors) => on_vectors.into(),
            Some(Entry::PackRuns) => on_words.into(),
            _ => vec![
                skewed(tight(32 * wide / output.bits + 30, tall)),
                on_vectors[1],
                tight(37, tall),
            ],
        }
    }

    /// Packs into `regions` of a buffer that is full of noise.
    fn pack(&mut self, regions: Regions) -> Result<()> {
        let (job, whole) = (self.placed_job(regions.size()), regions.size().area());
        let (samples, loaded) = self.load(&job, Self::values_for(&job, Values::AnyBits))?;
        let before = Pattern::noise(job.output, regions, &mut self.random);
        let (target, input) = (self.buffer_with(&before), self.input());
        self.trying(|recorder| {
            // The stand-in for a stencil needs no sampler, but the kernel may be compiled for one.
            let launch = Launch { input, ..recorder.launch(&job, loaded.source(), whole)? };
            recorder.pack(launch, target.clone(), &regions)
        })?;
        let in_runs = || run_columns(&job, &regions[0]);
        let written = match self.specimen.key.entry {
            Some(Entry::PackWords) => Area::new(in_runs()..whole.size.width, whole.rows()),
            Some(Entry::PackRuns | Entry::PackVectors) => Area::new(0..in_runs(), whole.rows()),
            _ => whole,
        };
        let download = self.recorder.download(&target.buffer, target.bytes);
        self.add(download, move |actual| {
            judge::pixels(actual, Accuracy::of(&job), |shift| {
                let (job, mut after) = (shifted(&job, shift), before.clone());
                after.fill(&job, &samples.as_input(&job), written);
                after
            })
        });
        Ok(())
    }

    /// Runs one pass of a convolution or a resize on a source of about this size.
    fn filter(&mut self, size: Size) -> Result<()> {
        let mut job = self.job(size);
        if let Kernel::Resize { is_vertical } = self.specimen.key.variant.kernel {
            job.stages.list.pop();
            job.stages.list.push(Stage::Resize(resize_pass(job.size, is_vertical)));
        }
        let filtered = job.stages.filtered_size(job.size);
        let wanted = Area::new(self.first_column()..filtered.width, 0..filtered.height);
        let (samples, loaded) = self.load(&job, Values::Mild)?;
        let sums =
            self.trying(|recorder| recorder.filtered(job.clone(), loaded.source(), wanted))?;
        // The sums are stored as they are, whatever the range of the whole transfer.
        let job = Job {
            stages: Stages { range: Range::Any, ..job.stages },
            columns: Axis::forwards(wanted.columns()),
            rows: Axis::forwards(wanted.rows()),
            output: Encoding::floats(),
            ..job
        };
        let accuracy = match self.specimen.key.variant.loads_light {
            // A driver may decode sRGB to within half a code, which is this much light near white.
            true => Accuracy::absolute(0.005),
            // A later kernel may magnify these sums, so they are held closer than a result is.
            false => Accuracy::Within(
                Tolerance::after_arithmetic(Type::Float).absolute([0.5_f64.powi(17); 4]),
            ),
        };
        let (download, rows) = self.fetch(&sums, wanted.size, Access::Copy)?;
        self.add(download, move |actual| {
            let (actual, floats) = (tightened(actual, rows, &job.output), job.output);
            judge::pixels(&actual.bytes, accuracy, |shift| {
                let (job, mut sums) =
                    (shifted(&job, shift), Pattern::zeros(floats, actual.regions));
                sums.fill(&job, &samples.as_input(&job), wanted.size.area());
                sums
            })
        });
        Ok(())
    }

    fn measure(&mut self, size: Size) -> Result<()> {
        let job = self.job(size);
        let tile = Area::new(self.first_column()..job.size.width, 0..job.size.height);
        let (samples, loaded) = self.load(&job, Values::Mild)?;
        let download = self.trying(|recorder| recorder.measure(&job, loaded.source(), tile))?;
        self.add(download, move |totals| {
            judge::statistics(&statistics_of(totals, &job, tile), Accuracy::of(&job), |shift| {
                let job = shifted(&job, shift);
                reference::measure(&job, samples.as_input(&job).window(), tile)
            })
        });
        Ok(())
    }

    /// Writes to part of a texture twice, so that the second time has texels to replace or keep.
    fn write(&mut self, kind: Kind, way: Delivery, paints: bool) -> Result<()> {
        let is_gl = self.recorder.gpu.capabilities.is_gl();
        if is_gl && kind.samples > 1 {
            return Err(Error::Unsupported("wgpu's GL backend cannot read multisampled textures"));
        }
        let is_uncopied =
            is_gl || kind.samples > 1 || kind.texel.wgpu == TextureFormat::Depth24Plus;
        let (access, reading) = match is_uncopied {
            true => (Access::Bind, Usage::TEXTURE_BINDING),
            false => (Access::Copy, Usage::COPY_SRC),
        };
        let writing =
            if way == Delivery::Store { Usage::STORAGE_BINDING } else { Usage::RENDER_ATTACHMENT };
        let (corner, encoding) = (kind.corner(), kind.texel.encoding());
        let area = Area { corner, size: Size::new(GROUP_SIZE.width + 5, 1 + 4 * corner.y) };
        let size = Size::new(area.columns().end + 3, area.rows().end + corner.y);
        let image = kind.create(&self.recorder.gpu.device, size, reading | writing);
        let rows = Region::tight(encoding.bits, size);
        let mut texels = Pattern::zeros(encoding, rows.into());
        let values = match kind.texel.aspect() {
            Aspect::Depth => Values::Depths,
            _ if kind.samples > 1 => Values::Coarse,
            _ => Values::Normal,
        };

        for _ in 0..2 {
            let job = self.placed_job(area.size);
            let (samples, loaded) = self.load(&job, values)?;
            let one_texel = Region::tight(encoding.bits, Size::new(1, 1)).into();
            let paint = Pattern::random(encoding, one_texel, values, &mut self.random).bytes;
            self.trying(|recorder| {
                let from = (&job, loaded.source(), area.size.area());
                if paints {
                    return recorder.paint(from, &paint, (&image, area, way));
                }
                let launch = recorder.launch(from.0, from.1, from.2)?;
                recorder.shade(launch, &image, area, way, false)
            })?;
            let (source, to) = (samples.as_input(&job), rows.crop(area));
            for (x, y) in
                (0..area.size.height).flat_map(|y| (0..area.size.width).map(move |x| (x, y)))
            {
                let bit = source.regions[0].bit_of(job.columns.pixel(x), job.rows.pixel(y));
                let loaded = unpack::pixel_bits(&job.input, &source.bytes, bit).to_le_bytes();
                if !paints || loaded[0] == 1 {
                    let texel = &if paints { &paint[..] } else { &loaded[..] }[..encoding.bytes()];
                    texels.bytes[(to.bit_of(x, y) / 8) as usize..][..texel.len()]
                        .copy_from_slice(texel);
                }
            }
        }

        let accuracy = match kind.texel.wgpu {
            TextureFormat::Depth24Plus => Accuracy::absolute(0.5_f64.powi(22)),
            _ => Accuracy::Exact,
        };
        let (expected, (download, rows)) =
            (texels.converted(image.encoding()), self.fetch(&image, size, access)?);
        self.add(download, move |actual| {
            let actual = tightened(actual, rows, &expected.encoding);
            judge::pixels(&actual.bytes, accuracy, |_| expected.clone())
        });
        Ok(())
    }

    fn fetch(
        &mut self,
        image: &Subresource,
        size: Size,
        access: Access,
    ) -> Result<(Download, Region)> {
        let job = Job::in_order(image.encoding(), size, Stages::default(), image.encoding());
        self.recorder.fetch(&job, (image, size.area(), access))
    }
}

/// The same pixels in rows that each start at another place in a word.
fn skewed(tight: Region) -> Region {
    let first_bit = if tight.pixel_bits == 1 { 11 } else { 8 };
    Region { first_bit, stride_bits: tight.stride_bits.next_multiple_of(32) + 24, ..tight }
}

/// Makes one pass of a resize that shrinks along one axis, and has bars at both ends of that axis.
fn resize_pass(source: Size, is_vertical: bool) -> Resizing {
    let whole = Clipped::new(Rect::new(0, 0, source.width, source.height), Origin::TopLeft, source);
    let pass = |width, height| {
        let resize = Resize::padded(width, height).filter(ResizeFilter::Triangle);
        Resizing::new(&resize, &whole, true)
    };
    let unchanged = Resizing::new(&Resize::to(source.width, source.height), &whole, true);
    match is_vertical {
        true => Resizing { rows: pass(37, 11).rows, ..unchanged },
        false => Resizing { columns: pass(61, source.height.div_ceil(2) + 2).columns, ..unchanged },
    }
}

/// Downloaded rows without their padding, which is stale.
fn tightened(bytes: &[u8], rows: Region, encoding: &Encoding) -> Pattern {
    let tight = Region::tight(rows.pixel_bits, rows.size);
    let mut pattern = Pattern::zeros(*encoding, tight.into());
    rows.copy(encoding, bytes, &mut pattern.bytes, &tight);
    pattern
}
