//! Runs ffmpeg, and finds out whether it succeeded.

use std::{
    ffi::OsString,
    io::{self, Read},
    path::Path,
    process::{Child, ChildStdin, Command, Stdio},
    thread::{self, JoinHandle},
};

/// How much of the start and of the end of what ffmpeg prints is kept.
const KEPT_BYTES: usize = 2048;

/// An ffmpeg that is running. Dropping it kills it.
#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    /// This thread collects what ffmpeg prints. A log file would lose the message that says that the
    /// disk is full.
    listener: Option<JoinHandle<String>>,
    messages: String,
}

// A panic cannot leave the handle of a thread half changed.
impl std::panic::UnwindSafe for Process {}
impl std::panic::RefUnwindSafe for Process {}

/// Puts `file:` before a path, so that no name can be taken for an option or a protocol.
pub(super) fn file_argument(path: &Path) -> OsString {
    OsString::from_iter(["file:".as_ref(), path.as_os_str()])
}

impl Process {
    /// Starts the program of `job` with its arguments, and gives its standard input.
    pub fn start(job: Command) -> io::Result<(Self, ChildStdin)> {
        let mut command = Command::new(job.get_program());
        // Without `-xerror`, versions before 6.1 go on when they cannot write.
        command
            .args(["-hide_banner", "-nostdin", "-loglevel", "error", "-xerror", "-y"])
            .args(job.get_args());
        keep_from_ctrl_c(&mut command);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut child = command.spawn().map_err(|error| {
            let program = Path::new(job.get_program()).display();
            let advice =
                "install ffmpeg, or write a .gif, .apng or .y4m file, which needs no other program";
            io::Error::new(error.kind(), format!("cannot run {program}: {error}; {advice}"))
        })?;
        let pipes = child.stdin.take().zip(child.stderr.take());
        let mut process = Self { child, listener: None, messages: String::new() };
        let (input, errors) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        process.listener =
            Some(thread::Builder::new().name("pixfer ffmpeg".into()).spawn(|| listen(errors))?);
        Ok((process, input))
    }

    pub fn wait(&mut self) -> io::Result<()> {
        let status = self.child.wait()?;
        if let Some(listener) = self.listener.take() {
            self.messages = listener.join().unwrap_or_default();
        }
        // Even with `-xerror`, older versions exit with success if only the last of their writes fail.
        // Their messages are then the only sign of it.
        let has_lost_output =
            ["Error writing", "Error closing"].iter().any(|words| self.messages.contains(words));
        if status.success() && !has_lost_output {
            return Ok(());
        }
        let mut lines: Vec<_> = self.messages.lines().map(str::trim).collect();
        lines.dedup();
        Err(io::Error::other(format!("ffmpeg failed ({status}): {}", lines.join("; "))))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Killing and waiting fail only if the process has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A terminal sends Ctrl-C to every process of the application's group. Outside that group, ffmpeg
/// ends only when its input does, and then completes its file.
fn keep_from_ctrl_c(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x0200;
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        std::os::windows::process::CommandExt::creation_flags(
            command,
            CREATE_NEW_PROCESS_GROUP | CREATE_NO_WINDOW,
        );
    }
    #[cfg(not(any(unix, windows)))]
    let _ = command;
}

/// Reads to the end, so that ffmpeg never stalls on a full pipe.
fn listen(mut errors: impl Read) -> String {
    let (mut kept, mut piece) = (Vec::new(), [0; KEPT_BYTES]);
    loop {
        match errors.read(&mut piece) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return String::from_utf8_lossy(&kept).into_owned(),
            Ok(length) => kept.extend(&piece[..length]),
        }
        if kept.len() > 2 * KEPT_BYTES {
            kept.drain(KEPT_BYTES..kept.len() - KEPT_BYTES);
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// The verdict on a program that exits with success after it has printed `messages`.
    fn verdict(messages: &str) -> io::Result<()> {
        let child = Command::new("true").spawn()?;
        Process { child, listener: None, messages: messages.into() }.wait()
    }

    #[test]
    fn a_lost_write_fails_even_if_ffmpeg_exits_with_success() {
        for message in [
            "Error writing trailer of file:out.mp4: No space left on device",
            "Error closing file file:out.mp4: No space left on device",
        ] {
            assert!(verdict(message).unwrap_err().to_string().ends_with(message));
        }
        verdict("").unwrap();
        verdict("x265 [info]: HEVC encoder version 3.5").unwrap();
    }
}
