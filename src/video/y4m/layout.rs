//! How a Y4M file names and stores each planar format.

use crate::{
    pixel::{YuvFormat, YuvSiting},
    plan::Regions,
};

/// The value of the C tag.
pub(super) fn layout_tag(format: YuvFormat, siting: YuvSiting) -> String {
    let subsampling = format.chroma_step().map(|step| {
        let across = 4 / step.width;
        format!("4{across}{}", if step.height == 2 { 0 } else { across })
    });
    match (subsampling.as_deref(), format.sample().depth, siting) {
        (None, 8, _) => "mono".into(),
        (None, depth, _) => format!("mono{depth}"),
        (Some("420"), 8, YuvSiting::Left) => "420mpeg2".into(),
        (Some("420"), 8, YuvSiting::Center) => "420jpeg".into(),
        (Some(subsampling), 8, _) => subsampling.into(),
        (Some(subsampling), depth, _) => format!("{subsampling}p{depth}"),
    }
}

/// The format whose tight frames are byte for byte those of a file for `format`.
pub(super) fn as_stored(format: YuvFormat) -> YuvFormat {
    let kind = |format: YuvFormat| (format.chroma_step(), format.sample().depth);
    let is_stored_so = |other: &YuvFormat| !other.is_interleaved() && other.sample().shift == 0;
    let mut candidates = YuvFormat::ALL.iter().copied().filter(is_stored_so);
    candidates.find(|&other| kind(other) == kind(format)).unwrap_or(format)
}

/// A frame's codes in the planes of another format with the same samples.
pub(super) fn rearranged(
    frame: &[u8],
    from: (YuvFormat, &Regions),
    to: (YuvFormat, &Regions),
) -> Vec<u8> {
    let (mut result, samples) = (vec![0; to.1.end() as usize], [from.0.sample(), to.0.sample()]);
    for ((_, source), (_, target)) in from.1.components().into_iter().zip(to.1.components()) {
        let [source_step, target_step] =
            [source, target].map(|region| region.pixel_bits as usize / 8);
        for y in 0..source.size.height {
            let sources = frame[source.row(y).start..].chunks(source_step);
            let targets = result[target.row(y).start..].chunks_mut(target_step);
            for (from, to) in sources.zip(targets).take(source.size.width as usize) {
                samples[1].store(samples[0].load(from), to);
            }
        }
    }
    result
}

/// The format that a file with this C tag is loaded as, and the siting that the tag implies.
pub(super) fn format_of(tag: &str) -> Option<(YuvFormat, YuvSiting)> {
    let tag = match tag {
        "420" => "420jpeg",
        "420paldv" => "420mpeg2",
        // Programs rely on getting a file with this tag as P010.
        "420p10" => return Some((YuvFormat::P010, YuvSiting::Left)),
        other => other,
    };
    let sitings = |&format| YuvSiting::ALL.iter().map(move |&siting| (as_stored(format), siting));
    YuvFormat::ALL
        .iter()
        .flat_map(sitings)
        .find(|&(format, siting)| layout_tag(format, siting) == tag)
}
