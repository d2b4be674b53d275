//! Texture objects: names, bindings, and the images at their levels.

use super::{
    Context, Enum,
    state::{
        arguments::{bits_of, unsigned},
        texture_objects::{Definition, Level, Slot, behind_proxy, dimensions_of},
    },
};
use crate::{BaseFormat, Error, InternalFormat, Raster, Result, Texture, gl, pixel::Channel};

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
