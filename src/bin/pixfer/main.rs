//! The `pixfer` command. It uses the library's public API and nothing else.

mod bench;
mod compare;
mod device;
mod draw;
mod frames;
mod imaging;
mod info;
mod inputs;
mod memory;
mod modes;
mod output;
mod parse;
mod picture;
mod raw;
mod read;
mod replay;
mod signals;
mod sink;
mod source;
mod stats;
mod verify;
mod video;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// OpenGL's pixel path on wgpu.
///
/// GL names work in any letter case, with or without GL_. The file - is standard input or output.
/// WGPU_BACKEND and WGPU_ADAPTER_NAME choose
/// the adapter. The exit status is 0 for success, 1 for a difference or a failed check, and 2 for
/// an error.
#[derive(Parser)]
#[command(version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Load an image into a texture, and write what glReadPixels returns, or video frames
    Read(read::Options),
    /// Turn a raw GL dump or a video frame into a picture, as glDrawPixels would
    Draw(draw::Options),
    /// Print an image's minimum, maximum and histogram
    Stats(stats::Options),
    /// Compare two images or raw dumps numerically, or two folders of them
    Compare(compare::Options),
    /// Run the GL calls of case files, and print one line of JSON for each case
    Replay(replay::Options),
    /// Check this machine's adapter against the reference
    Verify(verify::Options),
    /// Time readback on this machine
    Bench(bench::Options),
    /// List the adapters
    Info(info::Options),
}

/// How a command that ran to its end turned out.
#[derive(Clone, Copy)]
enum Verdict {
    Passed,
    Failed,
}

impl Verdict {
    fn of(has_passed: bool) -> Self {
        if has_passed { Self::Passed } else { Self::Failed }
    }
}

fn main() -> ExitCode {
    // Without this variable, Mesa complains on standard error while it looks for a Wayland display,
    // unless that has an absolute path. The variable itself is left alone, since some builds of
    // lavapipe crash if it names no real folder.
    if cfg!(unix) && std::env::var_os("XDG_RUNTIME_DIR").is_none_or(|folder| folder.is_empty()) {
        #[expect(unsafe_code, reason = "there is no safe way to set a variable for the drivers")]
        // SAFETY: no other thread exists yet.
        unsafe {
            std::env::set_var("WAYLAND_DISPLAY", "/nonexistent");
        }
    }
    signals::clean_up_on_interrupt();
    let result = match Cli::parse().command {
        Command::Read(options) => read::run(&options),
        Command::Draw(options) => draw::run(&options),
        Command::Stats(options) => stats::run(&options),
        Command::Compare(options) => compare::run(&options),
        Command::Replay(options) => replay::run(&options),
        Command::Verify(options) => verify::run(&options),
        Command::Bench(options) => bench::run(&options),
        Command::Info(options) => info::run(&options),
    };
    match result {
        Ok(Verdict::Passed) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::from(1),
        Err(error) => {
            output::note(format!("error: {}", output::explained(&error)));
            ExitCode::from(2)
        }
    }
}
