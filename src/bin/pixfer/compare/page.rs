//! The HTML report. Pixels are written to it as pairs are compared, and the list comes last.
//!
//! The pixels of a pair are one element, which the page unpacks only to show it: a line of JSON,
//! then in Base64 the zlib stream of
//!
//! ```text
//! [ marks ][ expected: channel 0, 1, … ][ actual: channel 0, 1, … ]
//! ```
//!
//! A channel is a plane for each byte of its values. So that it packs well, a plane holds each byte
//! less the one before it, or on the actual side, if both are alike, less the expected side's.

use std::{
    io::{BufWriter, Write},
    path::Path,
    sync::{Mutex, PoisonError},
};

use anyhow::{Context, Result};
use base64::prelude::*;
use flate2::{Compression, write::ZlibEncoder};
use pixfer::{
    Rect,
    compare::{Channel, Comparison, Dump},
};
use serde_json::{Value, json};

use crate::output::{self, Stream};

/// Once the page has this many bytes, later pairs show only the surroundings of their worst pixel.
const FULL: usize = 96 << 20;
const SMALL_SIDE: u32 = 128;
/// A browser's canvas cannot have a longer side than this.
const LARGEST_SIDE: u32 = 8192;

const FAILURE: &str = "cannot write the report";

pub struct Page(Mutex<Written>);

struct Written {
    file: BufWriter<Stream>,
    bytes: usize,
    pairs: usize,
}

impl Page {
    pub fn create(path: &Path) -> Result<Self> {
        output::make_room_for(path)?;
        let mut file = BufWriter::new(Stream::create(path)?);
        let head = include_str!("page.html").replace("/* style */", include_str!("page.css"));
        file.write_all(head.as_bytes()).context(FAILURE)?;
        Ok(Self(Mutex::new(Written { file, bytes: 0, pairs: 0 })))
    }

    /// Returns the number under which the page has these pixels.
    pub fn add_comparison(&self, comparison: &Comparison) -> Result<usize> {
        let [expected, actual] = comparison.sizes;
        let size = [0, 1].map(|axis| expected[axis].max(actual[axis]));
        let shown = self.part_of(size, comparison.worst.map_or([0; 2], |worst| [worst.x, worst.y]));
        let marks = comparison.marks()?;
        let rows = marks
            .chunks(size[0].max(1) as usize)
            .skip(shown.y as usize)
            .take(shown.height as usize);
        let marks = rows.flat_map(|row| &row[shown.x as usize..][..shown.width as usize]);
        self.add(size, shown, marks.map(|&mark| mark as u8).collect(), comparison.dumps().map(Some))
    }

    /// Adds a file that has no partner. `side` is 0 for an expected file, and 1 for an actual one.
    pub fn add_one(&self, side: usize, dump: &Dump) -> Result<usize> {
        let size = dump.layout().map(|layout| [layout.width(), layout.height()])?;
        let shown = self.part_of(size, size.map(|length| length / 2));
        let marks = vec![0; shown.width as usize * shown.height as usize];
        self.add(size, shown, marks, [0, 1].map(|n| (n == side).then_some(dump)))
    }

    fn part_of(&self, size: [u32; 2], centre: [u32; 2]) -> Rect {
        let is_full = self.0.lock().is_ok_and(|written| written.bytes > FULL);
        let [(x, width), (y, height)] = [0, 1].map(|axis| {
            let length = size[axis].min(if is_full { SMALL_SIDE } else { LARGEST_SIDE });
            (centre[axis].saturating_sub(length / 2).min(size[axis] - length), length)
        });
        Rect::new(x as i32, y as i32, width, height)
    }

    fn add(
        &self,
        size: [u32; 2],
        shown: Rect,
        marks: Vec<u8>,
        dumps: [Option<&Dump>; 2],
    ) -> Result<usize> {
        let mut packed = ZlibEncoder::new(Vec::new(), Compression::fast());
        packed.write_all(&marks)?;
        let [expected, actual] =
            dumps.map(|dump| dump.map(|dump| Side::new(dump, shown)).transpose());
        let (expected, actual) = (expected?, actual?);
        let like = expected.as_ref().filter(|expected| {
            actual.as_ref().is_some_and(|actual| actual.header == expected.header)
        });
        for (side, like) in [(&expected, None), (&actual, like)] {
            for (n, plane) in side.iter().flat_map(|side| side.planes.iter().enumerate()) {
                let before =
                    like.map_or_else(|| [&[0], &plane[..]].concat(), |side| side.planes[n].clone());
                packed.write_all(
                    &plane
                        .iter()
                        .zip(before)
                        .map(|(byte, before)| byte.wrapping_sub(before))
                        .collect::<Vec<_>>(),
                )?;
            }
        }
        let header = json!({
            "size": size,
            "shown": [shown.x, shown.y, shown.width, shown.height],
            "sides": ([&expected, &actual].map(|side| side.as_ref().map(|side| &side.header))),
            "alike": like.is_some(),
        });
        let text = format!("{header}\n{}", BASE64_STANDARD.encode(packed.finish()?));

        let written = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let number = written.pairs;
        writeln!(written.file, r#"<script type="text/plain" id="pixels{number}">{text}</script>"#)
            .context(FAILURE)?;
        (written.pairs, written.bytes) = (number + 1, written.bytes + text.len());
        Ok(number)
    }

    pub fn finish(self, entries: &Value) -> Result<()> {
        let mut file = self.0.into_inner().unwrap_or_else(PoisonError::into_inner).file;
        // Every `<` in the JSON is escaped, so that a file's name cannot close the script element.
        let (entries, script) =
            (entries.to_string().replace('<', "\\u003c"), include_str!("page.js"));
        writeln!(file, r#"<script type="application/json" id="entries">{entries}</script>"#)
            .context(FAILURE)?;
        writeln!(file, "<script>\n{script}</script>").context(FAILURE)?;
        file.into_inner().map_err(|error| error.into_error()).context(FAILURE)?.finish()
    }
}

/// What is shown of one dump.
struct Side {
    header: Value,
    planes: Vec<Vec<u8>>,
}

impl Side {
    fn new(dump: &Dump, shown: Rect) -> Result<Self> {
        let (layout, channels) = (dump.layout()?, dump.channels()?);
        let bytes_of = |channel: &Channel| match channel.codes {
            Some([0, ..256]) => 1,
            Some([0, ..65536]) => 2,
            _ => 4,
        };
        let mut planes = vec![Vec::new(); channels.iter().map(bytes_of).sum()];
        for values in dump.values(shown)? {
            let mut planes = planes.iter_mut();
            for (channel, value) in channels.iter().zip(values) {
                let word = if channel.codes.is_some() {
                    value as i64 as u32
                } else {
                    (value as f32).to_bits()
                };
                word.to_le_bytes()[..bytes_of(channel)]
                    .iter()
                    .zip(&mut planes)
                    .for_each(|(byte, plane)| plane.push(*byte));
            }
        }
        let describe = |channel: &Channel| json!({ "name": channel.name, "codes": channel.codes, "bytes": bytes_of(channel) });
        let inside =
            |length: u32, start: i32, most: u32| length.saturating_sub(start as u32).min(most);
        let size = [
            inside(layout.width(), shown.x, shown.width),
            inside(layout.height(), shown.y, shown.height),
        ];
        let channels: Vec<_> = channels.iter().map(describe).collect();
        Ok(Self { header: json!({ "size": size, "channels": channels }), planes })
    }
}
