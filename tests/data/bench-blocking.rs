fn read_frames(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    cameras: &[[wgpu::Texture; 1]], // Rgba8Unorm
    mut render: impl FnMut(&mut wgpu::CommandEncoder) -> bool, // false after the last frame
    mut consume: impl FnMut(&[u8]),
) -> pixfer::Result<()> {
    let engine = pixfer::Engine::new(device, queue);
    let request0 = pixfer::Read::new(pixfer::Format::Rgb, pixfer::Type::UnsignedByte);
    let texture = &cameras[0][0];
    let mut pixels = vec![0; request0.layout(texture.width(), texture.height())?.size() as usize];
    loop {
        let mut encoder = device.create_command_encoder(&Default::default());
        if !render(&mut encoder) {
            return Ok(());
        }
        queue.submit([encoder.finish()]);
        engine.read_into(texture, &request0, &mut pixels)?;
        consume(&pixels);
    }
}
