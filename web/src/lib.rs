//! The Rust side of the example page. `site/page.js` calls it.

#![cfg(target_family = "wasm")]

mod calls;
#[path = "../../examples/common/mod.rs"]
mod scene;
mod webgl;

use anyhow::{Context, Result, bail};
use pixfer::{
    BaseFormat, Border, ClipPlanes, ColorConversion, ColorSpace, Draw, Engine, Error, Filter,
    Format, Headless, Origin, Pick, Read, Route, Screenshot, Store, Transfer, Type,
    verify::{Sweep, check_async},
    wgpu::TextureFormat,
};
use wasm_bindgen::prelude::*;

const WIDTH: u32 = 480;
const HEIGHT: u32 = 270;

#[wasm_bindgen]
pub struct Page {
    engine: Engine,
    scene: scene::Renderer,
    sweep: Sweep,
    uses_webgl: bool,
}

/// What a read returned, and those bytes as a picture.
#[wasm_bindgen(getter_with_clone)]
pub struct Shown {
    pub bytes: Vec<u8>,
    pub rgba: Vec<u8>,
    pub route: String,
}

/// A case that the browser got wrong, shrunk.
#[wasm_bindgen(getter_with_clone)]
pub struct Failure {
    pub message: String,
    pub case: String,
}

fn thrown(error: impl Into<anyhow::Error>) -> JsError {
    JsError::new(&format!("{:#}", error.into()))
}

fn short(name: impl ToString) -> String {
    name.to_string().trim_start_matches("GL_").to_owned()
}

#[wasm_bindgen]
impl Page {
    pub async fn open(seed: u32, uses_webgl: bool) -> Result<Page, JsError> {
        console_error_panic_hook::set_once();
        let (engine, format) = match uses_webgl {
            true => (webgl::open().await.map_err(thrown)?, TextureFormat::Rgba8UnormSrgb),
            false => (Headless::new().open_async().await?, TextureFormat::Bgra8UnormSrgb),
        };
        let device = engine.device().context("no device").map_err(thrown)?;
        let scene = scene::Renderer::with_format(device, format, WIDTH, HEIGHT);
        Ok(Self { engine, scene, sweep: Sweep::quick(seed.into()), uses_webgl })
    }

    #[wasm_bindgen(getter)]
    pub fn adapter(&self) -> String {
        self.engine.device().map(|device| device.adapter_info().name).unwrap_or_default()
    }

    /// The formats that the scene has pixels for.
    pub fn formats() -> Vec<String> {
        let is_shown = |format: &&Format| format.is_color() || **format == Format::DepthComponent;
        Format::ALL.iter().filter(is_shown).map(short).collect()
    }

    /// The types that go with a format.
    pub fn types(format: &str) -> Result<Vec<String>, JsError> {
        let format: Format = format.parse()?;
        let suits = |ty: &&Type| Read::new(format, **ty).layout(1, 1).is_ok();
        Ok(Type::ALL.iter().filter(suits).map(short).collect())
    }

    pub async fn show(
        &self,
        format: &str,
        ty: &str,
        route: &str,
        stages: Vec<String>,
    ) -> Result<Shown, JsError> {
        let transfer = stages.iter().try_fold(Transfer::new(), |all, name| with_stage(all, name));
        let engine = self.engine.with_route(route.parse()?);
        self.read(&engine, format.parse()?, ty.parse()?, transfer.map_err(thrown)?)
            .await
            .map_err(thrown)
    }

    /// How far away a pixel of the scene is.
    #[wasm_bindgen(js_name = distanceAt)]
    pub async fn distance_at(&self, x: u32, y: u32) -> Result<f32, JsError> {
        let [near, far] = scene::CLIP_PLANES;
        let pick = Pick::at(x, y).distance(ClipPlanes::perspective(near, far));
        Ok(self.engine.fetch_async(&self.scene.depth, &pick).await?)
    }

    #[wasm_bindgen(getter)]
    pub fn cases(&self) -> usize {
        self.sweep.count()
    }

