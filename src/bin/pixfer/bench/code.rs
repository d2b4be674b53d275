//! The Rust that reads a frame as one line of results did.

use super::{frame::Contents, measure::distinct, row::Row, workloads::Workload};

/// A whole function, which takes the application's rendering and its use of the pixels as closures.
pub fn rust(frame: &Contents, row: &Row) -> String {
    let stages = distinct(
        frame
            .parts
            .iter()
            .flat_map(|part| part.ends().stages().map(|stage| stage.name()).collect::<Vec<_>>()),
    );
    let textures: Vec<_> = frame.parts.iter().map(|part| format!("{:?}", part.texture())).collect();
    let mut lines = vec![
        "fn read_frames(".into(),
        "    device: &wgpu::Device,".into(),
        "    queue: &wgpu::Queue,".into(),
        format!("    cameras: &[[wgpu::Texture; {}]], // {}", textures.len(), textures.join(", ")),
    ];
    lines.extend(
        (!stages.is_empty())
            .then(|| format!("    transfer: &pixfer::Transfer, // with {}", stages.join(", "))),
    );
    lines.extend([
        "    mut render: impl FnMut(&mut wgpu::CommandEncoder) -> bool, // false after the last frame".into(),
        "    mut consume: impl FnMut(&[u8]),".into(),
        ") -> pixfer::Result<()> {".into(),
    ]);
    let route =
        row.route.parse::<pixfer::Route>().ok().filter(|&route| route != pixfer::Route::Auto);
    let route =
        route.map(|route| format!(".with_route(pixfer::Route::{route:?})")).unwrap_or_default();
    let mut body = vec![format!("let engine = pixfer::Engine::new(device, queue){route};")];
    body.extend(
        row.details
            .staging_limit
            .map(|limit| format!("engine.set_staging_limit({} << 20);", limit >> 20)),
    );
    body.extend(
        frame
            .parts
            .iter()
            .enumerate()
            .map(|(n, &part)| format!("let request{n} = {};", request(part))),
    );
    let is_blocking = row.frames_in_flight == 1 && frame.parts.len() == 1 && frame.cameras == 1;
    let frames = if is_blocking {
        blocking_loop(frame.parts[0])
    } else {
        recording_loop(&frame.parts, row.frames_in_flight)
    };
    lines.extend(
        body.into_iter().chain(frames.lines().map(String::from)).map(|line| format!("    {line}")),
    );
    lines.join("\n") + "\n}"
}

fn request(part: Workload) -> String {
    let transfer =
        if part.ends().stages().next().is_some() { ".transfer(transfer.clone())" } else { "" };
    match (part, part.pixels()) {
        (Workload::Planar(_, format), _) => {
            format!("pixfer::Yuv::new(pixfer::YuvFormat::{format:?}){transfer}")
        }
        (Workload::Screenshot(_), _) => "pixfer::Screenshot::new()".into(),
        (_, (format, ty)) => {
            format!("pixfer::Read::new(pixfer::Format::{format:?}, pixfer::Type::{ty:?}){transfer}")
        }
    }
}

/// The method that gives the bytes of a part's result.
fn bytes(part: Workload) -> &'static str {
    if matches!(part, Workload::Screenshot(_)) { "as_bytes()" } else { "bytes()" }
}

fn blocking_loop(part: Workload) -> String {
    let (memory, read) = match part {
        Workload::Screenshot(_) => {
            ("", format!("consume(engine.fetch(texture, &request0)?.{});", bytes(part)))
        }
        _ => (
            "let mut pixels = vec![0; request0.layout(texture.width(), texture.height())?.size() as usize];\n",
            format!(
                "engine.{}(texture, &request0, &mut pixels)?;\n    consume(&pixels);",
                if matches!(part, Workload::Planar(..)) { "read_yuv_into" } else { "read_into" }
            ),
        ),
    };
    format!(
        "let texture = &cameras[0][0];
{memory}loop {{
    let mut encoder = device.create_command_encoder(&Default::default());
    if !render(&mut encoder) {{
        return Ok(());
    }}
    queue.submit([encoder.finish()]);
    {read}
}}"
    )
}

fn recording_loop(parts: &[Workload], frames_in_flight: u32) -> String {
    let each = |line: &dyn Fn(usize, Workload) -> String| -> String {
        parts.iter().enumerate().map(|(n, &part)| line(n, part)).collect()
    };
    let records = each(&|n, _| {
        format!("                engine.record_fetch(&mut encoder, &camera[{n}], &request{n})?,\n")
    });
    let takes = each(&|n, part| {
        format!("            consume(tickets.{n}.wait(timeout)?.{});\n", bytes(part))
    });
    format!(
        "let (mut frames, timeout) = (std::collections::VecDeque::new(), std::time::Duration::from_secs(10));
loop {{
    let mut encoder = device.create_command_encoder(&Default::default());
    let is_running = render(&mut encoder);
    if is_running {{
        let mut frame = Vec::new();
        for camera in cameras {{
            frame.push((
{records}            ));
        }}
        queue.submit([encoder.finish()]);
        frames.push_back(frame);
    }}
    if frames.len() == {frames_in_flight} || !is_running {{
        let Some(oldest) = frames.pop_front() else {{ return Ok(()) }};
        for mut tickets in oldest {{
{takes}        }}
    }}
}}"
    )
}
