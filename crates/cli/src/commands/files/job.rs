//! What every job on files needs: the backend, signals, the progress bar and its failures.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use indicatif::ProgressBar;
use monotone_erasure::archive::{self, Cleanup, ErrorKind, Options};
use monotone_erasure::gf::backend::{self, Backend};

use crate::failure::{Failure, Outcome};
use crate::progress;

/// The backend that `MEC_BACKEND` names, or else the fastest.
pub(crate) fn backend() -> Outcome<Arc<dyn Backend>> {
    match std::env::var_os("MEC_BACKEND").filter(|name| !name.is_empty()) {
        None => Ok(backend::best()),
        Some(name) => backend::by_name(&name.to_string_lossy())
            .map_err(|error| Failure::usage(format_args!("MEC_BACKEND: {error}"))),
    }
}

/// Set by the handler itself, before the thread that cleans up has woken.
static IS_SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A pipe that does not end after a signal. Ctrl-C and a hang-up also kill the program that feeds
/// it, and what has come so far must not be stored as the whole file.
pub(super) struct Pipe<R>(pub(super) R);

impl<R: Read> Read for Pipe<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        while len == 0 && IS_SIGNALLED.load(Ordering::SeqCst) {
            std::thread::park();
        }
        Ok(len)
    }
}

/// Makes SIGINT, SIGTERM and SIGHUP run `clean_up` before they end the process.
#[cfg(unix)]
pub(crate) fn on_signal(clean_up: impl FnOnce() + Send + 'static) -> Outcome {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    let failed = |error| Failure::io(format_args!("cannot watch for signals: {error}"));
    // With SIGXFSZ caught, a write past `ulimit -f` fails as it would on a full disk.
    let mut watched = vec![SIGINT, SIGTERM, SIGXFSZ];
    // To catch a hang-up under `nohup` would end the job that it is meant to keep alive.
    watched.extend((is_ignored(SIGHUP) == Some(false)).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(&watched).map_err(failed)?;
    for &signal in watched.iter().filter(|&&signal| signal != SIGXFSZ) {
        signal_hook::flag::register(signal, IS_SIGNALLED.clone()).map_err(failed)?;
    }
    let watch = move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            clean_up();
            // Dying of the signal itself is what stops a shell's loop.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new()
        .spawn(watch)
        .map(drop)
        .map_err(failed)
}

/// Whether the process ignores `signal`. Only Linux tells that to safe code.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(mask.trim(), 16).ok()?;
    Some(mask >> (signal - 1) & 1 == 1)
}

#[cfg(not(unix))]
pub(crate) fn on_signal(_: impl FnOnce() + Send + 'static) -> Outcome {
    Ok(())
}

/// The surroundings of one command's work.
#[derive(Clone, Default)]
pub(crate) struct Job {
    pub(crate) cleanup: Cleanup,
    bar: Arc<Mutex<Option<ProgressBar>>>,
}

impl Job {
    /// A job whose unfinished files a signal removes.
    pub(crate) fn interruptible() -> Outcome<Self> {
        let job = Self::default();
        let watched = job.clone();
        on_signal(move || watched.abandon())?;
        Ok(job)
    }

    pub(crate) fn abandon(&self) {
        self.bar().take();
        self.cleanup.run();
    }

    pub(crate) fn options(&self) -> Outcome<Options> {
        let job = self.clone();
        let advance = move |bytes| job.bar().iter().for_each(|bar| bar.inc(bytes));
        Ok(Options::new()
            .backend(backend()?)
            .cleanup(&self.cleanup)
            .progress(advance))
    }

    /// Shows a progress bar during `work`.
    pub(crate) fn show<T>(
        &self,
        label: &'static str,
        total: Option<u64>,
        work: impl FnOnce() -> T,
    ) -> T {
        *self.bar() = Some(progress::bytes(label, total));
        let result = work();
        self.bar().take();
        result
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl From<archive::Error> for Failure {
    fn from(error: archive::Error) -> Self {
        if matches!(&error, archive::Error::Io { error, .. } if error.kind() == io::ErrorKind::BrokenPipe)
        {
            return Self::closed_pipe();
        }
        let message = with_help(&error);
        match error.kind() {
            ErrorKind::Damaged => Self::damaged(message),
            ErrorKind::Input => Self::usage(message),
            _ => Self::io(message),
        }
    }
}

/// The error, and the flag that answers it.
pub(super) fn with_help(error: &archive::Error) -> String {
    let help = match error {
        archive::Error::Exists(_) => "\nhelp: --force replaces it",
        archive::Error::Ambiguous { .. } => "\nhelp: choose one with --id",
        archive::Error::Rival { .. } => {
            "\nhelp: with --id, other versions are moved out of the way; \
             those of the same id under another policy must be moved by hand"
        }
        _ => "",
    };
    format!("{error}{help}")
}
