//! What the check of its kernels adds to `Engine::prepare`, with the choices that a discrete GPU gets.

use std::time::Instant;

use anyhow::{Context, Result};
use pixfer::{Engine, wgpu};

use crate::{
    FRAME, Target, geometric_mean, judge,
    scene::Scene,
    space::Point,
    workloads::{Request, Workload},
};

pub fn run(engine: &Engine) -> Result<()> {
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    println!("\n{:<58}{:>9}{:>9}", "median ms of prepare", "checked", "unchecked");
    let mut ratios = Vec::new();
    for workload in Point::everyday().into_iter().map(Workload::Any) {
        let scene = Scene::new(engine, workload, FRAME[0], FRAME[1])?;
        let Request::Read(read) = &scene.request else { continue };
        let (mut samples, mut kernels) = ([Vec::new(), Vec::new()], 0);
        for turn in 0..6 {
            let fresh = Engine::for_device_type(device, queue, wgpu::DeviceType::DiscreteGpu);
            let fresh = if turn % 2 == 0 { fresh } else { fresh.with_unchecked_kernels() };
            let start = Instant::now();
            fresh.prepare(&scene.raster, read)?;
            samples[turn % 2].push(start.elapsed());
            kernels += fresh.counters().kernels_passed;
        }
        if kernels > 0 {
            let [checked, unchecked] = samples.map(crate::median_ms);
            println!("{:<58}{checked:9.1}{unchecked:9.1}", workload.name());
            ratios.push(checked / unchecked);
        }
    }
    judge("prepare: checked / unchecked, typical", geometric_mean(&ratios), Target::AtMost(1.2));
    judge(
        "prepare: checked / unchecked, worst",
        ratios.into_iter().reduce(f64::max),
        Target::AtMost(1.2),
    );
    Ok(())
}
