//! Transfers from all over the space, beside their floors and Mesa.

use anyhow::Result;
use pixfer::{Engine, Format, Type, wgpu::TextureFormat};

use crate::{
    FRAME,
    Target::{AtLeast, AtMost},
    cells,
    contenders::Who,
    floor, geometric_mean, heading, judge,
    mesa_gl::Mesa,
    race,
    space::{Direction, Point},
    workloads::Workload,
};

/// The targets for a survey's geometric means.
#[derive(Clone, Copy)]
pub struct Targets {
    pub auto_over_floor: f64,
    pub mesa_over_auto: f64,
}

pub fn run(
    engine: &Engine,
    mesa: Option<&Mesa>,
    title: &str,
    points: &[Point],
    [width, height]: [u32; 2],
    targets: Targets,
) -> Result<()> {
    const FIELD: [Who; 5] = [Who::Auto, Who::Target, Who::Gpu, Who::Floor, Who::Mesa];
    println!(
        "\n{:<72}{}  Auto / Floor",
        format!("{title}: median ms at {width}x{height}"),
        heading(&FIELD)
    );
    let [mut over_floor, mut copied, mut over_mesa]: [Vec<f64>; 3] = Default::default();
    let [mut gpu_over_floor, mut gpu_over_mesa, mut target_over_auto]: [Vec<f64>; 3] =
        Default::default();
    for point in points {
        let times = race(engine, mesa, Workload::Any(*point), [width, height], &FIELD)?;
        let between = |above, below| Some(times.get(&above)? / times.get(&below)?);
        gpu_over_floor.extend(between(Who::Gpu, Who::Floor));
        gpu_over_mesa.extend(between(Who::Mesa, Who::Gpu));
        target_over_auto.extend(between(Who::Target, Who::Auto));
        let auto = times[&Who::Auto];
        let ratio = times.get(&Who::Floor).map(|floor| auto / floor);
        let shown = ratio.map_or(String::new(), |ratio| format!("{ratio:14.2}"));
        println!("{:<72}{}{shown}", point.to_string(), cells(&FIELD, &times));
        over_floor.extend(ratio);
        let is_copied = floor::aspects(point).iter().all(|&aspect| floor::is_copied(point, aspect));
        copied.extend(ratio.filter(|_| is_copied));
        over_mesa.extend(times.get(&Who::Mesa).map(|mesa| mesa / auto));
    }
    let (floors, peers) = (over_floor.len(), over_mesa.len());
    judge(
        &format!("Auto / Floor, geometric mean of {floors}"),
        geometric_mean(&over_floor),
        AtMost(targets.auto_over_floor),
    );
    judge(
        "Auto / Floor, worst that wgpu has a copy for",
        copied.into_iter().reduce(f64::max),
        AtMost(4.0),
    );
    judge("Auto / Floor, worst of all", over_floor.into_iter().reduce(f64::max), AtMost(4.0));
    judge(
        &format!("Mesa / Auto, geometric mean of {peers}"),
        geometric_mean(&over_mesa),
        AtLeast(targets.mesa_over_auto),
    );
    for (what, ratio) in [
        ("Mesa / Auto, least", over_mesa.into_iter().reduce(f64::min)),
        ("Target / Auto, geometric mean", geometric_mean(&target_over_auto)),
        ("Mesa / Gpu, least", gpu_over_mesa.iter().copied().reduce(f64::min)),
        ("Gpu / Floor, geometric mean", geometric_mean(&gpu_over_floor)),
        ("Mesa / Gpu, geometric mean", geometric_mean(&gpu_over_mesa)),
    ] {
        ratio.inspect(|ratio| println!("{what:<58}{ratio:6.2}"));
    }
    Ok(())
}

/// A draw with nothing to convert beside `write_texture`, and zoomed draws beside that draw.
pub fn draws(engine: &Engine) -> Result<()> {
    const FIELD: [Who; 3] = [Who::Auto, Who::Gpu, Who::WriteTexture];
    println!("\n{:<72}{}", "draws that fill 1920x1080: median ms", heading(&FIELD));
    let mut point = Point::new(
        Direction::Upload,
        TextureFormat::Rgba8Unorm,
        (Format::Rgba, Type::UnsignedByte),
        &[],
    );
    let mut results = Vec::new();
    for zoom in [1.0, 1.5, 2.0, 30.0] {
        point.zoom = zoom;
        let field = if zoom == 1.0 { &FIELD[..] } else { &FIELD[..2] };
        let times = race(engine, None, Workload::Any(point), FRAME, field)?;
        println!("{:<72}{}", point.to_string(), cells(&FIELD, &times));
        results.push(times);
    }
    let plain = results.remove(0);
    let slowest =
        results.iter().map(|times| times[&Who::Auto] / plain[&Who::Auto]).reduce(f64::max);
    judge("zoomed / plain on Auto, worst", slowest, AtMost(3.0));
    for who in [Who::Auto, Who::Gpu] {
        let ratio = plain.get(&Who::WriteTexture).map(|bare| plain[&who] / bare);
        judge(&format!("plain: {who:?} / WriteTexture"), ratio, AtMost(1.15));
    }
    Ok(())
}

/// Depth24Plus, which wgpu cannot copy, beside the better of two hand-written kernels.
pub fn sampled_depth(engine: &Engine) -> Result<()> {
    const FIELD: [Who; 4] = [Who::Auto, Who::Kernel, Who::OtherKernel, Who::Floor];
    let (workload, title) = (crate::kernel::depth_read(), "median ms at 1920x1080");
    let times = race(engine, None, workload, FRAME, &FIELD)?;
    println!("\n{title:<72}{}\n{:<72}{}", heading(&FIELD), workload.name(), cells(&FIELD, &times));
    let by_hand = [Who::Kernel, Who::OtherKernel].iter().filter_map(|who| times.get(who)).copied();
    let ratio = by_hand.reduce(f64::min).map(|best| times[&Who::Auto] / best);
    judge("Depth24Plus: Auto / the better hand-written kernel", ratio, AtMost(1.15));
    Ok(())
}
