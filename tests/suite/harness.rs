//! Running tests according to what they need.

use std::{
    env,
    process::{Command, ExitCode},
    sync::LazyLock,
    thread,
};

use libtest_mimic::{Arguments, Completion, Failed, Trial};
use pixfer::{Engine, Route};

use crate::profiles::{Profile, Tag};

/// What a test is given, and where it runs.
#[derive(Clone, Copy)]
pub enum Runner {
    /// No adapter.
    Host(fn()),
    /// Runs once for each route: on the reference with no adapter, and on the others with one.
    Routes(fn(&Engine)),
    /// An engine on the `gpu` route, whose device other tests use at the same time.
    Device(fn(&Engine)),
    /// The same in a process of its own, for tests that count, measure or set things globally.
    Alone(fn(&Engine)),
}

pub type Tests = &'static [Group];

/// Tests that have the same tags.
pub struct Group {
    pub tags: &'static [Tag],
    pub tests: &'static [(&'static str, Runner)],
}

/// Lists a module's tests under their [`Runner`] and their [`Tag`]s, as in `Device + Ffmpeg: first, second;`.
macro_rules! tests {
    ($($runner:ident $(+ $tag:ident)*: $($(#[$condition:meta])* $test:ident),+;)*) => {
        pub const TESTS: $crate::harness::Tests = &[$($crate::harness::Group {
            tags: &[$($crate::profiles::Tag::$tag),*],
            tests: &[$(
                $(#[$condition])*
                (concat!(module_path!(), "::", stringify!($test)), $crate::harness::Runner::$runner($test)),
            )+],
        }),*];
    };
}

static DEVICE: LazyLock<pixfer::Result<Engine>> = LazyLock::new(Engine::headless);

const IS_ALONE: &str = "PIXFER_TEST_IS_ALONE";

/// The value of one of the suite's variables, unless it is unset or a word for "off".
pub fn setting(variable: &str) -> Option<String> {
    let value = env::var(variable).ok()?.trim().to_lowercase();
    (!["", "0", "false", "no", "n", "off"].contains(&&*value)).then_some(value)
}

/// One run of a test.
struct Run {
    name: String,
    tags: Vec<Tag>,
    /// The route of the engine that it gets on the device. `None` if it uses no device.
    route: Option<Route>,
    runner: Runner,
}

impl Run {
    fn all_of(path: &str, runner: Runner, tags: &[Tag]) -> Vec<Self> {
        let name = path.trim_start_matches("suite::");
        let run = |name: String, route| {
            let compute = (route == Some(Route::Gpu)).then_some(Tag::Compute);
            Self { name, tags: tags.iter().copied().chain(compute).collect(), route, runner }
        };
        match runner {
            Runner::Host(_) => vec![run(name.into(), None)],
            Runner::Device(_) | Runner::Alone(_) => vec![run(name.into(), Some(Route::Gpu))],
            Runner::Routes(_) => {
                let on_device = [Route::Gpu, Route::Cpu, Route::Auto]
                    .map(|route| run(format!("{name}::{route}"), Some(route)));
                [run(format!("{name}::reference"), None)].into_iter().chain(on_device).collect()
            }
        }
    }

    /// Runs it on a thread that is named after it, and has ended when this returns. libtest-mimic's own
    /// threads may still be ending as the process exits, so they must not use the driver: see clippy.toml.
    fn attempt_on_own_thread(self, is_required: bool) -> Result<Completion, Failed> {
        let thread = thread::Builder::new().name(self.name.clone());
        let outcome = thread.spawn(move || self.attempt(is_required))?.join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Runs it, or says what it lacks. If `is_required`, lacking what could be installed is a failure.
    fn attempt(self, is_required: bool) -> Result<Completion, Failed> {
        let lacking = |reason: String, is_installable: bool| match is_required && is_installable {
            true => Err(reason.into()),
            false => Ok(Completion::ignored_with(reason)),
        };
        let engine =
            match self.route.map(|route| DEVICE.as_ref().map(|engine| engine.with_route(route))) {
                Some(Err(error)) => return lacking(error.to_string(), true),
                Some(Ok(engine)) => engine,
                None => Engine::host().with_route(Route::Reference),
            };
        if let Some((reason, tag)) =
            self.tags.iter().find_map(|tag| Some((tag.lack(&engine)?, tag)))
        {
            return lacking(reason, tag.is_installable());
        }
        match self.runner {
            Runner::Host(test) => test(),
            Runner::Alone(_) if env::var_os(IS_ALONE).is_none() => in_own_process(&self.name, &[])?,
            Runner::Routes(test) | Runner::Device(test) | Runner::Alone(test) => test(&engine),
        }
        Ok(Completion::Completed)
    }
}

/// The profile that `PIXFER_TEST_PROFILE` names, once the adapter is known to be the one that it is for.
fn chosen_profile() -> Option<&'static Profile> {
    // A test that has been started in a process of its own was selected already.
    let name = setting("PIXFER_TEST_PROFILE").filter(|_| env::var_os(IS_ALONE).is_none())?;
    let names: Vec<_> = Profile::ALL.iter().map(|profile| profile.name).collect();
    let profile = Profile::ALL.iter().find(|profile| profile.name == name);
    let profile = profile
        .unwrap_or_else(|| panic!("PIXFER_TEST_PROFILE is {name:?}, but must be one of {names:?}"));
    let adapter =
        DEVICE.as_ref().expect("a profile needs an adapter").device().unwrap().adapter_info();
    assert!(
        (profile.suits)(&adapter),
        "the profile {name} is not for {} on {}",
        adapter.name,
        adapter.backend
    );
    Some(profile)
}

pub fn run(modules: &[Tests]) -> ExitCode {
    let is_required = match setting("PIXFER_REQUIRE_GPU").as_deref() {
        None => false,
        Some("1" | "true" | "yes" | "y" | "on") => true,
        Some(other) => panic!("PIXFER_REQUIRE_GPU is {other:?}, but must be 1 or 0"),
    };
    // The device is opened before any test starts a thread.
    let (profile, _) = (chosen_profile(), LazyLock::force(&DEVICE));
    let groups = modules.iter().copied().flatten();
    let runs = groups.flat_map(|group| {
        group.tests.iter().flat_map(|&(path, runner)| Run::all_of(path, runner, group.tags))
    });
    let trials = runs
        .filter(|run| {
            profile.is_none_or(|profile| run.route.is_some() && profile.selects(&run.tags))
        })
        .map(|run| {
            Trial::ignorable_test(run.name.clone(), move || run.attempt_on_own_thread(is_required))
        });
    let arguments = Arguments::from_args();
    let conclusion = libtest_mimic::run(&arguments, trials.collect());
    // A static is never dropped, and a software driver that is still working can crash the exit.
    if let Some(device) = DEVICE.as_ref().ok().and_then(Engine::device) {
        let _ = device.poll(pixfer::wgpu::PollType::wait_indefinitely());
    }
    if profile.is_some() && !arguments.list && conclusion.num_passed == 0 {
        eprintln!("error: no test of this profile has passed");
        return ExitCode::FAILURE;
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
