//! The arguments that tell players what a video's samples mean.

use crate::{
    Yuv,
    pixel::{ColorSpace, YuvMatrix, YuvRange, YuvSiting},
};

/// HDR10's static metadata for x265, if the peak is known: BT.2020's primaries and D65, in units of
/// 1/50,000, and the peak in units of 1/10,000 cd/m².
pub(super) fn hdr10_levels(yuv: &Yuv) -> Option<String> {
    const PRIMARIES: &str = "G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)";
    let peak = yuv
        .transfer
        .conversion
        .filter(|conversion| conversion.to == ColorSpace::Bt2100Pq)?
        .peak?
        .round() as u64;
    Some(format!(":hdr10=1:master-display={PRIMARIES}L({},1):max-cll={peak},0", peak * 10_000))
}

/// What the samples mean. Colours that were not converted are taken to be sRGB.
pub(super) fn color_tags(yuv: &Yuv) -> String {
    let (primaries, curve) =
        match yuv.transfer.conversion.map(|conversion| conversion.to).unwrap_or_default() {
            ColorSpace::Srgb | ColorSpace::ExtendedSrgb => ("bt709", "iec61966-2-1"),
            ColorSpace::DisplayP3 | ColorSpace::ExtendedDisplayP3 => ("smpte432", "iec61966-2-1"),
            ColorSpace::LinearSrgb => ("bt709", "linear"),
            ColorSpace::Bt2100Pq => ("bt2020", "smpte2084"),
            ColorSpace::Bt2100Hlg => ("bt2020", "arib-std-b67"),
        };
    let matrix = match yuv.coding.matrix {
        YuvMatrix::Bt601 => "smpte170m",
        YuvMatrix::Bt709 => "bt709",
        YuvMatrix::Bt2020 => "bt2020nc",
    };
    let range = match yuv.coding.range {
        YuvRange::Limited => "tv",
        YuvRange::Full => "pc",
    };
    let siting = match yuv.coding.siting {
        YuvSiting::Left => "left",
        YuvSiting::Center => "center",
    };
    format!(
        "-color_primaries {primaries} -color_trc {curve} -colorspace {matrix} -color_range {range} \
         -chroma_sample_location {siting}"
    )
}
