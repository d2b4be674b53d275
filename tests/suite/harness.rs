//! Running tests according to what they need.

use std::{
    env,
    process::{Command, ExitCode},
    sync::LazyLock,
};

use libtest_mimic::{Arguments, Failed, Trial};
use pixfer::{Engine, Route};

#[derive(Clone, Copy)]
pub enum Needs {
    /// No adapter.
    Host(fn()),
    /// Runs once for each route: on the reference with no adapter, and on the others with one.
    Routes(fn(&Engine)),
    /// An engine on the `gpu` route, whose device other tests use at the same time.
    Device(fn(&Engine)),
    /// The same in a process of its own, for tests that count, measure or set things globally.
    Alone(fn(&Engine)),
    /// The program `ffmpeg`, and no adapter.
    Ffmpeg(fn()),
    /// An `ffmpeg` with the filter `zscale`, which some builds lack, and no adapter.
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the command's tests need it")
    )]
    Zscale(fn()),
    /// The program `ffmpeg`, and an engine as for `Device`.
    DeviceAndFfmpeg(fn(&Engine)),
}

pub type Tests = &'static [(&'static str, Needs)];

/// Lists a module's tests under what they need.
macro_rules! tests {
    ($($needs:ident: $($(#[$condition:meta])* $test:ident),+;)*) => {
        pub const TESTS: $crate::harness::Tests = &[$($(
            $(#[$condition])*
            (concat!(module_path!(), "::", stringify!($test)), $crate::harness::Needs::$needs($test)),
        )+)*];
    };
}

static DEVICE: LazyLock<pixfer::Result<Engine>> = LazyLock::new(Engine::headless);

const IS_ALONE: &str = "PIXFER_TEST_IS_ALONE";

/// The value of one of the suite's variables, unless it is unset or a word for "off".
pub fn setting(variable: &str) -> Option<String> {
    let value = env::var(variable).ok()?.trim().to_lowercase();
    (!["", "0", "false", "no", "n", "off"].contains(&&*value)).then_some(value)
}

pub fn run(modules: &[Tests]) -> ExitCode {
    let is_required = match setting("PIXFER_REQUIRE_GPU").as_deref() {
        None => false,
        Some("1" | "true" | "yes" | "y" | "on") => true,
        Some(other) => panic!("PIXFER_REQUIRE_GPU is {other:?}, but must be 1 or 0"),
    };
    let skips = DEVICE.as_ref().err().filter(|_| !is_required);
    skips.inspect(|cause| eprintln!("skipping the tests that need an adapter: {cause}"));
    let on_device = |name: String, route, test: fn(&Engine)| {
        let run = move || {
            test(&DEVICE.as_ref()?.with_route(route));
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(skips.is_some())
    };
    let on_host = |name: String, test: Box<dyn FnOnce() + Send>| {
        Trial::test(name, || {
            test();
            Ok(())
        })
    };

    let skips_ffmpeg =
        LazyLock::new(|| !is_required && Command::new("ffmpeg").arg("-version").output().is_err());

    let lacks_zscale = LazyLock::new(|| {
        let filters = Command::new("ffmpeg").args(["-hide_banner", "-filters"]).output();
        filters.map_or(*skips_ffmpeg, |filters| {
            !String::from_utf8_lossy(&filters.stdout).contains(" zscale ")
        })
    });

    let mut trials = Vec::new();
    for &(path, needs) in modules.concat().iter() {
        let name = path.trim_start_matches("suite::").to_owned();
        match needs {
            Needs::Host(test) => trials.push(on_host(name, Box::new(test))),
            Needs::Ffmpeg(test) => {
                trials.push(on_host(name, Box::new(test)).with_ignored_flag(*skips_ffmpeg));
            }
            Needs::Zscale(test) => {
                trials.push(on_host(name, Box::new(test)).with_ignored_flag(*lacks_zscale));
            }
            Needs::DeviceAndFfmpeg(test) => {
                let trial = on_device(name, Route::Gpu, test);
                trials.push(trial.with_ignored_flag(skips.is_some() || *skips_ffmpeg));
            }
            Needs::Routes(test) => {
                let reference = Engine::host().with_route(Route::Reference);
                trials.push(on_host(
                    format!("{name}::reference"),
                    Box::new(move || test(&reference)),
                ));
                trials.extend(
                    [Route::Gpu, Route::Cpu, Route::Auto]
                        .map(|route| on_device(format!("{name}::{route}"), route, test)),
                );
            }
            Needs::Alone(_) if env::var_os(IS_ALONE).is_none() => {
                trials.push(
                    Trial::test(name.clone(), move || in_own_process(&name, &[]))
                        .with_ignored_flag(skips.is_some()),
                );
            }
            Needs::Device(test) | Needs::Alone(test) => {
                trials.push(on_device(name, Route::Gpu, test))
            }
        }
    }
    let conclusion = libtest_mimic::run(&Arguments::from_args(), trials);
    // A static is never dropped, and a software driver that is still working can crash the exit.
    if let Some(device) = DEVICE.as_ref().ok().and_then(Engine::device) {
        let _ = device.poll(pixfer::wgpu::PollType::wait_indefinitely());
    }
    conclusion.exit_code()
}

/// Runs one test in a new process, with more environment.
pub fn in_own_process(name: &str, variables: &[(&str, &std::ffi::OsStr)]) -> Result<(), Failed> {
    output_of_own_process(name, variables).map(drop).map_err(Failed::from)
}

/// The same, and gives what the process printed, as the error if the test failed.
pub fn output_of_own_process(
    name: &str,
    variables: &[(&str, &std::ffi::OsStr)],
) -> Result<String, String> {
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", name])
        .env(IS_ALONE, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    // Passed on, so that a run under the validation layer shows its messages.
    text.lines().filter(|line| line.contains("Validation")).for_each(|line| println!("{line}"));
    if output.status.success() && text.contains("1 passed") {
        Ok(text.into())
    } else {
        Err(format!("{text}\nthe test's own process ended with {}", output.status))
    }
}
