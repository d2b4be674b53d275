//! One workload at one size, set up and ready to run. `cargo bench` compiles this file too.

use anyhow::{Result, bail, ensure};
use pixfer::{
    Draw, Engine, Format, Raster, Read, Report, Route, SignedRule, Transfer,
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

impl Scene {
    pub fn new(engine: &Engine, workload: Workload, width: u32, height: u32) -> Result<Self> {
        let request = workload.request(width, height)?;
        let memory = match &request {
            Request::Read(read) => vec![0; read.layout(width, height)?.size() as usize],
            Request::ReadYuv(yuv) | Request::UploadYuv(yuv) => {
                random_bytes(yuv.layout(width, height)?.size() as usize)
            }
            Request::Measure(_) => vec![0; size_of::<[[u64; 4]; 256]>()],
            Request::Upload(_, image, size) => random_image(image, workload.pixels().0, *size)?,
        };
        let raster = engine.create_raster(workload.texture(), width, height)?;
        let scene = Self { workload, raster, request, memory };
        scene.scramble(engine, &scene.raster)?;
        Ok(scene)
    }

    /// Fills a raster like the scene's own with random contents, the same each time.
    fn scramble(&self, engine: &Engine, raster: &Raster) -> Result<()> {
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

    /// One frame, from the call until the result is where the caller wants it.
    pub fn run(&mut self, engine: &Engine) -> Result<Report> {
        match &self.request {
            Request::Read(read) => Ok(engine.read_into(&self.raster, read, &mut self.memory)?),
            Request::Measure(read) => {
                let report = engine.measure(&self.raster, read)?;
                self.memory.copy_from_slice(bytemuck::cast_slice(&report.statistics.histogram));
                Ok(report)
            }
            Request::ReadYuv(yuv) => {
                Ok(engine.read_yuv_into(&self.raster, yuv, &mut self.memory)?)
            }
            Request::Upload(..) | Request::UploadYuv(_) => {
                let (mut report, start) =
                    (self.upload(engine, &self.raster)?, std::time::Instant::now());
                engine
                    .device()
                    .map(|device| device.poll(wgpu::PollType::wait_indefinitely()))
                    .transpose()?;
                report.timing.wait += start.elapsed();
                Ok(report)
            }
        }
    }

    fn upload(&self, engine: &Engine, raster: &Raster) -> Result<Report> {
        Ok(match &self.request {
            Request::Upload(draw, ..) => engine.draw(raster, draw, &self.memory)?,
            Request::UploadYuv(yuv) => engine.draw_yuv(raster, yuv, &self.memory)?,
            _ => bail!("a read is no upload"),
        })
    }

    /// Scrambles the target, runs `contender` once, and holds what it did against the reference.
    pub fn check(
        &mut self,
        engine: &Engine,
        who: &str,
        contender: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        match self.request {
            Request::Upload(..) | Request::UploadYuv(_) => self.scramble(engine, &self.raster)?,
            _ => fastrand::fill(&mut self.memory),
        }
        contender(self)?;
        let (name, reference) = (self.workload.name(), engine.with_route(Route::Reference));
        let (width, height) = (self.raster.width(), self.raster.height());
        let comparison = match &self.request {
            Request::Read(read) => {
                let dump = Dump::of_read(read, width, height, self.memory.clone())?;
                against_reference(engine, &self.raster, read, &dump)?
            }
            Request::Measure(read) => {
                let expected = reference.measure(&self.raster, read)?.statistics.histogram;
                let is_right = self.memory == bytemuck::cast_slice::<_, u8>(&expected);
                ensure!(is_right, "{name} by {who} differs from the reference");
                return Ok(());
            }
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
