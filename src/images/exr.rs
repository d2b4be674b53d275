//! OpenEXR. The image is the display window of one layer, with zeros where that has no data.

use std::io::Cursor;

use exr::{
    image::{AnyChannel, AnyChannels, FlatSamples, Layer},
    meta::MetaData,
    prelude::{ReadChannels, ReadLayers},
};

use super::{
    DENSEST_DEFLATE, Flaw, Image, MAX_FILE_SIZE, Note, Result, check_density, checked_size,
    damaged, unsupported,
};
use crate::pixel::{Error, Format, Size, Type, check_memory, zeroed};

const ACCEPTED: &str = "flat EXR whose channels are not subsampled";

type Part = Layer<AnyChannels<FlatSamples>>;

#[derive(Clone)]
struct Channel<'a> {
    part: &'a Part,
    /// The name of the channel's part, and then the channel's own name up to its last dot.
    layer: String,
    /// The rest of the channel's name, in capitals.
    role: String,
    name: String,
    samples: &'a FlatSamples,
}

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let size = check(bytes)?;
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let file = reader
        .all_layers()
        .all_attributes()
        .from_buffered(Cursor::new(bytes))
        .map_err(explained)?;
    let all: Vec<_> = file
        .layer_data
        .iter()
        .flat_map(|part| {
            part.channel_data.list.iter().map(move |channel| Channel::new(part, channel))
        })
        .collect();
    let (format, chosen) = choose(&all).ok_or_else(|| damaged("it has no channels"))?;

    let part = all[chosen[0]].part;
    let corner = part.attributes.layer_position - file.attributes.display_window.position;
    let place = |n: usize| {
        let x = i64::from(corner.x()) + (n % part.size.width()) as i64;
        let y = i64::from(corner.y()) + (n / part.size.width()) as i64;
        let is_inside = (0..size.width.into()).contains(&x) && (0..size.height.into()).contains(&y);
        is_inside.then(|| (y * i64::from(size.width) + x) as usize)
    };
    let (mut floats, mut outside) =
        (zeroed::<[u8; 4]>(4 * size.pixels() * chosen.len() as u64)?, Vec::new());
    for (lane, &channel) in chosen.iter().enumerate() {
        for (n, value) in all[channel].samples.values_as_f32().enumerate() {
            match place(n) {
                Some(pixel) => floats[pixel * chosen.len() + lane] = value.to_le_bytes(),
                None => outside.push(value.to_bits()),
            }
        }
    }
    let mut image = Image::new(format, Type::Float, size, floats.into_flattened());
    image.notes = channel_notes(&all, &chosen);
    image.hints.holds_halves =
        chosen.iter().all(|&n| matches!(all[n].samples, FlatSamples::F16(_)));
    image.hints.is_depth = matches!(chosen[..], [n] if ["Z", "DEPTH"].contains(&&*all[n].role));
    if !outside.is_empty() {
        image.notes.push(Note::dropping(
            "window",
            "its pixels outside the display window were not loaded",
            outside,
        ));
    } else if (part.size.area() as u64) < size.pixels() {
        image.notes.push(Note::new(
            "window",
            "its data window is smaller than the image, and the rest is 0",
        ));
    }
    Ok(image)
}

/// The image's size, unless its headers rule it out.
fn check(bytes: &[u8]) -> Result<Size> {
    let headers = MetaData::read_from_buffered(bytes, false).map_err(explained)?.headers;
    let mut samples = 0;
    for header in &headers {
        if header.deep {
            return Err(unsupported("a deep EXR", ACCEPTED));
        } else if header.channels.list.iter().any(|channel| channel.sampling.area() != 1) {
            return Err(unsupported("an EXR with subsampled chroma", ACCEPTED));
        }
        let size = checked_size(header.layer_size.width(), header.layer_size.height())?;
        check_density(size, bytes.len() as u64, DENSEST_DEFLATE)?;
        samples += size.pixels() * header.channels.list.len() as u64;
    }
    Error::check_limit("the bytes of its channels", 4 * samples, MAX_FILE_SIZE)?;
    // The notes take a copy of any samples that are left out.
    check_memory(8 * samples)?;
    let window = headers
        .first()
        .ok_or_else(|| damaged("it has no header"))?
        .shared_attributes
        .display_window;
    let size = checked_size(window.size.width(), window.size.height())?;
    check_density(size, bytes.len() as u64, DENSEST_DEFLATE)?;
    Ok(size)
}

