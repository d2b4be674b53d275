//! `pixfer info` lists the adapters that wgpu finds.

use anyhow::Result;
use pixfer::Headless;
use serde_json::json;

use crate::{Verdict, device, output};

#[derive(clap::Args)]
pub struct Options {
    /// Print one line of JSON for each adapter
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let chosen = Headless::new().find().map(|adapter| adapter.get_info());
    for adapter in Headless::adapters() {
        let (info, limits) = (adapter.get_info(), adapter.limits());
        let is_default = chosen.as_ref().is_ok_and(|chosen| *chosen == info);
        let (driver, side) =
            (format!("{} {}", info.driver, info.driver_info), limits.max_texture_dimension_2d);
        output::line(match options.json {
            true => json!({
                "name": info.name,
                "backend": info.backend.to_str(),
                "software": info.device_type == wgpu::DeviceType::Cpu,
                "driver": driver.trim(),
                "max_texture_size": side,
                "default": is_default,
            })
            .to_string(),
            false => {
                let mark = if is_default { '*' } else { ' ' };
                format!(
                    "{mark} {}\n    {}; textures up to {side}x{side}",
                    device::describe(&info),
                    driver.trim()
                )
            }
        })?;
    }
    if let Err(error) = chosen {
        output::note(error);
    }
    Ok(Verdict::Passed)
}
