//! The rule that has been learned for one golden file.

use std::path::{Path, PathBuf};

use super::{
    fit::{GroupRule, fit},
    join::rule_of,
    noise, rule_file,
};
use crate::{
    Error, Result,
    compare::{
        dumps::Dump,
        judging::Options,
        reports::{Comparison, check_sizes},
        rules::{ChannelGroup, Rule},
    },
    files, json,
};

/// The rule for one golden file, learned from frames that other drivers have rendered correctly.
///
/// It is saved beside the golden file as `NAME.rule.json`, where `Golden` and
/// `pixfer compare` find it.
///
/// ```
/// use pixfer::{Format, Type, compare::{Dump, Learned, Options}};
///
/// let image = |bytes| Dump::new(Format::Red, Type::UnsignedByte, 4, 1, bytes);
/// let (golden, mut learned) = (image([0, 200, 0, 0]), Learned::new());
/// learned.accept(&golden, &image([1, 0, 201, 1]), &Options::new())?;
///
/// let options = Options::new().rule(learned.rule().clone());
/// assert!(options.compare(&golden, &image([0, 0, 199, 0]))?.matches());
/// assert!(!options.compare(&golden, &image([0, 0, 0, 0]))?.matches());
/// # Ok::<(), pixfer::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Learned {
    rule: Rule,
    /// What a person wrote in the file beside the rule, which is kept when it is written again.
    comments: Vec<String>,
}

impl Learned {
    /// Starts with no accepted frames, so that the rule is the exact one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the rule for a golden file is kept: its name plus `.rule.json`.
    pub fn path_beside(golden: impl AsRef<Path>) -> PathBuf {
        let mut name = golden.as_ref().as_os_str().to_owned();
        name.push(".rule.json");
        name.into()
    }

    /// What has been learned for a golden file, if anything.
    ///
    /// # Errors
    /// [`Error::File`] if there is such a file, and it cannot be read or understood.
    pub fn load_beside(golden: impl AsRef<Path>) -> Result<Option<Self>> {
        let path = Self::path_beside(golden);
        let load = || {
            let text = files::read_text(&path, 1 << 16)?;
            let rule = rule_file::parse(&text).map_err(|error| Error::file(&path, error))?;
            Ok(Self { rule, comments: json::comments(&text) })
        };
        path.exists().then(load).transpose()
    }

    /// Writes it beside a golden file, in place of what is there. Where several programs may learn at
    /// once, use [`Self::accept_beside`].
    ///
    /// # Errors
    /// [`Error::File`] if that fails.
    pub fn save_beside(&self, golden: impl AsRef<Path>) -> Result<()> {
        let text = rule_file::text(&self.rule, &self.comments)?;
        files::write_whole(&[(&Self::path_beside(golden), text.as_bytes())])
    }

    /// A radius and limits that are just wide enough for all frames accepted so far, plus a margin.
    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    /// Widens the rule so that `actual` passes, unless it passes already. Colour, alpha, depth and
    /// stencil each learn alone, and one that has never differed stays exact.
    ///
    /// Of `options`, it takes which pixels are compared. If their rule has a radius, the learned rule
    /// gets it; otherwise the least that helps. It returns a warning if the difference looks like a
    /// real change, and not like a driver's noise.
    ///
    /// # Errors
    /// As for [`Options::compare`], and if the sizes or the numbers of frames differ. Nothing is
    /// then learned.
    pub fn accept(
        &mut self,
        expected: &Dump,
        actual: &Dump,
        options: &Options,
    ) -> Result<Option<String>> {
        options.rule.check()?;
        let comparison = options.clone().rule(self.rule.clone()).compare(expected, actual)?;
        check_sizes(comparison.sizes)?;
        if comparison.frames[0] != comparison.frames[1] {
            return Err(Error::Unsupported("no rule can allow for another number of frames"));
        } else if comparison.pixels_match() {
            return Ok(None);
        }
        let warning = noise::sign_of_change(&comparison, options.rule.radius.max(1))?;
        self.rule = self.widened_for(&comparison, options.rule.radius)?;
        Ok(warning)
    }

    /// [`Self::accept`] for the rule beside a golden file, which is written only if it changes. The
    /// file is locked meanwhile, so that jobs which learn at the same time all add to it.
    ///
    /// # Errors
    /// As for [`Self::accept`]. [`Error::File`] if the rule cannot be read or written.
    pub fn accept_beside(
        golden: impl AsRef<Path>,
        expected: &Dump,
        actual: &Dump,
        options: &Options,
    ) -> Result<Option<String>> {
        // A folder that cannot be written to matters only if there is something to learn.
        let lock = files::Lock::on(Self::path_beside(&golden));
        let earlier = Self::load_beside(&golden)?.unwrap_or_default();
        let mut learned = earlier.clone();
        let warning = learned.accept(expected, actual, options)?;
        if learned != earlier {
            let _lock = lock?;
            learned.save_beside(&golden)?;
        }
        Ok(warning)
    }

    fn widened_for(&self, comparison: &Comparison, least_radius: u32) -> Result<Rule> {
        let (judge, mut groups) = (comparison.judge()?, Vec::new());
        for group in judge.groups() {
            let earlier = GroupRule::within(&self.rule, |named| {
                judge.pairs_in(group).any(|pair| pair.is_in(named))
            });
            let radius = earlier.as_ref().map_or(0, |earlier| earlier.radius).max(least_radius);
            let rule = match (earlier, fit(comparison, group, radius)?) {
                (Some(earlier), Some(fitted)) => Some(earlier.joined(&fitted, comparison.pixels)),
                (earlier, fitted) => earlier.or(fitted),
            };
            groups.extend(rule.map(|rule| (group, rule)));
        }
        // An earlier frame may have had a channel that this one lacks, such as alpha.
        for &absent in
            ChannelGroup::ALL.iter().filter(|&&group| judge.pairs_in(group).next().is_none())
        {
            let is_named = self.rule.limits.iter().any(|limit| limit.channels == absent);
            let earlier =
                GroupRule::within(&self.rule, |named| named == absent).filter(|_| is_named);
            groups.extend(earlier.map(|rule| (absent, rule)));
        }
        Ok(rule_of(&groups))
    }
}

impl Options {
    /// Takes the rule that has been [learned](Learned) for this golden file, if there is one. A frame
    /// that fails it still matches if it passes the rule that these options had.
    ///
    /// # Errors
    /// As for [`Learned::load_beside`].
    pub fn rule_beside(self, golden: impl AsRef<Path>) -> Result<Self> {
        let Some(Learned { rule, .. }) = Learned::load_beside(&golden)? else { return Ok(self) };
        let own_rule = match self.rule_file {
            Some(_) => self.own_rule.clone(),
            None => Some(self.rule.clone()).filter(|own| *own != Rule::new()),
        };
        Ok(Self { rule, rule_file: Some(Learned::path_beside(golden)), own_rule, ..self })
    }
}
