//! Video frames, beside the `yuv` crate; and memory over a long recording.

use anyhow::{Context, Result};
use pixfer::{Engine, Route, Video, YuvFormat, wgpu::TextureFormat};
use yuv::{BufferStoreMut::Borrowed, YuvBiPlanarImageMut, YuvPlanarImageMut};

use crate::{
    FRAME, Target, cells,
    contenders::{Contender, Who},
    heading, judge, race,
    scene::Scene,
    workloads::Workload,
};

/// The crate sites chroma at the centre, which is a little less work than pixfer's default.
pub fn with_yuv_crate<'a>(engine: &Engine, scene: &Scene) -> Option<Contender<'a>> {
    let Workload::ReadYuv(format @ (YuvFormat::Nv12 | YuvFormat::I420)) = scene.workload else {
        return None;
    };
    let staging = crate::contenders::whole_staging(engine, &scene.raster)?;
    let (width, height, stride) = (staging.size.width, staging.size.height, staging.stride as u32);
    let (range, matrix, mode) =
        (yuv::YuvRange::Limited, yuv::YuvStandardMatrix::Bt709, Default::default());
    Some(Box::new(move |scene| {
        let (luma, chroma) = scene.memory.split_at_mut((width * height) as usize);
        let (y_plane, y_stride, half) = (Borrowed(luma), width, width / 2);
        staging.with_mapped(|rgba| {
            let converted = if format == YuvFormat::Nv12 {
                let (uv_plane, uv_stride) = (Borrowed(chroma), width);
                let mut image =
                    YuvBiPlanarImageMut { y_plane, y_stride, uv_plane, uv_stride, width, height };
                yuv::rgba_to_yuv_nv12(&mut image, rgba, stride, range, matrix, mode)
            } else {
                let (blue, red) = chroma.split_at_mut(chroma.len() / 2);
                let (u_plane, v_plane) = (Borrowed(blue), Borrowed(red));
                let mut image = YuvPlanarImageMut {
                    y_plane,
                    y_stride,
                    u_plane,
                    u_stride: half,
                    v_plane,
                    v_stride: half,
                    width,
                    height,
                };
                yuv::rgba_to_yuv420(&mut image, rgba, stride, range, matrix, mode)
            };
            converted.expect("the planes are of matching sizes");
        })
    }))
}

pub fn run(engine: &Engine) -> Result<()> {
    const FIELD: [Who; 3] = [Who::Auto, Who::Gpu, Who::YuvCrate];
    println!("\n{:<25}{}", "median ms at 1920x1080", heading(&FIELD));
    let mut results = Vec::new();
    for (name, workload) in [Workload::ALL[0]].into_iter().chain(Workload::VIDEO) {
        let times = race(engine, None, workload, FRAME, &FIELD)?;
        println!("{name:<25}{}", cells(&FIELD, &times));
        results.push((name, times));
    }
    for (name, times) in results.iter().filter(|result| result.1.contains_key(&Who::YuvCrate)) {
        let over_crate = times[&Who::Auto] / times[&Who::YuvCrate];
        judge(&format!("{name}: Auto / YuvCrate"), Some(over_crate), Target::AtMost(1.1));
        let over_rgba = times[&Who::Gpu] / results[0].1[&Who::Gpu];
        judge(&format!("{name}: Gpu / Gpu on read-rgba8"), Some(over_rgba), Target::AtMost(1.0));
    }
    let names = ["a.y4m", "a.mp4", "a.webm", "a.gif", "a.apng", "%05d.png", "%05d.exr"];
    for (route, name) in
        names.map(|name| (Route::Auto, name)).into_iter().chain([(Route::Gpu, names[0])])
    {
        let growth = memory_growth(&engine.with_route(route), name)?;
        judge(
            &format!("{name} on {route}: memory after 10,000 frames / 1,000"),
            growth,
            Target::AtMost(1.02),
        );
    }
    Ok(())
}

/// While a small window is recorded, which changes its size now and then. `None` where the system
/// does not tell.
fn memory_growth(engine: &Engine, name: &str) -> Result<Option<f64>> {
    let resident =
        || std::fs::read_to_string("/proc/self/statm").ok()?.split(' ').nth(1)?.parse::<f64>().ok();
    let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
    let window = |width| engine.create_raster(TextureFormat::Rgba8Unorm, width, 54);
    let (folder, mut early) = (tempfile::tempdir()?, None);
    let mut video = Video::create(engine, folder.path().join(name), [96, 54], 60)?;
    for frame in 0..10_000 {
        let mut encoder = device.create_command_encoder(&Default::default());
        video.record(&mut encoder, &window(90 + frame / 40 % 20)?)?;
        queue.submit([encoder.finish()]);
        early = if frame == 1000 { resident() } else { early };
    }
    Ok(resident().zip(early).map(|(late, early)| late / early))
}
