//! The context itself: its state, its error flag, and the rules that every call obeys.

use std::fmt;

use super::{
    Enum,
    state::{
        buffer_store::Consumer, buffers::Buffers, color_tables::TableState,
        convolution::FilterState, fences::Fences, framebuffer::Framebuffer, lists::Lists,
        matrices::Matrices, raster::RasterState, statistics::Totals, store::ClientState,
        texture_objects::Textures,
    },
};
use crate::{
    Clamping, ColorConversion, Engine, Error, GlError, Report, Result, SignedRule, Srgb, Store,
    TableStage, Transfer,
    engine::{Planned, Waiting},
    gl,
};

/// The state of GL's pixel path, over an [`Engine`] and a [`Framebuffer`].
///
/// Every call that returns a `Result` fails with GL's error for the same mistake, which
/// [`Error::gl_code`] gives, and then changes nothing.
pub struct Context {
    pub(crate) engine: Engine,
    pub(super) framebuffer: Framebuffer,
    error: Option<GlError>,
    is_inside_begin: bool,
    last_report: Option<Report>,
    pub(super) client: ClientState,
    /// An entry is `None` if its push left the pixel store out.
    pub(super) client_stack: Vec<Option<ClientState>>,
    /// The modes and maps. The imaging stages join them for each transfer.
    pub(super) modes: Transfer,
    pub(super) raster: RasterState,
    pub(super) buffers: Buffers,
    /// Who is expected to use a new buffer that has no usage.
    pub(crate) first_consumer: Consumer,
    pub(super) fences: Fences,
    pub(super) textures: Textures,
    pub(super) lists: Lists<Self>,
    pub(super) tables: [TableState; 3],
    pub(super) filters: [FilterState; 3],
    pub(super) matrices: Matrices,
    pub(super) totals: Totals,
    pub(crate) limits: Limits,
    pub(crate) waiting: Waiting,
}

/// Bounds on the memory that calls with no pixels can claim.
pub(crate) struct Limits {
    /// The most texels in all textures together.
    pub texels: u64,
    pub buffer_bytes: u64,
}

impl Context {
    /// A context in GL's initial state. Its transfers take the engine's route.
    pub fn new(engine: &Engine, framebuffer: Framebuffer) -> Self {
        Self::with_modes(engine, framebuffer, Transfer::new())
    }

    /// A context whose transfer modes start as `modes`.
    pub(crate) fn with_modes(engine: &Engine, framebuffer: Framebuffer, modes: Transfer) -> Self {
        Self {
            engine: engine.clone(),
            framebuffer,
            error: None,
            is_inside_begin: false,
            last_report: None,
            client: ClientState::default(),
            client_stack: Vec::new(),
            modes,
            raster: RasterState::default(),
            buffers: Buffers::default(),
            first_consumer: Consumer::Host,
            fences: Fences::default(),
            textures: Textures::default(),
            lists: Lists::default(),
            tables: Default::default(),
            filters: Default::default(),
            matrices: Matrices::default(),
            totals: Totals::default(),
            limits: Limits { texels: u64::MAX, buffer_bytes: u64::MAX },
            waiting: Waiting::Blocking,
        }
    }

    /// Replaces the framebuffer, say with the next frame's. The read and draw buffers become its
    /// defaults.
    pub fn set_framebuffer(&mut self, framebuffer: Framebuffer) {
        self.framebuffer = framebuffer;
    }

    /// Chooses between GL 1.2's and today's meaning of signed components.
    pub fn set_signed_rule(&mut self, rule: SignedRule) {
        self.modes.signed = rule;
    }

    /// Turns on [`Transfer::convert`] for every transfer, or turns it off. GL has no mode for that.
    pub fn set_color_conversion(&mut self, conversion: Option<ColorConversion>) {
        self.modes.conversion = conversion;
    }

    /// Turns on [`Transfer::unpremultiply`] for every transfer.
    pub fn set_unpremultiply(&mut self, unpremultiply: bool) {
        self.modes.unpremultiply = unpremultiply;
    }

    /// Turns on [`Transfer::srgb`] and [`Transfer::unpremultiply`].
    #[doc(hidden)]
    pub fn set_conversions(&mut self, srgb: Srgb, unpremultiply: bool) {
        (self.modes.srgb, self.modes.unpremultiply) = (srgb, unpremultiply);
    }

    /// Turns on [`Transfer::premultiply`] for every transfer. UNPACK_PREMULTIPLY_ALPHA_WEBGL does
    /// that for draws and texture images alone.
    pub fn set_premultiply(&mut self, premultiply: bool) {
        self.modes.premultiply = premultiply;
    }

    /// Chooses between the `glPixelTransfer` page's clamps and those of OpenGL 1.2.1.
    pub fn set_clamping(&mut self, clamping: Clamping) {
        self.modes.clamping = clamping;
    }

