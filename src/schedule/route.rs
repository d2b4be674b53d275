//! The ways to carry out a transfer, and the choice between them.

use std::{fmt, str::FromStr};

use super::{Options, Shape, is_buffer_read};
use crate::{
    gpu::{Capabilities, Outlet},
    pixel::{self, Error, Result},
    plan::Job,
};

/// Where pixels are converted. Plain conversions give the same bytes on every route. After
/// arithmetic stages, routes may differ by one in the last place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Route {
    /// [`Copy`](Self::Copy) when nothing needs converting; [`Cpu`](Self::Cpu) on software
    /// adapters, for tiny rectangles, with no adapter, and where a plain change of width lets fewer
    /// bytes cross the bus that way; otherwise [`Gpu`](Self::Gpu).
    ///
    /// It never waits for a kernel to compile if the CPU can do the job. A transfer that repeats
    /// has its kernel compiled in the background, and moves over to it when it is ready.
    #[default]
    Auto,
    /// Converts in WGSL kernels. No pixel is converted on the host.
    Gpu,
    /// Converts on the host, vectorised and threaded.
    Cpu,
    /// Converts on the host, with the scalar code that defines the right answer.
    Reference,
    /// Nowhere: rows are copied as they are. Forcing it fails if anything needs converting.
    Copy,
}

impl Route {
    /// Every value.
    pub const ALL: &'static [Self] =
        &[Self::Auto, Self::Gpu, Self::Cpu, Self::Reference, Self::Copy];

    fn name(self) -> &'static str {
        ["auto", "gpu", "cpu", "reference", "copy"][self as usize]
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Route {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        pixel::choose("route", text, Self::ALL.iter().map(|&route| (route.name(), route)))
    }
}

/// Up to this many pixels, setting up a kernel costs more than converting on the host.
const TINY: u64 = 64 * 64;

/// The route that a job takes; never [`Route::Auto`].
pub(crate) fn choose(
    job: &Job,
    ends: &[Shape; 2],
    device: Option<&Capabilities>,
    options: Options,
) -> Result<Route> {
    let is_copy = job.is_copy() && job.stages.measuring().is_none() && !options.paints;
    let may_use_kernels =
        |device: &&Capabilities| !options.avoids_kernels && device.check_kernels().is_ok();
    match options.route {
        // The host could take part only by waiting for the device.
        Route::Auto if stays_on_device(ends) && options.is_recorded => {
            super::needed(device)?.check_kernels().map(|()| Route::Gpu)
        }
        Route::Auto => Ok(match device.filter(may_use_kernels) {
            Some(device)
                if options.paints && ends[1].is_texture()
                    || prefers_kernel(job, ends, device, options) =>
            {
                Route::Gpu
            }
            _ if is_copy => Route::Copy,
            _ => Route::Cpu,
        }),
        Route::Gpu => super::needed(device)?.check_kernels().map(|()| Route::Gpu),
        Route::Copy if !is_copy => {
            Err(Error::Unsupported("the copy route was forced, but the pixels need converting"))
        }
        forced => Ok(forced),
    }
}

/// Whether the host would have to fetch something from the device, only to send it back.
pub(crate) fn stays_on_device([source, target]: &[Shape; 2]) -> bool {
    match target {
        Shape::Memory(_) | Shape::Totals => false,
        Shape::Texture(_) => !matches!(source, Shape::Memory(_)),
        Shape::Buffer(_) => true,
    }
}

fn prefers_kernel(job: &Job, ends: &[Shape; 2], device: &Capabilities, options: Options) -> bool {
    let (is_hardware, [source, target]) = (!device.is_software(), ends);
    match (source, target) {
        (Shape::Memory(_), Shape::Memory(_) | Shape::Totals) => false,
        (Shape::Buffer(buffer), _) if is_buffer_read(job, ends, options) => match buffer.outlet() {
            Ok(Outlet::Copy) => {
                is_hardware && (matches!(target, Shape::Totals) || kernel_pays(job, true))
            }
            // Fetching its bytes would take a kernel anyway.
            Ok(Outlet::Bind) => true,
            Ok(Outlet::Map) | Err(_) => false,
        },
        // Going by the host would stall the queue for pixels that never needed to leave it.
        (Shape::Buffer(_), _) | (_, Shape::Buffer(_)) => true,
        (Shape::Texture(_), Shape::Texture(_)) if is_hardware || !device.can_block() => true,
        // A kernel spares hardware the whole readback.
        (_, Shape::Totals) if is_hardware => true,
        // Fetching these texels would take a kernel anyway.
        (Shape::Texture(texture), _) if texture.needs_kernel(device, job.size.area()) => true,
        _ => is_hardware && kernel_pays(job, source.is_texture()),
    }
}

/// Whether a job between the host and a texture on hardware is better done by a kernel.
fn kernel_pays(job: &Job, is_read: bool) -> bool {
    let (source, output) = (job.size.pixels(), job.output_size().pixels());
    if source.max(output) <= TINY || job.is_copy() && !job.is_zoomed() {
        return false;
    }
    // With a kernel the caller's pixels cross the bus, and without one the texels do.
    let bits = [(source, job.input.bits), (output, job.output.bits)]
        .map(|(pixels, bits)| u128::from(pixels) * u128::from(bits));
    let [texels, callers] = if is_read { bits } else { [bits[1], bits[0]] };
    callers <= texels || !job.stages.changes_nothing()
}
