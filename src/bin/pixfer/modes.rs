//! GL state on the command line: `--set`, `--map`, and the options that GL has no name for.

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use pixfer::{Clamping, Engine, Origin, PixelMap, SignedRule, Srgb, Store, Transfer, gl};

use crate::parse::{self, with_causes};

#[derive(clap::Args)]
#[command(next_help_heading = "GL state")]
pub struct Memory {
    /// A glPixelStore or glPixelTransfer parameter, such as PACK_ALIGNMENT=8 or RED_SCALE=0.5
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = with_causes(setting))]
    settings: Vec<(gl::Enum, f64)>,
    /// The first row in memory, and y = 0, is the top one [default: the bottom one, as in GL]
    #[arg(long)]
    top_left: bool,
    /// How signed types stand for components
    #[arg(long, value_name = "RULE", default_value = "gl12", ignore_case = true)]
    signed: Signed,
}

#[derive(clap::Args)]
#[command(next_help_heading = "GL state")]
pub struct Modes {
    #[command(flatten)]
    pub memory: Memory,
    /// A pixel map, such as R_TO_R=0,0.25,1 or I_TO_I=@FILE. It turns MAP_COLOR or MAP_STENCIL on
    #[arg(long = "map", value_name = "NAME=VALUES", value_parser = with_causes(map))]
    maps: Vec<(PixelMap, Vec<f64>)>,
    /// Convert sRGB codes to linear light first, or linear light to sRGB last
    #[arg(long, value_name = "DIRECTION", ignore_case = true)]
    srgb: Option<Conversion>,
    /// Divide colours by alpha
    #[arg(long)]
    unpremultiply: bool,
    /// Multiply colours by alpha, after the other stages
    #[arg(long)]
    premultiply: bool,
    /// Clamp colours only at the end, as OpenGL 1.2.1 does [default: after each stage too]
    #[arg(long)]
    clamp_final: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Signed {
    /// (2v + 1) / (2^b - 1), as in OpenGL 1.2
    Gl12,
    /// v / (2^(b-1) - 1), as in today's drivers
    Modern,
}

#[derive(Clone, Copy, ValueEnum)]
enum Conversion {
    Decode,
    Encode,
}

/// Which store modes a command has a use for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Pack,
    Unpack,
    /// Either kind of mode is accepted, since pack and unpack modes describe a dump equally well.
    Either,
}

fn setting(text: &str) -> Result<(gl::Enum, f64)> {
    let (name, value) = text.split_once('=').context("a setting is NAME=VALUE")?;
    let (name, value): (gl::Enum, _) = (name.parse()?, value.trim());
    let named = |prefix: &str| format!("{prefix}{value}").parse::<gl::Enum>().map(f64::from);
    let number = match name {
        gl::PACK_SUBSAMPLE_RATE_SGIX | gl::UNPACK_SUBSAMPLE_RATE_SGIX => {
            named("PIXEL_SUBSAMPLE_").or_else(|_| named(""))
        }
        gl::PACK_RESAMPLE_SGIX | gl::UNPACK_RESAMPLE_SGIX => {
            named("RESAMPLE_").or_else(|_| named(""))
        }
        _ => value.parse().or_else(|_| named("")),
    };
    Ok((name, number.context("the value must be a number, true, false or a GL name")?))
}

fn map(text: &str) -> Result<(PixelMap, Vec<f64>)> {
    let (name, values) = text.split_once('=').context("a map is NAME=VALUES")?;
    let map = if name.to_uppercase().contains("MAP") {
        name.parse()
    } else {
        format!("PIXEL_MAP_{name}").parse()
    };
    Ok((map?, parse::numbers(values)?))
}

impl Memory {
    pub fn origin(&self) -> Origin {
        if self.top_left { Origin::TopLeft } else { Origin::BottomLeft }
    }

    pub fn signed(&self) -> SignedRule {
        match self.signed {
            Signed::Gl12 => SignedRule::Gl12,
            Signed::Modern => SignedRule::Modern,
        }
    }

    /// Whether these options, which gave `store`, say anything about how bytes are to be read.
    pub fn changes_layout(&self, store: Store) -> bool {
        store != Store::new() || self.top_left || self.signed() != SignedRule::default()
    }

    fn sets(&self, name: gl::Enum) -> bool {
        self.settings.iter().any(|(set, _)| *set == name)
    }

    /// Puts the settings through a GL context, which knows their names and rules.
    pub fn state(&self, direction: Direction) -> Result<(Store, Transfer)> {
        let mut context = gl::Context::new(&Engine::host(), gl::Framebuffer::new());
        context.set_signed_rule(self.signed());
        for &(name, value) in &self.settings {
            let integer =
                (value.fract() == 0.0 && value.abs() <= i32::MAX.into()).then_some(value as i32);
            let result = match (store_mode(name, direction)?, integer) {
                (Some(name), Some(integer)) => context.pixel_store_i(name, integer),
                (Some(_), None) if value.is_nan() || value.abs() > i32::MAX.into() => {
                    bail!("--set {name}: {value} does not fit 32 bits")
                }
                (Some(name), None) => context.pixel_store_f(name, value as f32),
                (None, _) if direction == Direction::Either => {
                    bail!("--set {name}: only store modes describe a dump")
                }
                (None, Some(clamp)) if name == gl::CLAMP_READ_COLOR => {
                    context.clamp_color(name, gl::Enum(clamp as u32))
                }
                (None, Some(integer)) => context.pixel_transfer_i(name, integer),
                (None, None) => context.pixel_transfer_f(name, value as f32),
            };
            result.map_err(with_gl_code).with_context(|| format!("--set {name}"))?;
        }
        let (pack, unpack) = (context.pack_store(), context.unpack_store());
        let mut is_on = |name| context.get_boolean_v(name).map(|values| values[0]);
        let unpack = if is_on(gl::PACK_INVERT_MESA)? { unpack.invert(true) } else { unpack };
        let premultiplies = is_on(gl::UNPACK_PREMULTIPLY_ALPHA_WEBGL)?;
        let store = if direction == Direction::Pack { pack } else { unpack };
        Ok((store, context.transfer().premultiply(premultiplies)))
    }
}

