//! Everything that can go wrong, with the GL error that each stands for.

use std::{borrow::Cow, ops::Deref, path::PathBuf, sync::Arc, time::Duration};

use super::{Enum, Format, Type, constants as gl, gl_table};

/// The result of a pixfer call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

gl_table! {
    /// What `glGetError` would return.
    GlError, "error" {
        InvalidEnum = INVALID_ENUM,
        InvalidValue = INVALID_VALUE,
        InvalidOperation = INVALID_OPERATION,
        StackOverflow = STACK_OVERFLOW,
        StackUnderflow = STACK_UNDERFLOW,
        OutOfMemory = OUT_OF_MEMORY,
        ContextLost = CONTEXT_LOST,
        TableTooLarge = TABLE_TOO_LARGE,
    }
}

/// Lets `gl.get_error() != gl::NO_ERROR` be written as it is in C.
impl PartialEq<Enum> for Option<GlError> {
    fn eq(&self, code: &Enum) -> bool {
        self.map_or(gl::NO_ERROR, GlError::gl) == *code
    }
}

/// Why a call failed. Unless the device itself failed, the call changed nothing.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An enum that this argument does not accept.
    #[error("{value} is not a valid {argument}")]
    #[non_exhaustive]
    InvalidEnum {
        /// What the value was given as.
        argument: &'static str,
        /// The value.
        value: Enum,
    },
    /// Text that names nothing.
    #[error(
        "unknown {what} {name:?}{}",
        suggestion.map(|name| format!("; did you mean {name}?")).unwrap_or_default()
    )]
    #[non_exhaustive]
    UnknownName {
        /// What kind of name was expected.
        what: &'static str,
        /// The text.
        name: String,
        /// The nearest known name, if any is near.
        suggestion: Option<&'static str>,
    },
    /// A number outside its range.
    #[error("{argument} is {value}, but must be {rule}")]
    #[non_exhaustive]
    InvalidValue {
        /// What the number was given as.
        argument: &'static str,
        /// The number.
        value: f64,
        /// What is allowed.
        rule: Cow<'static, str>,
    },
    /// BITMAP with a format that is not an index.
    #[error("GL_BITMAP needs GL_COLOR_INDEX or GL_STENCIL_INDEX, not {format}")]
    #[non_exhaustive]
    BitmapFormat {
        /// The format given.
        format: Format,
    },
    /// A packed type whose fields do not match the format.
    #[error(
        "{ty} needs {needs}{}, not {format}",
        match *needs {
            gl::RGBA => ", GL_BGRA or GL_ABGR_EXT",
            gl::RGBA_INTEGER => " or GL_BGRA_INTEGER",
            _ => "",
        }
    )]
    #[non_exhaustive]
    PackedFormat {
        /// The format given.
        format: Format,
        /// The packed type.
        ty: Type,
        /// A format that would do.
        needs: Enum,
    },
    /// An integer format with a type that is no integer.
    #[error("{format} needs an integer type, not {ty}")]
    #[non_exhaustive]
    IntegerFormat {
        /// The format given.
        format: Format,
        /// The type given.
        ty: Type,
    },

    /// A Rust type that does not hold the values that are read.
    #[error("{rust} does not fit {pixels}; use {fitting}")]
    #[non_exhaustive]
    ValueType {
        /// The type asked for.
        rust: &'static str,
        /// What is read.
        pixels: String,
        /// Types that would do.
        fitting: String,
    },

    /// Subsampling with a packed type or fewer than three components.
    #[error("subsampling needs three or four unpacked components, not {format} with {ty}")]
    #[non_exhaustive]
    SubsampledFormat {
        /// The format given.
        format: Format,
        /// The type given.
        ty: Type,
    },
    /// Subsampling with an odd width, row length or pixel skip.
    #[error("subsampling stores pairs of pixels, but the {what} is {value}")]
    #[non_exhaustive]
    SubsampledOdd {
        /// Which count is odd.
        what: &'static str,
        /// The count.
        value: u32,
    },
    /// The texture or framebuffer has no buffer of the kind that the transfer needs.
    #[error(
        "the transfer needs {} {needs} buffer, but {found}",
        if needs.starts_with('i') { "an" } else { "a" }
    )]
    #[non_exhaustive]
    MissingBuffer {
        /// "colour", "colour index", "integer", "depth" or "stencil".
        needs: &'static str,
        /// What is there.
        found: String,
    },
    /// Memory that ends before the image does.
    #[error("the image needs {needed} bytes, but there are only {available}")]
    #[non_exhaustive]
    MemoryTooShort {
        /// Bytes up to the end of the last pixel.
        needed: u64,
        /// Bytes given.
        available: u64,
    },
    /// A plane of YUV whose memory ends before it does.
    #[error("the {plane} plane needs {needed} bytes, but there are only {available}")]
    #[non_exhaustive]
    PlaneTooShort {
        /// "Y", "CbCr", "Cb" or "Cr".
        plane: &'static str,
        /// Bytes up to the end of its last sample.
        needed: u64,
        /// Bytes given.
        available: u64,
    },
    /// A stride that is shorter than its plane's rows, or would split a sample.
    #[error(
        "the {plane} plane's stride is {stride}, but must be {}at least {least}",
        if stride < least { "" } else { "even, and " }
    )]
    #[non_exhaustive]
    PlaneStride {
        /// "Y", "CbCr", "Cb" or "Cr".
        plane: &'static str,
        /// The stride given, in bytes.
        stride: u64,
        /// The bytes in a row.
        least: u64,
    },
    /// Sizes and skips that put the last pixel beyond any memory.
    #[error("the size and store modes put the last pixel beyond 2^60 bytes")]
    SizeOverflow,
    /// More than a stated limit, or than the device allows.
    #[error("{what} would be {size}, above the limit of {limit}{}", quota.map_or("", Quota::advice))]
    #[non_exhaustive]
    TooLarge {
        /// What was measured, with its unit.
        what: &'static str,
        /// How much was asked for.
        size: u64,
        /// How much there is.
        limit: u64,
        /// Present if the limit is one that calls in flight share, so that waiting for those may help.
        quota: Option<Quota>,
    },
    /// The allocator refused this many bytes.
    #[error("there is not enough memory for {0} bytes")]
    OutOfMemory(u64),
    /// A colour table or histogram with too many entries.
    #[error("{what} is {width}, above the limit of {limit}")]
    #[non_exhaustive]
    TableTooLarge {
        /// Which table.
        what: &'static str,
        /// Entries asked for.
        width: usize,
        /// Entries allowed.
        limit: usize,
    },
    /// A call that the context's state forbids, such as one between `glBegin` and `glEnd`.
    #[error("{0}")]
    InvalidState(&'static str),
    /// A push onto a full stack.
    #[error("the {stack} stack is full at {depth} entries")]
    #[non_exhaustive]
    StackOverflow {
        /// Which stack.
        stack: &'static str,
        /// The most entries that the stack can hold.
        depth: usize,
    },
    /// A pop from a stack with nothing pushed.
    #[error("nothing was pushed on the {stack} stack")]
    #[non_exhaustive]
    StackUnderflow {
        /// Which stack.
        stack: &'static str,
    },
    /// A texture format with no GL pixel layout: a compressed or planar one, or R64Uint.
    #[error("textures of format {0:?} are not supported: {why}", why = why_unsupported(*.0))]
    TextureFormat(wgpu::TextureFormat),
    /// A texture or buffer created without a usage that the transfer needs.
    #[error("to be {action}, the {resource} needs the usage {add}; it has {has}{advice}")]
    #[non_exhaustive]
    MissingUsage {
        /// "texture" or "buffer".
        resource: &'static str,
        /// What the transfer does to it.
        action: &'static str,
        /// The flag to add.
        add: &'static str,
        /// The flags that it has.
        has: String,
        /// What else may help, as the end of the message. It may be empty.
        advice: &'static str,
    },
    /// Something that the forced route, or this backend, cannot do.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The transfer needs a device, and there is none.
    #[error("no GPU adapter {0}")]
    NoAdapter(String),
    /// wgpu refused or failed the work: a destroyed resource, a lost device, no memory.
    #[error("the device failed: {0}")]
    Device(String),
    /// The driver's compiler refused a kernel. The `auto` route converts on the host instead,
    /// wherever the host can.
    #[error("a kernel failed to compile: {0}")]
    Kernel(String),
    /// A kernel gave wrong pixels when it was checked against the reference, which points to a fault
    /// of the driver. The `auto` route converts on the host instead, wherever the host can.
    #[error(
        "the kernel \"{kernel}\" is not used, because it gives wrong pixels on {adapter}: {fault}; \
         to reproduce this, run {command}"
    )]
    #[non_exhaustive]
    WrongKernel {
        /// What the kernel does.
        kernel: String,
        /// The adapter, its backend and its driver.
        adapter: String,
        /// The first thing that was wrong.
        fault: String,
        /// A command that looks for such faults on this adapter, and saves a case for each.
        command: String,
    },

    /// A call that would have to block, in a browser.
    #[error(
        "a browser cannot wait for the device; await the ticket, or the call's _async form, such \
         as Engine::fetch_async or draw_async"
    )]
    WouldBlock,
    /// The device did not finish in time.
    #[error("the read did not finish in {0:?}; was its encoder submitted?")]
    Timeout(Duration),
    /// A case file, dump description or image that cannot be understood.
    #[error("{0}")]
    Malformed(String),
    /// A file with no known signature, as the source of an [`Error::File`]. It may be a raw dump.
    #[error("{0}")]
    NotAnImage(String),
    /// A file that cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
        /// The error that `cause` is the text of.
        source: Cause,
    },
}

