//! Gathering the levels of a GL texture, which are textures of their own, into one mip chain.

use super::{Engine, Raster, Texels};
use crate::{
    gpu::{Subresource, texture_2d},
    pixel::{Aspect, Error, Point, Result},
    plan::TexelFormat,
    schedule::Shape,
};

impl Engine {
    /// Makes one texture whose mip levels are copies of `levels`, which are textures that form a chain.
    pub(crate) fn gather_levels(&self, levels: &[&Raster]) -> Result<Raster> {
        let on_host = || Error::Unsupported("only textures on the device have mip chains");
        let first = levels.first().and_then(|first| first.texture()).ok_or_else(on_host)?;
        let chain = self.allocate(&wgpu::TextureDescriptor {
            size: first.size(),
            dimension: first.dimension(),
            mip_level_count: levels.len() as u32,
            ..texture_2d(first.format(), levels[0].size(), first.usage())
        })?;
        let texel = TexelFormat::primary(first.format())?;
        let last_slice = levels[0].clone().layer(first.depth_or_array_layers() - 1);
        if let Shape::Texture(shape) = last_slice.source(texel.aspect())?.place.shape()
            && self.gpu()?.capabilities.is_gl()
            && !shape.is_copied_by_gl()
        {
            for (n, level) in (0..).zip(levels) {
                self.copy_through_host(level, &chain.clone().level(n))?;
            }
            return Ok(chain);
        }
        let image = |raster: &Raster, level| {
            Ok(Subresource {
                texture: raster.texture().ok_or_else(on_host)?.clone(),
                level,
                layer: 0,
                texel,
            })
        };
        self.gpu()?.submit(|recorder| {
            for (n, level) in (0..).zip(levels) {
                recorder.copy_texture(
                    (&image(level, level.level)?, Point::default()),
                    &image(&chain, n)?,
                    level.extent(),
                );
            }
            Ok(())
        })?;
        Ok(chain)
    }

    /// Copies every aspect of every slice, by way of host memory.
    fn copy_through_host(&self, from: &Raster, to: &Raster) -> Result<()> {
        let stencil = from.format().is_combined_depth_stencil_format().then_some(Aspect::Stencil);
        for aspect in [from.primary()?].into_iter().chain(stencil) {
            for slice in 0..from.extent().depth_or_array_layers {
                let texels = self.fetch(from.clone().layer(slice), &Texels::of(aspect))?;
                self.write_texels(&to.clone().layer(slice), aspect, &texels)?;
            }
        }
        Ok(())
    }
}
