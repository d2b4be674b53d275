//! The options that say what is timed.

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pixfer::{Engine, Format, Type, wgpu::TextureFormat};

use super::{
    space::{Direction, Point, Stage, TEXTURES},
    workloads::Workload,
};
use crate::parse::with_causes;

#[derive(clap::Args)]
#[command(next_help_heading = "What to time [default: the named workloads]")]
pub struct Choice {
    /// Named workloads
    #[arg(long = "workload", value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = workload_names())]
    workloads: Vec<Workload>,
    /// 24 everyday transfers
    #[arg(long)]
    everyday: bool,
    /// This many transfers, drawn at random from all that there are
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=2000))]
    sample: Option<u16>,
    /// The seed that chooses the sample
    #[arg(long, default_value = "1", requires = "sample")]
    seed: u64,
    /// One transfer, with this texture format, such as rgba16float [default: rgba8unorm]
    #[arg(long, value_name = "FORMAT", value_parser = with_causes(texture_format))]
    texture: Option<TextureFormat>,
    /// Its GL format [default: the texture's own]
    #[arg(long)]
    format: Option<Format>,
    /// Its GL type [default: the texture's own]
    #[arg(long = "type", value_name = "TYPE")]
    ty: Option<Type>,
    /// Its stages, as a list
    #[arg(long = "stage", value_name = "STAGE", value_delimiter = ',')]
    stages: Vec<Stage>,
    /// Its direction [default: read, or upload with --zoom]
    #[arg(long)]
    direction: Option<Direction>,
    /// The zoom under which an upload fills the texture
    #[arg(long, value_name = "FACTOR")]
    zoom: Option<f32>,
}

impl Choice {
    pub fn workloads(&self, engine: &Engine) -> Result<Vec<Workload>> {
        // A raster in host memory cannot hold depth and stencil together.
        let usable = |texture: TextureFormat| match engine.device() {
            Some(device) => device.features().contains(texture.required_features()),
            None => !texture.is_combined_depth_stencil_format(),
        };
        let mut points = if self.everyday { Point::everyday() } else { Vec::new() };
        points.retain(|point| usable(point.texture));
        points.extend(Point::sample(self.sample.unwrap_or(0).into(), self.seed, usable));
        points.extend(self.point()?);
        let chosen = self.workloads.iter().copied().chain(points.into_iter().map(Workload::Any));
        let chosen: Vec<_> = chosen.collect();
        Ok(if chosen.is_empty() {
            Workload::ALL.map(|(_, workload)| workload).into()
        } else {
            chosen
        })
    }

    fn point(&self) -> Result<Option<Point>> {
        let Self { texture, format, ty, stages, direction, zoom, .. } = self;
        if (*texture, *format, *ty, *direction, *zoom) == Default::default() && stages.is_empty() {
            return Ok(None);
        }
        let direction =
            direction.unwrap_or(if zoom.is_some() { Direction::Upload } else { Direction::Read });
        if let Some(zoom) = zoom {
            ensure!(direction == Direction::Upload, "--zoom is for uploads, and this is a read");
            ensure!(
                (0.125..=4096.0).contains(zoom),
                "--zoom is {zoom}, but must be from 0.125 to 4096"
            );
        }
        ensure!(
            !(stages.contains(&Stage::SrgbDecode) && stages.contains(&Stage::SrgbEncode)),
            "a transfer can decode sRGB or encode it, but not both"
        );
        ensure!(
            stages.iter().filter(|stage| stage.converts_space()).count() <= 1,
            "a transfer can have only one colour conversion"
        );
        let texture = texture.unwrap_or(TextureFormat::Rgba8Unorm);
        let mut point = Point::new(direction, texture, (Format::Rgba, Type::Float), stages);
        let own = point.texels();
        (point.format, point.ty) = (format.unwrap_or(own.0), ty.unwrap_or(own.1));
        point.zoom = zoom.unwrap_or(1.0);
        Ok(Some(point))
    }
}

fn workload_names() -> impl TypedValueParser<Value = Workload> {
    PossibleValuesParser::new(Workload::named().map(|(name, _)| name)).try_map(|name| {
        let found = Workload::named().find(|(known, _)| *known == name);
        found.map(|(_, workload)| workload).ok_or("no such workload")
    })
}

/// By wgpu's name or WebGPU's, in any letter case.
fn texture_format(text: &str) -> Result<TextureFormat> {
    let name = |texture: TextureFormat| format!("{texture:?}").to_lowercase();
    let textures = || TEXTURES.iter().map(|(texture, ..)| *texture);
    let wanted = text.replace('-', "").to_lowercase();
    textures().find(|&texture| name(texture) == wanted).with_context(|| {
        format!("it is none of {}", textures().map(name).collect::<Vec<_>>().join(", "))
    })
}
