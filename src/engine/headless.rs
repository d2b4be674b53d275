//! Opens a device for programs that have none, such as tools, tests and benchmarks.

use wgpu::{DeviceType, Features};

use super::Engine;
use crate::{
    environment,
    pixel::{Error, Result, choose, setters},
};

/// Finds an adapter and opens a device on it, honouring `WGPU_BACKEND` and `WGPU_ADAPTER_NAME`.
///
/// `PIXFER_DEVICE_TYPE` can be `discrete`, `integrated` or `software`; see
/// [`Engine::for_device_type`]. `PIXFER_TRUST_KERNELS=1` gives an engine
/// [with unchecked kernels](Engine::with_unchecked_kernels).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Headless {
    adapter_name: Option<String>,
    baseline: bool,
    limits: Option<wgpu::Limits>,
}

impl Headless {
    /// The best adapter, with the optional features that the engine can make use of.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the adapter whose name contains this, in any letter case.
    pub fn adapter(mut self, name: impl Into<String>) -> Self {
        self.adapter_name = Some(name.into());
        self
    }

    setters! {
        /// Asks for wgpu's default limits and no optional feature.
        baseline: bool,
        /// Asks for these limits.
        limits: wgpu::Limits,
    }

    /// Every adapter of the backends that `WGPU_BACKEND` allows, best first.
    #[cfg(not(target_family = "wasm"))]
    pub fn adapters() -> Vec<wgpu::Adapter> {
        pollster::block_on(Self::list(wgpu::Backends::all().with_env()))
    }

    async fn list(backends: wgpu::Backends) -> Vec<wgpu::Adapter> {
        // wgpu would panic if no backend is compiled in.
        if wgpu::Instance::enabled_backend_features().is_empty() {
            return Vec::new();
        }
        let options = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        let options = wgpu::InstanceDescriptor { backends, ..options };
        #[cfg(target_family = "wasm")]
        if !wgpu::util::is_browser_webgpu_supported().await {
            return Vec::new();
        }
        let mut adapters = wgpu::Instance::new(options).enumerate_adapters(backends).await;
        adapters.sort_by_cached_key(|adapter| {
            let info = adapter.get_info();
            let kind = match info.device_type {
                DeviceType::DiscreteGpu => 0,
                DeviceType::IntegratedGpu => 1,
                DeviceType::VirtualGpu | DeviceType::Other => 2,
                DeviceType::Cpu => 3,
            };
            (kind, info.backend == wgpu::Backend::Gl)
        });
        adapters
    }

    /// The adapter that [`Self::open`] would use.
    ///
    /// # Errors
    /// [`Error::NoAdapter`] if there is none, or none with the name asked for.
    #[cfg(not(target_family = "wasm"))]
    pub fn find(&self) -> Result<wgpu::Adapter> {
        pollster::block_on(self.choose())
    }

    async fn choose(&self) -> Result<wgpu::Adapter> {
        let (all, allowed) = (wgpu::Backends::all(), wgpu::Backends::all().with_env());
        let mut adapters = Self::list(allowed).await;
        // `noop` is how to ask for no backend at all.
        if adapters.is_empty() && ![all, wgpu::Backends::NOOP].contains(&allowed) {
            let others = Self::list(all).await;
            let mut backends: Vec<_> =
                others.iter().map(|adapter| adapter.get_info().backend.to_str()).collect();
            backends.dedup();
            if allowed.is_empty() || !backends.is_empty() {
                let name = std::env::var("WGPU_BACKEND").unwrap_or_default();
                let cause =
                    format!("is on WGPU_BACKEND={name:?}; the backends with one are {backends:?}");
                return Err(Error::NoAdapter(cause));
            }
        }
        let wanted = self.adapter_name.clone().or_else(|| std::env::var("WGPU_ADAPTER_NAME").ok());
        let wanted = wanted.unwrap_or_default();
        let names: Vec<_> = adapters.iter().map(|adapter| adapter.get_info().name).collect();
        match names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase())) {
            Some(at) => Ok(adapters.swap_remove(at)),
            None if names.is_empty() => Err(Error::no_driver("was found")),
            None => Err(Error::NoAdapter(format!("is named like {wanted:?}, only {names:?}"))),
        }
    }

    /// Opens the device.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], or [`Error::Device`] if the adapter refuses the limits.
    #[cfg(not(target_family = "wasm"))]
    pub fn open(&self) -> Result<Engine> {
        pollster::block_on(self.open_async())
    }

    /// Opens the device, in a browser too.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], or [`Error::Device`] if the adapter refuses the limits.
    pub async fn open_async(&self) -> Result<Engine> {
        let adapter = self.choose().await?;
        let mut useful = Features::TEXTURE_FORMAT_16BIT_NORM
            | Features::DEPTH32FLOAT_STENCIL8
            | Features::TIMESTAMP_QUERY;
        let device_type = device_type_from_env()?.unwrap_or(adapter.get_info().device_type);
        let shares_memory = matches!(device_type, DeviceType::Cpu | DeviceType::IntegratedGpu);
        useful.set(Features::MAPPABLE_PRIMARY_BUFFERS, shares_memory);
        let defaults = wgpu::Limits::default().or_worse_values_from(&adapter.limits());
        let (required_features, limits) = match self.baseline {
            true => (Features::empty(), defaults),
            false => (useful & adapter.features(), defaults.using_resolution(adapter.limits())),
        };
        let (device, queue) = adapter
            .request_device(&wgpu::DeviceDescriptor {
                label: Some("pixfer"),
                required_features,
                required_limits: self.limits.clone().unwrap_or(limits),
                ..Default::default()
            })
            .await
            .map_err(|error| Error::Device(error.to_string()))?;
        let engine = Engine::for_device_type(&device, &queue, device_type);
        let is_trusting = environment::is_on("PIXFER_TRUST_KERNELS", "1 or 0")?;
        Ok(if is_trusting { engine.with_unchecked_kernels() } else { engine })
    }
}

fn device_type_from_env() -> Result<Option<DeviceType>> {
    let types = [
        ("discrete", DeviceType::DiscreteGpu),
        ("integrated", DeviceType::IntegratedGpu),
        ("software", DeviceType::Cpu),
    ];
    let name = environment::name_in("PIXFER_DEVICE_TYPE");
    name.map(|name| choose("PIXFER_DEVICE_TYPE", &name, types.into_iter())).transpose()
}
