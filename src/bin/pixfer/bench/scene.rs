//! One workload at one size, set up and ready to run. `cargo bench` compiles this file too.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use pixfer::{
    Draw, Elements, Engine, Format, Raster, Read, Report, Route, Screenshot, SignedRule, Ticket,
    Transfer,
    compare::{Dump, Tolerance, against_reference, compare, yuv_against_reference},
    wgpu::{self, TextureFormat},
};

use super::{
    space::Stage,
    workloads::{Request, Workload, random_bytes},
};

pub struct Scene {
    pub workload: Workload,
    pub raster: Raster,
    pub request: Request,
    /// The caller's own slice: it takes the result, or holds the frame to upload.
    pub memory: Vec<u8>,
}

/// Waits for a recorded read, and puts its result in a scene's memory.
pub type Collect = Box<dyn FnOnce(&mut Vec<u8>) -> Result<Option<Report>>>;

fn collect<T: 'static>(
    mut ticket: Ticket<T>,
    store: fn(T, &mut Vec<u8>) -> pixfer::Result<Option<Report>>,
) -> Collect {
    Box::new(move |memory| Ok(store(ticket.wait(Duration::from_secs(120))?, memory)?))
}

/// Keeps the result of a request that allocates its own memory, and has no report.
fn keep(bytes: Vec<u8>, memory: &mut Vec<u8>) -> Option<Report> {
    *memory = bytes;
    None
}

impl Scene {
    pub fn new(engine: &Engine, workload: Workload, width: u32, height: u32) -> Result<Self> {
        let pixels = width as usize * height as usize;
        let request = match workload {
            Workload::Elements => Request::Elements(random_buffer(engine, 4 * pixels)?),
            _ => workload.request(width, height)?,
        };
        let memory = match &request {
            Request::Read(read) => vec![0; read.layout(width, height)?.size() as usize],
            Request::ReadYuv(yuv) | Request::UploadYuv(yuv) => {
                random_bytes(yuv.layout(width, height)?.size() as usize)
            }
            Request::Measure(_) => vec![0; size_of::<[[u64; 4]; 256]>()],
            Request::Upload(_, image, size) => random_image(image, workload.pixels().0, *size)?,
            Request::Screenshot => vec![0; 3 * pixels],
            Request::Elements(_) => vec![0; 4 * pixels],
        };
        let raster = engine.create_raster(workload.texture(), width, height)?;
        let scene = Self { workload, raster, request, memory };
        scene.scramble(engine, &scene.raster)?;
        Ok(scene)
    }

    /// Fills a raster like the scene's own with random contents, the same each time.
    pub fn scramble(&self, engine: &Engine, raster: &Raster) -> Result<()> {
        let ((format, ty), size) = (self.workload.texels(), [raster.width(), raster.height()]);
        let mut texels = random_image(&Read::new(format, ty), format, size)?;
        // The texels are rotated, so that they differ from what any upload would write.
        let third = texels.len() / 48 * 16;
        texels.rotate_left(third);
        engine.with_route(Route::Cpu).draw(
            raster,
            &Draw::new(format, ty, size[0], size[1]),
            &texels,
        )?;
        Ok(())
    }

    /// Transfers one frame, and returns once the result is where the caller wants it. Not every request
    /// has a report.
    pub fn run(&mut self, engine: &Engine) -> Result<Option<Report>> {
        let (raster, memory) = (&self.raster, &mut self.memory);
        Ok(match &self.request {
            Request::Read(read) => Some(engine.read_into(raster, read, memory)?),
            Request::Measure(read) => {
                let report = engine.measure(raster, read)?;
                memory.copy_from_slice(bytemuck::cast_slice(&report.statistics.histogram));
                Some(report)
            }
            Request::ReadYuv(yuv) => Some(engine.read_yuv_into(raster, yuv, memory)?),
            Request::Screenshot => {
                keep(engine.fetch(raster, &Screenshot::new())?.into_bytes(), memory)
            }
            Request::Elements(buffer) => {
                Elements::new().read_into(engine, buffer, memory)?;
                None
            }
            Request::Upload(..) | Request::UploadYuv(_) => {
                let (mut report, start) =
                    (self.upload(engine, &self.raster)?, std::time::Instant::now());
                engine
                    .device()
                    .map(|device| device.poll(wgpu::PollType::wait_indefinitely()))
                    .transpose()?;
                report.timing.wait += start.elapsed();
                Some(report)
            }
        })
    }

    pub fn is_upload(&self) -> bool {
        matches!(self.request, Request::Upload(..) | Request::UploadYuv(_))
    }

    /// Whether several of its frames can be in flight.
    pub fn can_be_recorded(&self) -> bool {
        let is_read = !self.is_upload() && !matches!(self.request, Request::Measure(_));
        is_read && self.raster.texture().is_some()
    }

    /// Records one frame of a read.
    pub fn record(&self, engine: &Engine, encoder: &mut wgpu::CommandEncoder) -> Result<Collect> {
        let raster = &self.raster;
        Ok(match &self.request {
            Request::Read(read) => {
                collect(engine.record_fetch(encoder, raster, read)?, |pixels, memory| {
                    pixels.copy_to(memory).map(Some)
                })
            }
            Request::ReadYuv(yuv) => {
                collect(engine.record_fetch(encoder, raster, yuv)?, |planes, memory| {
                    planes.copy_to(memory).map(Some)
                })
            }
            Request::Screenshot => collect(
                engine.record_fetch(encoder, raster, &Screenshot::new())?,
                |image, memory| Ok(keep(image.into_bytes(), memory)),
            ),
            Request::Elements(buffer) => collect(
                engine.record_fetch(encoder, buffer, &Elements::new().borrowed())?,
                |bytes, memory| {
                    memory.copy_from_slice(&bytes);
                    Ok(None)
                },
            ),
            Request::Measure(_) | Request::Upload(..) | Request::UploadYuv(_) => {
                bail!("{} has no frames in flight", self.workload.name())
            }
        })
    }

