//! Threads that work on different stripes and take turns at each file.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

pub(crate) use store::parallel::{lock, map};

use crate::Error;

/// Why a worker stopped early.
#[derive(Debug)]
pub(crate) enum Stop {
    Failed(Error),
    /// Another worker failed.
    Halted,
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// Runs `work` on `count` threads, this one among them, and gives the first failure. When one
/// fails or panics, `halt` must release those that wait for it.
pub(crate) fn workers(
    count: usize,
    work: impl Fn() -> Result<(), Stop> + Sync,
    halt: impl Fn() + Sync,
) -> Result<(), Error> {
    let failure = Mutex::new(None);
    map(count, &vec![(); count], |()| {
        let _guard = OnPanic(&halt);
        if let Err(Stop::Failed(error)) = work() {
            lock(&failure).get_or_insert(error);
            halt();
        }
    });
    lock(&failure).take().map_or(Ok(()), Err)
}

/// The next stripe below `end` that no worker has taken.
pub(crate) fn claim(next: &AtomicU64, end: u64) -> Option<u64> {
    Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&stripe| stripe < end)
}

struct OnPanic<'a, F: Fn()>(&'a F);

impl<F: Fn()> Drop for OnPanic<'_, F> {
    fn drop(&mut self) {
        if thread::panicking() {
            (self.0)();
        }
    }
}

/// A value that workers use in the order of their stripes.
#[derive(Debug)]
pub(crate) struct Turns<T> {
    /// The stripe whose turn it is, or `None` once halted, and the value.
    state: Mutex<(Option<u64>, T)>,
    moved: Condvar,
}

impl<T> Turns<T> {
    pub(crate) fn new(first: u64, value: T) -> Self {
        Self {
            state: Mutex::new((Some(first), value)),
            moved: Condvar::new(),
        }
    }

    /// Waits until all earlier stripes have had their turn. A failure is the last turn.
    pub(crate) fn take(
        &self,
        stripe: u64,
        step: impl FnOnce(&mut T) -> Result<(), Error>,
    ) -> Result<(), Stop> {
        let is_early = |state: &mut (Option<u64>, T)| state.0.is_some_and(|now| now != stripe);
        let state = self.moved.wait_while(lock(&self.state), is_early);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        state.0.take().ok_or(Stop::Halted)?;
        let result = step(&mut state.1);
        state.0 = result.is_ok().then_some(stripe + 1);
        drop(state);
        self.moved.notify_all();
        Ok(result?)
    }

    /// Uses the value out of turn.
    pub(crate) fn with<R>(&self, step: impl FnOnce(&mut T) -> R) -> R {
        step(&mut lock(&self.state).1)
    }

    pub(crate) fn halt(&self) {
        lock(&self.state).0 = None;
        self.moved.notify_all();
    }

    pub(crate) fn into_inner(self) -> T {
        (self
            .state
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner))
        .1
    }
}
