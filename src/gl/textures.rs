//! `glTexImage`, `glCopyTexImage`, their Sub forms, and `glGetTexImage`.

use super::{
    Context, Data, DataMut, Enum,
    client::{Shape, rect_of},
    texture_objects::{Definition, Level, Slot, behind_proxy},
};
use crate::{
    BufferKind, CopyPixels, Error, Extent, Format, InternalFormat, Raster, Read, Result, TexImage,
    engine::{aspects_taken, check_dimensions},
};

/// Declares GL's calls for each number of dimensions, over the general ones below.
macro_rules! per_dimension {
    ($(
        $image:ident = $image_doc:literal, $sub:ident = $sub_doc:literal:
        [$($size:ident),*] at [$($offset:ident),*];
    )*) => {$(
        #[doc = concat!("`", $image_doc, "`. Sizes need not be powers of two.")]
        /// A proxy target takes no pixels, and only records whether the image would fit.
        pub fn $image<'a>(
            &mut self,
            target: Enum,
            level: i32,
            internal: Enum,
            $($size: i32,)*
            border: i32,
            format: Enum,
            ty: Enum,
            data: impl Into<Data<'a>>,
        ) -> Result<()> {
            let shape = Shape::new(format, ty, &[$($size),*]);
            self.tex_image(target, level, internal, border, shape, data.into())
        }

        #[doc = concat!("`", $sub_doc, "`.")]
        pub fn $sub<'a>(
            &mut self,
            target: Enum,
            level: i32,
            $($offset: i32,)*
            $($size: i32,)*
            format: Enum,
            ty: Enum,
            data: impl Into<Data<'a>>,
        ) -> Result<()> {
            let shape = Shape::new(format, ty, &[$($size),*]);
            self.tex_sub_image(target, level, vec![$($offset),*], shape, data.into())
        }
    )*};
}

impl Context {
    per_dimension! {
        tex_image_1d = "glTexImage1D", tex_sub_image_1d = "glTexSubImage1D": [width] at [x];
        tex_image_2d = "glTexImage2D", tex_sub_image_2d = "glTexSubImage2D":
            [width, height] at [x, y];
        tex_image_3d = "glTexImage3D", tex_sub_image_3d = "glTexSubImage3D":
            [width, height, depth] at [x, y, z];
        tex_image_4d = "glTexImage4DSGIS", tex_sub_image_4d = "glTexSubImage4DSGIS":
            [width, height, depth, volumes] at [x, y, z, w];
    }

    /// `glCopyTexImage1D`.
    pub fn copy_tex_image_1d(
        &mut self,
        target: Enum,
        level: i32,
        internal: Enum,
        x: i32,
        y: i32,
        width: i32,
        border: i32,
    ) -> Result<()> {
        self.command(move |gl| {
            gl.copy_tex_image(gl.slot(target, level, Some(1))?, internal, [x, y, width, 1], border)
        })
    }

    /// `glCopyTexImage2D`.
    pub fn copy_tex_image_2d(
        &mut self,
        target: Enum,
        level: i32,
        internal: Enum,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        border: i32,
    ) -> Result<()> {
        self.command(move |gl| {
            gl.copy_tex_image(
                gl.slot(target, level, Some(2))?,
                internal,
                [x, y, width, height],
                border,
            )
        })
    }

    /// `glCopyTexSubImage1D`.
    pub fn copy_tex_sub_image_1d(
        &mut self,
        target: Enum,
        level: i32,
        x_offset: i32,
        x: i32,
        y: i32,
        width: i32,
    ) -> Result<()> {
        self.copy_tex_sub_image(target, level, vec![x_offset], [x, y, width, 1])
    }

    /// `glCopyTexSubImage2D`.
    pub fn copy_tex_sub_image_2d(
        &mut self,
        target: Enum,
        level: i32,
        x_offset: i32,
        y_offset: i32,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
    ) -> Result<()> {
        self.copy_tex_sub_image(target, level, vec![x_offset, y_offset], [x, y, width, height])
    }

