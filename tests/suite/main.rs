//! The tests of the public API and the command.
//!
//! The harness is custom so that each test can declare what it needs: see `profiles.rs`. A test that
//! cannot run is reported as ignored, with the reason. With `PIXFER_REQUIRE_GPU=1` it fails instead, if
//! what it lacks could have been installed.

#[macro_use]
mod harness;

mod animations;
mod awaiting;
mod buffers;
mod cases;
#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "cli")]
mod command_animations;
#[cfg(feature = "cli")]
mod command_bench;
#[cfg(feature = "cli")]
mod command_checks;
#[cfg(feature = "cli")]
mod command_folders;
#[cfg(feature = "cli")]
mod command_numbers;
#[cfg(feature = "cli")]
mod command_pictures;
#[cfg(feature = "cli")]
mod command_rules;
#[cfg(feature = "cli")]
mod command_trust;
#[cfg(feature = "cli")]
mod command_video;
mod comparing;
mod compiling;
mod context;
mod context_imaging;
mod context_modern;
#[cfg(unix)]
mod crashes;
mod datasets;
mod diagnosis;
mod drawing;
mod every_code;
mod exactness;
mod expecting;
mod faults;
mod formats;
mod fuzz;
mod fuzz_files;
mod golden_modes;
mod goldens;
mod guest;
mod image_files;
mod imaging;
mod layers;
mod learning;
mod mesa;
mod mesa_gl;
mod moments;
#[cfg(all(target_os = "linux", feature = "cli"))]
mod oversized;
mod pack_buffers;
mod picture_stages;
mod profiles;
mod properties;
mod recording;
mod requests;
mod screenshots;
mod sources;
mod staging;
mod steady;
mod strategies;
mod support;
mod targets;
mod threads;
mod tickets;
mod tiling;
mod video;

fn main() -> std::process::ExitCode {
    harness::run(&[
        animations::TESTS,
        awaiting::TESTS,
        buffers::TESTS,
        cases::TESTS,
        #[cfg(feature = "cli")]
        command::TESTS,
        #[cfg(feature = "cli")]
        command_animations::TESTS,
        #[cfg(feature = "cli")]
        command_bench::TESTS,
        #[cfg(feature = "cli")]
        command_checks::TESTS,
        #[cfg(feature = "cli")]
        command_folders::TESTS,
        #[cfg(feature = "cli")]
        command_numbers::TESTS,
        #[cfg(feature = "cli")]
        command_pictures::TESTS,
        #[cfg(feature = "cli")]
        command_rules::TESTS,
        #[cfg(feature = "cli")]
        command_trust::TESTS,
        #[cfg(feature = "cli")]
        command_video::TESTS,
        comparing::TESTS,
        compiling::TESTS,
        context::TESTS,
        context_imaging::TESTS,
        context_modern::TESTS,
        #[cfg(unix)]
        crashes::TESTS,
        datasets::TESTS,
        diagnosis::TESTS,
        drawing::TESTS,
        every_code::TESTS,
        exactness::TESTS,
        expecting::TESTS,
        faults::TESTS,
        formats::TESTS,
        fuzz::TESTS,
        fuzz_files::TESTS,
        golden_modes::TESTS,
        goldens::TESTS,
        guest::TESTS,
        image_files::TESTS,
        imaging::TESTS,
        layers::TESTS,
        learning::TESTS,
        mesa::TESTS,
        moments::TESTS,
        #[cfg(all(target_os = "linux", feature = "cli"))]
        oversized::TESTS,
        pack_buffers::TESTS,
        picture_stages::TESTS,
        properties::TESTS,
        recording::TESTS,
        requests::TESTS,
        screenshots::TESTS,
        sources::TESTS,
        staging::TESTS,
        steady::TESTS,
        targets::TESTS,
        threads::TESTS,
        tickets::TESTS,
        tiling::TESTS,
        video::TESTS,
    ])
}
