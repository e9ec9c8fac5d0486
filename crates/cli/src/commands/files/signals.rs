//! Cleaning up before a signal ends the process.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use crate::failure::Outcome;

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
    let failed =
        |error| crate::failure::Failure::io(format_args!("cannot watch for signals: {error}"));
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
