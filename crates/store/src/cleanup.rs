//! Removing unfinished work, on failure and on a signal.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};
use std::{fmt, io};

use crate::parallel::lock;

type Action = Box<dyn FnOnce() + Send>;

/// The temporary files and uploads of some jobs, for removing them from another thread.
///
/// A job that fails removes its own. This is for a process that is about to die of a signal,
/// whose jobs may be blocked on a pipe. Clones share one list.
#[derive(Clone, Default)]
pub struct Cleanup(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// Held for reading by the steps that must not be cut in two.
    has_run: RwLock<bool>,
    pending: Mutex<Pending>,
}

#[derive(Default)]
struct Pending {
    issued: u64,
    actions: BTreeMap<u64, Action>,
}

impl Cleanup {
    /// An empty list.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Removes all unfinished work and makes its jobs fail. A job that has begun to put finished
    /// files in place ends that step first.
    pub fn run(&self) {
        let mut has_run = (self.0.has_run.write()).unwrap_or_else(PoisonError::into_inner);
        *has_run = true;
        let mut pending = self.pending();
        while let Some((_, action)) = pending.actions.pop_last() {
            action();
        }
    }

    /// Does `step` wholly before [`run`](Self::run), or not at all. Steps must not nest.
    ///
    /// # Errors
    /// If it has run.
    #[doc(hidden)]
    pub fn shield<T>(&self, step: impl FnOnce() -> T) -> io::Result<T> {
        let has_run = (self.0.has_run.read()).unwrap_or_else(PoisonError::into_inner);
        match *has_run {
            true => Err(io::Error::other("the job was interrupted")),
            false => Ok(step()),
        }
    }

    /// Does `action` when the result is dropped, or at [`run`](Self::run) if that comes first.
    /// The action must not use this list, or drop another of its entries.
    pub fn undo(&self, action: impl FnOnce() + Send + 'static) -> Undo {
        let mut pending = self.pending();
        pending.issued += 1;
        let key = pending.issued;
        pending.actions.insert(key, Box::new(action));
        Undo {
            cleanup: self.clone(),
            key,
        }
    }

    fn pending(&self) -> MutexGuard<'_, Pending> {
        lock(&self.0.pending)
    }
}

impl fmt::Debug for Cleanup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cleanup").finish_non_exhaustive()
    }
}

/// One entry of a [`Cleanup`].
#[derive(Debug)]
#[must_use = "dropping it undoes the work"]
pub struct Undo {
    cleanup: Cleanup,
    key: u64,
}

impl Undo {
    /// Keeps the work.
    pub fn cancel(&self) {
        self.cleanup.pending().actions.remove(&self.key);
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        // The lock is held throughout, so that `run` cannot return with this half done.
        let mut pending = self.cleanup.pending();
        if let Some(action) = pending.actions.remove(&self.key) {
            action();
        }
    }
}