    /// `glCopyTexSubImage3D`.
    pub fn copy_tex_sub_image_3d(
        &mut self,
        target: Enum,
        level: i32,
        x_offset: i32,
        y_offset: i32,
        z_offset: i32,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
    ) -> Result<()> {
        self.copy_tex_sub_image(
            target,
            level,
            vec![x_offset, y_offset, z_offset],
            [x, y, width, height],
        )
    }

    /// `glGetTexImage`. A level that was never defined has no texels, and writes nothing.
    pub fn get_tex_image<'a>(
        &mut self,
        target: Enum,
        level: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.call(|gl| {
            let level = gl.textures.level(gl.slot(target, level, None)?);
            let Shape { format, ty, .. } = Shape::new(format, ty, &[0])?;
            if format == Format::ColorIndex {
                return Err(format.gl().refused("format for a texture image"));
            }
            let Some(Level { texture, .. }) = level else { return Ok(()) };
            let read = Read::new(format, ty).store(gl.client.pack).transfer(gl.modes.rules_only());
            let size = read.store.layout(format, ty, texture.extent)?.size();
            let report = gl.with_pack_memory(data.into(), size, |gl, memory| {
                gl.engine.get_tex_image(&texture, &read, memory)
            })?;
            gl.note(report);
            Ok(())
        })
    }

    fn tex_image(
        &mut self,
        target: Enum,
        level: i32,
        internal: Enum,
        border: i32,
        shape: Result<Shape>,
        data: Data,
    ) -> Result<()> {
        if let Some(target) = behind_proxy(target) {
            return self.call(|gl| {
                let (slot, mut wanted) =
                    gl.define(target, level, internal, border, shape.clone()?)?;
                let Shape { format, ty, extent } = shape?;
                let image = TexImage::new(format, ty, extent);
                wanted.extent = image.transfer(gl.transfer_for(slot.dimensions)).stored_extent();
                match gl.check_fits(extent) {
                    Ok(()) => gl.textures.proxies.insert(slot, wanted),
                    Err(_) => gl.textures.proxies.remove(&slot),
                };
                Ok(())
            });
        }
        self.unpack_command(shape, self.client.unpack, data, move |gl, unpack| {
            let (slot, Definition { internal, extent, border }) =
                gl.define(target, level, internal, border, unpack.shape)?;
            gl.check_fits(extent)?;
            let image = unpack.image().transfer(unpack.under(gl.transfer_for(slot.dimensions)));
            let texture = if unpack.is_null() {
                gl.engine.create_texture(internal, image.stored_extent())?
            } else {
                let (texture, report) = gl.engine.tex_image(internal, &image, unpack.memory())?;
                gl.note(report);
                texture
            };
            gl.textures.define(slot, Level { texture, internal, border });
            Ok(())
        })
    }

    /// Checks everything about a new level but its size.
    fn define(
        &self,
        target: Enum,
        level: i32,
        internal: Enum,
        border: i32,
        Shape { format, extent, .. }: Shape,
    ) -> Result<(Slot, Definition)> {
        let slot = self.slot(target, level, Some(extent.dimensions))?;
        let (internal, border) =
            (internal_format(internal)?, check_border(border, extent.sizes())?);
        aspects_taken(internal.storage(), format)?;
        check_dimensions(internal, extent)?;
        Ok((slot, Definition { internal, extent, border }))
    }

    fn check_fits(&self, extent: Extent) -> Result<()> {
        self.engine.check_texture_size(extent)?;
        self.textures.check_room(extent.sizes(), self.limits.texels)
    }

    fn tex_sub_image(
        &mut self,
        target: Enum,
        level: i32,
        offset: Vec<i32>,
        shape: Result<Shape>,
        data: Data,
    ) -> Result<()> {
        self.unpack_command(shape, self.client.unpack, data, move |gl, unpack| {
            let (level, offset) = gl.sub_image(target, level, &offset)?;
            let image = unpack.image().transfer(unpack.under(gl.transfer_for(offset.len())));
            let report =
                gl.engine.tex_sub_image(&level.texture, &offset, &image, unpack.memory())?;
            gl.note(report);
            Ok(())
        })
    }

    fn copy_tex_image(
        &mut self,
        slot: Slot,
        internal: Enum,
        rect: [i32; 4],
        border: i32,
    ) -> Result<()> {
        let internal = internal_format(internal)?;
        let (source, copy) = self.copy_of(internal, rect, slot.dimensions)?;
        let sizes = &[copy.rect.width, copy.rect.height][..slot.dimensions];
        let border = check_border(border, sizes)?;
        self.check_fits(copy.rect.size().into())?;
        let (mut texture, report) = self.engine.copy_tex_image(internal, source, &copy)?;
        texture.extent.dimensions = slot.dimensions;
        self.note(report);
        self.textures.define(slot, Level { texture, internal, border });
        Ok(())
    }

    fn copy_tex_sub_image(
        &mut self,
        target: Enum,
        level: i32,
        offset: Vec<i32>,
        rect: [i32; 4],
    ) -> Result<()> {
        self.command(move |gl| {
            let (level, offset) = gl.sub_image(target, level, &offset)?;
            // What is copied into a 3D texture is still a 2D image, and is convolved as one.
            let (source, copy) = gl.copy_of(level.internal, rect, offset.len().min(2))?;
            let report = gl.engine.copy_tex_sub_image(&level.texture, &offset, source, &copy)?;
            gl.note(report);
            Ok(())
        })
    }

    /// The buffer that such a texture is copied from, and the copy.
    fn copy_of(
        &self,
        internal: InternalFormat,
        [x, y, width, height]: [i32; 4],
        dimensions: usize,
    ) -> Result<(Raster, CopyPixels)> {
        let format = internal.base().depth_or_stencil();
        let buffer = BufferKind::ALL.iter().find(|buffer| Some(buffer.format()) == format);
        let buffer = buffer.copied().unwrap_or(BufferKind::Color);
        let copy = CopyPixels::new(buffer, rect_of(x, y, width, height)?);
        Ok((
            self.framebuffer.source(buffer.format())?,
            copy.transfer(self.transfer_for(dimensions)),
        ))
    }

    /// The level that a Sub call changes, and its offsets counted from the outside of the border.
    fn sub_image(&mut self, target: Enum, level: i32, offset: &[i32]) -> Result<(Level, Vec<u32>)> {
        let level = self.textures.level(self.slot(target, level, Some(offset.len()))?);
        let level = level.ok_or(Error::InvalidState("that texture level has not been defined"))?;
        let inside = |&offset: &i32| {
            let refused =
                || Error::value("offset", offset, format!("at least {}", -i64::from(level.border)));
            level.border.checked_add_signed(offset).ok_or_else(refused)
        };
        let offset = offset.iter().map(inside).collect::<Result<_>>()?;
        Ok((level, offset))
    }
}

/// GL 1.0's numbers of components count too, and anything else is a bad value.
fn internal_format(internal: Enum) -> Result<InternalFormat> {
    use InternalFormat::{Luminance, LuminanceAlpha, Rgb, Rgba};
    match internal.0 {
        components @ 1..=4 => Ok([Luminance, LuminanceAlpha, Rgb, Rgba][components as usize - 1]),
        _ => internal
            .try_into()
            .map_err(|_| Error::value("internal format", internal, "one of GL's")),
    }
}

fn check_border(border: i32, sizes: &[u32]) -> Result<u32> {
    match (border, sizes.iter().find(|&&size| size < 2)) {
        (0, _) | (1, None) => Ok(border as u32),
        (1, Some(&size)) => Err(Error::value("size", size, "at least 2 with a border")),
        _ => Err(Error::value("border", border, "0 or 1")),
    }
}
