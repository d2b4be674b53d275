//! Textures that hold pixels between two passes of a transfer, such as the sums of a filter.
//!
//! They are textures because software drivers load from those several times faster than from
//! buffers. All transfers share the same few. That is safe because a transfer's passes are
//! consecutive in the queue.

use std::sync::{Mutex, PoisonError};

use wgpu::{TextureFormat, TextureUsages as Usage};

use super::{Recorder, Subresource, texture_2d};
use crate::{
    pixel::{Result, Size},
    plan::TexelFormat,
};

#[derive(Clone, Copy)]
pub enum Canvas {
    /// `Sums` takes the results of a filter's first pass, and `MoreSums` those of its second.
    Sums,
    MoreSums,
    /// Depths that wgpu cannot copy in, as colours that it can.
    Depths,
}

impl Canvas {
    const MOST_BYTES: u64 = 16 << 20;

    pub fn format(self) -> TextureFormat {
        match self {
            Self::Sums | Self::MoreSums => TextureFormat::Rgba32Float,
            Self::Depths => TextureFormat::R32Float,
        }
    }

    fn usage(self) -> Usage {
        Usage::TEXTURE_BINDING
            | match self {
                // The check of a filter's kernel copies its sums out.
                Self::Sums | Self::MoreSums => Usage::STORAGE_BINDING | Usage::COPY_SRC,
                Self::Depths => Usage::COPY_DST,
            }
    }

    pub fn can_hold(self, limits: &wgpu::Limits, size: Size) -> bool {
        let texel_bytes = self.format().block_copy_size(None).unwrap_or(1);
        size.pixels() <= Self::MOST_BYTES / u64::from(texel_bytes)
            && size.width.max(size.height) <= limits.max_texture_dimension_2d
    }
}

#[derive(Default)]
pub struct Canvases(Mutex<[Option<wgpu::Texture>; 3]>);

impl Recorder<'_> {
    /// A canvas of at least this size, with stale contents.
    pub(super) fn canvas(&self, canvas: Canvas, size: Size) -> Result<Subresource> {
        let (gpu, size) = (self.gpu, if self.is_dry_run() { Size::new(1, 1) } else { size });
        let mut kept = gpu.canvases.0.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |texture: &wgpu::Texture| {
            texture.width() >= size.width && texture.height() >= size.height
        };
        let texture = match kept[canvas as usize].take().filter(fits) {
            Some(texture) => texture,
            None => {
                let descriptor = wgpu::TextureDescriptor {
                    label: Some("pixfer intermediate image"),
                    ..texture_2d(canvas.format(), size, canvas.usage())
                };
                gpu.guarded(|| Ok(gpu.device.create_texture(&descriptor)))?
            }
        };
        kept[canvas as usize] = Some(texture.clone());
        Ok(Subresource {
            texture,
            level: 0,
            layer: 0,
            texel: TexelFormat::primary(canvas.format())?,
        })
    }
}
