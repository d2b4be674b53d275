//! YUV on the command line, and the Y4M files that players open.

use std::io::Write;

use anyhow::{Context, Result};
use pixfer::{Yuv, YuvFormat, YuvMatrix, YuvRange, YuvSiting};
use y4m::Colorspace;

#[derive(clap::Args)]
#[command(next_help_heading = "Video")]
pub struct Video {
    /// Planar YCbCr 4:2:0 in place of a GL format, top row first: nv12, i420 or p010
    #[arg(long, value_name = "FORMAT", conflicts_with_all = ["format", "ty"])]
    yuv: Option<YuvFormat>,
    /// bt601, bt709 or bt2020 [default: bt709]
    #[arg(long, value_name = "MATRIX")]
    yuv_matrix: Option<YuvMatrix>,
    /// limited or full [default: limited]
    #[arg(long, value_name = "RANGE")]
    yuv_range: Option<YuvRange>,
    /// Where chroma lies: left or center [default: left]
    #[arg(long, value_name = "SITING")]
    yuv_siting: Option<YuvSiting>,
}

impl Video {
    pub fn format(&self) -> Option<YuvFormat> {
        self.yuv
    }

    /// `yuv` with whatever the options say of it. Without it, they may say nothing.
    pub fn applied_to(&self, yuv: Option<Yuv>) -> Result<Option<Yuv>> {
        if self.yuv_matrix.is_none() && self.yuv_range.is_none() && self.yuv_siting.is_none() {
            return Ok(yuv);
        }
        let yuv = yuv.context("--yuv-matrix, --yuv-range and --yuv-siting need --yuv")?;
        let yuv = self.yuv_matrix.into_iter().fold(yuv, Yuv::matrix);
        let yuv = self.yuv_range.into_iter().fold(yuv, Yuv::range);
        Ok(Some(self.yuv_siting.into_iter().fold(yuv, Yuv::siting)))
    }

    /// Writes the header of a Y4M file for frames of this format and size.
    pub fn start_y4m<W: Write>(
        &self,
        file: W,
        format: YuvFormat,
        size: [u32; 2],
        rate: y4m::Ratio,
    ) -> Result<Y4m<W>> {
        let (matrix, siting) =
            (self.yuv_matrix.unwrap_or_default(), self.yuv_siting.unwrap_or_default());
        let colorspace = match (format, siting) {
            (YuvFormat::P010, _) => Colorspace::C420p10,
            (_, YuvSiting::Center) => Colorspace::C420jpeg,
            _ => Colorspace::C420mpeg2,
        };
        let header =
            y4m::encode(size[0] as usize, size[1] as usize, rate).with_colorspace(colorspace);
        // The first is ffmpeg's. The others are for pixfer, since the format has no place for them.
        let range = self.yuv_range.unwrap_or_default().to_string().to_uppercase();
        let tags = [
            format!("COLORRANGE={range}"),
            format!("COLORMATRIX={matrix}"),
            format!("CHROMASITING={siting}"),
        ];
        let header = tags.into_iter().try_fold(header, |header, tag| {
            y4m::VendorExtensionString::new(tag.into_bytes())
                .map(|tag| header.append_vendor_extension(tag))
        })?;
        Ok(Y4m {
            encoder: header.write_header(file)?,
            format,
            pixels: size[0] as usize * size[1] as usize,
        })
    }

    /// What to tell whoever will play a Y4M file.
    pub fn y4m_advice(&self) -> Option<String> {
        let matrix = self.yuv_matrix.unwrap_or_default();
        (matrix != YuvMatrix::Bt601).then(|| {
            format!(
                "note: Y4M has no standard tag for the matrix, and ffmpeg assumes bt601; \
                 give it -vf scale=in_color_matrix={matrix}, or give pixfer --yuv-matrix bt601"
            )
        })
    }
}

pub struct Y4m<W: Write> {
    encoder: y4m::Encoder<W>,
    format: YuvFormat,
    pixels: usize,
}

impl<W: Write> Y4m<W> {
    /// Y4M has three planes, with codes at the bottom of their samples.
    pub fn write(&mut self, frame: &[u8]) -> Result<()> {
        let bytes = if self.format == YuvFormat::P010 { 2 } else { 1 };
        let (luma, chroma) = frame.split_at(self.pixels * bytes);
        let plane = |samples: &[u8], first: usize, step: usize| -> Vec<u8> {
            match bytes {
                1 => samples.iter().skip(first).step_by(step).copied().collect(),
                _ => {
                    let shorts = samples.as_chunks().0.iter().skip(first).step_by(step);
                    shorts.flat_map(|&it| (u16::from_le_bytes(it) >> 6).to_le_bytes()).collect()
                }
            }
        };
        let (blue, red) = chroma.split_at(chroma.len() / 2);
        let planes = match self.format {
            YuvFormat::I420 => [luma, blue, red].map(<[u8]>::to_vec),
            _ => [plane(luma, 0, 1), plane(chroma, 0, 2), plane(chroma, 1, 2)],
        };
        Ok(self.encoder.write_frame(&y4m::Frame::new(planes.each_ref().map(|it| &it[..]), None))?)
    }
}
