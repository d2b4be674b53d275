//! Two dumps side by side: their channels in pairs, and which of their pixels are compared.

use std::ops::Range;

use super::{Options, Pair};
use crate::{
    Error, Origin, Result,
    compare::{
        dumps::{Dump, View, pixels},
        rules::{ChannelGroup, Rule},
    },
    images::MAX_IMAGE_PIXELS,
    pixel::{Area, Channel, Point, Size},
    plan::Clipped,
};

pub(crate) struct Judge<'a> {
    /// The expected dump, and then any others that are equally right.
    pub expected: Vec<View<'a>>,
    pub actual: View<'a>,
    pub pairs: Vec<Pair>,
    pub options: &'a Options,
    /// Large enough for both sides.
    pub size: Size,
    /// The part of that size which is inside the rectangle to compare.
    pub area: Area,
    /// The pixels that both sides have.
    pub shared: Size,
}

impl<'a> Judge<'a> {
    /// Enough pixels to tell what an image typically holds.
    pub const SAMPLES: usize = 512;

    pub fn new(expected: &'a [Dump], actual: &'a Dump, options: &'a Options) -> Result<Self> {
        let (a, b) = (expected[0].size, actual.size);
        if let Some(Size { width, height }) =
            options.mask.as_ref().map(|mask| mask.size).filter(|&size| size != a)
        {
            let sizes =
                format!("{width}x{height}, and the expected image {}x{}", a.width, a.height);
            return Err(Error::Malformed(format!("the mask is {sizes}")));
        }
        let size = Size::new(a.width.max(b.width), a.height.max(b.height));
        if a != b {
            Error::check_limit(
                "the pixels that cover both images",
                size.pixels(),
                MAX_IMAGE_PIXELS,
            )?;
        }
        let area = options.area_in(size);
        let shared = Size::new(a.width.min(b.width), a.height.min(b.height));
        let (expected, actual) =
            (expected.iter().map(Dump::view).collect::<Result<Vec<_>>>()?, actual.view()?);
        let pairs = Pair::all(&expected[0], &actual)?;
        Ok(Self { pairs, expected, actual, options, size, area, shared })
    }

    pub fn is_compared(&self, x: u32, y: u32) -> bool {
        self.options.includes(self.area, Point { x, y })
    }

    pub fn is_shared(&self, x: u32, y: u32) -> bool {
        x < self.shared.width && y < self.shared.height
    }

    /// The pixels that are compared, row by row.
    pub fn compared(&self) -> impl Iterator<Item = Point> {
        pixels(self.area).filter(|at| self.is_compared(at.x, at.y))
    }

    pub fn count_compared(&self) -> u64 {
        match self.options.mask {
            Some(_) => self.compared().count() as u64,
            None => self.area.size.pixels(),
        }
    }

    /// Compared pixels that both sides have: all of them, or a seeded sample if there are many.
    pub fn sample(&self) -> Vec<Point> {
        let mut random = fastrand::Rng::with_seed(0);
        let anywhere =
            |_| Point { x: random.u32(self.area.columns()), y: random.u32(self.area.rows()) };
        let mut sample: Vec<_> = match self.area.size.pixels() <= Self::SAMPLES as u64 {
            true => pixels(self.area).collect(),
            false => (0..Self::SAMPLES).map(anywhere).collect(),
        };
        sample.retain(|at| self.is_shared(at.x, at.y) && self.is_compared(at.x, at.y));
        sample
    }

    /// The finite values of the expected dump in one channel, over a sample of its pixels.
    pub fn expected_values(&self, pair: &Pair) -> impl Iterator<Item = f64> {
        let values = self.sample().into_iter().map(|at| pair.components(self.codes(at))[0].real);
        values.filter(|value| value.is_finite())
    }

    /// How much a channel of the expected dump varies; or its peak, if it seems flat. Depth often has
    /// all of its detail in a narrow range.
    pub fn expected_range(&self, pair: &Pair) -> f64 {
        let ends = |(least, most): (f64, f64), value: f64| (least.min(value), most.max(value));
        let (least, most) = self.expected_values(pair).fold((f64::MAX, f64::MIN), ends);
        if least < most { most - least } else { pair.peak() }
    }

    /// The expected and the actual pixel.
    pub fn codes(&self, Point { x, y }: Point) -> [[u32; 4]; 2] {
        [self.expected[0].codes(x, y), self.actual.codes(x, y)]
    }

    /// The groups that its channels belong to.
    pub fn groups(&self) -> Vec<ChannelGroup> {
        let is_present =
            |group: &ChannelGroup| self.pairs.iter().any(|pair| pair.group() == *group);
        ChannelGroup::ALL.iter().copied().filter(is_present).collect()
    }

    pub fn pairs_in(&self, group: ChannelGroup) -> impl Iterator<Item = &Pair> + Clone {
        self.pairs.iter().filter(move |pair| pair.is_in(group))
    }

    /// The rows that are compared, in pieces that suit a thread.
    pub fn bands(&self) -> impl Iterator<Item = Range<u32>> + use<> {
        // A search within a radius decodes rows beyond its band, so a band must not be too low.
        let (rows, band) = (self.area.rows(), ((1 << 16) / self.size.width.max(1)).max(64));
        rows.clone()
            .step_by(band as usize)
            .map(move |first| first..rows.end.min(first.saturating_add(band)))
    }

    /// The pair whose 0 on both sides makes a pixel's colour irrelevant, if the options ask for that.
    pub fn hiding_alpha(&self) -> Option<usize> {
        let alpha = self.pairs.iter().position(|pair| pair.channel == Channel::Alpha);
        alpha.filter(|_| self.options.ignore_transparent)
    }

    /// Whether both pixels are transparent, and their colours are to be ignored.
    pub fn is_unseen(&self, pixels: [[u32; 4]; 2]) -> bool {
        let alphas = self.hiding_alpha().map(|alpha| self.pairs[alpha].components(pixels));
        alphas.is_some_and(|alphas| alphas.iter().all(|alpha| alpha.real == 0.0))
    }
}

impl Options {
    pub(crate) fn check_rules(&self) -> Result<()> {
        self.own_rule.iter().chain([&self.rule]).try_for_each(Rule::check)
    }

    /// The part of an image of this size that is inside the rectangle to compare.
    pub(crate) fn area_in(&self, size: Size) -> Area {
        self.rect.map_or(size.area(), |rect| Clipped::new(rect, Origin::TopLeft, size).area)
    }

    /// Whether a pixel is inside that area, and not masked.
    pub(crate) fn includes(&self, area: Area, Point { x, y }: Point) -> bool {
        let is_masked = self.mask.as_ref().is_some_and(|mask| {
            let Size { width, height } = mask.size;
            x < width && y < height && !mask.is_compared[y as usize * width as usize + x as usize]
        });
        area.columns().contains(&x) && area.rows().contains(&y) && !is_masked
    }
}
