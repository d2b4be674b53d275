//! The render world's side: it follows the main world's orders, and records the reads.

use std::{collections::HashMap, path::Path, time::Duration};

use bevy::{
    camera::NormalizedRenderTarget,
    ecs::entity::EntityHashSet,
    prelude::*,
    render::{
        MainWorld,
        camera::ExtractedCamera,
        renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery},
        sync_world::MainEntity,
        view::{ExtractedView, ViewDepthStencilTexture, ViewTarget, ViewTargetAttachments},
    },
};
use pixfer::{ClipPlanes, ColorSpace, Depths, Engine, Rect, Save, Screenshot, Ticket, Video, wgpu};

use crate::{
    Error, Recording,
    clock::Clock,
    components::{Order, Orders, RecordingId, Subject},
    frames::Frames,
    outcomes::{Address, Outbox},
    readiness::{Readiness, State},
    workers::Workers,
};

/// Several 4K cameras need more than the engine's default. Only what is used is allocated.
const STAGING_LIMIT: u64 = 2 << 30;
const PATIENCE: Duration = Duration::from_secs(120);

/// The captures and recordings that are under way. Dropping the studio, as the app's exit does,
/// finishes every file.
#[derive(Resource)]
pub(crate) struct Studio {
    orders: Vec<Order>,
    takes: HashMap<(Entity, RecordingId), Take>,
    /// The time of this frame in stepped videos.
    stepped_time: Duration,
    /// Whether this frame is the last one, so that there will be no later frame to wait for.
    is_last_frame: bool,
    readiness: Readiness,
    workers: Workers,
    frames: Frames,
    engine: Engine,
}

/// A recording that is under way on one camera.
struct Take {
    recording: Recording,
    progress: Progress,
}

enum Progress {
    Waiting,
    Rolling(Box<Video>),
    /// The failure has been reported, and the main world has yet to remove the component.
    Failed,
}

/// A camera's finished frame.
struct Shot {
    texture: wgpu::Texture,
    color_space: wgpu::SurfaceColorSpace,
}

pub(crate) fn open(
    mut commands: Commands,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    outbox: Res<Outbox>,
    readiness: Res<Readiness>,
) {
    let engine = Engine::new(device.wgpu_device(), &queue);
    engine.set_staging_limit(STAGING_LIMIT);
    commands.insert_resource(Studio {
        orders: Vec::new(),
        takes: HashMap::new(),
        stepped_time: Duration::ZERO,
        is_last_frame: false,
        readiness: readiness.clone(),
        workers: Workers::new(outbox.clone()),
        frames: Frames::new(device.wgpu_device()),
        engine,
    });
}

pub(crate) fn take_orders(studio: Option<ResMut<Studio>>, mut main: ResMut<MainWorld>) {
    let Some(studio) = studio.map(ResMut::into_inner) else { return };
    studio.orders.append(&mut main.resource_mut::<Orders>().0);
    studio.stepped_time = main.resource::<Clock>().elapsed;
    studio.is_last_frame = !main.resource::<Messages<AppExit>>().is_empty();
    let mut ended = std::mem::take(&mut studio.takes);
    for (camera, recording) in main.query::<(Entity, &Recording)>().iter(&main) {
        let (key, new) = ((camera, recording.id), || Take {
            recording: recording.clone(),
            progress: Progress::Waiting,
        });
        studio.takes.insert(key, ended.remove(&key).unwrap_or_else(new));
    }
    ended.into_iter().for_each(|((camera, _), take)| take.finish(camera, &mut studio.workers));
}

pub(crate) fn redirect_windows(
    mut studio: ResMut<Studio>,
    mut attachments: ResMut<ViewTargetAttachments>,
    cameras: Query<(MainEntity, &ExtractedCamera)>,
) {
    for (camera, extracted) in &cameras {
        if let Some(window @ NormalizedRenderTarget::Window(_)) = &extracted.target
            && studio.wants_color(camera)
            && let Some(attachment) = attachments.get_mut(window)
        {
            studio.frames.redirect(attachment);
        }
    }
}

