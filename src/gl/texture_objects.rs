//! Texture objects: names, bindings, and the images at their levels.

use std::collections::{BTreeMap, HashMap};

use super::{Context, Enum, context::unsigned, get::bits_of};
use crate::{
    BaseFormat, Error, Extent, InternalFormat, Raster, Result, Texture, gl, pixel::Channel,
};

/// The targets and their binding queries, by number of dimensions less one.
const TARGETS: [(Enum, Enum); 4] = [
    (gl::TEXTURE_1D, gl::TEXTURE_BINDING_1D),
    (gl::TEXTURE_2D, gl::TEXTURE_BINDING_2D),
    (gl::TEXTURE_3D, gl::TEXTURE_BINDING_3D),
    (gl::TEXTURE_4D_SGIS, gl::TEXTURE_4D_BINDING_SGIS),
];

const PROXIES: [Enum; 4] =
    [gl::PROXY_TEXTURE_1D, gl::PROXY_TEXTURE_2D, gl::PROXY_TEXTURE_3D, gl::PROXY_TEXTURE_4D_SGIS];

/// The target that `target` is the proxy of, if it is one.
pub(super) fn behind_proxy(target: Enum) -> Option<Enum> {
    PROXIES.iter().position(|proxy| *proxy == target).map(|at| TARGETS[at].0)
}

/// What a level, or its proxy, was defined as.
#[derive(Clone, Copy)]
pub(super) struct Definition {
    pub internal: InternalFormat,
    pub extent: Extent,
    pub border: u32,
}

/// One level of the texture that is bound to a target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    pub dimensions: usize,
    level: u32,
}

#[derive(Clone)]
pub(super) struct Level {
    /// Border texels are part of it.
    pub texture: Texture,
    pub internal: InternalFormat,
    pub border: u32,
}

#[derive(Default)]
pub(super) struct Textures {
    bound: [u32; 4],
    enabled: [bool; 4],
    /// By number of dimensions and name, since each target has its own texture 0.
    objects: HashMap<(usize, u32), BTreeMap<u32, Level>>,
    /// By number of dimensions and level. A level that would not fit has none.
    pub proxies: HashMap<Slot, Definition>,
}

fn dimensions_of(target: Enum) -> Result<usize> {
    let found = TARGETS.iter().position(|(name, _)| *name == target);
    found.map(|at| at + 1).ok_or(target.refused("texture target"))
}

impl Textures {
    pub fn switch(&mut self, target: Enum) -> Option<&mut bool> {
        Some(&mut self.enabled[dimensions_of(target).ok()? - 1])
    }

    pub fn get(&self, name: Enum) -> Option<f64> {
        Some(self.bound[TARGETS.iter().position(|(_, query)| *query == name)?].into())
    }

    fn levels(&mut self, dimensions: usize) -> &mut BTreeMap<u32, Level> {
        self.objects.entry((dimensions, self.bound[dimensions - 1])).or_default()
    }

    pub fn level(&mut self, slot: Slot) -> Option<Level> {
        self.levels(slot.dimensions).get(&slot.level).cloned()
    }

    pub fn define(&mut self, slot: Slot, level: Level) {
        self.levels(slot.dimensions).insert(slot.level, level);
    }

    pub fn check_room(&self, sizes: &[u32], limit: u64) -> Result<()> {
        let texels =
            |sizes: &[u32]| sizes.iter().fold(1_u64, |all, &size| all.saturating_mul(size.into()));
        let levels = self.objects.values().flat_map(BTreeMap::values);
        let held: u64 = levels.map(|level| texels(level.texture.extent.sizes())).sum();
        Error::check_limit(
            "the number of texels in all textures",
            held.saturating_add(texels(sizes)),
            limit,
        )
    }
}

impl Context {
    /// Checks a call's target and level. Most calls are for one number of `dimensions` only.
    pub(super) fn slot(&self, target: Enum, level: i32, dimensions: Option<usize>) -> Result<Slot> {
        let found = dimensions_of(target)?;
        if dimensions.is_some_and(|wanted| wanted != found) {
            return Err(target.refused("target for this call"));
        }
        let (level, last) =
            (unsigned("level", level)?, self.engine.max_texture_size(found).max(1).ilog2());
        if level > last {
            return Err(Error::value("level", level, format!("at most {last}")));
        }
        Ok(Slot { dimensions: found, level })
    }

    /// `glBindTexture`. Any unused name makes a new texture.
    #[doc(alias = "glBindTexture")]
    pub fn bind_texture(&mut self, target: Enum, name: u32) -> Result<()> {
        self.command(move |gl| {
            let (dimensions, textures) = (dimensions_of(target)?, &mut gl.textures);
            if name != 0
                && textures.objects.keys().any(|&(other, used)| used == name && other != dimensions)
            {
                return Err(Error::InvalidState("that texture was first bound to another target"));
            }
            textures.bound[dimensions - 1] = name;
            textures.levels(dimensions);
            Ok(())
        })
    }

