//! Turning an image the way that its EXIF or TIFF orientation says.

use super::{Image, Note};
use crate::pixel::Size;

/// What the orientations 2 to 8 do to an image. Orientation 1 does nothing.
const NAMES: [&str; 7] = [
    "mirrored",
    "turned by 180°",
    "flipped",
    "transposed",
    "turned 90° clockwise",
    "transposed and turned by 180°",
    "turned 90° anticlockwise",
];

impl Image {
    pub(super) fn oriented(mut self, orientation: u8) -> Self {
        let Some(name) = NAMES.get(usize::from(orientation).wrapping_sub(2)) else { return self };
        let [width, height] = [self.size.width, self.size.height].map(|side| side as usize);
        if orientation >= 5 {
            self.size = Size::new(self.size.height, self.size.width);
        }
        let new_width = self.size.width as usize;
        let stored = |n: usize| {
            let (x, y) = (n % new_width, n / new_width);
            let (x, y) = if orientation >= 5 { (y, x) } else { (x, y) };
            let x = if matches!(orientation, 2 | 3 | 7 | 8) { width - 1 - x } else { x };
            let y = if matches!(orientation, 3 | 4 | 6 | 7) { height - 1 - y } else { y };
            y * width + x
        };
        let turn = |bytes: &mut Vec<u8>| {
            let pixel = bytes.len() / (width * height);
            *bytes = (0..width * height)
                .flat_map(|n| &bytes[stored(n) * pixel..][..pixel])
                .copied()
                .collect();
        };
        turn(&mut self.bytes);
        self.indexed.iter_mut().for_each(|indexed| turn(&mut indexed.indices));
        self.notes
            .push(Note::new("orientation", format!("it was {name}, as its orientation tag says")));
        self
    }
}
