//! `glTexImage`, `glCopyTexImage`, their Sub forms, and `glGetTexImage`.

use super::{
    Context, Enum,
    state::{
        arguments::rect_of,
        client::{Data, DataMut, Shape},
        texture_objects::{Definition, Level, Slot, behind_proxy},
    },
};
use crate::{
    BufferKind, CopyPixels, Error, Extent, Format, InternalFormat, Raster, Read, Result, TexImage,
    engine::{aspects_taken, check_dimensions},
};

/// Declares GL's calls for each number of dimensions, over the general ones below.
macro_rules! per_dimension {
    ($(
        $image_doc:literal $image:ident => $image_async:ident,
        $sub_doc:literal $sub:ident => $sub_async:ident:
        [$($size:ident),*] at [$($offset:ident),*];
    )*) => {$(
        blocking! {
            #[doc = concat!("`", $image_doc, "`. Sizes need not be powers of two.")]
            /// A proxy target takes no pixels, and only records whether the image would fit.
            #[doc(alias = $image_doc)]
            $image => $image_async<'a>(
                target: Enum, level: i32, internal: Enum, $($size: i32,)* border: i32,
                format: Enum, ty: Enum, data: impl Into<Data<'a>>,
            );
            #[doc = concat!("`", $sub_doc, "`.")]
            #[doc(alias = $sub_doc)]
            $sub => $sub_async<'a>(
                target: Enum, level: i32, $($offset: i32,)* $($size: i32,)*
                format: Enum, ty: Enum, data: impl Into<Data<'a>>,
            );
        }

        pub(crate) async fn $image_async<'a>(
            &mut self, target: Enum, level: i32, internal: Enum, $($size: i32,)* border: i32,
            format: Enum, ty: Enum, data: impl Into<Data<'a>>,
        ) -> Result<()> {
            let shape = Shape::new(format, ty, &[$($size),*]);
            self.tex_image(target, level, internal, border, shape, data.into()).await
        }

        pub(crate) async fn $sub_async<'a>(
            &mut self, target: Enum, level: i32, $($offset: i32,)* $($size: i32,)*
            format: Enum, ty: Enum, data: impl Into<Data<'a>>,
        ) -> Result<()> {
            let shape = Shape::new(format, ty, &[$($size),*]);
            self.tex_sub_image(target, level, [$($offset),*], shape, data.into()).await
        }
    )*};
}

