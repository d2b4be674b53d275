//! Warns of options that a transfer accepts, but that cannot affect its pixels.
//!
//! They are not errors, because GL keeps one set of modes for all kinds of pixel, and ignores those that
//! do not apply. But someone who sets one on purpose should learn that it does nothing.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::pixel::{Aspect, IDENTITY_MATRIX, PixelMap, ScaleBias, Srgb, Transfer};

/// A bit for each warning that has been given. A frame loop would otherwise flood the log.
static GIVEN: AtomicU32 = AtomicU32::new(0);

/// Logs each warning that applies, the first time that it does so in this process.
pub(super) fn warn_of_idle_options(transfer: &Transfer, from: Aspect, to: Aspect) {
    if !log::log_enabled!(log::Level::Warn) {
        return;
    }
    for (place, (applies, warning)) in warnings(transfer, from, to).into_iter().enumerate() {
        if applies && GIVEN.fetch_or(1 << place, Relaxed) & 1 << place == 0 {
            log::warn!("{warning}");
        }
    }
}

/// Lists every warning, together with whether it applies to a transfer between these kinds of pixel.
fn warnings(transfer: &Transfer, from: Aspect, to: Aspect) -> [(bool, &'static str); 11] {
    let is_color = to == Aspect::Color;
    // The modes of a DEPTH_STENCIL transfer reach both of its halves, and may be meant for either.
    let is_depth_or_stencil = matches!(to, Aspect::Depth | Aspect::Stencil);
    let scales = transfer.color != ScaleBias::IDENTITY;
    let has_color_map = PixelMap::COLOR_TO_COLOR.into_iter().any(|map| transfer.has_map(map));
    let changes_light = transfer.conversion.is_some()
        || transfer.srgb != Srgb::Keep
        || transfer.premultiply
        || transfer.unpremultiply;
    let has_imaging = transfer.filter.is_some()
        || transfer.tables.iter().any(Option::is_some)
        || transfer.color_matrix.is_some_and(|matrix| matrix != IDENTITY_MATRIX)
        || transfer.post_color_matrix != ScaleBias::IDENTITY
        || transfer.histogram.is_some()
        || transfer.minmax.is_some();
    let shifts = (transfer.index_shift, transfer.index_offset) != (0, 0);
    [
        (
            is_color && from.is_index() && !transfer.maps_indices_to_colors(),
            "colour indices became colours through empty maps, so they are all 0; read the numbers \
             themselves as Format::RedInteger, or set the maps I_TO_R, I_TO_G, I_TO_B and I_TO_A",
        ),
        (
            transfer.distance.is_some() && !is_depth_or_stencil,
            "Transfer::distance does nothing here: it needs depth, or one colour channel that is read as Format::Red",
        ),
        (
            transfer.depth != ScaleBias::IDENTITY && !is_depth_or_stencil,
            "DEPTH_SCALE and DEPTH_BIAS do nothing to pixels that are not depths",
        ),
        (
            scales && from != Aspect::Color,
            "the colour scale and bias do nothing to depths, integers and indices; depth has Transfer::depth_scale_bias",
        ),
        (
            changes_light && !is_color,
            "colour conversions and premultiplying do nothing to depths, integers and indices",
        ),
        (
            has_imaging && !is_color,
            "filters, colour tables, the colour matrix, histogram and minmax do nothing to depths, integers and indices",
        ),
        (
            shifts && !from.is_index() && !is_depth_or_stencil,
            "INDEX_SHIFT and INDEX_OFFSET do nothing to colours and integers",
        ),
        (
            has_color_map && from == Aspect::Color && !transfer.map_color,
            "the colour maps do nothing until Transfer::map_color turns them on",
        ),
        (
            to == Aspect::Index && transfer.has_map(PixelMap::IToI) && !transfer.map_color,
            "the map I_TO_I does nothing until Transfer::map_color turns it on",
        ),
        (
            to == Aspect::Stencil && transfer.has_map(PixelMap::SToS) && !transfer.map_stencil,
            "the map S_TO_S does nothing until Transfer::map_stencil turns it on",
        ),
        (
            transfer.post_convolution != ScaleBias::IDENTITY && transfer.filter.is_none(),
            "the post-convolution scale and bias do nothing without a filter",
        ),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::{Aspect::*, ClipPlanes, Minmax};

    #[test]
    fn an_option_is_reported_only_where_it_does_nothing() {
        let new = Transfer::new;
        let mapping = |map| new().map(map, &[1.0]).unwrap();
        let count = |transfer: &Transfer, [from, to]: [Aspect; 2]| {
            warnings(transfer, from, to).iter().filter(|(applies, _)| *applies).count()
        };
        let options = [
            (new(), [Index, Color], [Index; 2]),
            (new().distance(ClipPlanes::perspective(1.0, 2.0)), [Color; 2], [Depth; 2]),
            (new().depth_scale_bias(2.0, 0.0), [Color; 2], [Stencil; 2]),
            (new().scale([2.0; 4]), [Depth; 2], [Color; 2]),
            (new().srgb(Srgb::Encode), [Integer; 2], [Color; 2]),
            (new().minmax(Minmax::new()), [Depth; 2], [Color; 2]),
            (new().index_offset(1), [Integer; 2], [Index; 2]),
            (mapping(PixelMap::RToR), [Color; 2], [Depth; 2]),
            (mapping(PixelMap::IToI), [Index; 2], [Color; 2]),
            (mapping(PixelMap::SToS), [Stencil; 2], [Color; 2]),
        ];
        for (transfer, idle, harmless) in options {
            assert_eq!(
                [count(&transfer, idle), count(&transfer, harmless)],
                [1, 0],
                "{transfer:?}"
            );
        }
        assert_eq!(count(&mapping(PixelMap::IToG), [Index, Color]), 0);
        assert_eq!(count(&mapping(PixelMap::RToR).map_color(true), [Color; 2]), 0);
    }
}
