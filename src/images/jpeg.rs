//! JPEG. The decoder reports any unsupported kind as damaged, and silently fills in whatever a file
//! lacks, so this module looks for both itself.

use image::ImageFormat;

use super::{Image, Note, Result, common, damaged, unsupported};

const START_OF_SCAN: u8 = 0xda;
const END_OF_IMAGE: u8 = 0xd9;
const RESTART_INTERVAL: u8 = 0xdd;
const PROGRESSIVE_FRAME: u8 = 0xc2;

pub fn decode(bytes: &[u8]) -> Result<Image> {
    let outline = Outline::of(bytes)?;
    let mut image = common::any(ImageFormat::Jpeg, bytes)?;
    if outline.lacks_data() || outline.runs_out(bytes, &image) {
        let text = "part of its compressed data is missing, and the decoder made those pixels up";
        image.notes.push(Note::dropping("damaged", text, bytes));
    }
    image.notes.extend(outline.has_more_pictures.then(|| Note::more_frames(bytes)));
    Ok(image)
}

/// What the markers of a file say, up to the end of its first picture.
#[derive(Default)]
struct Outline {
    has_more_pictures: bool,
    is_progressive: bool,
    size: [u32; 2],
    components: Vec<Component>,
    /// How many units of blocks lie between two restart markers; 0 if there are no such markers.
    restart_interval: u32,
    lacks_restarts: bool,
    /// Where the compressed data of each scan ends.
    scan_ends: Vec<usize>,
}

struct Component {
    id: u8,
    /// How many of this component's blocks one unit holds, across and down.
    sampling: [u32; 2],
    /// A bit for each of the 64 coefficients that some scan has given in full.
    complete: u64,
}

impl Outline {
    fn of(bytes: &[u8]) -> Result<Self> {
        let refuse = |what| Err(unsupported(what, "baseline and progressive JPEG of 8 bits"));
        let (mut outline, mut at) = (Self::default(), 2);
        // Segments are stepped over, because a thumbnail in them has markers of its own.
        while let Some(&[0xff, marker, ref rest @ ..]) = next_marker(bytes, &mut at) {
            let [high, low, body @ ..] = rest else {
                if marker == END_OF_IMAGE {
                    return Ok(outline);
                }
                break;
            };
            at += 2 + usize::from(u16::from_be_bytes([*high, *low]));
            match (marker, body) {
                (END_OF_IMAGE, _) => return Ok(outline),
                (0xc0..=0xc2, [12, ..]) => return refuse("a JPEG of 12 bits"),
                (0xc3 | 0xc5..=0xc7, _) => return refuse("a lossless or hierarchical JPEG"),
                (0xc9..=0xcb | 0xcd..=0xcf, _) => return refuse("a JPEG with arithmetic coding"),
                (0xf7, _) => return refuse("a JPEG-LS image"),
                (0xe2, [b'M', b'P', b'F', 0, ..]) => outline.has_more_pictures = true,
                (0xc0..=0xc2, _) => outline.read_frame(marker, body),
                (RESTART_INTERVAL, &[high, low, ..]) => {
                    outline.restart_interval = u16::from_be_bytes([high, low]).into();
                }
                (START_OF_SCAN, _) => {
                    let data = at.min(bytes.len());
                    next_marker(bytes, &mut at);
                    outline.read_scan(body, &bytes[data..at]);
                    outline.scan_ends.push(at);
                }
                _ => {}
            }
        }
        Err(damaged("the JPEG has no end marker"))
    }

    fn read_frame(&mut self, marker: u8, body: &[u8]) {
        let &[_, h1, h0, w1, w0, count, ref components @ ..] = body else { return };
        self.is_progressive = marker == PROGRESSIVE_FRAME;
        self.size = [[w1, w0], [h1, h0]].map(|side| u16::from_be_bytes(side).into());
        let component = |&[id, sampling, _]: &[u8; 3]| Component {
            id,
            sampling: [sampling >> 4, sampling & 0xf].map(|blocks| blocks.max(1).into()),
            complete: 0,
        };
        self.components =
            components.as_chunks().0.iter().take(count.into()).map(component).collect();
    }

    fn read_scan(&mut self, header: &[u8], data: &[u8]) {
        let Some((&count, rest)) = header.split_first() else { return };
        let Some((selectors, &[first, last, precision, ..])) =
            rest.split_at_checked(2 * usize::from(count))
        else {
            return;
        };
        let completed = match self.is_progressive {
            false => u64::MAX,
            // The low four bits say how many bits of each coefficient are left for later scans.
            true if precision & 0xf > 0 => 0,
            true => (first..=last.min(63)).fold(0, |bits, coefficient| bits | 1 << coefficient),
        };
        let is_in_scan =
            |component: &Component| selectors.iter().step_by(2).any(|&id| id == component.id);
        for component in self.components.iter_mut().filter(|component| is_in_scan(component)) {
            component.complete |= completed;
        }
        if self.restart_interval > 0 {
            let alone =
                self.components.iter().find(|component| count == 1 && is_in_scan(component));
            let units = [0, 1].map(|axis| {
                let most = self.components.iter().map(|component| component.sampling[axis]).max();
                let own = alone.map_or(1, |component| component.sampling[axis]);
                (self.size[axis] * own).div_ceil(8 * most.unwrap_or(1))
            });
            let restarts =
                data.windows(2).filter(|pair| matches!(pair, [0xff, 0xd0..=0xd7])).count();
            self.lacks_restarts |=
                restarts as u32 + 1 < (units[0] * units[1]).div_ceil(self.restart_interval);
        }
    }

    fn lacks_data(&self) -> bool {
        self.lacks_restarts
            || self.components.iter().any(|component| component.complete != u64::MAX)
    }

    /// Whether a scan ends before its last block. The decoder then reads whatever follows, so that
    /// bytes put after each scan change the picture. It skips them in a whole file.
    fn runs_out(&self, bytes: &[u8], image: &Image) -> bool {
        let (mut padded, mut copied) = (Vec::new(), 0);
        // The decoder insists on a marker straight after the first scan of a progressive file.
        for &end in self.scan_ends.iter().skip(self.is_progressive.into()) {
            padded.extend_from_slice(&bytes[copied..end]);
            padded.extend(b"\xa5\x5a\xc3\x96".repeat(16));
            copied = end;
        }
        padded.extend_from_slice(&bytes[copied..]);
        common::any(ImageFormat::Jpeg, &padded).ok().is_none_or(|other| other.bytes != image.bytes)
    }
}

/// Moves `at` to the next marker that starts a segment or ends the picture, and returns the bytes
/// from there on.
fn next_marker<'a>(bytes: &'a [u8], at: &mut usize) -> Option<&'a [u8]> {
    let is_marker = |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 0xd0..=0xd7 | 0xff);
    let found = bytes.get(*at..).and_then(|rest| rest.windows(2).position(is_marker));
    *at = found.map_or(bytes.len(), |offset| *at + offset);
    found.map(|_| &bytes[*at..])
}