impl Context {
    blocking! {
        /// `glCopyTexImage1D`.
        #[doc(alias = "glCopyTexImage1D")]
        copy_tex_image_1d => copy_tex_image_1d_async(
            target: Enum, level: i32, internal: Enum, x: i32, y: i32, width: i32, border: i32,
        );
        /// `glCopyTexImage2D`.
        #[doc(alias = "glCopyTexImage2D")]
        copy_tex_image_2d => copy_tex_image_2d_async(
            target: Enum, level: i32, internal: Enum, x: i32, y: i32, width: i32, height: i32,
            border: i32,
        );
        /// `glCopyTexSubImage1D`.
        #[doc(alias = "glCopyTexSubImage1D")]
        copy_tex_sub_image_1d => copy_tex_sub_image_1d_async(
            target: Enum, level: i32, x_offset: i32, x: i32, y: i32, width: i32,
        );
        /// `glCopyTexSubImage2D`.
        #[doc(alias = "glCopyTexSubImage2D")]
        copy_tex_sub_image_2d => copy_tex_sub_image_2d_async(
            target: Enum, level: i32, x_offset: i32, y_offset: i32, x: i32, y: i32, width: i32,
            height: i32,
        );
        /// `glCopyTexSubImage3D`.
        #[doc(alias = "glCopyTexSubImage3D")]
        copy_tex_sub_image_3d => copy_tex_sub_image_3d_async(
            target: Enum, level: i32, x_offset: i32, y_offset: i32, z_offset: i32, x: i32, y: i32,
            width: i32, height: i32,
        );
        /// `glGetTexImage`. A level that was never defined has no texels, and writes nothing.
        #[doc(alias = "glGetTexImage")]
        get_tex_image => get_tex_image_async<'a>(
            target: Enum, level: i32, format: Enum, ty: Enum, data: impl Into<DataMut<'a>>,
        );
    }

    per_dimension! {
        "glTexImage1D" tex_image_1d => tex_image_1d_async,
        "glTexSubImage1D" tex_sub_image_1d => tex_sub_image_1d_async:
            [width] at [x];
        "glTexImage2D" tex_image_2d => tex_image_2d_async,
        "glTexSubImage2D" tex_sub_image_2d => tex_sub_image_2d_async:
            [width, height] at [x, y];
        "glTexImage3D" tex_image_3d => tex_image_3d_async,
        "glTexSubImage3D" tex_sub_image_3d => tex_sub_image_3d_async:
            [width, height, depth] at [x, y, z];
        "glTexImage4DSGIS" tex_image_4d => tex_image_4d_async,
        "glTexSubImage4DSGIS" tex_sub_image_4d => tex_sub_image_4d_async:
            [width, height, depth, volumes] at [x, y, z, w];
    }

    pub(crate) async fn copy_tex_image_1d_async(
        &mut self,
        target: Enum,
        level: i32,
        internal: Enum,
        x: i32,
        y: i32,
        width: i32,
        border: i32,
    ) -> Result<()> {
        self.copy_tex_image((target, level, 1), internal, [x, y, width, 1], border).await
    }

    pub(crate) async fn copy_tex_image_2d_async(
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
        self.copy_tex_image((target, level, 2), internal, [x, y, width, height], border).await
    }

    pub(crate) async fn copy_tex_sub_image_1d_async(
        &mut self,
        target: Enum,
        level: i32,
        x_offset: i32,
        x: i32,
        y: i32,
        width: i32,
    ) -> Result<()> {
        self.copy_tex_sub_image(target, level, [x_offset], [x, y, width, 1]).await
    }

    pub(crate) async fn copy_tex_sub_image_2d_async(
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
        self.copy_tex_sub_image(target, level, [x_offset, y_offset], [x, y, width, height]).await
    }

    pub(crate) async fn copy_tex_sub_image_3d_async(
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
            [x_offset, y_offset, z_offset],
            [x, y, width, height],
        )
        .await
    }

    pub(crate) async fn get_tex_image_async<'a>(
        &mut self,
        target: Enum,
        level: i32,
        format: Enum,
        ty: Enum,
        data: impl Into<DataMut<'a>>,
    ) -> Result<()> {
        self.check_outside_begin()?;
        let level = self.textures.level(self.slot(target, level, None)?);
        let Shape { format, ty, .. } = Shape::new(format, ty, &[0])?;
        if format == Format::ColorIndex {
            return Err(format.gl().refused("format for a texture image"));
        }
        let Some(Level { texture, .. }) = level else { return Ok(()) };
        let read = Read::new(format, ty).store(self.client.pack).transfer(self.modes.rules_only());
        let size = read.store.layout(format, ty, texture.extent)?.size();
        let (engine, waiting) = (self.engine.clone(), self.waiting);
        let planned =
            engine.plan_get_tex_image(&texture, &read, self.pack_memory(data.into(), size)?)?;
        planned.finish(waiting).await.map(|report| self.note(report))
    }

    async fn tex_image(
        &mut self,
        target: Enum,
        level: i32,
        internal: Enum,
        border: i32,
        shape: Result<Shape>,
        data: Data<'_>,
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
            Box::pin(async move {
                let (slot, Definition { internal, extent, border }) =
                    gl.define(target, level, internal, border, unpack.shape)?;
                gl.check_fits(extent)?;
                let image = unpack.image().transfer(unpack.under(gl.transfer_for(slot.dimensions)));
                let texture = if unpack.is_null() {
                    gl.engine.create_texture(internal, image.stored_extent())?
                } else {
                    let (texture, upload) =
                        gl.engine.plan_tex_image(internal, &image, unpack.memory())?;
                    gl.carry_out(upload).await?;
                    texture
                };
                gl.textures.define(slot, Level { texture, internal, border });
                Ok(())
            })
        })
        .await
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

    async fn tex_sub_image<const N: usize>(
        &mut self,
        target: Enum,
        level: i32,
        offset: [i32; N],
        shape: Result<Shape>,
        data: Data<'_>,
    ) -> Result<()> {
        self.unpack_command(shape, self.client.unpack, data, move |gl, unpack| {
            Box::pin(async move {
                let (level, offset) = gl.sub_image(target, level, &offset)?;
                let image = unpack.image().transfer(unpack.under(gl.transfer_for(offset.len())));
                gl.carry_out(gl.engine.plan_tex_sub_image(
                    &level.texture,
                    &offset,
                    &image,
                    unpack.memory(),
                )?)
                .await
            })
        })
        .await
    }

    async fn copy_tex_image(
        &mut self,
        (target, level, dimensions): (Enum, i32, usize),
        internal: Enum,
        rect: [i32; 4],
        border: i32,
    ) -> Result<()> {
        self.waiting_command(move |gl| {
            Box::pin(async move {
                let (slot, internal) =
                    (gl.slot(target, level, Some(dimensions))?, internal_format(internal)?);
                let (source, copy) = gl.copy_of(internal, rect, dimensions)?;
                let border =
                    check_border(border, &[copy.rect.width, copy.rect.height][..dimensions])?;
                gl.check_fits(copy.rect.size().into())?;
                let (mut texture, planned) =
                    gl.engine.plan_copy_tex_image(internal, &source, &copy)?;
                gl.carry_out(planned).await?;
                texture.extent.dimensions = dimensions;
                gl.textures.define(slot, Level { texture, internal, border });
                Ok(())
            })
        })
        .await
    }

    async fn copy_tex_sub_image<const N: usize>(
        &mut self,
        target: Enum,
        level: i32,
        offset: [i32; N],
        rect: [i32; 4],
    ) -> Result<()> {
        self.waiting_command(move |gl| {
            Box::pin(async move {
                let (level, offset) = gl.sub_image(target, level, &offset)?;
                // What is copied into a 3D texture is still a 2D image, and is convolved as one.
                let (source, copy) = gl.copy_of(level.internal, rect, offset.len().min(2))?;
                gl.carry_out(gl.engine.plan_copy_tex_sub_image(
                    &level.texture,
                    &offset,
                    &source,
                    &copy,
                )?)
                .await
            })
        })
        .await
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
