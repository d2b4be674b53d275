//! What tests declare about themselves, and which of them each driver runs.
//!
//! `scripts/on DRIVER` selects a driver, and its profile through `PIXFER_TEST_PROFILE`.

use std::{process::Command, sync::LazyLock};

use pixfer::{
    Engine,
    wgpu::{self, AdapterInfo},
};

use crate::mesa_gl::Mesa;

/// Something that a test needs, or is about. A test names it after a `+` in its module's `tests!`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    /// It needs compute shaders. The harness adds this to every test that gets the `gpu` route.
    Compute,
    /// It needs the program `ffmpeg`.
    Ffmpeg,
    /// It needs an `ffmpeg` with the filter `zscale`, which some builds lack.
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the command's tests need it")
    )]
    Zscale,
    /// It needs Mesa's own OpenGL, as a second opinion.
    MesaGl,
    /// It needs a queue that is still working after `submit` has returned.
    AsyncQueue,

    /// It is about the ways out of textures and buffers, which differ between backends.
    Reading,
    /// It is about the ways into them.
    Writing,
    /// It is about the order of work, waiting and the life of staging buffers.
    Queue,
    /// It makes the device fail, or misuses it.
    Faults,
    /// It calls `write_texture` while another thread submits. wgpu can then put its own barriers in the
    /// wrong order, which the validation layer reports.
    RacingWrites,
    /// It compiles dozens of kernels.
    Sweep,
    /// It takes so long that one driver must do.
    Exhaustive,
    /// It runs other programs, whose behaviour does not depend on the driver.
    Programs,
}

impl Tag {
    /// Why a test with this tag cannot run here, if it cannot.
    pub fn lack(self, engine: &Engine) -> Option<String> {
        static FILTERS: LazyLock<Option<String>> = LazyLock::new(|| {
            let listing =
                Command::new("ffmpeg").args(["-hide_banner", "-filters"]).output().ok()?;
            Some(String::from_utf8_lossy(&listing.stdout).into())
        });
        let device = engine.device();
        match self {
            Self::Compute if device?.limits().max_compute_workgroup_size_x == 0 => {
                Some("the adapter has no compute shaders".into())
            }
            Self::Ffmpeg | Self::Zscale if FILTERS.is_none() => {
                Some("ffmpeg is not installed".into())
            }
            Self::Zscale if !FILTERS.as_ref()?.contains(" zscale ") => {
                Some("this ffmpeg has no zscale filter".into())
            }
            Self::MesaGl => {
                Mesa::open().err().map(|error| format!("Mesa's OpenGL is missing: {error}"))
            }
            Self::AsyncQueue if is_gl(&device?.adapter_info()) => {
                Some("on GL, submit does the work before it returns".into())
            }
            _ => None,
        }
    }

    /// Whether a machine that CI has set up must have it, so that its lack is a failure under
    /// `PIXFER_REQUIRE_GPU`. The others depend on the system or the driver.
    pub fn is_installable(self) -> bool {
        matches!(self, Self::Compute | Self::Ffmpeg)
            || self == Self::MesaGl && cfg!(target_os = "linux")
    }
}

/// The tests that are worth repeating on one more driver. Those that use no device never are.
pub struct Profile {
    pub name: &'static str,
    /// A test needs one of these tags, unless there are none.
    wanted: &'static [Tag],
    unwanted: &'static [Tag],
    /// Whether an adapter is the one that the profile is meant for.
    pub suits: fn(&AdapterInfo) -> bool,
}

impl Profile {
    pub const ALL: &[Self] = {
        use Tag::{Exhaustive, Faults, Programs, Queue, RacingWrites, Reading, Sweep, Writing};
        &[
            Self::new("discrete", &[], &[Exhaustive, Programs], is_vulkan),
            Self::new("wgpu30", &[], &[Exhaustive, Programs], |adapter| {
                cfg!(wgpu30) && is_vulkan(adapter)
            }),
            Self::new("wgpu30-gl", &[Reading, Faults], &[], |adapter| {
                cfg!(wgpu30) && is_gl(adapter)
            }),
            Self::new("validation", &[Reading, Writing, Queue], &[RacingWrites, Sweep], is_vulkan),
            Self::new("gl", &[], &[Exhaustive, Programs, Sweep], is_gl),
            Self::new("angle", &[Writing], &[], |adapter| adapter.name.contains("ANGLE")),
            Self::new("swiftshader", &[Reading, Writing], &[], is_swiftshader),
            Self::new("swiftshader-discrete", &[Queue, Faults], &[], is_swiftshader),
        ]
    };

    const fn new(
        name: &'static str,
        wanted: &'static [Tag],
        unwanted: &'static [Tag],
        suits: fn(&AdapterInfo) -> bool,
    ) -> Self {
        Self { name, wanted, unwanted, suits }
    }

    pub fn selects(&self, tags: &[Tag]) -> bool {
        let has_any = |among: &[Tag]| among.iter().any(|tag| tags.contains(tag));
        (self.wanted.is_empty() || has_any(self.wanted)) && !has_any(self.unwanted)
    }
}

fn is_vulkan(adapter: &AdapterInfo) -> bool {
    adapter.backend == wgpu::Backend::Vulkan
}

fn is_gl(adapter: &AdapterInfo) -> bool {
    adapter.backend == wgpu::Backend::Gl
}

fn is_swiftshader(adapter: &AdapterInfo) -> bool {
    adapter.name.contains("SwiftShader")
}
