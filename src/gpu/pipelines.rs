//! Compiles shader variants into pipelines, and caches them. A variant depends on formats and
//! stages but not on their values, so an application needs only a few.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
};

use rustc_hash::FxHashMap;
use wgpu::{BindingType, BufferBindingType};

use super::{
    canvas::Canvas,
    scopes::Scopes,
    variant::{Entry, Input, Kernel, Scalar, Variant},
};
use crate::{
    pixel::{Aspect, Error, Result},
    plan::TexelFormat,
};

/// The bindings that follow the three uniform ones.
pub const SOURCE_BINDING: u32 = 3;
pub const TARGET_BINDING: u32 = 4;
pub const TABLE_BINDING: u32 = 5;
pub const SAMPLER_BINDING: u32 = 6;
pub const PIECES_BINDING: u32 = 7;

/// The stencil write mask of each triangle of `write_stencil`.
pub const STENCIL_MASKS: [u32; 9] = [1, 2, 4, 8, 16, 32, 64, 128, 255];

pub struct Program {
    /// What a frame debugger shows for it, and for its passes.
    pub label: String,
    pub layout: wgpu::BindGroupLayout,
    module: wgpu::ShaderModule,
    pipeline_layout: wgpu::PipelineLayout,
    compute: [OnceLock<Result<wgpu::ComputePipeline>>; Entry::NAMES.len()],
    /// There is one pipeline, or for stencil there is one for each of [`STENCIL_MASKS`].
    pub render: Vec<wgpu::RenderPipeline>,
    /// For each entry point, whether it is known to have passed its check. A program that renders
    /// uses the first.
    pub(super) has_passed: [AtomicBool; Entry::NAMES.len()],
}

/// Names what one compile makes: a compute pipeline, or all render pipelines of a variant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PipelineKey {
    pub(super) variant: Variant,
    /// The compute shader's entry point. It is `None` for a variant that renders.
    pub(super) entry: Option<Entry>,
}

impl PipelineKey {
    /// Such as "convert B8G8R8A8 unorm to R8G8B8 unorm (pack_words)".
    pub fn label(&self) -> String {
        let entry = self.entry.map(|entry| format!(" ({})", Entry::NAMES[entry as usize]));
        self.variant.label().replacen("pixfer: ", "", 1) + &entry.unwrap_or_default()
    }
}

/// A compiler's refusal is kept too, so that no kernel is tried twice. A panic or a lack of memory
/// is not kept, because it may be over by the next attempt.
pub struct Cache {
    scopes: Scopes,
    programs: Mutex<FxHashMap<Variant, Result<Arc<Program>>>>,
    compiled: AtomicU64,
    /// Text to replace in every shader, and its replacement.
    #[cfg(test)]
    pub sabotage: OnceLock<[&'static str; 2]>,
    /// What happens at the start of each of the next compiles, the last one first.
    #[cfg(test)]
    pub mishaps: Mutex<Vec<fn(&wgpu::Device)>>,
}

impl Cache {
    /// Applications use a handful. Only a sweep over formats fills the cache, and it never needs an
    /// old entry again, so a full cache is simply emptied.
    const CAPACITY: usize = 512;

    pub(super) fn new(scopes: &Scopes) -> Self {
        Self {
            scopes: scopes.clone(),
            programs: Mutex::default(),
            compiled: AtomicU64::default(),
            #[cfg(test)]
            sabotage: OnceLock::new(),
            #[cfg(test)]
            mishaps: Mutex::default(),
        }
    }

    pub fn compiled(&self) -> u64 {
        self.compiled.load(Ordering::Relaxed)
    }

    /// How the compile of this pipeline went, if there has been one.
    pub fn outcome(&self, key: &PipelineKey) -> Option<Result<()>> {
        match (self.programs().get(&key.variant)?, key.entry) {
            (Ok(program), Some(entry)) => {
                Some(program.compute[entry as usize].get()?.clone().map(drop))
            }
            (program, _) => Some(program.clone().map(drop)),
        }
    }

    /// Compiles the pipeline on this thread, unless that has been done.
    pub fn compile(&self, key: &PipelineKey) -> Result<()> {
        let program = self.program(&key.variant)?;
        key.entry.map_or(Ok(()), |entry| self.compute(&program, entry).map(drop))
    }

