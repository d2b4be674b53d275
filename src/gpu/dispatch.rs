//! Binding a variant's resources, and dispatching its kernels.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use arrayvec::ArrayVec;

use super::{
    Presumption, Recorder, Specimen, Stopwatch,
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
    /// The program of a variant, of which these entry points are to run. Under a presumption it compiles
    /// nothing, and fails unless they are ready.
    fn program(
        &mut self,
        variant: &Variant,
        mut entries: impl Iterator<Item = Option<Entry>>,
    ) -> Result<Arc<Program>> {
        let (gpu, presumption) = (self.gpu, self.presumption);
        if presumption == Presumption::Nothing {
            return gpu.pipelines.program(variant);
        }
        let is_ready = |program: &Program, entry: Option<Entry>| {
            let has_passed = &program.has_passed[entry.map_or(0, |entry| entry as usize)];
            if has_passed.load(Relaxed) {
                return true;
            }
            let key = PipelineKey { variant: variant.clone(), entry };
            let is_compiled = gpu.pipelines.outcome(&key) == Some(Ok(()));
            let verdict = gpu.checks.find(&key).and_then(|check| check.verdict());
            has_passed.store(is_compiled && verdict == Some(Ok(())), Relaxed);
            has_passed.load(Relaxed) || is_compiled && presumption == Presumption::Compiled
        };
        match gpu.pipelines.find(variant) {
            Some(Ok(program)) if entries.all(|entry| is_ready(&program, entry)) => Ok(program),
            _ => {
                self.presumption = Presumption::Refuted;
                Err(Error::InvalidState("a kernel is not ready"))
            }
        }
    }

    /// This frees the launch's scratch for reuse, so its kernel must be the next command.
    pub(super) fn bind(
        &mut self,
        mut launch: Launch,
        (kernel, target): (Kernel, Option<Resource>),
        entries: impl Iterator<Item = Option<Entry>>,
    ) -> Result<Bound> {
        let (job, tile) = (&launch.job, launch.tile);
        self.spare.extend(launch.scratch);
        let variant = Variant::new(job, launch.input, kernel);
        if self.on_trial.as_ref().is_some_and(|key| key.variant != variant) {
            return Err(Error::Unsupported("its test pattern would run another kernel"));
        }
        let program = self.program(&variant, entries)?;

        let params = &mut launch.uniforms.params;
        if variant.shows_texels() {
            params.shown_first =
                [0, 1].map(|axis| params.shown_first[axis] - params.source_corner[axis]);
        }
        let uniforms = self.written(Role::Uniform, BINDINGS[2].end, launch.uniforms.bytes());
        let uniform = |bytes| Resource::Buffer(Slice { buffer: uniforms.buffer.clone(), bytes });
        let used = (0..).zip(BINDINGS).filter(|(binding, _)| variant.uniforms()[*binding as usize]);
        let mut resources: ArrayVec<_, 8> =
            used.map(|(binding, bytes)| (binding, uniform(bytes))).collect();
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
            let table = self.written(Role::Table, bytes.len() as u64, bytes);
            resources.push((TABLE_BINDING, Resource::Buffer(table)));
        }

        let entries: ArrayVec<_, 8> = resources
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
        let entries = needed.clone().map(|&(entry, _)| Some(entry));
        let Bound { program, group } = self.bind(launch, (kernel, Some(target)), entries)?;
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
