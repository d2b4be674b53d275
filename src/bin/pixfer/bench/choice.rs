//! The options that say what is timed.

use std::str::FromStr;

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pixfer::{Engine, Format, Store, Type, YuvFormat, wgpu::TextureFormat};

use super::{
    frame::Contents,
    measure::distinct,
    space::{Direction, Point, Stage, TEXTURES},
    workloads::Workload,
};
use crate::parse::with_causes;

/// More frames than this would take minutes to compare.
const MOST_ALTERNATIVES: usize = 64;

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
    /// Your own frame: the textures of one camera, such as rgba8unorm,depth32float,r32uint [default:
    /// rgba8unorm]
    #[arg(long = "texture", value_name = "FORMAT", value_delimiter = ',')]
    #[arg(value_parser = with_causes(texture_format))]
    textures: Vec<TextureFormat>,
    /// How many cameras a frame has [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    cameras: Option<u32>,
    /// The results to choose among, such as RGB,BGRA,NV12,screenshot. Each is tried on the textures that it
    /// suits [default: the texture's own]
    #[arg(long = "format", value_name = "FORMAT", value_delimiter = ',', value_parser = with_causes(Pixels::from_str))]
    formats: Vec<Pixels>,
    /// The GL types to choose among [default: the texture's own]
    #[arg(long = "type", value_name = "TYPE", value_delimiter = ',')]
    types: Vec<Type>,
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

/// A value of `--format`.
#[derive(Clone, Copy, PartialEq)]
enum Pixels {
    Gl(Format),
    Planar(YuvFormat),
    Screenshot,
}

impl FromStr for Pixels {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("screenshot") {
            return Ok(Self::Screenshot);
        }
        text.parse().map(Self::Planar).or_else(|_| text.parse().map(Self::Gl)).map_err(|error| {
            anyhow!("{error}; a video format such as NV12 will also do, and so will screenshot")
        })
    }
}

impl Choice {
    /// The frames that pixfer offers, each of which has a race of its own.
    pub fn stock_frames(&self, engine: &Engine) -> Vec<Contents> {
        // A raster in host memory cannot hold depth and stencil together.
        let usable = |texture: TextureFormat| match engine.device() {
            Some(device) => device.features().contains(texture.required_features()),
            None => !texture.is_combined_depth_stencil_format(),
        };
        let mut points = if self.everyday { Point::everyday() } else { Vec::new() };
        points.retain(|point| usable(point.texture));
        points.extend(Point::sample(self.sample.unwrap_or(0).into(), self.seed, usable));
        let mut chosen: Vec<_> =
            self.workloads.iter().copied().chain(points.into_iter().map(Workload::Any)).collect();
        if chosen.is_empty() && !self.describes_a_frame() {
            chosen = Workload::ALL.map(|(_, workload)| workload).into();
        }
        chosen.into_iter().map(|workload| self.frame_of(vec![workload])).collect()
    }

    fn frame_of(&self, parts: Vec<Workload>) -> Contents {
        Contents { parts, cameras: self.cameras.unwrap_or(1) }
    }

    fn describes_a_frame(&self) -> bool {
        let has_stock = !self.workloads.is_empty() || self.everyday || self.sample.is_some();
        let lengths =
            [self.textures.len(), self.formats.len(), self.types.len(), self.stages.len()];
        lengths != [0; 4]
            || self.direction.is_some()
            || self.zoom.is_some()
            || self.cameras.is_some() && !has_stock
    }

    /// The user's own frame, once for each choice of formats. It is empty if none is described.
    pub fn own_frames(&self) -> Result<Vec<Contents>> {
        if !self.describes_a_frame() {
            return Ok(Vec::new());
        }
        let textures = or_default(&self.textures, TextureFormat::Rgba8Unorm);
        let plain = textures
            .iter()
            .map(|&texture| self.plain_point(texture))
            .collect::<Result<Vec<_>>>()?;
        let formats = or_default(&self.formats.iter().copied().map(Some).collect::<Vec<_>>(), None);
        let types = or_default(&self.types.iter().copied().map(Some).collect::<Vec<_>>(), None);
        let mut choices = vec![Vec::new(); plain.len()];
        for &pixels in &formats {
            let of_texture = |&plain: &Point| -> Vec<_> {
                types
                    .iter()
                    .filter_map(|&ty| {
                        self.workload(plain, pixels, ty).filter(|&workload| suits(plain, workload))
                    })
                    .collect()
            };
            let mut found: Vec<_> = plain.iter().map(of_texture).collect();
            if found.iter().all(Vec::is_empty) {
                // If the first texture cannot take it either, the library's error says why.
                let forced = self.workload(plain[0], pixels, types[0]);
                found[0].push(forced.context("a screenshot is a read with no stage, and video cannot be zoomed or resized on its way in")?);
            }
            choices.iter_mut().zip(found).for_each(|(all, found)| all.extend(found));
        }
        let mut frames = vec![Vec::new()];
        for (plain, choices) in plain.into_iter().zip(choices) {
            let choices = distinct(or_default(&choices, Workload::Any(self.with_stages(plain))));
            frames = frames
                .iter()
                .flat_map(|parts| choices.iter().map(|&part| [&parts[..], &[part]].concat()))
                .collect();
            ensure!(
                frames.len() <= MOST_ALTERNATIVES,
                "these formats and textures make more than {MOST_ALTERNATIVES} frames to compare"
            );
        }
        Ok(frames.into_iter().map(|parts| self.frame_of(parts)).collect())
    }

