//! Writes finished texels into a texture. It uses a copy where wgpu allows one, and otherwise a
//! render pass or a storage write.

use std::borrow::Cow;

use wgpu::TextureUsages as Usage;

use super::{
    Access, Canvas, Recorder, Source, Subresource,
    commands::{Command, Render, Transfer},
    dispatch::{Bound, Launch, Resource, groups},
    pool::Lease,
    recorder::Slice,
    uniforms::signed_point,
    upload::Upload,
    variant::{Entry, Kernel},
};
use crate::{
    pixel::{Area, Point, Result},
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
                (slice, region.into()),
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
        let (rows, to) = (image.rows_for_copy(area), image.clone());
        self.transfer(Transfer::BufferToTexture { from: buffer, rows, to, corner: area.corner });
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
            let Bound { program, group } = self.bind(launch, kernel, None)?;
            let (target, view) = (image.clone(), image.view(Usage::RENDER_ATTACHMENT));
            self.commands.push(Command::Render(Render { program, group, target, view, area }));
            // llvmpipe's GL lets a later copy overwrite a buffer that a fragment shader has yet to
            // read.
            if self.gpu.capabilities.is_gl() {
                self.hold_until_done();
            }
        }
        Ok(())
    }
}
