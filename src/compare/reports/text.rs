//! A comparison in words.

use std::fmt;

use super::{Comparison, check_sizes};
use crate::compare::judging::Difference;

impl Comparison {
    fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pixels, bad_pixels, frames: [expected, actual], .. } = self;
        write!(f, "{}: ", if self.matches() { "match" } else { "different" })?;
        if let Err(error) = check_sizes(self.sizes) {
            return write!(f, "{error}");
        } else if expected != actual {
            write!(f, "expected {expected} frames, actual {actual}; ")?;
        } else if !self.matches() && self.pixels_match() {
            f.write_str("not everything could be compared, though ")?;
        }
        if *expected.min(actual) > 1 {
            match self.worst {
                Some(_) => write!(f, "in frame {} (counted from 0), ", self.frame)?,
                None => write!(f, "in {} frames, ", expected.min(actual))?,
            }
        }
        let channels =
            if *bad_pixels > 0 { &self.failing_channels } else { &self.channels }.join(", ");
        match self.worst {
            Some(_) if self.pixels_match() && !self.rule().is_only_tolerance() => {
                write!(f, "all {pixels} pixels are within the rule in {channels}")
            }
            Some(_) => {
                write!(f, "{bad_pixels} of {pixels} pixels are beyond the tolerance in {channels}")
            }
            None => write!(f, "all {pixels} pixels are identical in {channels}"),
        }
    }

    /// Suggests only what would still catch a fault.
    fn write_advice(&self, f: &mut fmt::Formatter<'_>, worst: &Difference) -> fmt::Result {
        let (passing, mut ways) = (self.passing, Vec::new());
        if self.rule().is_only_tolerance() && self.passing_is_useful() {
            let [r, g, b, a] = if worst.is_float { passing.ulps } else { passing.steps };
            // The figure is rounded up, so that it does pass when it is pasted as printed.
            let absolute = passing.absolute.into_iter().fold(0.0, f64::max) * 1.001;
            let nans = match passing.bad_pixels {
                0 => String::new(),
                count => format!(", each with {count} bad pixels for NaNs"),
            };
            ways.push(format!("{} {r},{g},{b},{a} or absolute {absolute:.3e}{nans}", worst.unit()));
        }
        if self.rule().is_only_tolerance() && self.are_few(self.bad_pixels) {
            ways.push(format!("bad pixels {}", self.bad_pixels));
        }
        if !ways.is_empty() {
            write!(f, "\nwould pass with: {}", ways.join("; or "))?;
        }
        match f.alternate().then(|| self.suggested_rule()) {
            Some(Some(rule)) => {
                write!(f, "\ntightest rule that passes: {rule}\n  in Rust: {}", rule.to_rust())
            }
            Some(None) if ways.is_empty() => f.write_str(
                "\nno rule is suggested, since one that passes this would pass real faults too",
            ),
            _ => Ok(()),
        }
    }

    /// Names the rule, unless nothing needed one.
    fn write_rule(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rule_file() {
            Some(file) => write!(f, "\nrule, learned in {}: {}", file.display(), self.rule())?,
            None if self.worst.is_none() && self.rule().is_only_tolerance() => return Ok(()),
            None => write!(f, "\nrule: {}", self.rule())?,
        }
        self.flip_mean().map_or(Ok(()), |mean| write!(f, "\nFLIP: mean {mean:.6}"))?;
        for (percentile, value) in self.flip_percentiles() {
            write!(f, "\nFLIP: weighted percentile {percentile} is {value:.6}")?;
        }
        if self.rule_file().is_some() || !self.rule().is_only_tolerance() {
            self.breaches().iter().try_for_each(|breach| write!(f, "\nnot met: {breach}"))?;
        }
        let own_rule = self.options.own_rule.as_ref().filter(|_| !self.pixels_match());
        own_rule.map_or(Ok(()), |rule| write!(f, "\nnot met either, the test's own rule: {rule}"))
    }
}

impl Difference {
    fn unit(&self) -> &'static str {
        if self.is_float { "ULPs" } else { "steps" }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { x, y, channel, .. } = self;
        let [expected, actual] = [self.expected, self.actual].map(|value| match self.is_float {
            true => format!("{:?}", value as f32),
            false => value.to_string(),
        });
        write!(f, "({x}, {y}) from the top left, {channel}: expected {expected}, actual {actual}")?;
        self.distance.map_or(Ok(()), |distance| write!(f, " ({} apart: {distance})", self.unit()))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_verdict(f)?;
        self.location().map_or(Ok(()), |location| write!(f, "\nwhere: {location}"))?;
        if let Some(worst) = &self.worst {
            write!(
                f,
                "\nworst pixel: {worst}\nRMSE {:.3e}, PSNR {:.1} dB",
                self.rmse,
                self.psnr()
            )?;
        }
        self.write_rule(f)?;
        self.causes.iter().try_for_each(|cause| write!(f, "\nlikely cause: {cause}"))?;
        // A mistake that has a name should be mended, and not tolerated.
        let may_be_noise =
            !self.pixels_match() && self.sizes[0] == self.sizes[1] && self.causes.is_empty();
        if let Some(worst) = self.worst.filter(|_| may_be_noise) {
            self.write_advice(f, &worst)?;
        }
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))?;
        self.remarks.iter().try_for_each(|remark| write!(f, "\nnote: {remark}"))
    }
}
