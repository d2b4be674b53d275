//! The README's test of a compute shader, as a program: `cargo run --example compute_test`.

use pixfer::{Engine, compare::Expected, wgpu};

#[rustfmt::skip]
fn main() -> pixfer::Result<()> {
    let engine = Engine::shared()?; // one device for all of your tests
    let (device, queue) = engine.device().zip(engine.queue()).unwrap();
    let source = wgpu::ShaderSource::Wgsl("
        @group(0) @binding(0) var<storage, read_write> roots: array<f32>;
        @compute @workgroup_size(64)
        fn main(@builtin(global_invocation_id) id: vec3u) { roots[id.x] = sqrt(f32(id.x)); }".into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor { label: None, layout: None, module, entry_point: None, compilation_options: Default::default(), cache: None });
    let roots = device.create_buffer(&wgpu::BufferDescriptor { label: None, size: 4 * 1024, usage: wgpu::BufferUsages::STORAGE, mapped_at_creation: false });
    let entries = &[wgpu::BindGroupEntry { binding: 0, resource: roots.as_entire_binding() }];
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &pipeline.get_bind_group_layout(0), entries });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(1024 / 64, 1, 1);
    drop(pass);
    queue.submit([encoder.finish()]);

    let on_the_cpu: Vec<f32> = (0..1024).map(|n| (n as f32).sqrt()).collect();
    Expected::values(&on_the_cpu).relative(1e-6).assert(&engine, &roots);
    Ok(())
}