/// The store mode that `name` sets for this command; `None` if it is no store mode.
fn store_mode(name: gl::Enum, direction: Direction) -> Result<Option<gl::Enum>> {
    let text = name.to_string();
    let (pack, unpack) = (text.strip_prefix("GL_PACK_"), text.strip_prefix("GL_UNPACK_"));
    Ok(match (direction, pack, unpack) {
        (_, None, None) => None,
        _ if matches!(name, gl::PACK_INVERT_MESA | gl::PACK_REVERSE_ROW_ORDER_ANGLE) => Some(name),
        (Direction::Pack, ..) if name == gl::UNPACK_FLIP_Y_WEBGL => {
            bail!("--set {name}: reading packs pixels; did you mean PACK_INVERT?")
        }
        (Direction::Pack | Direction::Either, ..) if name == gl::UNPACK_PREMULTIPLY_ALPHA_WEBGL => {
            bail!("--set {name}: it is for drawing; read has --premultiply")
        }
        (Direction::Pack, _, Some(mode)) => {
            bail!("--set {name}: reading packs pixels; did you mean PACK_{mode}?")
        }
        (Direction::Unpack, Some(mode), _) => {
            bail!("--set {name}: drawing unpacks pixels; did you mean UNPACK_{mode}?")
        }
        (Direction::Either, Some(mode), _) => Some(format!("UNPACK_{mode}").parse()?),
        _ => Some(name),
    })
}

/// An error with the code that GL would give it.
pub fn with_gl_code(error: pixfer::Error) -> anyhow::Error {
    match error {
        pixfer::Error::NoAdapter(_)
        | pixfer::Error::File { .. }
        | pixfer::Error::Unsupported(_) => error.into(),
        _ => anyhow::anyhow!("{error} ({})", error.gl_code()),
    }
}

impl Modes {
    pub fn has_palette(&self) -> bool {
        self.maps.iter().any(|(map, _)| PixelMap::INDEX_TO_COLOR.contains(map))
    }

    pub fn srgb(&self) -> Srgb {
        self.srgb.map_or(Srgb::Keep, |conversion| match conversion {
            Conversion::Decode => Srgb::Decode,
            Conversion::Encode => Srgb::Encode,
        })
    }

    /// Whether anything was asked for that only works on indices.
    pub fn works_on_indices(&self) -> bool {
        self.has_palette()
            || [gl::INDEX_SHIFT, gl::INDEX_OFFSET].iter().any(|&name| self.memory.sets(name))
    }

    /// `palette` fills the I_TO_c maps, unless `--map` does.
    pub fn state(&self, direction: Direction, palette: &[[u16; 4]]) -> Result<(Store, Transfer)> {
        let (store, mut transfer) = self.memory.state(direction)?;
        // With no palette, this gives GL's default maps, except that pixels are opaque.
        for (lane, map) in PixelMap::INDEX_TO_COLOR.into_iter().enumerate() {
            let mut entries: Vec<f64> =
                palette.iter().map(|color| f64::from(color[lane]) / 65535.0).collect();
            entries.resize(palette.len().next_power_of_two(), f64::from(lane == 3));
            transfer = transfer.map(map, &entries)?;
        }
        for (map, values) in &self.maps {
            transfer = transfer.map(*map, values).map_err(with_gl_code)?;
            if *map == PixelMap::SToS && !self.memory.sets(gl::MAP_STENCIL) {
                transfer = transfer.map_stencil(true);
            } else if *map != PixelMap::SToS
                && !PixelMap::INDEX_TO_COLOR.contains(map)
                && !self.memory.sets(gl::MAP_COLOR)
            {
                transfer = transfer.map_color(true);
            }
        }
        let is_given = |map: &&PixelMap| self.maps.iter().any(|(given, _)| given == *map);
        let (given, missing): (Vec<&PixelMap>, Vec<&PixelMap>) =
            PixelMap::COLOR_TO_COLOR.iter().partition(is_given);
        if !given.is_empty() && !missing.is_empty() {
            let names: Vec<_> = missing.iter().map(ToString::to_string).collect();
            crate::output::note(format!(
                "note: as in GL, a map that is not given makes its channel 0: {}",
                names.join(", ")
            ));
        }
        if self.premultiply {
            transfer = transfer.premultiply(true);
        }
        if self.clamp_final {
            transfer = transfer.clamping(Clamping::Final);
        }
        Ok((store, transfer.srgb(self.srgb()).unpremultiply(self.unpremultiply)))
    }
}