    fn upload(&self, engine: &Engine, raster: &Raster) -> Result<Report> {
        Ok(match &self.request {
            Request::Upload(draw, ..) => engine.draw(raster, draw, &self.memory)?,
            Request::UploadYuv(yuv) => engine.draw_yuv(raster, yuv, &self.memory)?,
            _ => bail!("a read is no upload"),
        })
    }

    /// Scrambles the target, the same way each time, so that a contender which writes nothing is found out.
    pub fn spoil(&mut self, engine: &Engine) -> Result<()> {
        if self.is_upload() {
            return self.scramble(engine, &self.raster);
        }
        fastrand::Rng::with_seed(2).fill(&mut self.memory);
        Ok(())
    }

    /// Holds what a contender has done since [`Self::spoil`] against the reference.
    pub fn check(&self, engine: &Engine, who: &str) -> Result<()> {
        let (name, reference) = (self.workload.name(), engine.with_route(Route::Reference));
        let (width, height) = (self.raster.width(), self.raster.height());
        let judge = |is_right: bool| {
            ensure!(is_right, "{name} by {who} differs from the reference");
            Ok(())
        };
        let comparison = match &self.request {
            Request::Read(read) => {
                let dump = Dump::of_read(read, width, height, self.memory.clone())?;
                against_reference(engine, &self.raster, read, &dump)?
            }
            Request::Measure(read) => {
                let expected = reference.measure(&self.raster, read)?.statistics.histogram;
                return judge(self.memory == bytemuck::cast_slice::<_, u8>(&expected));
            }
            Request::Screenshot => {
                let expected = reference.fetch(&self.raster, &Screenshot::new())?.into_bytes();
                let are_near = expected.iter().zip(&self.memory).all(|(a, b)| a.abs_diff(*b) <= 1);
                return judge(are_near && expected.len() == self.memory.len());
            }
            Request::Elements(_) => return judge(self.memory == random_bytes(self.memory.len())),
            Request::ReadYuv(yuv) => {
                let dump = Dump::of_yuv(yuv, width, height, self.memory.clone())?;
                yuv_against_reference(engine, &self.raster, yuv, &dump)?
            }
            Request::Upload(..) | Request::UploadYuv(_) => {
                let twin = engine.create_raster(self.raster.format(), width, height)?;
                self.scramble(engine, &twin)?;
                self.upload(&reference, &twin)?;
                let ((format, ty), cpu) = (self.workload.texels(), engine.with_route(Route::Cpu));
                let read =
                    Read::new(format, ty).transfer(Transfer::new().signed(SignedRule::Modern));
                let texels = |raster| Dump::read(&cpu, raster, &read);
                compare(&texels(&twin)?, &texels(&self.raster)?, &self.upload_tolerance())?
            }
        };
        ensure!(comparison.matches(), "{name} by {who} differs from the reference: {comparison}");
        Ok(())
    }

    /// The accuracy that pixfer promises.
    fn upload_tolerance(&self) -> Tolerance {
        let point = match self.workload {
            Workload::Any(point) => point,
            Workload::UploadYuv(_) => return Tolerance::exact().steps([1; 4]),
            _ => return Tolerance::exact(),
        };
        let (format, _) = point.texels();
        let is_arithmetic = point.stages().next().is_some() || point.has_palette();
        let near = Tolerance::exact().steps([1; 4]).ulps([1; 4]).absolute([0.5_f64.powi(18); 4]);
        match format {
            Format::ColorIndex | Format::StencilIndex => Tolerance::exact(),
            _ if !is_arithmetic => Tolerance::exact(),
            // The promise is about light, whose errors the target's curve magnifies near black.
            _ if point.stages().any(Stage::converts_space) => near.absolute([0.5_f64.powi(9); 4]),
            Format::DepthStencil => near.steps([1, 0, 0, 0]),
            _ => near,
        }
    }
}

/// Random pixels as `read` lays them out. They are made from bytes, so that floats lie in [0, 1].
fn random_image(read: &Read, format: Format, [width, height]: [u32; 2]) -> Result<Vec<u8>> {
    let (engine, pixels) = (Engine::host(), width as usize * height as usize);
    let raster =
        |texture, bytes| Raster::host(texture, width, height, random_bytes(bytes * pixels));
    let source = match format {
        Format::ColorIndex => raster(TextureFormat::R8Uint, 1)?,
        _ if format.is_integer() => raster(TextureFormat::Rgba8Sint, 4)?,
        _ if format.is_color() => raster(TextureFormat::Rgba8Unorm, 4)?,
        _ => raster(TextureFormat::Depth16Unorm, 2)?
            .with_stencil(raster(TextureFormat::Stencil8, 1)?),
    };
    Ok(engine.read(source, read)?)
}

fn random_buffer(engine: &Engine, length: usize) -> Result<wgpu::Buffer> {
    let device = engine.device().context("a buffer needs an adapter, and none was found")?;
    let limit = device.limits().max_buffer_size;
    ensure!(
        length as u64 <= limit,
        "{length} bytes are above this adapter's limit of {limit} for a buffer"
    );
    let (contents, usage) = (&random_bytes(length), wgpu::BufferUsages::COPY_SRC);
    let descriptor = wgpu::util::BufferInitDescriptor { label: None, contents, usage };
    Ok(wgpu::util::DeviceExt::create_buffer_init(device, &descriptor))
}
