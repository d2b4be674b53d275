//! Choosing the adapter and the route, and saying which were used.

use anyhow::Result;
use pixfer::{Engine, Error, Headless, Report, Route, wgpu};

#[derive(clap::Args)]
#[command(next_help_heading = "Device")]
pub struct Adapter {
    /// Use the adapter whose name contains this [default: WGPU_ADAPTER_NAME, or the best]
    #[arg(long = "adapter", id = "adapter", value_name = "NAME")]
    name: Option<String>,
    /// Open the device with wgpu's default limits and no optional feature
    #[arg(long)]
    no_features: bool,
}

impl Adapter {
    pub fn headless(&self) -> Headless {
        let headless = Headless::new().baseline(self.no_features);
        self.name.iter().fold(headless, |headless, name| headless.adapter(name))
    }

    /// Opens an engine for `route`. With no adapter this falls back to the host, unless the route
    /// is `gpu` or the user named an adapter.
    pub fn open(&self, route: Route) -> Result<Engine> {
        let is_named = self.name.is_some()
            || std::env::var_os("WGPU_ADAPTER_NAME").is_some_and(|name| !name.is_empty());
        let engine = match self.headless().open() {
            Err(error @ Error::NoAdapter(_))
                if route != Route::Gpu && (!is_named || Headless::adapters().is_empty()) =>
            {
                // `noop` is how to ask for no backend at all.
                let backend = std::env::var("WGPU_BACKEND").unwrap_or_default();
                if !["", "noop"].contains(&&backend[..]) {
                    crate::output::note(format!("note: {error}"));
                }
                Engine::host()
            }
            other => other?,
        };
        Ok(engine.with_route(route))
    }
}

#[derive(clap::Args)]
pub struct Device {
    /// Where pixels are converted: auto, gpu, cpu or reference
    #[arg(long, default_value = "auto", help_heading = "Device")]
    route: Route,
    #[command(flatten)]
    adapter: Adapter,
}

impl Device {
    pub fn open(&self) -> Result<Engine> {
        match self.route {
            Route::Reference => Ok(Engine::host().with_route(Route::Reference)),
            route => self.adapter.open(route),
        }
    }
}

pub fn describe(info: &wgpu::AdapterInfo) -> String {
    let kind = if info.device_type == wgpu::DeviceType::Cpu { ", a software driver" } else { "" };
    format!("{} on {:?}{kind}", info.name, info.backend)
}

/// The driver with its version, and the optional features that the device was opened with.
pub fn details(engine: &Engine) -> Option<(String, Vec<&'static str>)> {
    let (info, features) = (engine.device()?.adapter_info(), engine.device()?.features());
    let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
    Some((driver, features.iter_names().map(|(name, _)| name).collect()))
}

pub fn adapter_of(engine: &Engine) -> String {
    match (engine.device(), engine.route()) {
        (Some(device), _) => describe(&device.adapter_info()),
        (None, Route::Reference) => "none needed, used the CPU".into(),
        (None, _) => "none found, used the CPU".into(),
    }
}

/// Says which adapter and route a transfer used.
pub fn announce(engine: &Engine, report: &Report) {
    if let Some(cause) = &report.fallback {
        crate::output::note(format!("note: converted on the host, because {cause}"));
    }
    let taken = report.route;
    let chosen = if engine.route() == Route::Auto { " (chosen by auto)" } else { "" };
    crate::output::note(format!("adapter: {}\nroute: {taken}{chosen}", adapter_of(engine)));
}
