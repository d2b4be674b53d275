//! A window that records itself, takes screenshots, and tells how far away things are.
//!
//! `cargo run --example window -- [FOLDER [NAME]]` records `window.mp4`, or a file such as `window.gif`,
//! until the window is closed or Escape is pressed. Space pauses the scene, S saves `window.png`, and a
//! click prints a distance. Resize the window to see frames fitted into the video.

#[expect(dead_code, reason = "this example renders into a surface, and not into a texture")]
mod common;

use std::{path::PathBuf, sync::Arc, time::Instant};

use anyhow::{Context, Result};
use common::{CLIP_PLANES, Renderer};
use pixfer::{ClipPlanes, Engine, InFlight, Pick, Screenshot, Video, image::DynamicImage, wgpu};
use winit::{
    application::ApplicationHandler,
    dpi::{PhysicalPosition, PhysicalSize},
    event::{ElementState::Pressed, KeyEvent, WindowEvent},
    event_loop::{ActiveEventLoop, EventLoop},
    keyboard::{KeyCode, PhysicalKey},
    window::{Window, WindowId},
};

/// All that this example has to do with pixfer.
struct Capture {
    engine: Engine,
    folder: PathBuf,
    video: Video,
    screenshot: Screenshot,
    screenshots: InFlight<DynamicImage>,
    distances: InFlight<f32>,
    wants_screenshot: bool,
    clicked: Option<PhysicalPosition<u32>>,
}

impl Capture {
    fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        surface: &wgpu::SurfaceConfiguration,
        display: &wgpu::DisplayHdrInfo,
    ) -> Result<Self> {
        let engine = Engine::new(device, queue);
        let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
        let name = std::env::args().nth(2).unwrap_or("window.mp4".into());
        let video = Video::builder([640, 360], 30).surface(surface).display(display);
        let video = video.real_time(true).create(&engine, folder.join(name))?;
        let (screenshots, distances) = (InFlight::new(3), InFlight::new(3));
        Ok(Self {
            engine,
            folder,
            video,
            screenshot: Screenshot::new().surface(surface).display(display),
            screenshots,
            distances,
            wants_screenshot: false,
            clicked: None,
        })
    }

    /// Comes after the frame's passes, and before its submission.
    fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        frame: &wgpu::Texture,
        depth: &wgpu::Texture,
    ) -> Result<()> {
        self.video.record(encoder, frame)?;
        if !self.screenshots.is_full() && std::mem::take(&mut self.wants_screenshot) {
            self.screenshots.push(self.engine.record_fetch(encoder, frame, &self.screenshot)?)?;
        }
        let is_inside = |at: &PhysicalPosition<u32>| at.x < depth.width() && at.y < depth.height();
        if !self.distances.is_full()
            && let Some(at) = self.clicked.take().filter(is_inside)
        {
            let [near, far] = CLIP_PLANES;
            let pick = Pick::at(at.x, at.y).distance(ClipPlanes::perspective(near, far));
            self.distances.push(self.engine.record_fetch(encoder, depth, &pick)?)?;
        }
        Ok(())
    }

    /// Takes whatever has arrived from earlier frames. It never waits for the GPU.
    fn collect(&mut self) -> Result<()> {
        if let Some(screenshot) = self.screenshots.try_pop()? {
            screenshot.save(self.folder.join("window.png"))?;
            println!("saved window.png");
        }
        if let Some(distance) = self.distances.try_pop()? {
            println!("distance: {distance:.3}");
        }
        Ok(())
    }
}

struct Running {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    device: wgpu::Device,
    queue: wgpu::Queue,
    renderer: Renderer,
    capture: Capture,
    cursor: PhysicalPosition<u32>,
    seconds: f32,
    drawn_at: Instant,
    is_paused: bool,
}

impl Running {
    async fn start(events: &ActiveEventLoop) -> Result<Self> {
        let attributes = Window::default_attributes().with_title("pixfer");
        let window = Arc::new(
            events.create_window(attributes.with_inner_size(PhysicalSize::new(640, 360)))?,
        );
        let instance = wgpu::Instance::default();
        let surface = instance.create_surface(Arc::clone(&window))?;
        let options = wgpu::RequestAdapterOptions {
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let adapter = instance.request_adapter(&options).await?;
        let (device, queue) = adapter.request_device(&Default::default()).await?;

        let PhysicalSize { width, height } = window.inner_size();
        let mut configuration =
            surface.get_default_config(&adapter, width, height).context("no surface format")?;
        // Without this, nothing can read the surface.
        configuration.usage |= wgpu::TextureUsages::COPY_SRC;
        surface.configure(&device, &configuration);

        let renderer = Renderer::with_format(&device, configuration.format, width, height);
        let capture =
            Capture::new(&device, &queue, &configuration, &surface.display_hdr_info(&adapter))?;
        Ok(Self {
            window,
            surface,
            configuration,
            device,
            queue,
            renderer,
            capture,
            cursor: PhysicalPosition::default(),
            seconds: 0.0,
            drawn_at: Instant::now(),
            is_paused: false,
        })
    }

    fn fit_window(&mut self) {
        let PhysicalSize { width, height } = self.window.inner_size();
        let (width, height) = (width.max(1), height.max(1));
        (self.configuration.width, self.configuration.height) = (width, height);
        self.surface.configure(&self.device, &self.configuration);
        self.renderer =
            Renderer::with_format(&self.device, self.configuration.format, width, height);
    }

    fn draw(&mut self) -> Result<()> {
        self.window.request_redraw();
        let wgpu::CurrentSurfaceTexture::Success(frame) = self.surface.get_current_texture() else {
            self.fit_window();
            return Ok(());
        };
        let elapsed = std::mem::replace(&mut self.drawn_at, Instant::now()).elapsed();
        self.seconds += if self.is_paused { 0.0 } else { elapsed.as_secs_f32() };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.renderer.render_into(&frame.texture, &self.queue, &mut encoder, self.seconds);
        self.capture.record(&mut encoder, &frame.texture, &self.renderer.depth)?;
        self.queue.submit([encoder.finish()]);
        self.queue.present(frame);
        self.capture.collect()
    }
}

/// The application, or why it has stopped.
struct App(Option<Result<Running>>);

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.0.get_or_insert_with(|| pollster::block_on(Running::start(events))).is_err() {
            events.exit();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(Ok(app)) = &mut self.0 else { return };
        match event {
            WindowEvent::RedrawRequested => {
                if let Err(error) = app.draw() {
                    self.0 = Some(Err(error));
                    events.exit();
                }
            }
            WindowEvent::Resized(_) => app.fit_window(),
            WindowEvent::CursorMoved { position, .. } => app.cursor = position.cast(),
            WindowEvent::MouseInput { state: Pressed, .. } => {
                app.capture.clicked = Some(app.cursor)
            }
            WindowEvent::KeyboardInput {
                event: KeyEvent { physical_key: PhysicalKey::Code(key), state: Pressed, .. },
                ..
            } => match key {
                KeyCode::KeyS => app.capture.wants_screenshot = true,
                KeyCode::Space => app.is_paused = !app.is_paused,
                KeyCode::Escape => events.exit(),
                _ => {}
            },
            WindowEvent::CloseRequested => events.exit(),
            _ => {}
        }
    }
}

fn main() -> Result<()> {
    let mut app = App(None);
    EventLoop::new()?.run_app(&mut app)?;
    let frames = app.0.context("no window was opened")??.capture.video.finish()?;
    println!("wrote {} frames, of which {} are repeats", frames.written, frames.repeated);
    Ok(())
}