impl<'a> Channel<'a> {
    fn new(part: &'a Part, channel: &'a AnyChannel<FlatSamples>) -> Self {
        let own = channel.name.to_string();
        let name = part
            .attributes
            .layer_name
            .as_ref()
            .map_or(own.clone(), |layer| format!("{layer}.{own}"));
        let (layer, role) = name.rsplit_once('.').unwrap_or(("", &name));
        let role = match &*role.to_uppercase() {
            long @ ("RED" | "GREEN" | "BLUE" | "ALPHA") => long[..1].into(),
            short => short.into(),
        };
        Self { part, layer: layer.into(), role, name, samples: &channel.sample_data }
    }
}

/// The channels of the first layer with R, G and B, or else of the first layer. One that has no
/// name comes before the others.
fn choose(all: &[Channel]) -> Option<(Format, Vec<usize>)> {
    let layer_of = |like: &Channel| -> Vec<usize> {
        (0..all.len())
            .filter(|&n| all[n].layer == like.layer && std::ptr::eq(all[n].part, like.part))
            .collect()
    };
    let find = |layer: &[usize], roles: &str| -> Option<Vec<usize>> {
        roles.split(' ').map(|role| layer.iter().copied().find(|&n| all[n].role == role)).collect()
    };
    let rank = |channel: &&Channel| {
        (find(&layer_of(channel), "R G B").is_none(), !channel.layer.is_empty())
    };
    let layer = layer_of(all.iter().min_by_key(rank)?);

    let known = [
        ("R G B A", Format::Rgba),
        ("R G B", Format::Rgb),
        ("R G", Format::Rg),
        ("X Y Z", Format::Rgb),
        ("X Y", Format::Rg),
        ("Y A", Format::LuminanceAlpha),
        ("Y", Format::Luminance),
    ];
    if let Some(found) =
        known.into_iter().find_map(|(roles, format)| Some((format, find(&layer, roles)?)))
    {
        return Some(found);
    }
    // Channels of any other names are taken in the order of those names, with alpha last.
    let (alpha, mut chosen): (Vec<usize>, Vec<usize>) =
        layer.iter().partition(|&&n| all[n].role == "A");
    chosen.truncate(3);
    chosen.extend(alpha.first().filter(|_| chosen.len() != 2));
    let has_alpha = chosen.last().is_some_and(|last| alpha.contains(last));
    let two = if has_alpha { Format::LuminanceAlpha } else { Format::Rg };
    Some(([Format::Luminance, two, Format::Rgb, Format::Rgba][chosen.len() - 1], chosen))
}

fn channel_notes(all: &[Channel], chosen: &[usize]) -> Vec<Note> {
    let names = |list: &[usize]| list.iter().map(|&n| &*all[n].name).collect::<Vec<_>>().join(", ");
    let bits = |list: &[usize]| -> Vec<u32> {
        let of_channel = |&n: &usize| match all[n].samples {
            FlatSamples::U32(integers) => integers.clone(),
            floats => floats.values_as_f32().map(f32::to_bits).collect(),
        };
        list.iter().flat_map(of_channel).collect()
    };
    let is_rounded = |n: &usize| match all[*n].samples {
        FlatSamples::U32(ids) => ids.iter().any(|&id| f64::from(id as f32) != f64::from(id)),
        _ => false,
    };
    let dropped: Vec<usize> = (0..all.len()).filter(|n| !chosen.contains(n)).collect();
    let rounded: Vec<usize> = chosen.iter().copied().filter(is_rounded).collect();

    let mut notes = Vec::new();
    if !["R, G, B", "R, G, B, A", "Y", "Y, A"].contains(&&*names(chosen)) {
        notes.push(Note::new(
            "layer",
            format!("its channels were taken in the order {}", names(chosen)),
        ));
    }
    if !dropped.is_empty() {
        notes.push(Note::dropping(
            "channels",
            format!("these channels of it were not loaded: {}", names(&dropped)),
            bits(&dropped),
        ));
    }
    if !rounded.is_empty() {
        notes.push(Note::dropping(
            "precision",
            format!("the integers of {} were rounded to floats", names(&rounded)),
            bits(&rounded),
        ));
    }
    notes
}

fn explained(error: exr::error::Error) -> Flaw {
    match error {
        exr::error::Error::NotSupported(what) => {
            unsupported(format!("a variety of EXR ({what})"), ACCEPTED)
        }
        _ => damaged(error),
    }
}