    /// The pack modes, for use with the engine.
    pub fn pack_store(&self) -> Store {
        self.client.pack
    }

    /// The unpack modes, for use with the engine.
    pub fn unpack_store(&self) -> Store {
        self.client.unpack
    }

    /// The transfer modes and the enabled imaging stages, for use with the engine.
    pub fn transfer(&self) -> Transfer {
        self.transfer_for(2)
    }

    /// The route and timing of the latest transfer.
    pub fn last_report(&self) -> Option<&Report> {
        self.last_report.as_ref()
    }

    /// `glGetError`: the first error since it was last asked. It can be compared with `gl::NO_ERROR`,
    /// `gl::INVALID_ENUM` and the other codes.
    #[doc(alias = "glGetError")]
    pub fn get_error(&mut self) -> Option<GlError> {
        self.call(|gl| Ok(gl.error.take())).unwrap_or(None)
    }

    /// `glBegin`. Nothing is drawn; until [`Self::end`], pixel calls are errors.
    #[doc(alias = "glBegin")]
    pub fn begin(&mut self, mode: Enum) -> Result<()> {
        self.command(move |gl| {
            if mode.0 > gl::POLYGON.0 {
                return Err(mode.refused("primitive"));
            }
            gl.is_inside_begin = true;
            Ok(())
        })
    }

    /// `glEnd`.
    #[doc(alias = "glEnd")]
    pub fn end(&mut self) -> Result<()> {
        self.listed(|gl| match std::mem::take(&mut gl.is_inside_begin) {
            true => Ok(()),
            false => Err(Error::InvalidState("glEnd came with no glBegin")),
        })
    }

    /// `glEnable`, for the imaging stages. POLYGON_STIPPLE and the texture targets are remembered,
    /// but have no effect.
    #[doc(alias = "glEnable")]
    pub fn enable(&mut self, capability: Enum) -> Result<()> {
        self.command(move |gl| gl.switch(capability).map(|is_on| *is_on = true))
    }

    /// `glDisable`.
    #[doc(alias = "glDisable")]
    pub fn disable(&mut self, capability: Enum) -> Result<()> {
        self.command(move |gl| gl.switch(capability).map(|is_on| *is_on = false))
    }

    /// `glIsEnabled`.
    #[doc(alias = "glIsEnabled")]
    pub fn is_enabled(&mut self, capability: Enum) -> Result<bool> {
        self.call(|gl| gl.switch(capability).copied())
    }

    pub(super) fn switch(&mut self, capability: Enum) -> Result<&mut bool> {
        if let Ok(stage) = TableStage::try_from(capability) {
            return Ok(&mut self.tables[stage as usize].is_enabled);
        }
        if let Ok(filter) = super::state::convolution::index_of(capability) {
            return Ok(&mut self.filters[filter].is_enabled);
        }
        match capability {
            gl::HISTOGRAM => Ok(&mut self.totals.histogram.is_enabled),
            gl::MINMAX => Ok(&mut self.totals.minmax.is_enabled),
            gl::POLYGON_STIPPLE => Ok(&mut self.raster.is_stippled),
            _ => self.textures.switch(capability).ok_or(capability.refused("capability")),
        }
    }

    /// The transfer for an image with this many dimensions.
    pub(super) fn transfer_for(&self, dimensions: usize) -> Transfer {
        Transfer {
            tables: self.tables.each_ref().map(TableState::active),
            filter: self.active_filter(dimensions),
            color_matrix: Some(self.matrices.color()),
            histogram: self.totals.active_histogram(),
            minmax: self.totals.active_minmax(),
            ..self.modes.clone()
        }
    }

    /// Carries out a transfer, and then records its report and statistics in the context.
    pub(crate) async fn carry_out(&mut self, planned: Planned<'_>) -> Result<()> {
        planned.finish(self.waiting).await.map(|report| self.note(report))
    }

    /// Records a transfer's report, and adds its statistics to the histogram and minmax tables.
    pub(crate) fn note(&mut self, report: Report) {
        self.totals.seen.merge(&report.statistics);
        self.last_report = Some(report);
    }

    /// Runs a call at once, even while a list is being compiled.
    pub(crate) fn call<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let result = self.check_outside_begin().and_then(|()| body(self));
        self.flag(result)
    }

    pub(crate) fn check_outside_begin(&self) -> Result<()> {
        match self.is_inside_begin {
            true => Err(Error::InvalidState("the call came between glBegin and glEnd")),
            false => Ok(()),
        }
    }

    /// Keeps the first error for `glGetError`.
    pub(crate) fn flag<T>(&mut self, result: Result<T>) -> Result<T> {
        if let Err(error) = &result {
            self.error.get_or_insert(error.gl_code());
        }
        result
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Context");
        fields
            .field("engine", &self.engine)
            .field("framebuffer", &self.framebuffer)
            .finish_non_exhaustive()
    }
}
