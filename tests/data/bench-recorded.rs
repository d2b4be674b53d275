fn read_frames(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    cameras: &[[wgpu::Texture; 2]], // Rgba8Unorm, R32Uint
    mut render: impl FnMut(&mut wgpu::CommandEncoder) -> bool, // false after the last frame
    mut consume: impl FnMut(&[u8]),
) -> pixfer::Result<()> {
    let engine = pixfer::Engine::new(device, queue).with_route(pixfer::Route::Cpu);
    let request0 = pixfer::Yuv::new(pixfer::YuvFormat::Nv12);
    let request1 = pixfer::Read::new(pixfer::Format::RedInteger, pixfer::Type::UnsignedInt);
    let (mut frames, timeout) = (std::collections::VecDeque::new(), std::time::Duration::from_secs(10));
    loop {
        let mut encoder = device.create_command_encoder(&Default::default());
        let is_running = render(&mut encoder);
        if is_running {
            let mut frame = Vec::new();
            for camera in cameras {
                frame.push((
                    engine.record_fetch(&mut encoder, &camera[0], &request0)?,
                    engine.record_fetch(&mut encoder, &camera[1], &request1)?,
                ));
            }
            queue.submit([encoder.finish()]);
            frames.push_back(frame);
        }
        if frames.len() == 2 || !is_running {
            let Some(oldest) = frames.pop_front() else { return Ok(()) };
            for mut tickets in oldest {
                consume(tickets.0.wait(timeout)?.bytes());
                consume(tickets.1.wait(timeout)?.bytes());
            }
        }
    }
}
