//! Images that lie in a `wgpu::Buffer`, as a path tracer's do.

use super::{Raster, raster::Storage};
use crate::{
    pixel::{Error, Result, Size},
    plan::{Region, TexelFormat},
};

/// Where an image's texels are in its buffer.
#[derive(Clone, Copy, Debug)]
pub(super) struct BufferImage {
    pub format: wgpu::TextureFormat,
    pub region: Region,
}

/// A buffer as it is, for [`Elements`](crate::Elements). Other requests need [`Raster::in_buffer`].
impl From<&wgpu::Buffer> for Raster {
    fn from(buffer: &wgpu::Buffer) -> Self {
        Self::of(Storage::Buffer(buffer.clone(), None))
    }
}

impl Raster {
    /// An image in a buffer: texels of this format in tight rows, top row first. Every request that
    /// takes a texture takes it. The buffer needs `COPY_SRC`, `STORAGE` or `MAP_READ`.
    ///
    /// ```
    /// use pixfer::{Engine, Raster, Screenshot, wgpu};
    ///
    /// fn save(engine: &Engine, traced: &wgpu::Buffer) -> anyhow::Result<()> {
    ///     let image = Raster::in_buffer(traced, wgpu::TextureFormat::Rgba32Float, [640, 360])?;
    ///     Ok(engine.fetch(&image, &Screenshot::new())?.save("traced.png")?)
    /// }
    /// ```
    ///
    /// # Errors
    /// If the format is not supported or is a combined one, the size is empty, or the buffer is too short.
    pub fn in_buffer(
        buffer: &wgpu::Buffer,
        format: wgpu::TextureFormat,
        [width, height]: [u32; 2],
    ) -> Result<Self> {
        if format.is_combined_depth_stencil_format() {
            return Err(Error::TextureFormat(format));
        } else if width.min(height) == 0 {
            return Err(Error::value("the width and the height", 0, "at least 1"));
        }
        let region =
            Region::tight(TexelFormat::primary(format)?.encoding().bits, Size::new(width, height));
        Self::of(Storage::Buffer(buffer.clone(), Some(BufferImage { format, region })))
            .placed(None, None)
    }

    /// Says that an image [in a buffer](Self::in_buffer) starts at this byte.
    ///
    /// # Errors
    /// If it is not in a buffer, or would not fit in it.
    pub fn offset(self, bytes: u64) -> Result<Self> {
        self.placed(Some(bytes), None)
    }

    /// Says that the rows of an image [in a buffer](Self::in_buffer) start this many bytes apart.
    ///
    /// # Errors
    /// If it is not in a buffer, its rows would overlap, or it would not fit.
    pub fn row_stride(self, bytes: u64) -> Result<Self> {
        self.placed(None, Some(bytes))
    }

    fn placed(mut self, offset: Option<u64>, stride: Option<u64>) -> Result<Self> {
        let Storage::Buffer(buffer, Some(BufferImage { region, .. })) = &mut self.storage else {
            return Err(Error::InvalidState(
                "only a Raster::in_buffer has an offset and a row stride",
            ));
        };
        let (offset, stride) =
            (offset.unwrap_or(region.first_bit / 8), stride.unwrap_or(region.stride()));
        let (row, later_rows) = (region.row_bits() / 8, u64::from(region.size.height - 1));
        if stride < row {
            return Err(Error::value(
                "the row stride",
                stride as f64,
                format!("at least the {row} bytes of a row"),
            ));
        }
        let needed = stride.saturating_mul(later_rows).saturating_add(offset).saturating_add(row);
        if needed > buffer.size() {
            return Err(Error::MemoryTooShort { needed, available: buffer.size() });
        }
        // A single row uses no stride, so its own can be too large to count in bits.
        (region.first_bit, region.stride_bits) =
            (8 * offset, 8 * if later_rows > 0 { stride } else { row });
        Ok(self)
    }

    /// The buffer, if it has been given with no format and size.
    pub(crate) fn plain_buffer(&self) -> Option<&wgpu::Buffer> {
        match &self.storage {
            Storage::Buffer(buffer, None) => Some(buffer),
            _ => None,
        }
    }

    /// Refuses a buffer that has been given with no format and size.
    pub(crate) fn check_has_pixels(&self) -> Result<()> {
        self.plain_buffer().map_or(Ok(()), |_| {
            Err(Error::InvalidState(
                "a buffer has no format or size; give them with Raster::in_buffer, or read it with Elements",
            ))
        })
    }

    pub(crate) fn is_on_device(&self) -> bool {
        !matches!(self.storage, Storage::Host(_))
    }
}