pub(crate) fn make_depth_readable(
    studio: Res<Studio>,
    mut cameras: Query<(MainEntity, &mut Camera3d)>,
) {
    for (camera, mut settings) in &mut cameras {
        if studio.has_order(camera, Subject::Depth) {
            let usage = wgpu::TextureUsages::from(settings.depth_texture_usages);
            settings.depth_texture_usages = (usage | wgpu::TextureUsages::TEXTURE_BINDING).into();
        }
    }
}

/// This runs among each camera's own passes, because cameras on one target share a depth texture.
pub(crate) fn read_depth(
    mut studio: ResMut<Studio>,
    view: ViewQuery<(MainEntity, &ExtractedView, &ViewDepthStencilTexture)>,
    mut context: RenderContext,
) {
    let (camera, view, depth) = view.into_inner();
    for Order { path, .. } in studio.take_due(camera, Subject::Depth) {
        let (encoder, depth, rect) =
            (context.command_encoder(), &**depth.texture(), viewport_of(view));
        let planes = ClipPlanes::from_projection(view.clip_from_view.to_cols_array_2d());
        let (engine, address) = (studio.engine.clone(), Address::of_capture(camera, path));
        if has_extension(&address.path, "png") {
            let request = planes.map(|planes| Depths::millimetres(planes).rect(rect));
            studio.save(
                address,
                request.and_then(|request| engine.record_fetch(encoder, depth, &request)),
            );
        } else {
            let request = planes.map(|planes| Depths::distances(planes).rect(rect));
            studio.save(
                address,
                request.and_then(|request| engine.record_fetch(encoder, depth, &request)),
            );
        }
    }
}

/// This runs after every camera's work has been submitted, and before the windows are presented.
pub(crate) fn read_frames(
    mut studio: ResMut<Studio>,
    views: Query<(MainEntity, &ExtractedCamera, &ExtractedView, &ViewTarget, Has<Camera3d>)>,
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
) {
    let mut encoder =
        studio.cameras().next().map(|_| device.create_command_encoder(&Default::default()));
    let mut flat_cameras = EntityHashSet::default();
    if let Some(encoder) = &mut encoder {
        studio.frames.show(encoder);
        for (camera, extracted, view, target, is_3d) in &views {
            flat_cameras.extend((!is_3d).then_some(camera));
            let is_due =
                studio.wants_color(camera) && studio.is_ready(camera) && target.needs_present();
            if let Some((output, format)) =
                target.out_texture().zip(target.out_texture_view_format()).filter(|_| is_due)
            {
                // A window shows its values as codes. In an image, Bevy takes them for light unless it is sRGB.
                let is_window = matches!(extracted.target, Some(NormalizedRenderTarget::Window(_)));
                let is_light = !is_window && format.remove_srgb_suffix() == format;
                let color_space = if is_light {
                    ColorSpace::LinearSrgb.into()
                } else {
                    wgpu::SurfaceColorSpace::Auto
                };
                let texture = studio.frames.cropped(encoder, (output, format), viewport_of(view));
                studio.read(encoder, camera, &Shot { texture, color_space });
            }
        }
    }
    encoder.map(|encoder| queue.submit([encoder.finish()]));
    studio.frames.end_frame();
    studio.give_up_orders(|studio, order| match order.subject {
        Subject::Depth if flat_cameras.contains(&order.camera) => Some(Error::NoDepth),
        _ => (studio.readiness.of(order.camera) == State::Absent).then_some(Error::NotRendered),
    });
}

impl Studio {
    /// The cameras that a capture or a recording is wanted from.
    pub fn cameras(&self) -> impl Iterator<Item = Entity> {
        self.orders
            .iter()
            .map(|order| order.camera)
            .chain(self.takes.keys().map(|(camera, _)| *camera))
    }

    fn has_order(&self, camera: Entity, subject: Subject) -> bool {
        self.orders.iter().any(|order| (order.camera, order.subject) == (camera, subject))
    }

    fn wants_color(&self, camera: Entity) -> bool {
        self.has_order(camera, Subject::Color)
            || self.takes.keys().any(|(recorded, _)| *recorded == camera)
    }

