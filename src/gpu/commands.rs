//! What a [`Recorder`](super::Recorder) collects, and how that is put into an encoder.
//!
//! Commands are plain data. So the same list can be counted, rehearsed in an encoder of our own,
//! and then encoded for the application.

use std::sync::Arc;

use super::{
    Capabilities, Subresource,
    download::Promise,
    pipelines::{Program, STENCIL_MASKS},
    recorder::Slice,
    subresource::extent,
    upload::Upload,
    wait::Trigger,
};
use crate::{
    pixel::{Area, Aspect, Point, Size},
    plan::Region,
};

/// Each copy and dispatch is logged under this name, at debug level, and the WGSL of each shader at
/// trace level. `tests/cost` reads that log.
pub const LOG_TARGET: &str = "pixfer::commands";

pub enum Command {
    Transfer(Transfer),
    Render(Render),
    Dispatch(Dispatch),
    FillSamples(SampleFill),
}

/// A command that needs no pass.
pub enum Transfer {
    Clear(Slice),
    BufferToBuffer {
        from: Slice,
        to: wgpu::Buffer,
        offset: u64,
    },
    TextureToBuffer {
        from: Subresource,
        corner: Point,
        to: wgpu::Buffer,
        rows: Region,
    },
    BufferToTexture {
        from: wgpu::Buffer,
        rows: Region,
        to: Subresource,
        corner: Point,
    },
    /// Copies every aspect to the corner of `to`.
    TextureToTexture {
        from: Subresource,
        corner: Point,
        to: Subresource,
        size: wgpu::Extent3d,
    },
    ResolveTimestamps {
        from: wgpu::QuerySet,
        count: u32,
        to: wgpu::Buffer,
    },
}

/// A whole render pass, which writes an area of its target.
pub struct Render {
    pub program: Arc<Program>,
    pub group: wgpu::BindGroup,
    pub target: Subresource,
    pub view: wgpu::TextureView,
    pub area: Area,
}

/// A whole render pass, which gives each sample of its target a colour of its own. The check of a
/// kernel makes its multisampled source with it.
pub struct SampleFill {
    pub pipeline: wgpu::RenderPipeline,
    pub group: wgpu::BindGroup,
    pub view: wgpu::TextureView,
}

/// The entry points of a program that run with one set of bindings.
pub struct Dispatch {
    pub program: Arc<Program>,
    pub group: wgpu::BindGroup,
    /// Each kernel comes with its number of workgroups.
    pub kernels: Vec<(wgpu::ComputePipeline, Size)>,
    pub work: u64,
    /// If it is timed: a query set, and the first of the two queries for its start and end.
    pub timestamps: Option<(wgpu::QuerySet, u32)>,
}

/// `commands` in runs that each go into one pass, or need none. Dispatches that follow one another
/// share a pass, up to the limit on its work.
fn runs(commands: &[Command]) -> impl Iterator<Item = &[Command]> {
    let work_of = |command: &Command| match command {
        Command::Dispatch(Dispatch { work, timestamps: None, .. }) => Some(*work),
        _ => None,
    };
    let mut rest = commands;
    std::iter::from_fn(move || {
        let run;
        (run, rest) = rest.split_at_checked(sharing(rest.iter().map(work_of)))?;
        Some(run)
    })
}

/// How many commands go with the first, given the work of each that can share a pass.
pub fn sharing(work: impl Iterator<Item = Option<u64>>) -> usize {
    let totals = work.scan(0, |total, work| {
        *total += work?;
        Some(*total)
    });
    totals.take_while(|&total| total <= Capabilities::MAX_WORK).count().max(1)
}

pub fn count_passes(commands: &[Command]) -> u64 {
    runs(commands).filter(|run| !matches!(run, [Command::Transfer(_)])).count() as u64
}

pub fn encode(commands: &[Command], encoder: &mut wgpu::CommandEncoder) {
    for run in runs(commands) {
        match &run[0] {
            Command::Transfer(transfer) => transfer.encode(encoder),
            Command::Render(render) => render.encode(encoder),
            Command::Dispatch(first) => compute(first, run, encoder),
            Command::FillSamples(fill) => fill.encode(encoder),
        }
    }
}

impl Transfer {
    pub fn bytes_copied(&self) -> u64 {
        match self {
            Self::BufferToBuffer { from, .. } => from.len(),
            Self::TextureToBuffer { rows, .. } | Self::BufferToTexture { rows, .. } => {
                rows.row_bits() / 8 * u64::from(rows.size.height)
            }
            Self::TextureToTexture { from, size, .. } => {
                u64::from(size.width) * u64::from(size.height) * from.encoding().bytes() as u64
            }
            Self::Clear(_) | Self::ResolveTimestamps { .. } => 0,
        }
    }

    fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        let in_buffer = |buffer, rows: &Region| {
            let (offset, bytes_per_row) = (rows.first_bit / 8, Some(rows.stride() as u32));
            let layout =
                wgpu::TexelCopyBufferLayout { offset, bytes_per_row, rows_per_image: None };
            wgpu::TexelCopyBufferInfo { buffer, layout }
        };
        match self {
            Self::Clear(slice) => {
                encoder.clear_buffer(&slice.buffer, slice.bytes.start, Some(slice.len()))
            }
            Self::BufferToBuffer { from, to, offset } => {
                let start = from.bytes.start;
                encoder.copy_buffer_to_buffer(&from.buffer, start, to, *offset, from.len());
            }
            Self::TextureToBuffer { from, corner, to, rows } => {
                let (from, to) = (from.copy_info(*corner), in_buffer(to, rows));
                encoder.copy_texture_to_buffer(from, to, extent(rows.size));
            }
            Self::BufferToTexture { from, rows, to, corner } => {
                let (from, to) = (in_buffer(from, rows), to.copy_info(*corner));
                encoder.copy_buffer_to_texture(from, to, extent(rows.size));
            }
            Self::TextureToTexture { from, corner, to, size } => {
                let aspect = wgpu::TextureAspect::All;
                let from = wgpu::TexelCopyTextureInfo { aspect, ..from.copy_info(*corner) };
                let to = wgpu::TexelCopyTextureInfo { aspect, ..to.copy_info(Point::default()) };
                encoder.copy_texture_to_texture(from, to, *size);
            }
            Self::ResolveTimestamps { from, count, to } => {
                encoder.resolve_query_set(from, 0..*count, to, 0)
            }
        }
    }
}

impl Render {
    fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        fn keep<V>() -> wgpu::Operations<V> {
            wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store }
        }
        let Self { program, group, target, view, area } = self;
        let format = target.texture.format();
        let is_3d = target.texture.dimension() == wgpu::TextureDimension::D3;
        let color = [Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: is_3d.then_some(target.layer),
            resolve_target: None,
            ops: keep(),
        })];
        let depth_stencil = wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: format.has_depth_aspect().then(keep),
            stencil_ops: format.has_stencil_aspect().then(keep),
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(&program.label),
            color_attachments: if target.is_depth_or_stencil() { &[] } else { &color },
            depth_stencil_attachment: target.is_depth_or_stencil().then_some(depth_stencil),
            ..Default::default()
        });
        pass.set_scissor_rect(area.corner.x, area.corner.y, area.size.width, area.size.height);
        pass.set_bind_group(0, group, &[]);
        let is_stencil = target.texel.aspect() == Aspect::Stencil;
        // The triangles are drawn in reverse order, so that the one that clears the stencil comes
        // before those that set its bits.
        for (triangle, pipeline) in program.render.iter().enumerate().rev() {
            pass.set_pipeline(pipeline);
            if is_stencil {
                let clears = triangle == STENCIL_MASKS.len() - 1;
                pass.set_stencil_reference(if clears { 0 } else { 0xff });
            }
            pass.draw(3 * triangle as u32..3 * triangle as u32 + 3, 0..1);
        }
    }
}

impl SampleFill {
    fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("pixfer kernel check"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.view,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(0..3, 0..1);
    }
}

/// Records a run of dispatches as one pass, which is named after the first of them.
fn compute(first: &Dispatch, run: &[Command], encoder: &mut wgpu::CommandEncoder) {
    let timestamps = first.timestamps.as_ref();
    let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
        label: Some(&first.program.label),
        timestamp_writes: timestamps.map(|(query_set, first)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(*first),
            end_of_pass_write_index: Some(first + 1),
        }),
    });
    for command in run {
        let Command::Dispatch(Dispatch { group, kernels, .. }) = command else { continue };
        pass.set_bind_group(0, group, &[]);
        for (pipeline, groups) in kernels {
            pass.set_pipeline(pipeline);
            pass.dispatch_workgroups(groups.width, groups.height, 1);
        }
    }
}

/// A buffer that is to be mapped once the encoder has been submitted and has run.
pub enum Map {
    Reading(Promise),
    /// An upload buffer is mapped again, which makes it ready for the next upload.
    Writing(Upload),
    /// This buffer is always mapped. wgpu therefore refuses to map it, and says so from within
    /// `submit`, which is the only way to learn that an encoder has been submitted.
    Departure(wgpu::Buffer, Trigger),
}

impl Map {
    pub fn register(self, encoder: &wgpu::CommandEncoder) {
        match self {
            Self::Reading(promise) => {
                let Slice { buffer, bytes } = promise.slice();
                let keep = move |result: Result<_, _>| promise.keep(result.is_ok());
                encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, bytes, keep);
            }
            Self::Writing(upload) => {
                let buffer = upload.slice().buffer;
                let release = move |result: Result<_, _>| upload.release(result.is_ok());
                encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Write, .., release);
            }
            Self::Departure(buffer, trigger) => {
                encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Write, .., |_| drop(trigger));
            }
        }
    }
}