    /// The outcome of an earlier [`Self::program`].
    pub(super) fn find(&self, variant: &Variant) -> Option<Result<Arc<Program>>> {
        self.programs().get(variant).cloned()
    }

    pub(super) fn program(&self, variant: &Variant) -> Result<Arc<Program>> {
        if let Some(program) = self.find(variant) {
            return program;
        }
        // Unlocked, so that one thread's compile does not stall the others' reads.
        let source = variant.wgsl();
        #[cfg(test)]
        let source =
            self.sabotage.get().iter().fold(source, |text, [from, to]| text.replace(from, to));
        let program = self.compiling(|device| Arc::new(compile(device, variant, source)))?;
        let pipelines = program.as_ref().map_or(1, |program| program.render.len());
        self.compiled.fetch_add(pipelines as u64, Ordering::Relaxed);
        let mut programs = self.programs();
        if programs.len() >= Self::CAPACITY {
            programs.clear();
            log::debug!("the cache of kernels was full, and has been emptied");
        }
        programs.entry(variant.clone()).or_insert(program).clone()
    }

    pub(super) fn compute(&self, program: &Program, entry: Entry) -> Result<wgpu::ComputePipeline> {
        let slot = &program.compute[entry as usize];
        if let Some(pipeline) = slot.get() {
            return pipeline.clone();
        }
        let label = format!("{} ({})", program.label, Entry::NAMES[entry as usize]);
        let descriptor = wgpu::ComputePipelineDescriptor {
            label: Some(&label),
            layout: Some(&program.pipeline_layout),
            module: &program.module,
            entry_point: Some(Entry::NAMES[entry as usize]),
            // The `measure` kernel clears its workgroup memory itself. The code that naga would add
            // for that takes GL compilers seconds to compile.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        };
        let pipeline = self.compiling(|device| device.create_compute_pipeline(&descriptor))?;
        let pipeline = slot.get_or_init(|| pipeline).clone();
        self.compiled.fetch_add(1, Ordering::Relaxed);
        pipeline
    }

    fn programs(&self) -> MutexGuard<'_, FxHashMap<Variant, Result<Arc<Program>>>> {
        self.programs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The inner result is the compiler's answer. The outer error is a failure to get one.
    fn compiling<T>(&self, compile: impl FnOnce(&wgpu::Device) -> T) -> Result<Result<T>> {
        profiling::scope!("pixfer compile");
        let device = &self.scopes.device;
        let attempt = AssertUnwindSafe(|| {
            #[cfg(test)]
            let mishap = self.mishaps.lock().unwrap().pop();
            #[cfg(test)]
            mishap.inspect(|mishap| mishap(device));
            compile(device)
        });
        match self.scopes.guarded_as(Error::Kernel, || Ok(catch_unwind(attempt))) {
            Ok(Ok(compiled)) => Ok(Ok(compiled)),
            Ok(Err(panic)) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
                Err(Error::Kernel(format!("the compile panicked: {text}")))
            }
            Err(refusal @ Error::Kernel(_)) => {
                log::warn!("{refusal}");
                Ok(Err(refusal))
            }
            Err(error) => Err(error),
        }
    }
}

fn compile(device: &wgpu::Device, variant: &Variant, source: String) -> Program {
    let name = variant.label();
    let label = Some(&name[..]);
    log::trace!(target: super::commands::LOG_TARGET, "compile {name}\n{source}");
    // A browser takes only text.
    #[cfg(target_family = "wasm")]
    let source = wgpu::ShaderSource::Wgsl(source.into());
    #[cfg(not(target_family = "wasm"))]
    let source = super::pruning::pruned(source);
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
    let entries = &layout_entries(variant);
    let layout =
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries });
    let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts: &[Some(&layout)],
        immediate_size: 0,
    });
    let (compute, render, has_passed) = Default::default();
    let mut program = Program {
        label: name.clone(),
        layout,
        module,
        pipeline_layout,
        compute,
        render,
        has_passed,
    };
    let Kernel::Render { texel, format, samples, .. } = variant.kernel else { return program };

    let aspect = texel.aspect();
    let is_color = !format.is_depth_stencil_format();
    let color_target = [Some(format.into())];
    let render = |stencil_mask: &u32| {
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label,
            layout: Some(&program.pipeline_layout),
            vertex: wgpu::VertexState {
                module: &program.module,
                entry_point: Some("cover"),
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module: &program.module,
                entry_point: Some(fragment_entry(texel)),
                compilation_options: Default::default(),
                targets: if is_color { &color_target } else { &[] },
            }),
            primitive: Default::default(),
            depth_stencil: (!is_color).then(|| depth_stencil(format, aspect, *stencil_mask)),
            multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
            multiview_mask: None,
            cache: None,
        })
    };
    let masks: &[u32] = if aspect == Aspect::Stencil { &STENCIL_MASKS } else { &[0] };
    program.render = masks.iter().map(render).collect();
    program
}

