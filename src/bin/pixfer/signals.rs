//! Removes unfinished output when the command is interrupted. A temporary file can be as large as the
//! output, and is hidden.

use std::{
    ffi::c_int,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use signal_hook::{consts, flag, low_level};

#[cfg(unix)]
const ENDING: &[c_int] = &[consts::SIGINT, consts::SIGTERM, consts::SIGHUP, consts::SIGQUIT];
#[cfg(not(unix))]
const ENDING: &[c_int] = &[consts::SIGINT, consts::SIGTERM];

/// A signal handler may do next to nothing, so it only sets a flag that a thread looks at this often.
const INTERVAL: Duration = Duration::from_millis(20);

/// If anything here fails, signals simply keep their usual effect.
pub fn clean_up_on_interrupt() {
    let received = Arc::new(AtomicUsize::new(0));
    let watched = Arc::clone(&received);
    let watcher = thread::Builder::new().name("signals".into()).spawn(move || {
        while watched.load(Relaxed) == 0 {
            thread::sleep(INTERVAL);
        }
        pixfer::files::remove_unfinished();
        // The shell must see the command die of the signal, or a loop around it would go on.
        let _ = low_level::emulate_default_handler(watched.load(Relaxed) as c_int);
    });
    for &signal in ENDING.iter().filter(|&&signal| watcher.is_ok() && !is_ignored(signal)) {
        let _ = flag::register_usize(signal, Arc::clone(&received), signal as usize);
    }
    // With a handler, a file that passes `ulimit -f` gives an ordinary error, and is removed.
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
}

/// Whether the command was started with this signal ignored, as `nohup` does it.
#[expect(unsafe_code, reason = "there is no safe way to ask how a signal is handled")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: the only handlers that are set are "ignore" and the one that was there before.
    unsafe {
        let before = libc::signal(signal, libc::SIG_IGN);
        libc::signal(signal, before);
        before == libc::SIG_IGN
    }
}
