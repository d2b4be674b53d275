//! Screenshots, resizes beside `fast_image_resize`, and HDR conversions beside their floors.

use std::hint::black_box;

use anyhow::{Context, Result};
use fast_image_resize::{
    FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer,
    images::{Image, ImageRef},
};
use pixfer::{
    Engine, Format, Read, Resize, ResizeFilter, Screenshot, Transfer, Type,
    wgpu::TextureFormat::{self, *},
};

use crate::{
    FRAME,
    Target::AtMost,
    contenders::{Who, whole_staging},
    geometric_mean, judge, race,
    scene::Scene,
    space::{Direction, Point, Stage},
    take_turns,
    workloads::Workload,
};

pub fn run(engine: &Engine) -> Result<()> {
    println!("\npictures at 1920x1080, on auto");
    screenshots(engine)?;
    resizes(engine)?;
    hdr(engine)
}

fn scene(engine: &Engine, texture: TextureFormat) -> Result<Scene> {
    let point = Point::new(Direction::Read, texture, (Format::Rgba, Type::UnsignedByte), &[]);
    Scene::new(engine, Workload::Any(point), FRAME[0], FRAME[1])
}

fn screenshots(engine: &Engine) -> Result<()> {
    for texture in [Bgra8UnormSrgb, Rgba16Float] {
        let frame = scene(engine, texture)?.raster;
        let requests = [Screenshot::new(), Screenshot::new().resize(Resize::within(256, 256))];
        let times = take_turns(3, |turn| {
            match requests.get(turn) {
                Some(request) => drop(black_box(engine.fetch(&frame, request)?)),
                None => drop(black_box(engine.read(&frame, &Read::frame(Format::Rgb))?)),
            }
            Ok(())
        })?;
        println!("{texture:?}: screenshot {:.2} ms, thumbnail {:.2} ms", times[0], times[1]);
        let over_bytes = (texture == Bgra8UnormSrgb).then_some(times[0] / times[2]);
        judge("screenshot / a read of RGB bytes", over_bytes, AtMost(1.0));
        judge("thumbnail / screenshot", Some(times[1] / times[0]), AtMost(2.0));
    }
    Ok(())
}

/// Both filter the stored bytes as they are, on all cores.
fn resizes(engine: &Engine) -> Result<()> {
    let frame = scene(engine, Rgba8Unorm)?.raster;
    let staging = whole_staging(engine, &frame).context("there is no device")?;
    let (mut resizer, mut ratios) = (Resizer::new(), Vec::new());
    println!(
        "{:<32}{:>9}{:>19}{:>7}",
        "median ms of a resized read", "Auto", "fast_image_resize", "ratio"
    );
    for [width, height] in [[256, 144], [960, 540], [1280, 720], [2560, 1440]] {
        for (ours, theirs) in [
            (ResizeFilter::Area, ResizeAlg::Convolution(FilterType::Box)),
            (ResizeFilter::Triangle, ResizeAlg::Convolution(FilterType::Bilinear)),
            (ResizeFilter::Lanczos3, ResizeAlg::Convolution(FilterType::Lanczos3)),
            (ResizeFilter::Nearest, ResizeAlg::Nearest),
        ] {
            let transfer = Transfer::new().resize(Resize::to(width, height).filter(ours));
            let read = Read::frame(Format::Rgba).transfer(transfer);
            let options = ResizeOptions::new().use_alpha(false).resize_alg(theirs);
            let mut result = Image::new(width, height, PixelType::U8x4);
            let times = take_turns(2, |turn| match turn {
                0 => Ok(engine.read_into(&frame, &read, result.buffer_mut()).map(drop)?),
                _ => staging.with_mapped(|mapped| {
                    let source = ImageRef::new(FRAME[0], FRAME[1], mapped, PixelType::U8x4);
                    let source = source.expect("rows of this width have no padding");
                    resizer.resize(&source, &mut result, &options).expect("the types are alike");
                }),
            })?;
            let (name, ratio) = (format!("{width}x{height} {ours}"), times[0] / times[1]);
            println!("{name:<32}{:9.3}{:19.3}{ratio:7.2}", times[0], times[1]);
            ratios.push(ratio);
        }
    }
    judge("Auto / fast_image_resize, geometric mean", geometric_mean(&ratios), AtMost(1.2));
    judge("Auto / fast_image_resize, worst", ratios.into_iter().reduce(f64::max), AtMost(1.2));
    Ok(())
}

fn hdr(engine: &Engine) -> Result<()> {
    let mut ratios = Vec::new();
    let ten_bits = (Format::Rgba, Type::UnsignedInt2101010Rev);
    for (texture, pixels, stages) in [
        (Rgba16Float, ten_bits, [Stage::ToPq, Stage::ToHlg]),
        (Rgb10a2Unorm, (Format::Rgba, Type::UnsignedByte), [Stage::FromPq, Stage::FromHlg]),
        (Rgba16Float, (Format::Rgba, Type::UnsignedByte), [Stage::FromPq, Stage::FromHlg]),
    ] {
        for stage in stages {
            let point = Point::new(Direction::Read, texture, pixels, &[stage]);
            let times = race(engine, None, Workload::Any(point), FRAME, &[Who::Auto, Who::Floor])?;
            let ratio = times.get(&Who::Floor).map(|floor| times[&Who::Auto] / floor);
            let name = format!("{texture:?} {stage:?}, {:.2} ms: Auto / Floor", times[&Who::Auto]);
            judge(&name, ratio, AtMost(3.0));
            ratios.extend(ratio);
        }
    }
    judge("conversions: Auto / Floor, geometric mean", geometric_mean(&ratios), AtMost(2.0));
    Ok(())
}
