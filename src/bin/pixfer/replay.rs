//! `pixfer replay` runs the GL calls in case files, and prints what they return.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pixfer::case::Case;

use crate::{Verdict, device::Device, output};

#[derive(clap::Args)]
pub struct Options {
    /// Case files
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Also hold each answer against the case's "expect", and fail if any falls short
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    device: Device,
}

pub fn run(options: &Options) -> Result<Verdict> {
    // All files are parsed first, so that a broken one prints no answers.
    let files: pixfer::Result<Vec<_>> = options.files.iter().map(Case::load).collect();
    let (cases, engine) = (files?.concat(), options.device.open()?);
    let mut failures = 0;
    for case in &cases {
        let answer = case.run(&engine).with_context(|| format!("case {:?}", case.name()))?;
        output::line(&answer)?;
        if let Some(fault) = case.fault(&answer).filter(|_| options.check) {
            output::note(format!("{}: {fault}", case.name()));
            failures += 1;
        }
    }
    if options.check {
        output::note(format!("{} passed, {failures} failed", cases.len() - failures));
    }
    Ok(Verdict::of(failures == 0))
}