    /// `glDeleteTextures`.
    #[doc(alias = "glDeleteTextures")]
    pub fn delete_textures(&mut self, names: &[u32]) -> Result<()> {
        self.call(|gl| {
            gl.textures.objects.retain(|(_, name), _| *name == 0 || !names.contains(name));
            gl.textures.bound =
                gl.textures.bound.map(|name| if names.contains(&name) { 0 } else { name });
            Ok(())
        })
    }

    /// `glGetTexLevelParameter`: the sizes, the border, the internal format and the bits of each
    /// component. All are 0 for a proxy that would not fit.
    #[doc(alias = "glGetTexLevelParameter")]
    pub fn get_tex_level_parameter(&mut self, target: Enum, level: i32, name: Enum) -> Result<i32> {
        self.call(|gl| {
            let proxied = behind_proxy(target);
            let slot = gl.slot(proxied.unwrap_or(target), level, None)?;
            let level = match proxied {
                Some(_) => gl.textures.proxies.get(&slot).copied(),
                None => gl.textures.level(slot).map(|Level { texture, internal, border }| {
                    Definition { internal, extent: texture.extent, border }
                }),
            };
            let size = |axis: usize| level.map_or(0, |level| level.extent.sizes[axis]);
            Ok(match name {
                gl::TEXTURE_WIDTH => size(0),
                gl::TEXTURE_HEIGHT => size(1),
                gl::TEXTURE_DEPTH => size(2),
                gl::TEXTURE_4DSIZE_SGIS => size(3),
                gl::TEXTURE_BORDER => level.map_or(0, |level| level.border),
                gl::TEXTURE_INTERNAL_FORMAT => {
                    level.map_or(proxied.is_none().into(), |level| level.internal.gl().0)
                }
                _ => gl.component_bits(level.map(|level| level.internal), name)?,
            } as i32)
        })
    }

    /// The answer to TEXTURE_RED_SIZE and its like.
    fn component_bits(&self, internal: Option<InternalFormat>, name: Enum) -> Result<u32> {
        use BaseFormat::*;
        let (channel, bases): (_, &[_]) = match name {
            gl::TEXTURE_RED_SIZE => (Channel::Red, &[Red, Rg, Rgb, Rgba]),
            gl::TEXTURE_GREEN_SIZE => (Channel::Green, &[Rg, Rgb, Rgba]),
            gl::TEXTURE_BLUE_SIZE => (Channel::Blue, &[Rgb, Rgba]),
            gl::TEXTURE_ALPHA_SIZE => (Channel::Alpha, &[Alpha, LuminanceAlpha, Rgba]),
            gl::TEXTURE_LUMINANCE_SIZE => (Channel::Red, &[Luminance, LuminanceAlpha]),
            gl::TEXTURE_INTENSITY_SIZE => (Channel::Red, &[Intensity]),
            gl::TEXTURE_DEPTH_SIZE => (Channel::Depth, &[DepthComponent, DepthStencil]),
            gl::TEXTURE_STENCIL_SIZE => (Channel::Stencil, &[StencilIndex, DepthStencil]),
            _ => return Err(name.refused("texture level parameter")),
        };
        let holder = internal.filter(|internal| bases.contains(&internal.base()));
        Ok(holder
            .map_or(0, |internal| bits_of(self.engine.stand_in_for(internal.storage()), channel)))
    }

    /// The texture bound to `target`, to sample from; `None` if it has no level 0.
    ///
    /// Levels that continue level 0's mip chain are gathered into one `wgpu::Texture`, which Sub
    /// calls then update in place. Ask again after `glTexImage` or `glCopyTexImage`.
    pub fn texture(&mut self, target: Enum) -> Result<Option<Texture>> {
        let (engine, levels) = (self.engine.clone(), self.textures.levels(dimensions_of(target)?));
        let Some(first) = levels.get(&0).map(|level| level.texture.clone()) else {
            return Ok(None);
        };
        let Some(base) = first.raster.texture().filter(|_| first.extent.dimensions < 4) else {
            return Ok(Some(first));
        };
        let continues = |n: &u32| {
            levels.get(n).is_some_and(|Level { texture, .. }| {
                (texture.raster.format(), texture.base) == (base.format(), first.base)
                    && texture.raster.extent() == base.size().mip_level_size(*n, base.dimension())
            })
        };
        let count =
            (0..base.size().max_mips(base.dimension())).take_while(continues).count() as u32;
        if count == base.mip_level_count()
            && (0..count).all(|n| levels[&n].texture.raster.texture() == Some(base))
        {
            return Ok(Some(first));
        }
        let parts: Vec<&Raster> = (0..count).map(|n| &levels[&n].texture.raster).collect();
        let chain = engine.gather_levels(&parts)?;
        for (&n, level) in levels.range_mut(..count) {
            level.texture.raster = chain.clone().level(n);
        }
        Ok(Some(Texture { raster: chain, ..first }))
    }
}
