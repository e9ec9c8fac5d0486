//! What every job on files needs: the backend, the progress bar and its failures.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::ProgressBar;
use monotone_erasure::archive::{self, Cleanup, ErrorKind, Options};
use monotone_erasure::gf::backend::{self, Backend};

use super::signals::on_signal;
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
        archive::Error::Ambiguous { versions, .. }
            if versions.iter().any(|it| it.name() != versions[0].name()) =>
        {
            "\nhelp: choose one with --name or --id"
        }
        archive::Error::Ambiguous { .. } => "\nhelp: choose one with --id",
        archive::Error::NewestLost { .. } => "\nhelp: --id gives an older one",
        archive::Error::Unknown { .. }
        | archive::Error::TooFew {
            stripe: Some(_), ..
        } => "\nhelp: mec decode --salvage writes what is left",
        archive::Error::Rival { .. } => {
            "\nhelp: with --id, other versions are moved out of the way; \
             those of the same id under another policy must be moved by hand"
        }
        _ => "",
    };
    format!("{error}{help}")
}
