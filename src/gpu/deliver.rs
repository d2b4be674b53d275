//! Getting finished texels into a texture.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Access, Canvas, Recorder, Source, Subresource,
    commands::Command,
    dispatch::{Launch, Resource, groups},
    input::copy_layout,
    pipelines::{Program, STENCIL_MASKS},
    pool::Lease,
    recorder::Slice,
    subresource::extent,
    uniforms::signed_point,
    upload::Upload,
    variant::{Entry, Kernel},
};
use crate::{
    pixel::{Area, Aspect, Point, Result},
    plan::{Job, Stages},
};

/// A way into a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Copy,
    /// A fragment shader writes each texel.
    Render,
    /// The same, but it takes depths from a [`Canvas`] that they were copied to.
    RenderFromCanvas,
    /// A kernel writes each texel of a storage texture.
    Store,
}

/// Finished texels, laid out as [`Subresource::rows_for_copy`].
pub enum Staged {
    /// By a kernel.
    Packed(Lease),
    /// By the host.
    Uploaded(Upload),
}

impl Recorder<'_> {
    pub fn deliver(
        &mut self,
        texels: Staged,
        image: &Subresource,
        area: Area,
        way: Delivery,
    ) -> Result<()> {
        let region = image.rows_for_copy(area);
        let (slice, scratch) = match (texels, way) {
            (Staged::Packed(lease), _) => (Slice::start_of(&lease, region.span_len()), Some(lease)),
            (Staged::Uploaded(upload), Delivery::Render | Delivery::Store) => {
                self.bindable_upload(upload)
            }
            (Staged::Uploaded(upload), _) => (self.uploaded(upload), None),
        };
        let (encoding, tile) = (image.texel.encoding(), area.size.area());
        let job = Job::in_order(encoding, area.size, Stages::default(), encoding);
        let launch = match way {
            Delivery::Copy => {
                self.copy_in(slice.buffer, scratch, image, area);
                return Ok(());
            }
            Delivery::RenderFromCanvas => {
                let canvas = self.canvas(Canvas::Depths, area.size)?;
                self.copy_in(slice.buffer, scratch, &canvas, tile);
                self.launch(&job, Source::Texture(&canvas, Point::default(), Access::Bind), tile)?
            }
            Delivery::Render | Delivery::Store => Launch::from_buffer(
                Cow::Borrowed(&job),
                tile,
                (slice, region),
                Point::default(),
                scratch,
            ),
        };
        self.shade(launch, image, area, way, false)
    }

    /// `scratch` is the buffer's lease, if it has one.
    fn copy_in(
        &mut self,
        buffer: wgpu::Buffer,
        scratch: Option<Lease>,
        image: &Subresource,
        area: Area,
    ) {
        let (image, layout) = (image.clone(), copy_layout(&image.rows_for_copy(area)));
        self.transfer(move |encoder| {
            let from = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
            encoder.copy_buffer_to_texture(from, image.copy_info(area.corner), extent(area.size));
        });
        self.spare.extend(scratch);
    }

    /// Sets the texels of `area` whose bits are set in the tile of a bitmap job. `paint` is an
    /// index, or the bits of a float colour.
    pub fn paint(
        &mut self,
        (job, source, tile): (&Job, Source, Area),
        paint: [u32; 4],
        (image, area, way): (&Subresource, Area, Delivery),
    ) -> Result<()> {
        let mut launch = self.launch(job, source, tile)?;
        launch.uniforms.params.paint = paint;
        self.shade(launch, image, area, way, true)
    }

    fn shade(
        &mut self,
        mut launch: Launch,
        image: &Subresource,
        area: Area,
        way: Delivery,
        paints: bool,
    ) -> Result<()> {
        launch.uniforms.params.target_corner = signed_point(area.corner);
        launch.uniforms.params.layer = image.layer as i32;
        let texel = image.texel;
        if way == Delivery::Store {
            let kernel = Kernel::Store { texel, dimension: image.view_dimension(), paints };
            let target = Resource::Texture(image.view(Usage::STORAGE_BINDING));
            self.dispatch(launch, (kernel, target), &[(Entry::StoreTexels, groups(area.size))])?;
        } else {
            let (format, samples) = (image.texture.format(), image.texture.sample_count());
            let kernel = Kernel::Render { texel, format, samples, paints };
            if let Some(pipelines) = &mut self.dry_run {
                pipelines.push(launch.pipeline(kernel, None));
                return Ok(());
            }
            let bound = self.bind(launch, kernel, None)?;
            let (image, view) = (image.clone(), image.view(Usage::RENDER_ATTACHMENT));
            self.commands.push(Command::Render(Box::new(move |encoder| {
                render(encoder, (&bound.program, &bound.group), (&image, &view), area);
            })));
            // llvmpipe's GL lets a later copy overwrite a buffer that a fragment shader has yet to
            // read.
            if self.gpu.capabilities.is_gl() {
                self.hold_until_done();
            }
        }
        Ok(())
    }
}

fn render(
    encoder: &mut wgpu::CommandEncoder,
    (program, group): (&Program, &wgpu::BindGroup),
    (image, view): (&Subresource, &wgpu::TextureView),
    area: Area,
) {
    fn keep<V>() -> wgpu::Operations<V> {
        wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store }
    }
    let format = image.texture.format();
    let is_3d = image.texture.dimension() == wgpu::TextureDimension::D3;
    let color = [Some(wgpu::RenderPassColorAttachment {
        view,
        depth_slice: is_3d.then_some(image.layer),
        resolve_target: None,
        ops: keep(),
    })];
    let depth_stencil = wgpu::RenderPassDepthStencilAttachment {
        view,
        depth_ops: format.has_depth_aspect().then(keep),
        stencil_ops: format.has_stencil_aspect().then(keep),
    };
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        label: Some("pixfer"),
        color_attachments: if image.is_depth_or_stencil() { &[] } else { &color },
        depth_stencil_attachment: image.is_depth_or_stencil().then_some(depth_stencil),
        ..Default::default()
    });
    pass.set_scissor_rect(area.corner.x, area.corner.y, area.size.width, area.size.height);
    pass.set_bind_group(0, group, &[]);
    let is_stencil = image.texel.aspect() == Aspect::Stencil;
    // Backwards, so that the triangle that clears the stencil comes before those that set it.
    for (triangle, pipeline) in program.render.iter().enumerate().rev() {
        pass.set_pipeline(pipeline);
        if is_stencil {
            pass.set_stencil_reference(if triangle == STENCIL_MASKS.len() - 1 { 0 } else { 0xff });
        }
        pass.draw(3 * triangle as u32..3 * triangle as u32 + 3, 0..1);
    }
}