    fn is_ready(&self, camera: Entity) -> bool {
        self.is_last_frame || self.readiness.of(camera) == State::Ready
    }

    fn take_due(&mut self, camera: Entity, subject: Subject) -> Vec<Order> {
        let is_ready = self.is_ready(camera);
        self.orders
            .extract_if(.., |order| is_ready && (order.camera, order.subject) == (camera, subject))
            .collect()
    }

    fn read(&mut self, encoder: &mut wgpu::CommandEncoder, camera: Entity, shot: &Shot) {
        for Order { path, .. } in self.take_due(camera, Subject::Color) {
            let screenshot = Screenshot::new().color_space(shot.color_space);
            let holds_light = has_extension(&path, "exr") || has_extension(&path, "hdr");
            let screenshot = if holds_light { screenshot.float() } else { screenshot };
            let ticket = self.engine.record_fetch(encoder, &shot.texture, &screenshot);
            self.save(Address::of_capture(camera, path), ticket);
        }
        for (_, take) in self.takes.iter_mut().filter(|((recorded, _), _)| *recorded == camera) {
            if let Err(error) = take.add(&self.engine, encoder, shot, self.stepped_time) {
                // Dropping the video completes it with the frames so far, which takes too long for this thread.
                let stopped = std::mem::replace(&mut take.progress, Progress::Failed);
                self.workers.run(Address::of_video(camera, &take.recording), move || {
                    drop(stopped);
                    Err(error.into())
                });
            }
        }
    }

    fn save(&mut self, address: Address, ticket: pixfer::Result<Ticket<impl Save>>) {
        let path = address.path.clone();
        self.workers
            .run(address, move || Ok(ticket?.wait(PATIENCE)?.save_whole(&path).map(|()| None)?));
    }

    fn give_up_orders(&mut self, reason: impl Fn(&Self, &Order) -> Option<Error>) {
        for order in std::mem::take(&mut self.orders) {
            match reason(self, &order) {
                Some(error) => {
                    self.workers.report(Address::of_capture(order.camera, order.path), Err(error))
                }
                None => self.orders.push(order),
            }
        }
    }
}

impl Drop for Studio {
    fn drop(&mut self) {
        self.give_up_orders(|_, _| Some(Error::NotRendered));
        // During a panic, each video gives up by itself, and keeps its frames in its partial file.
        if !std::thread::panicking() {
            self.takes
                .drain()
                .for_each(|((camera, _), take)| take.finish(camera, &mut self.workers));
        }
    }
}

impl Take {
    fn add(
        &mut self,
        engine: &Engine,
        encoder: &mut wgpu::CommandEncoder,
        shot: &Shot,
        stepped_time: Duration,
    ) -> pixfer::Result<()> {
        let Recording { path, rate, size, is_stepped, options, .. } = &self.recording;
        if matches!(self.progress, Progress::Waiting) {
            let builder = Video::builder(
                size.unwrap_or([shot.texture.width(), shot.texture.height()]),
                *rate,
            );
            let builder = builder
                .color_space(shot.color_space)
                .real_time(!is_stepped)
                .drop_frames(!is_stepped);
            self.progress = Progress::Rolling(options(builder).create(engine, path)?.into());
        }
        match &mut self.progress {
            Progress::Rolling(video) if *is_stepped => {
                video.record_at(encoder, &shot.texture, stepped_time)
            }
            Progress::Rolling(video) => video.record(encoder, &shot.texture),
            Progress::Waiting | Progress::Failed => Ok(()),
        }
    }

    fn finish(self, camera: Entity, workers: &mut Workers) {
        let address = Address::of_video(camera, &self.recording);
        match self.progress {
            Progress::Waiting => workers.report(address, Err(Error::NotRendered)),
            Progress::Rolling(video) => workers.run(address, move || Ok(Some(video.finish()?))),
            Progress::Failed => {}
        }
    }
}

fn viewport_of(view: &ExtractedView) -> Rect {
    let [x, y, width, height] = view.viewport.to_array();
    Rect::new(x as i32, y as i32, width, height)
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
