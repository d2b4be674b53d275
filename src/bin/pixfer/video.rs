//! YUV on the command line.

use anyhow::{Context, Result};
use pixfer::{Yuv, YuvFormat, YuvMatrix, YuvRange, YuvSiting};

#[derive(clap::Args)]
#[command(next_help_heading = "Video")]
pub struct Video {
    /// Planar YCbCr in place of a GL format, top row first: nv12, p010, i420, i422, i444, gray,
    /// i420p10, i422p10, i444p10 or gray10. ffmpeg's names work too, such as yuv420p
    #[arg(long, value_name = "FORMAT", conflicts_with_all = ["format", "ty"])]
    yuv: Option<YuvFormat>,
    /// bt601, bt709 or bt2020 [default: bt709; bt2020 for PQ and HLG; bt601 for a Y4M file that
    /// names none]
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

    /// Applies the `--yuv-*` options to `yuv`. It is an error to give them if there is no YUV.
    pub fn applied_to(&self, yuv: Option<Yuv>) -> Result<Option<Yuv>> {
        if self.yuv_matrix.is_none() && self.yuv_range.is_none() && self.yuv_siting.is_none() {
            return Ok(yuv);
        }
        let yuv = yuv.context("--yuv-matrix, --yuv-range and --yuv-siting need --yuv")?;
        let yuv = self.yuv_matrix.into_iter().fold(yuv, Yuv::matrix);
        let yuv = self.yuv_range.into_iter().fold(yuv, Yuv::range);
        Ok(Some(self.yuv_siting.into_iter().fold(yuv, Yuv::siting)))
    }
}
