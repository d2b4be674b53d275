//! Hand-written kernels for one workload each, with everything made once and kept. They get the
//! same direct mapping of their storage buffer as pixfer's do.

use anyhow::{Context, Result};
use pixfer::{Engine, Format, Type, wgpu};
use wgpu::{BufferUsages as Usage, TextureFormat::Depth24Plus, util::DeviceExt};

use crate::{
    scene::Scene,
    space::{Direction, Point},
    workloads::{BIAS, SCALE, Workload},
};

pub struct Kernel {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
    pub output: wgpu::Buffer,
    groups: [u32; 2],
}

/// An entry point of `kernels.wgsl`.
#[derive(Clone, Copy)]
struct Entry {
    name: &'static str,
    /// Pixels for each invocation.
    pixels: u32,
    /// Bytes for each pixel.
    bytes: u32,
    /// Whether it has the binding for a scale and bias.
    has_values: bool,
}

const RGB8: Entry = Entry { name: "rgb8", pixels: 16, bytes: 3, has_values: false };
const SCALE_BIAS: Entry = Entry { name: "scale_bias", pixels: 4, bytes: 4, has_values: true };
/// Which is the faster depends on the driver.
const DEPTH: [Entry; 2] = [
    Entry { name: "depth_by_four", pixels: 4, bytes: 4, has_values: false },
    Entry { name: "depth_by_eight", pixels: 8, bytes: 4, has_values: false },
];

pub fn depth_read() -> Workload {
    Workload::Any(Point::new(
        Direction::Read,
        Depth24Plus,
        (Format::DepthComponent, Type::Float),
        &[],
    ))
}

impl Kernel {
    /// Each that there is for the scene's workload.
    pub fn all(engine: &Engine, scene: &Scene) -> Vec<Self> {
        let entries: &[_] = match scene.workload {
            Workload::Rgb8 => &[RGB8],
            Workload::ScaleBias => &[SCALE_BIAS],
            other if other == depth_read() => &DEPTH,
            _ => &[],
        };
        let maps_storage = |device: &&wgpu::Device| {
            device.features().contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS)
        };
        let Some((device, texture)) =
            engine.device().filter(maps_storage).zip(scene.raster.texture())
        else {
            return Vec::new();
        };
        entries.iter().map(|&entry| Self::new(device, texture, entry, Usage::MAP_READ)).collect()
    }

    pub fn scale_bias(device: &wgpu::Device, texture: &wgpu::Texture, usage: Usage) -> Self {
        Self::new(device, texture, SCALE_BIAS, usage)
    }

    /// `usage` is what its output allows besides storage.
    fn new(device: &wgpu::Device, texture: &wgpu::Texture, entry: Entry, usage: Usage) -> Self {
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &device.create_shader_module(wgpu::include_wgsl!("kernels.wgsl")),
            entry_point: Some(entry.name),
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
        let (width, height) = (texture.width(), texture.height());
        let output =
            buffer(&vec![0; (width * height * entry.bytes) as usize], Usage::STORAGE | usage);
        let values = buffer(bytemuck::cast_slice(&[[SCALE; 4], [BIAS; 4]]), Usage::UNIFORM);
        let view = texture.create_view(&Default::default());
        let resources = [
            wgpu::BindingResource::TextureView(&view),
            output.as_entire_binding(),
            values.as_entire_binding(),
        ];
        let entries: Vec<_> = (0..2 + u32::from(entry.has_values))
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let layout = &pipeline.get_bind_group_layout(0);
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });
        let groups = [(width / entry.pixels).div_ceil(32), height.div_ceil(2)];
        Self { pipeline, group, output, groups }
    }

    pub fn dispatch(&self, encoder: &mut wgpu::CommandEncoder) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.dispatch_workgroups(self.groups[0], self.groups[1], 1);
    }

    pub fn run(&self, engine: &Engine, memory: &mut [u8]) -> Result<()> {
        let (device, queue) = engine.device().zip(engine.queue()).context("there is no device")?;
        let mut encoder = device.create_command_encoder(&Default::default());
        self.dispatch(&mut encoder);
        queue.submit([encoder.finish()]);
        self.output.map_async(wgpu::MapMode::Read, .., drop);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        memory.copy_from_slice(&self.output.get_mapped_range(..)?);
        self.output.unmap();
        Ok(())
    }
}