/// A limit that all calls in flight share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quota {
    /// The engine's [staging limit](crate::Engine::set_staging_limit).
    Staging,
    /// The passes that Metal lets wait.
    Passes,
}

impl Quota {
    /// What may help, as the end of a message.
    fn advice(self) -> &'static str {
        match self {
            Self::Staging => {
                "; raise it with Engine::set_staging_limit, or keep fewer tickets and results"
            }
            Self::Passes => "; submit more often",
        }
    }
}

/// The error that led to another. [`source`](std::error::Error::source) gives it as it was, so that
/// it can be downcast, for example to a [`std::io::Error`]. All causes compare as equal, since the
/// error that has one also has its text.
#[derive(Clone, Debug)]
pub struct Cause(Arc<dyn std::error::Error + Send + Sync>);

impl Deref for Cause {
    type Target = dyn std::error::Error + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

// A cause is never changed, so no panic can leave it half done. These keep `Error` and `Report` usable in
// `catch_unwind`.
impl std::panic::UnwindSafe for Cause {}
impl std::panic::RefUnwindSafe for Cause {}

impl PartialEq for Cause {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

fn why_unsupported(format: wgpu::TextureFormat) -> &'static str {
    match format {
        _ if format.is_compressed() => "they are compressed; render them to a plain format first",
        _ if format.is_multi_planar_format() => "they are planar",
        _ if format.is_combined_depth_stencil_format() => {
            "in host memory, depth and stencil are two rasters; see Raster::with_stencil"
        }
        _ => "GL has no 64-bit pixels",
    }
}

impl Error {
    /// The error that GL records for the same mistake.
    pub fn gl_code(&self) -> GlError {
        match self {
            Self::InvalidEnum { .. } | Self::UnknownName { .. } | Self::BitmapFormat { .. } => {
                GlError::InvalidEnum
            }
            Self::InvalidValue { .. }
            | Self::PlaneStride { .. }
            | Self::Malformed(_)
            | Self::NotAnImage(_) => GlError::InvalidValue,
            Self::TooLarge { .. } | Self::OutOfMemory(_) => GlError::OutOfMemory,
            Self::TableTooLarge { .. } => GlError::TableTooLarge,
            Self::StackOverflow { .. } => GlError::StackOverflow,
            Self::StackUnderflow { .. } => GlError::StackUnderflow,
            Self::Device(_) | Self::Kernel(_) | Self::WrongKernel { .. } | Self::Timeout(_) => {
                GlError::ContextLost
            }
            Self::PackedFormat { .. }
            | Self::IntegerFormat { .. }
            | Self::ValueType { .. }
            | Self::SubsampledFormat { .. }
            | Self::SubsampledOdd { .. }
            | Self::MissingBuffer { .. }
            | Self::MemoryTooShort { .. }
            | Self::PlaneTooShort { .. }
            | Self::SizeOverflow
            | Self::InvalidState(_)
            | Self::TextureFormat(_)
            | Self::MissingUsage { .. }
            | Self::Unsupported(_)
            | Self::NoAdapter(_)
            | Self::WouldBlock
            | Self::File { .. } => GlError::InvalidOperation,
        }
    }