    /// Whether WebGL lacks something that this case of the sweep needs, and pixfer says so.
    #[wasm_bindgen(js_name = isRefused)]
    pub async fn is_refused(&self, index: usize) -> Result<bool, JsError> {
        let is_refusal = |error| matches!(error, Error::Unsupported(_));
        Ok(self.uses_webgl
            && self.sweep.case(index)?.run_async(&self.engine).await.is_err_and(is_refusal))
    }

    /// Holds one case of the sweep against the reference: on the `gpu` route, if there are kernels.
    #[wasm_bindgen(js_name = checkCase)]
    pub async fn check_case(&self, index: usize) -> Result<Option<Failure>, JsError> {
        let route = if self.uses_webgl { Route::Auto } else { Route::Gpu };
        let (case, engine) = (self.sweep.case(index)?, self.engine.with_route(route));
        Ok(check_async(&case, &engine).await.map(|failure| Failure {
            message: format!("{}: {}", case.name(), failure.message),
            case: failure.case.to_string(),
        }))
    }

    /// Tries each kind of call that the sweep does not, and says what works.
    #[wasm_bindgen(js_name = checkCalls)]
    pub async fn check_calls(&self) -> Result<String, JsError> {
        if self.uses_webgl {
            return webgl::check(&self.engine).await.map_err(thrown);
        }
        calls::check(&self.engine).await.map_err(thrown)?;
        Ok("Tickets, draws, copies, statistics and surfaces work.".into())
    }
}

impl Page {
    async fn read(
        &self,
        engine: &Engine,
        format: Format,
        ty: Type,
        transfer: Transfer,
    ) -> Result<Shown> {
        let (device, queue) = engine.device().zip(engine.queue()).context("no device")?;
        let texture = if format.is_color() { &self.scene.color } else { &self.scene.depth };
        let read =
            Read::new(format, ty).origin(Origin::TopLeft).store(Store::tight()).transfer(transfer);

        let mut encoder = device.create_command_encoder(&Default::default());
        self.scene.render(queue, &mut encoder, 0.0);
        let ticket = engine.record_fetch(&mut encoder, texture, &read)?;
        queue.submit([encoder.finish()]);
        let frame = ticket.await?;

        // Drawing the bytes shows what they kept. A lone depth or alpha is shown as grey.
        let is_grey = matches!(format, Format::DepthComponent | Format::Alpha);
        let draw = Draw::new(if is_grey { Format::Luminance } else { format }, ty, WIDTH, HEIGHT);
        let host = Engine::host();
        let picture = host.create_raster(TextureFormat::Rgba8Unorm, WIDTH, HEIGHT)?;
        host.draw(&picture, &draw.origin(Origin::TopLeft).store(Store::tight()), frame.bytes())?;
        let rgba = host
            .fetch(&picture, &Screenshot::new().transparent(true).straight_alpha(true))?
            .into_bytes();
        let route = frame.report().route.to_string();
        Ok(Shown { bytes: frame.bytes().to_vec(), rgba, route })
    }
}

fn with_stage(transfer: Transfer, name: &str) -> Result<Transfer> {
    const BLUR: [f32; 7] = [0.05, 0.12, 0.2, 0.26, 0.2, 0.12, 0.05];
    const SEPIA: [[f32; 4]; 4] = [
        [0.39, 0.35, 0.27, 0.0],
        [0.77, 0.69, 0.53, 0.0],
        [0.19, 0.17, 0.13, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ];
    Ok(match name {
        "decode" => {
            transfer.convert(ColorConversion::new(ColorSpace::Srgb, ColorSpace::LinearSrgb))
        }
        "invert" => transfer
            .scale([-1.0, -1.0, -1.0, 1.0])
            .bias([1.0, 1.0, 1.0, 0.0])
            .depth_scale_bias(-1.0, 1.0),
        "blur" => transfer.filter(
            Filter::separable(BaseFormat::Luminance, &BLUR, &BLUR)?.border(Border::Replicate),
        ),
        "sepia" => transfer.color_matrix(SEPIA),
        _ => bail!("there is no stage called {name}"),
    })
}
