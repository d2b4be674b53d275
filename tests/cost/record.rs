//! The transfers that are counted, and what pixfer logs while it records each.

use std::sync::Mutex;

use anyhow::{Context, Result};
use pixfer::{
    Elements, Engine, Format, Measure, Raster, Resize, Route, Screenshot, Type,
    wgpu::{self, TextureFormat::*},
};

use crate::{
    space::{Direction, Point, Stage},
    workloads::{Request, Workload},
};

pub const FRAME: [u32; 2] = [1920, 1080];

pub struct Recorded {
    pub group: &'static str,
    pub name: String,
    pub log: Vec<String>,
}

struct Log(Mutex<Vec<String>>);

static LOG: Log = Log(Mutex::new(Vec::new()));

impl log::Log for Log {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target() == "pixfer::commands"
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            self.0.lock().unwrap().push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

/// Those whose group and name contain `wanted`.
pub fn all(seed: u64, wanted: &str) -> Result<Vec<Recorded>> {
    log::set_logger(&LOG).ok().context("there is a logger already")?;
    log::set_max_level(log::LevelFilter::Trace);
    let adapters =
        pollster::block_on(wgpu::Instance::default().enumerate_adapters(wgpu::Backends::VULKAN));
    let adapter = adapters.iter().find(|adapter| adapter.get_info().name.starts_with("llvmpipe"));
    let adapter = adapter.context("Mesa's lavapipe is not installed")?;
    let required_features =
        wgpu::Features::TEXTURE_FORMAT_16BIT_NORM | wgpu::Features::DEPTH32FLOAT_STENCIL8;
    let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;

    // Each transfer gets an engine of its own, so that it compiles all of its pipelines.
    let mut all = Vec::new();
    let mut record =
        |group, name: &str, texture, transfer: &dyn Fn(&Engine, &mut _, &Raster) -> Result<()>| {
            if !format!("{group} {name}").contains(wanted) {
                return Ok(());
            }
            let engine = Engine::for_device_type(&device, &queue, wgpu::DeviceType::DiscreteGpu)
                .with_route(Route::Gpu);
            let frame = engine.create_raster(texture, FRAME[0], FRAME[1])?;
            transfer(&engine, &mut device.create_command_encoder(&Default::default()), &frame)?;
            all.push(Recorded {
                group,
                name: name.into(),
                log: std::mem::take(&mut LOG.0.lock().unwrap()),
            });
            anyhow::Ok(())
        };
    for (group, workloads) in workloads(seed) {
        for workload in workloads {
            record(group, &workload.name(), workload.texture(), &|engine, encoder, frame| {
                record_workload(engine, encoder, frame, workload)
            })?;
        }
    }
    for (name, request) in [
        ("plain", Screenshot::new()),
        ("thumbnail", Screenshot::new().resize(Resize::within(256, 256))),
    ] {
        for texture in [Bgra8UnormSrgb, Rgba16Float] {
            record(
                "screenshots",
                &format!("{name}:{texture:?}"),
                texture,
                &|engine, encoder, frame| Ok(drop(engine.record_fetch(encoder, frame, &request)?)),
            )?;
        }
    }
    Ok(all)
}

fn workloads(seed: u64) -> [(&'static str, Vec<Workload>); 4] {
    let is_plain_read =
        |point: &Point| point.direction == Direction::Read && point.stages().next().is_none();
    let sample = Point::sample(1000, seed, |_| true).into_iter().filter(is_plain_read).take(40);
    let bytes = (Format::Rgba, Type::UnsignedByte);
    let stages = [Stage::ToPq, Stage::FromPq, Stage::ToHlg, Stage::FromHlg, Stage::Resize];
    let others = stages
        .map(|stage| Point::new(Direction::Read, Rgba16Float, bytes, &[stage]))
        .into_iter()
        .chain([
            Point::new(
                Direction::Read,
                Depth32Float,
                (Format::DepthComponent, Type::Float),
                &[Stage::Distance],
            ),
            Point::new(Direction::Read, Rgba16Float, bytes, &[]),
            Point::new(Direction::Read, Rgba16Float, (Format::Luminance, Type::UnsignedByte), &[]),
            Point::new(Direction::Read, Rgba32Float, (Format::Luminance, Type::UnsignedShort), &[]),
            Point::new(
                Direction::Read,
                Rgba16Float,
                (Format::LuminanceAlpha, Type::HalfFloat),
                &[],
            ),
            Point::new(Direction::Read, Rgba32Float, (Format::LuminanceAlpha, Type::Float), &[]),
        ]);
    let is_whole_frame =
        |workload: &Workload| !matches!(workload, Workload::Pick | Workload::PickDepth);
    [
        ("everyday", Point::everyday().into_iter().map(Workload::Any).collect()),
        ("sampled", sample.map(Workload::Any).collect()),
        (
            "named",
            Workload::ALL
                .into_iter()
                .chain(Workload::VIDEO)
                .map(|(_, value)| value)
                .filter(is_whole_frame)
                .collect(),
        ),
        ("costly", others.map(Workload::Any).collect()),
    ]
}

fn record_workload(
    engine: &Engine,
    encoder: &mut wgpu::CommandEncoder,
    frame: &Raster,
    workload: Workload,
) -> Result<()> {
    let pixels = vec![0; 16 * (FRAME[0] * FRAME[1]) as usize];
    match workload.request(FRAME[0], FRAME[1])? {
        Request::Read(read) => drop(engine.record_fetch(encoder, frame, &read)?),
        Request::ReadYuv(yuv) => drop(engine.record_fetch(encoder, frame, &yuv)?),
        Request::Measure(read) => drop(engine.record_fetch(encoder, frame, &Measure::new(read))?),
        Request::Upload(draw, ..) => drop(engine.record_draw(encoder, frame, &draw, &pixels)?),
        Request::UploadYuv(yuv) => drop(engine.record_draw_yuv(encoder, frame, &yuv, &pixels)?),
        Request::Screenshot => drop(engine.record_fetch(encoder, frame, &Screenshot::new())?),
        Request::Elements(buffer) => {
            drop(engine.record_fetch(encoder, &buffer, &Elements::<f32>::new())?)
        }
    }
    Ok(())
}
