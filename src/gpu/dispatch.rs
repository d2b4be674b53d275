//! Binding a variant's resources, and dispatching its kernels.

use std::sync::Arc;

use super::{
    Recorder, Specimen, Stopwatch,
    commands::{Command, Dispatch, LOG_TARGET},
    pipelines::{
        PIECES_BINDING, PipelineKey, Program, SAMPLER_BINDING, SOURCE_BINDING, TABLE_BINDING,
        TARGET_BINDING,
    },
    pool::{Lease, Role},
    recorder::Slice,
    uniforms::{BINDINGS, Uniforms},
    variant::{Entry, GROUP_SIZE, Input, Kernel, Variant},
};
use crate::{
    pixel::{Area, Error, Result, Size},
    plan::{Job, TexelFormat},
};

/// One tile of a job with its source bound, ready for a kernel.
pub struct Launch<'a> {
    pub job: std::borrow::Cow<'a, Job>,
    pub tile: Area,
    pub uniforms: Uniforms,
    pub input: Input,
    pub source: Resource,
    /// The format and size of `source`, if that is a texture.
    pub texture: Option<(TexelFormat, Size)>,
    /// The buffer behind `source`, if commands filled it.
    pub scratch: Option<Lease>,
    /// The taps of a resize.
    pub table: Vec<u32>,
}

#[derive(Clone)]
pub enum Resource {
    Buffer(Slice),
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

impl Resource {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        match self {
            Self::Buffer(slice) => slice.resource(),
            Self::Texture(view) => wgpu::BindingResource::TextureView(view),
            Self::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
        }
    }
}

pub struct Bound {
    pub program: Arc<Program>,
    pub group: wgpu::BindGroup,
}

impl Launch<'_> {
    pub(super) fn specimen(&self, kernel: Kernel, entry: Option<Entry>) -> Specimen {
        let key = PipelineKey { variant: Variant::new(&self.job, self.input, kernel), entry };
        Specimen { key, job: Job::clone(&self.job), texture: self.texture }
    }
}

/// The workgroups that give each of `invocations` one invocation.
pub fn groups(invocations: Size) -> Size {
    Size::new(
        invocations.width.div_ceil(GROUP_SIZE.width),
        invocations.height.div_ceil(GROUP_SIZE.height),
    )
}

impl Recorder<'_> {
    /// This frees the launch's scratch for reuse, so its kernel must be the next command.
    pub(super) fn bind(
        &mut self,
        mut launch: Launch,
        kernel: Kernel,
        target: Option<Resource>,
    ) -> Result<Bound> {
        let (job, tile) = (&launch.job, launch.tile);
        self.spare.extend(launch.scratch);
        let variant = Variant::new(job, launch.input, kernel);
        if self.on_trial.as_ref().is_some_and(|key| key.variant != variant) {
            return Err(Error::Unsupported("its test pattern would run another kernel"));
        }
        let program = self.gpu.pipelines.program(&variant)?;

        let uniforms = self.written(Role::Uniform, BINDINGS[2].end, launch.uniforms.bytes());
        let uniform = |bytes| Resource::Buffer(Slice { buffer: uniforms.buffer.clone(), bytes });
        let mut resources: Vec<_> = (0..).zip(BINDINGS.map(uniform)).collect();
        resources.extend(variant.loads_runs.then(|| (PIECES_BINDING, launch.source.clone())));
        resources.push((SOURCE_BINDING, launch.source));
        resources.extend(target.map(|target| (TARGET_BINDING, target)));
        if variant.has_sampler() {
            resources.push((
                SAMPLER_BINDING,
                Resource::Sampler(self.gpu.device.create_sampler(&Default::default())),
            ));
        }
        if variant.is_zoomed {
            let columns = tile.columns().map(|column| job.columns.pixel(column));
            launch.table = columns.chain(tile.rows().map(|row| job.rows.pixel(row))).collect();
        }
        if variant.has_table() {
            let bytes: &[u8] = bytemuck::cast_slice(&launch.table);
            let table = self.written(Role::Scratch, bytes.len() as u64, bytes);
            resources.push((TABLE_BINDING, Resource::Buffer(table)));
        }

        let entries: Vec<_> = resources
            .iter()
            .map(|(binding, r)| wgpu::BindGroupEntry { binding: *binding, resource: r.binding() })
            .collect();
        let descriptor = wgpu::BindGroupDescriptor {
            label: Some(&program.label),
            layout: &program.layout,
            entries: &entries,
        };
        let group = self.gpu.device.create_bind_group(&descriptor);
        Ok(Bound { program, group })
    }

    /// Runs these entry points of `kernel`, each with its number of workgroups.
    pub(super) fn dispatch(
        &mut self,
        launch: Launch,
        (kernel, target): (Kernel, Resource),
        dispatches: &[(Entry, Size)],
    ) -> Result<()> {
        let on_trial = self.on_trial.as_ref().and_then(|key| key.entry);
        let needed = dispatches.iter().filter(|(entry, groups)| {
            !groups.is_empty() && on_trial.is_none_or(|only| only == *entry)
        });
        if let Some(pipelines) = &mut self.dry_run {
            pipelines.extend(needed.map(|&(entry, _)| launch.specimen(kernel, Some(entry))));
            return Ok(());
        }
        let work = launch.job.work(launch.tile);
        let Bound { program, group } = self.bind(launch, kernel, Some(target))?;
        let kernels = needed.map(|&(entry, groups)| {
            let pipeline = self.gpu.pipelines.compute(&program, entry)?;
            let invocations = groups.pixels() * GROUP_SIZE.pixels();
            log::debug!(target: LOG_TARGET, "dispatch {invocations} {} {}", Entry::NAMES[entry as usize], program.label);
            Ok((pipeline, groups))
        });
        let kernels = kernels.collect::<Result<_>>()?;
        let timestamps = self.stopwatch.as_mut().and_then(Stopwatch::next_pass);
        let dispatch = Dispatch { program, group, kernels, work, timestamps };
        self.commands.push(Command::Dispatch(dispatch));
        Ok(())
    }
}
