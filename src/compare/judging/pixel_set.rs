//! A set of an image's pixels, with a bit for each.

use crate::pixel::{Point, Size};

/// How many pixels of a row share a word. Judging works on runs of this length.
pub(crate) const RUN: usize = u64::BITS as usize;

/// Some pixels of one run: bit n stands for the pixel n columns after `start`.
#[derive(Clone, Copy)]
pub(crate) struct RunMask {
    /// The first pixel of the run, whose column is a multiple of [`RUN`].
    pub start: Point,
    pub bits: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PixelSet {
    words_in_row: usize,
    /// An empty set has no words at all, which keeps a match cheap.
    words: Vec<u64>,
}

impl PixelSet {
    pub fn of<'a>(size: Size, runs: impl IntoIterator<Item = &'a RunMask>) -> Self {
        let (words_in_row, mut words) = ((size.width as usize).div_ceil(RUN), Vec::new());
        for RunMask { start, bits } in runs {
            words.resize(words_in_row * size.height as usize, 0);
            words[start.y as usize * words_in_row + start.x as usize / RUN] |= bits;
        }
        Self { words_in_row, words }
    }

    pub fn count(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn contains(&self, Point { x, y }: Point) -> bool {
        self.row(y).get(x as usize / RUN).is_some_and(|word| word >> (x as usize % RUN) & 1 == 1)
    }

    /// The columns of the set's pixels in row `y`, from the left.
    pub fn columns_in(&self, y: u32) -> impl Iterator<Item = u32> {
        let words = self.row(y).iter().enumerate();
        words.flat_map(|(run, &word)| set_bits(word).map(move |bit| (run * RUN + bit) as u32))
    }

    /// The set's pixels, row by row.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        let rows = 0..(self.words.len() / self.words_in_row.max(1)) as u32;
        rows.flat_map(|y| self.columns_in(y).map(move |x| Point { x, y }))
    }

    fn row(&self, y: u32) -> &[u64] {
        let start = y as usize * self.words_in_row;
        self.words.get(start..start + self.words_in_row).unwrap_or_default()
    }
}

/// The places of a word's ones, from the lowest.
pub(super) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}
