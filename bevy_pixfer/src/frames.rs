//! Gets at what a camera has put on its window or image.
//!
//! Bevy's surfaces cannot be read, and a camera's main texture is not what the window shows: it may be in
//! another colour space, and other cameras may draw over it. So while a window is captured, its cameras draw to a
//! stand-in texture, which is then copied to the window.

use std::collections::HashMap;

use bevy::render::{render_resource::TextureView, texture::OutputColorAttachment};
use pixfer::{
    Rect,
    wgpu::{self, TextureFormat, TextureUsages as Usage, util::TextureBlitter},
};

pub(crate) struct Frames {
    device: wgpu::Device,
    blitters: HashMap<TextureFormat, TextureBlitter>,
    /// The textures that the last frame used, and that this one has not taken yet.
    spare: Vec<wgpu::Texture>,
    taken: Vec<wgpu::Texture>,
    /// The stand-ins of this frame, each paired with the attachment that it has replaced.
    redirections: Vec<[OutputColorAttachment; 2]>,
}

impl Frames {
    pub fn new(device: &wgpu::Device) -> Self {
        let (blitters, spare, taken, redirections) = Default::default();
        Self { device: device.clone(), blitters, spare, taken, redirections }
    }

    /// Puts a stand-in in the place of a window's attachment, unless that can be read as it is.
    pub fn redirect(&mut self, attachment: &mut OutputColorAttachment) {
        let (shown, format) = (attachment.view.texture(), attachment.view_format);
        if !shown.usage().intersects(Usage::COPY_SRC | Usage::TEXTURE_BINDING) {
            let view = self.texture(shown.size(), format).create_view(&Default::default());
            let stand_in = OutputColorAttachment::new(TextureView::from(view), format);
            self.redirections.push([stand_in.clone(), std::mem::replace(attachment, stand_in)]);
        }
    }

    /// Copies each stand-in that has been drawn to its window.
    pub fn show(&mut self, encoder: &mut wgpu::CommandEncoder) {
        for [stand_in, window] in std::mem::take(&mut self.redirections) {
            if stand_in.needs_present() {
                self.blit(encoder, &stand_in.view, &window.view, window.view_format);
            }
        }
    }

    /// A texture that holds only `viewport` of a camera's output.
    pub fn cropped(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        (output, format): (&wgpu::TextureView, TextureFormat),
        viewport: Rect,
    ) -> wgpu::Texture {
        let mut whole = output.texture().clone();
        // While a window shrinks, a viewport can reach beyond it for a frame.
        let (x, y) = (
            (viewport.x as u32).min(whole.width() - 1),
            (viewport.y as u32).min(whole.height() - 1),
        );
        let size = wgpu::Extent3d {
            width: viewport.width.clamp(1, whole.width() - x),
            height: viewport.height.clamp(1, whole.height() - y),
            depth_or_array_layers: 1,
        };
        let can_copy = whole.usage().contains(Usage::COPY_SRC)
            && whole.format().remove_srgb_suffix() == format.remove_srgb_suffix();
        if !can_copy && whole.usage().contains(Usage::TEXTURE_BINDING) {
            whole =
                self.texture(wgpu::Extent3d { depth_or_array_layers: 1, ..whole.size() }, format);
            self.blit(encoder, output, &whole.create_view(&Default::default()), format);
        }
        // If the texture cannot be read at all, pixfer's error names the usage that it lacks.
        if size == whole.size() || !whole.usage().contains(Usage::COPY_SRC) {
            return whole;
        }
        let part = self.texture(size, format);
        let from = wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x, y, z: 0 },
            ..whole.as_image_copy()
        };
        encoder.copy_texture_to_texture(from, part.as_image_copy(), size);
        part
    }

    /// Frees the textures that this frame has had no use for.
    pub fn end_frame(&mut self) {
        self.spare = std::mem::take(&mut self.taken);
    }

    fn blit(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        from: &wgpu::TextureView,
        to: &wgpu::TextureView,
        format: TextureFormat,
    ) {
        let blitter = self
            .blitters
            .entry(format)
            .or_insert_with(|| TextureBlitter::new(&self.device, format));
        blitter.copy(&self.device, encoder, from, to);
    }

    fn texture(&mut self, size: wgpu::Extent3d, format: TextureFormat) -> wgpu::Texture {
        let place =
            self.spare.iter().position(|spare| (spare.size(), spare.format()) == (size, format));
        let texture = place.map(|place| self.spare.remove(place)).unwrap_or_else(|| {
            self.device.create_texture(&wgpu::TextureDescriptor {
                label: Some("bevy_pixfer frame"),
                size,
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: Usage::RENDER_ATTACHMENT
                    | Usage::TEXTURE_BINDING
                    | Usage::COPY_SRC
                    | Usage::COPY_DST,
                view_formats: &[],
            })
        });
        self.taken.push(texture.clone());
        texture
    }
}
