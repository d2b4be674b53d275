//! One workload at one size, set up and ready to run. `cargo bench` compiles this file too.

use anyhow::{Result, ensure};
use pixfer::{
    Engine, Format, Raster, Read, Report, Route,
    compare::{Dump, against_reference},
    wgpu,
};

use super::workloads::{Request, Workload, random_bytes};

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
        let length = match &request {
            Request::Read(read) => read.layout(width, height)?.size() as usize,
            Request::Measure(_) => size_of::<[[u64; 4]; 256]>(),
            Request::Upload(_) => 3 * width as usize * height as usize,
        };
        Ok(Self {
            workload,
            raster: workload.texture(engine, width, height)?,
            request,
            memory: random_bytes(length),
        })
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
            Request::Upload(draw) => {
                let (mut report, start) =
                    (engine.draw(&self.raster, draw, &self.memory)?, std::time::Instant::now());
                engine
                    .device()
                    .map(|device| device.poll(wgpu::PollType::wait_indefinitely()))
                    .transpose()?;
                report.timing.wait += start.elapsed();
                Ok(report)
            }
        }
    }

    /// Runs `contender` once on scrambled memory, and holds what it did against the reference.
    pub fn check(
        &mut self,
        engine: &Engine,
        who: &str,
        contender: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        fastrand::fill(&mut self.memory);
        contender(self)?;
        let (name, reference) = (self.workload.name(), engine.with_route(Route::Reference));
        let is_right = match &self.request {
            Request::Read(read) => {
                let dump = Dump::of_read(
                    read,
                    self.raster.width(),
                    self.raster.height(),
                    self.memory.clone(),
                )?;
                let comparison = against_reference(engine, &self.raster, read, &dump)?;
                ensure!(
                    comparison.matches(),
                    "{name} by {who} differs from the reference: {comparison}"
                );
                true
            }
            Request::Measure(read) => {
                self.memory
                    == bytemuck::cast_slice::<_, u8>(
                        &reference.measure(&self.raster, read)?.statistics.histogram,
                    )
            }
            Request::Upload(_) => {
                self.memory == reference.read(&self.raster, &Read::frame(Format::Rgb))?
            }
        };
        ensure!(is_right, "{name} by {who} differs from the reference");
        Ok(())
    }
}
