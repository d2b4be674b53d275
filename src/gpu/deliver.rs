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
    pixel::{Area, Format, Point, Result, Size, Type},
    plan::{Encoding, Job, Region, Regions, Stages, Window},
    reference::{Value, unpack},
};

/// A way into a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Copy,
    /// A fragment shader writes each texel.
    Render,
    /// A render pass that takes depths from a [`Canvas`], to which they were first copied.
    RenderFromCanvas,
    /// A kernel writes each texel of a storage texture.
    Store,
}

/// Finished texels, laid out as [`Subresource::rows_for_copy`].
pub enum Staged {
    /// A kernel has written the texels.
    Packed(Lease),
    /// The host has written the texels.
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

    /// Sets the texels of `area` whose bits are set in the tile of a bitmap job. `texel` has the
    /// bytes that they get.
    pub fn paint(
        &mut self,
        (job, source, tile): (&Job, Source, Area),
        texel: &[u8],
        (image, area, way): (&Subresource, Area, Delivery),
    ) -> Result<()> {
        let mut launch = self.launch(job, source, tile)?;
        launch.uniforms.params.paint = as_shader_output(&image.texel.encoding(), texel);
        self.shade(launch, image, area, way, true)
    }

    pub(super) fn shade(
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
            let pads_source = self.gpu.capabilities.is_gl();
            if pads_source {
                self.pad_source(&mut launch)?;
            }
            let kernel = Kernel::Render { texel, format, samples, paints, pads_source };
            if let Some(pipelines) = &mut self.dry_run {
                pipelines.push(launch.specimen(kernel, None));
                return Ok(());
            }
            let Bound { program, group } = self.bind(launch, (kernel, None), [None].into_iter())?;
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

    /// Makes a source that is a buffer at least [`Kernel::PADDED_BYTES`] long.
    fn pad_source(&mut self, launch: &mut Launch) -> Result<()> {
        let Resource::Buffer(slice) = &mut launch.source else { return Ok(()) };
        let end = slice.bytes.end.max(slice.bytes.start + Kernel::PADDED_BYTES);
        if end <= slice.buffer.size() {
            slice.bytes.end = end;
            return Ok(());
        }
        // An application's buffer ends too early, and perhaps only a kernel can read it.
        let (word, size) =
            (Encoding::plain(Format::Red, Type::UnsignedInt), Size::new(slice.len() as u32 / 4, 1));
        let (job, row) =
            (Job::in_order(word, size, Stages::default(), word), Region::tight(32, size));
        let words = Regions::from(row).moved_by(slice.bytes.start);
        let copy = self.pack_for_device(
            &job,
            Source::Buffer(&slice.buffer, words, Access::Bind),
            size.area(),
            &row,
        )?;
        *slice = Slice::start_of(&copy, Kernel::PADDED_BYTES);
        launch.scratch = Some(copy);
        Ok(())
    }
}

/// A texel as the values that a shader outputs. They are already rounded to the format, so the
/// driver's own rounding cannot change them.
fn as_shader_output(encoding: &Encoding, texel: &[u8]) -> [u32; 4] {
    let texel = Window::whole(texel, Region::tight(encoding.bits, Size::new(1, 1)));
    unpack::group(encoding, &texel, 0, 0).map(|value| match value {
        Value::Index(index) => index,
        other => (other.real() as f32).to_bits(),
    })
}
