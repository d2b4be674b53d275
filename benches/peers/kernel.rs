//! Hand-written kernels for one workload each, with everything made once and kept. They get the
//! same direct mapping of their storage buffer as pixfer's do.

use anyhow::{Context, Result};
use pixfer::{Engine, wgpu};
use wgpu::{BufferUsages as Usage, util::DeviceExt};

use crate::{
    scene::Scene,
    workloads::{BIAS, SCALE, Workload},
};

pub struct Kernel {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
    output: wgpu::Buffer,
    groups: [u32; 2],
}

impl Kernel {
    pub fn new(engine: &Engine, scene: &Scene) -> Option<Self> {
        let (entry_point, pixels) = match scene.workload {
            Workload::Rgb8 => ("rgb8", 16),
            Workload::ScaleBias => ("scale_bias", 4),
            _ => return None,
        };
        let device = engine
            .device()
            .filter(|it| it.features().contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS))?;
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &device.create_shader_module(wgpu::include_wgsl!("kernels.wgsl")),
            entry_point: Some(entry_point),
            compilation_options: Default::default(),
            cache: None,
        });
        let buffer = |contents: &[u8], usage| {
            device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
        };
        let output = buffer(&scene.memory, Usage::STORAGE | Usage::MAP_READ);
        let values = buffer(bytemuck::cast_slice(&[[SCALE; 4], [BIAS; 4]]), Usage::UNIFORM);
        let view = scene.raster.texture()?.create_view(&Default::default());
        let resources = [
            wgpu::BindingResource::TextureView(&view),
            output.as_entire_binding(),
            values.as_entire_binding(),
        ];
        let used = if scene.workload == Workload::ScaleBias { 3 } else { 2 };
        let entries: Vec<_> = (0..used)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let layout = &pipeline.get_bind_group_layout(0);
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });
        let groups =
            [(scene.raster.width() / pixels).div_ceil(32), scene.raster.height().div_ceil(2)];
        Some(Self { pipeline, group, output, groups })
    }

    pub fn run(&self, engine: &Engine, memory: &mut [u8]) -> Result<()> {
        let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.dispatch_workgroups(self.groups[0], self.groups[1], 1);
        drop(pass);
        queue.submit([encoder.finish()]);
        self.output.map_async(wgpu::MapMode::Read, .., drop);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        memory.copy_from_slice(&self.output.get_mapped_range(..)?);
        self.output.unmap();
        Ok(())
    }
}