    /// The transfer of a texture in its own format and type, with no stage.
    fn plain_point(&self, texture: TextureFormat) -> Result<Point> {
        let Self { stages, direction, zoom, .. } = self;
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
        // Asking for integers keeps a texture of IDs from being taken for colour indices.
        let own =
            Point::new(direction, texture, (Format::RedInteger, Type::UnsignedInt), &[]).texels();
        let mut point = Point::new(direction, texture, own, &[]);
        point.zoom = zoom.unwrap_or(1.0);
        Ok(point)
    }

    /// Among several textures, each takes only the stages that apply to it.
    fn with_stages(&self, plain: Point) -> Point {
        let stages = self
            .stages
            .iter()
            .copied()
            .filter(|&stage| self.textures.len() <= 1 || plain.is_changed_by(stage));
        let mut point = Point::new(
            plain.direction,
            plain.texture,
            (plain.format, plain.ty),
            &stages.collect::<Vec<_>>(),
        );
        point.zoom = plain.zoom;
        point
    }

    /// Chooses what to time. It returns `None` if the other options rule it out for every texture.
    fn workload(
        &self,
        mut point: Point,
        pixels: Option<Pixels>,
        ty: Option<Type>,
    ) -> Option<Workload> {
        let is_read = point.direction == Direction::Read;
        match pixels.unwrap_or(Pixels::Gl(point.format)) {
            Pixels::Gl(format) => {
                point.format = format;
                // A texture's own type may be a packed one, which takes only its own format.
                let fitting = [point.ty, Type::Float]
                    .into_iter()
                    .find(|&ty| Store::new().layout(format, ty, [1, 1]).is_ok());
                point.ty = ty.or(fitting).unwrap_or(point.ty);
                Some(Workload::Any(self.with_stages(point)))
            }
            Pixels::Planar(format) => (is_read
                || self.zoom.is_none() && !self.stages.contains(&Stage::Resize))
            .then(|| Workload::Planar(self.with_stages(point), format)),
            Pixels::Screenshot => {
                (is_read && self.stages.is_empty()).then_some(Workload::Screenshot(point.texture))
            }
        }
    }
}

/// Whether a workload gives the same kind of values as a texture's `plain` transfer does.
fn suits(plain: Point, workload: Workload) -> bool {
    let kind = |format: Format| (format.is_integer(), format.is_color());
    match workload {
        Workload::Any(point) => {
            point.is_allowed()
                && kind(point.format) == kind(plain.format)
                && point.format != Format::ColorIndex
        }
        _ => kind(plain.format) == kind(Format::Rgba),
    }
}

fn or_default<T: Clone>(list: &[T], default: T) -> Vec<T> {
    if list.is_empty() { vec![default] } else { list.to_vec() }
}

fn workload_names() -> impl TypedValueParser<Value = Workload> {
    PossibleValuesParser::new(Workload::named().map(|(name, _)| name)).try_map(|name| {
        let found = Workload::named().find(|(known, _)| *known == name);
        found.map(|(_, workload)| workload).ok_or("no such workload")
    })
}

/// Finds a texture format by wgpu's name or WebGPU's, in any letter case.
fn texture_format(text: &str) -> Result<TextureFormat> {
    let name = |texture: TextureFormat| format!("{texture:?}").to_lowercase();
    let textures = || TEXTURES.iter().map(|(texture, ..)| *texture);
    let wanted = text.replace('-', "").to_lowercase();
    textures().find(|&texture| name(texture) == wanted).with_context(|| {
        format!("it is none of {}", textures().map(name).collect::<Vec<_>>().join(", "))
    })
}