    pub(crate) fn value(
        argument: &'static str,
        value: impl Into<f64>,
        rule: impl Into<Cow<'static, str>>,
    ) -> Self {
        Self::InvalidValue { argument, value: value.into(), rule: rule.into() }
    }

    pub(crate) fn no_device() -> Self {
        Self::no_driver("belongs to this engine")
    }

    /// The error for a machine that lacks a driver. It is not for adapters that a name or a backend has
    /// ruled out, since a driver would not help there.
    pub(crate) fn no_driver(cause: &str) -> Self {
        Self::NoAdapter(format!(
            "{cause}; install a Vulkan driver (Debian and Ubuntu: apt-get install \
             mesa-vulkan-drivers libvulkan1; Fedora: mesa-vulkan-drivers; Arch: vulkan-swrast)"
        ))
    }

    pub(crate) fn file(
        path: impl Into<PathBuf>,
        cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        let source = cause.into();
        Self::file_saying(path, &source.to_string(), source)
    }

    /// [`Self::file`] with more to say than its source does.
    pub(crate) fn file_saying(
        path: impl Into<PathBuf>,
        text: &str,
        source: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        let cause = text.replace('\n', " ").trim().to_owned();
        Self::File { path: path.into(), cause, source: Cause(source.into().into()) }
    }

    /// Refuses a `size` above `limit`.
    pub(crate) fn check_limit(what: &'static str, size: u64, limit: u64) -> Result<()> {
        if size > limit { Err(Self::TooLarge { what, size, limit, quota: None }) } else { Ok(()) }
    }
}