pub fn fragment_entry(texel: TexelFormat) -> &'static str {
    match (texel.aspect(), Scalar::of(&texel.encoding())) {
        (Aspect::Depth, _) => "write_depth",
        (Aspect::Stencil, _) => "write_stencil",
        (_, Scalar::F32) => "write_color",
        (_, Scalar::U32) => "write_index",
        (_, Scalar::I32) => "write_signed",
    }
}

/// Writes one aspect unconditionally, and leaves the other alone.
fn depth_stencil(
    format: wgpu::TextureFormat,
    aspect: Aspect,
    mask: u32,
) -> wgpu::DepthStencilState {
    let has_depth = format.has_depth_aspect();
    let face =
        wgpu::StencilFaceState { pass_op: wgpu::StencilOperation::Replace, ..Default::default() };
    wgpu::DepthStencilState {
        format,
        depth_write_enabled: has_depth.then_some(aspect == Aspect::Depth),
        depth_compare: has_depth.then_some(wgpu::CompareFunction::Always),
        stencil: match aspect {
            Aspect::Stencil => {
                wgpu::StencilState { front: face, back: face, read_mask: 0xff, write_mask: mask }
            }
            _ => Default::default(),
        },
        bias: Default::default(),
    }
}

fn layout_entries(variant: &Variant) -> Vec<wgpu::BindGroupLayoutEntry> {
    let buffer = |ty| BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let storage = |read_only| buffer(BufferBindingType::Storage { read_only });
    let source = match variant.input {
        Input::Buffer { .. } => storage(true),
        Input::Texture { dimension, samples, .. } => BindingType::Texture {
            sample_type: Scalar::of(&variant.encoding).sample_type(),
            view_dimension: dimension,
            multisampled: samples > 1,
        },
    };
    let storing = |format, view_dimension| {
        let access = wgpu::StorageTextureAccess::WriteOnly;
        (
            wgpu::ShaderStages::COMPUTE,
            Some(BindingType::StorageTexture { access, format, view_dimension }),
        )
    };
    let (visibility, target) = match variant.kernel {
        Kernel::Render { .. } => (wgpu::ShaderStages::FRAGMENT, None),
        Kernel::Pack(_) | Kernel::PackPlanes(_) | Kernel::Measure => {
            (wgpu::ShaderStages::COMPUTE, Some(storage(false)))
        }
        Kernel::Resize { .. } | Kernel::Convolve(_) => {
            storing(Canvas::Sums.format(), wgpu::TextureViewDimension::D2)
        }
        Kernel::Store { texel, dimension, .. } => storing(texel.wgpu, dimension),
    };
    let [params, tables, weights] =
        variant.uniforms().map(|is_used| is_used.then(|| buffer(BufferBindingType::Uniform)));
    let table = variant.has_table().then(|| storage(true));
    let pieces = variant.loads_runs.then(|| storage(true));
    let sampler = variant
        .has_sampler()
        .then_some(BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering));
    let entry = |(binding, ty): (u32, Option<BindingType>)| {
        Some(wgpu::BindGroupLayoutEntry { binding, visibility, ty: ty?, count: None })
    };
    (0..)
        .zip([params, tables, weights, Some(source), target, table, sampler, pieces])
        .filter_map(entry)
        .collect()
}
