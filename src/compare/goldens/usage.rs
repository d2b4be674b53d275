//! Lists the golden files that tests use, so that those which none uses can be found.

use std::{fs::File, io::Write, path::Path};

use crate::{Error, Result, environment::Setting};

pub(super) const LOG_VARIABLE: &str = "PIXFER_GOLDEN_LOG";

/// Adds these goldens to the log, if one was asked for. It has an absolute path on each line.
pub(super) fn record(goldens: &[&Path]) -> Result<()> {
    let log = match Setting::of(LOG_VARIABLE) {
        Setting::Off => return Ok(()),
        Setting::On => return Err(Error::Malformed(format!("{LOG_VARIABLE} must name a file"))),
        Setting::Other(log) => log,
    };
    let append = || {
        let mut lines = Vec::new();
        for golden in goldens {
            lines.push(format!("{}\n", std::path::absolute(golden)?.display()));
        }
        lines.dedup();
        // One write to the end of the file keeps the lines of parallel tests apart.
        File::options().append(true).create(true).open(&log)?.write_all(lines.concat().as_bytes())
    };
    append().map_err(|error| Error::file(&log, error))
}
