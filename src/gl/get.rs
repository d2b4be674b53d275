//! `glGet`. Every value is looked up as doubles, and then converted by GL's rules for the type that
//! was asked for.

use super::{
    Context, Enum,
    state::{
        arguments::{as_integers, bits_of},
        framebuffer::MAX_ATTACHMENTS,
        lists::MAX_NESTING,
        store::MAX_CLIENT_STACK_DEPTH,
    },
};
use crate::{
    MAX_TABLE_SIZE, Result, gl,
    pixel::{Aspect, Channel},
    plan::TexelFormat,
};

impl Context {
    /// `glGetDoublev`: one value, or four for a colour or position, or sixteen for a matrix.
    #[doc(alias = "glGetDoublev")]
    pub fn get_double_v(&mut self, name: Enum) -> Result<Vec<f64>> {
        self.call(|gl| {
            if let gl::IMPLEMENTATION_COLOR_READ_FORMAT | gl::IMPLEMENTATION_COLOR_READ_TYPE = name
            {
                let texel = TexelFormat::plain(gl.framebuffer.buffer(Aspect::Color)?.format())?;
                let is_type = name == gl::IMPLEMENTATION_COLOR_READ_TYPE;
                return Ok(vec![if is_type { texel.ty.gl() } else { texel.format.gl() }.into()]);
            }
            let scalar = gl.get_scalar(name).map(|value| vec![value]);
            let values = scalar.or_else(|| gl.raster.get(name)).or_else(|| gl.matrices.get(name));
            values.ok_or(name.refused("name to get"))
        })
    }

    /// `glGetFloatv`.
    #[doc(alias = "glGetFloatv")]
    pub fn get_float_v(&mut self, name: Enum) -> Result<Vec<f32>> {
        Ok(self.get_double_v(name)?.into_iter().map(|value| value as f32).collect())
    }

    /// `glGetIntegerv`. Colours span the range of the type, and other values are rounded.
    #[doc(alias = "glGetIntegerv")]
    pub fn get_integer_v(&mut self, name: Enum) -> Result<Vec<i32>> {
        self.get_double_v(name).map(|values| as_integers(name, &values))
    }

    /// `glGetBooleanv`.
    #[doc(alias = "glGetBooleanv")]
    pub fn get_boolean_v(&mut self, name: Enum) -> Result<Vec<bool>> {
        Ok(self.get_double_v(name)?.into_iter().map(|value| value != 0.0).collect())
    }

    fn get_scalar(&mut self, name: Enum) -> Option<f64> {
        let is_index_mode = || self.bits_of(Channel::Index) > 0.0;
        Some(match name {
            gl::READ_BUFFER => self.framebuffer.read_buffer().into(),
            gl::DRAW_BUFFER => self.framebuffer.draw_buffer().into(),
            gl::DOUBLEBUFFER => self.framebuffer.is_double_buffered().into(),
            gl::INDEX_MODE => is_index_mode().into(),
            gl::RGBA_MODE => (!is_index_mode()).into(),
            gl::RED_BITS => self.bits_of(Channel::Red),
            gl::GREEN_BITS => self.bits_of(Channel::Green),
            gl::BLUE_BITS => self.bits_of(Channel::Blue),
            gl::ALPHA_BITS => self.bits_of(Channel::Alpha),
            gl::INDEX_BITS => self.bits_of(Channel::Index),
            gl::DEPTH_BITS => self.bits_of(Channel::Depth),
            gl::STENCIL_BITS => self.bits_of(Channel::Stencil),
            gl::PIXEL_PACK_BUFFER_BINDING => self.client.pack_buffer.into(),
            gl::PIXEL_UNPACK_BUFFER_BINDING => self.client.unpack_buffer.into(),
            gl::CLIENT_ATTRIB_STACK_DEPTH => self.client_stack.len() as f64,
            gl::MAX_CLIENT_ATTRIB_STACK_DEPTH => MAX_CLIENT_STACK_DEPTH as f64,
            gl::MAX_PIXEL_MAP_TABLE => MAX_TABLE_SIZE as f64,
            gl::MAX_COLOR_ATTACHMENTS => MAX_ATTACHMENTS.into(),
            gl::MAX_LIST_NESTING => MAX_NESTING.into(),
            gl::MAX_TEXTURE_SIZE => self.engine.max_texture_size(2).into(),
            gl::MAX_3D_TEXTURE_SIZE => self.engine.max_texture_size(3).into(),
            // Depth times volumes must fit a 3D texture.
            gl::MAX_4D_TEXTURE_SIZE_SGIS => self.engine.max_texture_size(4).isqrt().into(),
            _ => (self.client.get(name))
                .or_else(|| self.get_transfer(name))
                .or_else(|| self.lists.get(name))
                .or_else(|| self.textures.get(name))
                .or_else(|| self.switch(name).ok().map(|is_on| (*is_on).into()))?,
        })
    }

    fn bits_of(&self, channel: Channel) -> f64 {
        let raster = self.framebuffer.buffer(channel.aspect());
        raster.map_or(0.0, |raster| bits_of(raster.format(), channel).into())
    }
}
