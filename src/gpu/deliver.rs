//! Getting finished texels into a texture.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Gpu, Place, Plane, Recorder, Source,
    dispatch::{Bound, Launch, Resource, groups},
    input::copy_layout,
    pipelines::STENCIL_MASKS,
    plane::extent,
    pool::Lease,
    recorder::Slice,
    uniforms::signed_point,
    upload::Upload,
    variant::{Entry, Kernel},
};
use crate::{
    pixel::{Area, Aspect, Point, Result},
    plan::{Job, Stages},
};

/// A way into a texture, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Copy,
    Render,
    Store,
}

impl Delivery {
    pub fn choose(gpu: &Gpu, plane: &Plane, area: Area) -> Result<Self> {
        if plane.copies(gpu, Usage::COPY_DST, area) {
            return Ok(Self::Copy);
        }
        let only_renders = plane.is_depth_or_stencil() || plane.is_multisampled();
        let add = if only_renders { "RENDER_ATTACHMENT" } else { "COPY_DST" };
        Self::by_shader(gpu, plane).ok_or_else(|| plane.lacks("drawn to", add))
    }

    /// A way that can skip single texels.
    pub fn by_shader(gpu: &Gpu, plane: &Plane) -> Option<Self> {
        let ways =
            [(Usage::RENDER_ATTACHMENT, Self::Render), (Usage::STORAGE_BINDING, Self::Store)];
        ways.into_iter().find(|(usage, _)| plane.allows(gpu, *usage)).map(|(_, way)| way)
    }
}

impl Recorder<'_> {
    /// Writes texels that a kernel packed as [`Plane::rows_for_copy`] to `area` of `plane`.
    pub fn deliver(&mut self, texels: Lease, plane: &Plane, area: Area) -> Result<()> {
        if let Some(first) = self.copy_target(plane, area)? {
            self.copy_through(&texels, first, plane, area)?;
            self.recycle(texels);
            return Ok(());
        }
        let slice = Slice::start_of(&texels, plane.rows_for_copy(area).span_len());
        self.shade_texels(slice, Some(texels), plane, area)
    }

    /// The same for texels from the host.
    pub fn deliver_upload(&mut self, texels: Upload, plane: &Plane, area: Area) -> Result<()> {
        if let Some(first) = self.copy_target(plane, area)? {
            let texels = self.uploaded(texels);
            return self.copy_through(&texels.buffer, first, plane, area);
        }
        let (slice, scratch) = self.bindable_upload(texels);
        self.shade_texels(slice, scratch, plane, area)
    }

    /// Where texels for `plane` are copied to: the plane itself, or a canvas. With neither, a
    /// shader takes them from their buffer.
    fn copy_target(&self, plane: &Plane, area: Area) -> Result<Option<Plane>> {
        match Delivery::choose(self.gpu, plane, area)? {
            Delivery::Copy => Ok(Some(plane.clone())),
            _ => self.gpu.depth_canvas(plane, area.size),
        }
    }

    fn copy_through(
        &mut self,
        texels: &wgpu::Buffer,
        first: Plane,
        plane: &Plane,
        area: Area,
    ) -> Result<()> {
        if first == *plane {
            self.copy_in(texels, plane, area);
            return Ok(());
        }
        self.copy_in(texels, &first, area.size.area());
        let job = Job::in_order(first.encoding(), area.size, Stages::default(), first.encoding());
        let source = Source { place: &Place::Texture(first, Point::default()), memory: &[] };
        let launch = self.launch(&job, source, area.size.area())?;
        self.shade(launch, plane, area, false)
    }

    fn copy_in(&mut self, buffer: &wgpu::Buffer, plane: &Plane, area: Area) {
        let from =
            wgpu::TexelCopyBufferInfo { buffer, layout: copy_layout(&plane.rows_for_copy(area)) };
        self.encoder.copy_buffer_to_texture(from, plane.copy_info(area.corner), extent(area.size));
    }

    /// Sets the texels of `area` whose bits are set in the tile of a bitmap job. `paint` is an
    /// index, or the bits of a float colour.
    pub fn paint(
        &mut self,
        (job, source, tile): (&Job, Source, Area),
        paint: [u32; 4],
        plane: &Plane,
        area: Area,
    ) -> Result<()> {
        let mut launch = self.launch(job, source, tile)?;
        launch.uniforms.params.paint = paint;
        self.shade(launch, plane, area, true)
    }

    fn shade_texels(
        &mut self,
        texels: Slice,
        scratch: Option<Lease>,
        plane: &Plane,
        area: Area,
    ) -> Result<()> {
        let (encoding, texels) = (plane.texel.encoding(), (texels, plane.rows_for_copy(area)));
        let job = Cow::Owned(Job::in_order(encoding, area.size, Stages::default(), encoding));
        let launch = Launch::from_buffer(job, area.size.area(), texels, Point::default(), scratch);
        self.shade(launch, plane, area, false)
    }

    fn shade(&mut self, mut launch: Launch, plane: &Plane, area: Area, paints: bool) -> Result<()> {
        launch.uniforms.params.target_corner = signed_point(area.corner);
        launch.uniforms.params.layer = plane.layer as i32;
        let texel = plane.texel;
        if Delivery::by_shader(self.gpu, plane) == Some(Delivery::Store) {
            let kernel = Kernel::Store { texel, dimension: plane.view_dimension(), paints };
            let target = Resource::Texture(plane.view(Usage::STORAGE_BINDING));
            let bound = self.bind(launch, kernel, Some(target))?;
            self.dispatch(&bound, &[(Entry::StoreTexels, groups(area.size))])?;
        } else {
            let (format, samples) = (plane.texture.format(), plane.texture.sample_count());
            let bound =
                self.bind(launch, Kernel::Render { texel, format, samples, paints }, None)?;
            self.render(&bound, plane, area);
            // llvmpipe's GL lets a later copy overwrite a buffer that a fragment shader has yet to
            // read.
            if self.gpu.is_gl() {
                self.hold_until_done();
            }
        }
        Ok(())
    }

    fn render(&mut self, bound: &Bound, plane: &Plane, area: Area) {
        fn keep<V>() -> wgpu::Operations<V> {
            wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store }
        }
        let (view, format) = (&plane.view(Usage::RENDER_ATTACHMENT), plane.texture.format());
        let is_3d = plane.texture.dimension() == wgpu::TextureDimension::D3;
        let color = [Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: is_3d.then_some(plane.layer),
            resolve_target: None,
            ops: keep(),
        })];
        let depth_stencil = wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: format.has_depth_aspect().then(keep),
            stencil_ops: format.has_stencil_aspect().then(keep),
        };
        let mut pass = self.encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("pixfer"),
            color_attachments: if plane.is_depth_or_stencil() { &[] } else { &color },
            depth_stencil_attachment: plane.is_depth_or_stencil().then_some(depth_stencil),
            ..Default::default()
        });
        pass.set_scissor_rect(area.corner.x, area.corner.y, area.size.width, area.size.height);
        pass.set_bind_group(0, &bound.group, &[]);
        let is_stencil = plane.texel.aspect() == Aspect::Stencil;
        // Backwards, so that the triangle that clears the stencil comes before those that set it.
        for (triangle, pipeline) in bound.program.render.iter().enumerate().rev() {
            pass.set_pipeline(pipeline);
            if is_stencil {
                pass.set_stencil_reference(if triangle == STENCIL_MASKS.len() - 1 {
                    0
                } else {
                    0xff
                });
            }
            pass.draw(3 * triangle as u32..3 * triangle as u32 + 3, 0..1);
        }
    }
}
