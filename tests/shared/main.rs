//! A user's test program on `Engine::shared`, under Rust's own harness. One of its 64 tests is meant to
//! fail, so only `scripts/check-shared` runs it.

use pixfer::{Elements, Engine, Format, Read, compare::Expected, wgpu};

const COUNT: u32 = 1 << 14;

/// Submits a shader that multiplies each index by `factor`, and does not wait for it.
fn multiples(engine: &Engine, factor: u32) -> wgpu::Buffer {
    let (device, queue) = engine.device().zip(engine.queue()).unwrap();
    let text = format!(
        "@group(0) @binding(0) var<storage, read_write> results: array<u32>;
        @compute @workgroup_size(64)
        fn main(@builtin(global_invocation_id) id: vec3u) {{ results[id.x] = {factor}u * id.x; }}"
    );
    let source = wgpu::ShaderSource::Wgsl(text.into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let copies = if factor.is_multiple_of(3) {
        wgpu::BufferUsages::empty()
    } else {
        wgpu::BufferUsages::COPY_SRC
    };
    let (size, usage) = (u64::from(4 * COUNT), wgpu::BufferUsages::STORAGE | copies);
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size,
        usage,
        mapped_at_creation: false,
    });
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }],
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(COUNT / 64, 1, 1);
    drop(pass);
    queue.submit([encoder.finish()]);
    buffer
}

fn passes(name: &str) {
    let (engine, factor) = (Engine::shared().unwrap(), name[1..].parse().unwrap());
    let (buffer, expected) =
        (multiples(&engine, factor), Vec::from_iter((0..COUNT).map(|n| n * factor)));
    Expected::values(&expected).assert(&engine, &buffer);
    // These wake the engine's own thread, and miss a kernel.
    assert_eq!(
        pollster::block_on(engine.fetch_async(&buffer, &Elements::<u32>::new())).unwrap(),
        expected
    );
    let frame = engine
        .upload(wgpu::TextureFormat::Rgba8Unorm, 128, 128, bytemuck::cast_slice(&expected))
        .unwrap();
    assert_eq!(engine.fetch(&frame, &Read::frame(Format::Red)).unwrap().bytes()[1], factor as u8);
}

macro_rules! passing {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            passes(stringify!($name));
        }
    )*};
}

passing!(
    t01 t02 t03 t04 t05 t06 t07 t08 t09 t10 t11 t12 t13 t14 t15 t16 t17 t18 t19 t20 t21 t22 t23 t24 t25
    t26 t27 t28 t29 t31 t32 t33 t34 t35 t36 t37 t38 t39 t40 t41 t42 t43 t44 t45 t46 t47 t48 t49 t50
    t51 t52 t53 t54 t55 t56 t57 t58 t59 t60 t61 t62
);

/// Tests start in the order of their names, so this one is amid the others.
#[test]
#[should_panic = "Validation Error"]
fn t30_makes_a_validation_error() {
    let engine = Engine::shared().unwrap();
    engine.queue().unwrap().write_buffer(&multiples(&engine, 30), 0, &[0; 4]);
}

#[test]
fn t63_never_waits_for_its_work() {
    let engine = Engine::shared().unwrap();
    assert_eq!(multiples(&engine, 63).size(), u64::from(4 * COUNT));
}

#[test]
fn t64_panics_with_work_in_flight() {
    let engine = Engine::shared().unwrap();
    let (buffer, mut encoder) = (
        multiples(&engine, 64),
        engine.device().unwrap().create_command_encoder(&Default::default()),
    );
    let _ticket = engine.record_fetch(&mut encoder, &buffer, &Elements::<u32>::new()).unwrap();
    engine.queue().unwrap().submit([encoder.finish()]);
    panic!("on purpose");
}
