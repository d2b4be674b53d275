//! The buffers that a context reads and draws.

use std::collections::BTreeMap;

use crate::{
    Error, Format, Raster, Result, gl,
    pixel::{Aspect, Enum},
};

/// The rasters that stand for GL's window. Any may be absent. y = 0 is their last row.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Framebuffer {
    pub(crate) front: Option<Raster>,
    pub(crate) back: Option<Raster>,
    /// The colour attachments from 1 on. Attachment 0 is the front buffer.
    pub(crate) attachments: BTreeMap<u32, Raster>,
    pub(crate) depth: Option<Raster>,
    pub(crate) stencil: Option<Raster>,
    pub(crate) read_buffer: Option<Enum>,
    pub(crate) draw_buffer: Option<Enum>,
}

/// MAX_COLOR_ATTACHMENTS.
pub const MAX_ATTACHMENTS: u32 = 16;

/// The i of COLOR_ATTACHMENTi. GL has numbers for 32 of them.
pub fn attachment_of(name: Enum) -> Option<u32> {
    name.0.checked_sub(gl::COLOR_ATTACHMENT0.0).filter(|&index| index < 32)
}

impl Framebuffer {
    /// No buffers at all.
    pub fn new() -> Self {
        Self::default()
    }

    /// The front colour buffer. R8Uint, R16Uint and R32Uint put the context in colour-index mode,
    /// and can be read as integers too.
    pub fn color(self, raster: impl Into<Raster>) -> Self {
        Self { front: Some(raster.into()), ..self }
    }

    /// A back colour buffer, which is then the default for reading and drawing.
    pub fn back(self, raster: impl Into<Raster>) -> Self {
        Self { back: Some(raster.into()), ..self }
    }

    /// COLOR_ATTACHMENTi, for an i below 16. Attachment 0 is the same as [`color`](Self::color).
    #[doc(alias = "glFramebufferTexture2D")]
    pub fn color_attachment(mut self, index: u32, raster: impl Into<Raster>) -> Self {
        if index == 0 {
            return self.color(raster);
        }
        self.attachments.insert(index, raster.into());
        self
    }

    /// The depth buffer. A combined format is the stencil buffer too, unless there is another.
    pub fn depth(self, raster: impl Into<Raster>) -> Self {
        Self { depth: Some(raster.into()), ..self }
    }

    /// The stencil buffer.
    pub fn stencil(self, raster: impl Into<Raster>) -> Self {
        Self { stencil: Some(raster.into()), ..self }
    }

    pub(crate) fn is_double_buffered(&self) -> bool {
        self.back.is_some()
    }

    pub(crate) fn default_buffer(&self) -> Enum {
        if self.is_double_buffered() { gl::BACK } else { gl::FRONT }
    }

    pub(crate) fn read_buffer(&self) -> Enum {
        self.read_buffer.unwrap_or(self.default_buffer())
    }

    pub(crate) fn reads_front(&self) -> bool {
        !matches!(self.read_buffer(), gl::BACK | gl::BACK_LEFT)
    }

    pub(crate) fn draw_buffer(&self) -> Enum {
        self.draw_buffer.unwrap_or(self.default_buffer())
    }

    /// The colour buffers that exist among those that `name` stands for.
    pub(crate) fn named(&self, name: Enum) -> Result<Vec<Raster>> {
        if let Some(index @ 1..) = attachment_of(name) {
            return Ok(self.attachments.get(&index).cloned().into_iter().collect());
        }
        let (front, back) = match name {
            gl::FRONT | gl::FRONT_LEFT | gl::COLOR_ATTACHMENT0 => (true, false),
            gl::BACK | gl::BACK_LEFT => (false, true),
            gl::LEFT | gl::FRONT_AND_BACK => (true, true),
            gl::NONE | gl::RIGHT | gl::FRONT_RIGHT | gl::BACK_RIGHT => (false, false),
            Enum(aux) if (gl::AUX0.0..gl::AUX0.0 + 4).contains(&aux) => (false, false),
            _ => return Err(name.refused("colour buffer")),
        };
        let chosen = [self.front.clone().filter(|_| front), self.back.clone().filter(|_| back)];
        Ok(chosen.into_iter().flatten().collect())
    }

    /// As in GL, an attachment can be chosen while nothing is attached there.
    pub(crate) fn check_exists(&self, name: Enum) -> Result<()> {
        match attachment_of(name) {
            Some(MAX_ATTACHMENTS..) => {
                Err(Error::InvalidState("there are only 16 colour attachments"))
            }
            None if self.named(name)?.is_empty() => {
                Err(Error::InvalidState("the framebuffer has no such colour buffer"))
            }
            _ => Ok(()),
        }
    }

    /// The buffer that holds an aspect, for reading.
    pub(crate) fn buffer(&self, aspect: Aspect) -> Result<Raster> {
        let combined = || self.depth.clone().filter(|depth| depth.format().has_stencil_aspect());
        let found = match aspect {
            Aspect::Color | Aspect::Integer | Aspect::Index => {
                self.named(self.read_buffer())?.into_iter().next()
            }
            Aspect::Depth => self.depth.clone(),
            Aspect::Stencil => self.stencil.clone().or_else(combined),
        };
        let missing = || Error::MissingBuffer {
            needs: aspect.name(),
            found: "the framebuffer has none".into(),
        };
        found.ok_or_else(missing)
    }

    /// Where pixels of this format are read from.
    pub(crate) fn source(&self, format: Format) -> Result<Raster> {
        let raster = self.buffer(format.aspects()[0])?;
        match format {
            Format::DepthStencil => Ok(raster.with_stencil(self.buffer(Aspect::Stencil)?)),
            _ => Ok(raster),
        }
    }

    /// Where pixels of this format are drawn to: none, one or two rasters.
    pub(crate) fn targets(&self, format: Format) -> Result<Vec<Raster>> {
        let is_color = format.is_color() || format == Format::ColorIndex;
        let may_discard =
            self.draw_buffer() == gl::NONE || attachment_of(self.draw_buffer()).is_some();
        match self.named(self.draw_buffer())? {
            rasters if is_color && (!rasters.is_empty() || may_discard) => Ok(rasters),
            _ => Ok(vec![self.source(format)?]),
        }
    }
}
