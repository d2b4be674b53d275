//! Finds what a comparison could not look at, such as a channel that only one side has, so that a
//! match never hides it.

use super::{judge::Judge, pairing::Side};
use crate::{
    compare::dumps::{Dump, Remark, View, channel_name, pixels},
    images::Note,
    pixel::{Channel, Point},
    plan::{Number, Range},
    reference::{color::within, decode},
};

const SIDES: [&str; 2] = ["expected", "actual"];

/// The remarks from loading the two files. Data that was not loaded does not count as an omission
/// if it is identical in both.
pub(crate) fn on_files(dumps: [&Dump; 2]) -> Vec<Remark> {
    let mut remarks = Vec::new();
    for (n, dump) in dumps.into_iter().enumerate() {
        for note @ Note { id, text, dropped } in &dump.notes {
            let same = if dropped.is_some() { "; that is the same in both" } else { "" };
            remarks.extend(match dumps[1 - n].notes.contains(note) {
                true => {
                    (n == 0).then(|| Remark::new(id, format!("each file: {text}{same}"), false))
                }
                false => Some(Remark::new(id, format!("{}: {text}", SIDES[n]), dropped.is_some())),
            });
        }
    }
    let meanings = dumps.map(|dump| {
        dump.coding.map(|coding| format!("{}, {}, {}", coding.matrix, coding.range, coding.siting))
    });
    if let [Some(expected), Some(actual)] = &meanings
        && expected != actual
    {
        let text =
            format!("codes were compared, though expected is {expected} and actual is {actual}");
        remarks.push(Remark::new("yuv-meaning", text, true));
    }
    if let [Some(expected), Some(actual)] = dumps.map(Dump::frame_rate)
        && expected != actual
    {
        let text =
            format!("the frame rate of expected is {expected}, and that of actual is {actual}");
        remarks.push(Remark::new("frame-rate", text, true));
    }
    remarks
}

pub(crate) fn on_pixels(judge: &Judge) -> Vec<Remark> {
    let mut remarks = Vec::new();
    for (n, view) in [&judge.expected[0], &judge.actual].into_iter().enumerate() {
        let who = SIDES[n];
        for (place, field) in view.encoding.fields().enumerate() {
            let side = Side { place, number: view.encoding.number_of(field), field };
            let name = channel_name(field.channel, false);
            let Some(pair) = judge.pairs.iter().find(|pair| pair.sides[n].place == place) else {
                // An absent channel is 0, or an absent alpha 1, and so that much can be compared.
                let absent = f64::from(field.channel == Channel::Alpha);
                let has_default = field.channel.aspect() == crate::pixel::Aspect::Color
                    && !matches!(side.number, Number::Integer { .. });
                if !has_default || has_any(judge, view, side, |value| value != absent) {
                    let id = if field.channel == Channel::Alpha { "alpha" } else { "channels" };
                    remarks.push(Remark::new(
                        id,
                        format!("{name} was not compared, since only {who} has it"),
                        true,
                    ));
                }
                continue;
            };
            let (unit, range) = (pair.unit, Range::of(pair.unit.number));
            let width = if view.holds_halves { 16 } else { field.width };
            if unit.number == side.number && [width, field.width].contains(&unit.field.width)
                || pair.peak() > 1.0
            {
                continue;
            }
            let is_clamped = |value: f64| range != Range::Any && within(range, value) != value;
            if side.number != Number::Unsigned && has_any(judge, view, side, is_clamped) {
                let text =
                    format!("the {name} of {who} was clamped to what the other side can hold");
                remarks.push(Remark::new("clamped", text, true));
            }
            if !remarks.iter().any(|remark| remark.id == "rounded") {
                let text = format!("{who} was rounded to the other side's precision");
                remarks.push(Remark::new("rounded", text, false));
            }
        }
    }
    remarks
}

/// Whether any pixel that is compared has such a value in one field.
fn has_any(judge: &Judge, view: &View, side: Side, is_it: impl Fn(f64) -> bool) -> bool {
    // Neighbours mostly have the same code, and decoding is the slow part.
    let mut last = None;
    let compared = pixels(judge.area)
        .filter(|&Point { x, y }| judge.is_shared(x, y) && judge.is_compared(x, y));
    compared.map(|Point { x, y }| view.codes(x, y)[side.place]).any(|code| {
        last.replace(code) != Some(code)
            && is_it(decode::value(side.number, side.field, code).real())
    })
}
