//! Working state for many threads, none of which waits for another.

use std::cell::Cell;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, TryLockError};

/// How many states are kept. A call that finds them all busy makes one for itself.
const DESKS: usize = 256;

thread_local! {
    /// Where this thread last worked. It is only where the search for a free desk starts.
    static USUAL_DESK: Cell<usize> = const { Cell::new(0) };
}

/// A state on cache lines of its own.
#[repr(align(128))]
struct Desk<T>(Mutex<T>);

/// A clone shares the desks.
pub(crate) struct Desks<T>(Arc<[OnceLock<Box<Desk<T>>>; DESKS]>);

impl<T> Desks<T> {
    pub(crate) fn new() -> Self {
        Self(Arc::new([const { OnceLock::new() }; DESKS]))
    }

    /// Runs `work` with a state that nobody else is using, which `fresh` makes if need be.
    #[inline]
    pub(crate) fn with<R>(&self, fresh: &dyn Fn() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let (mut kept, mut spare);
        work(if let Some(free) = self.free_desk(fresh) {
            kept = free;
            &mut kept
        } else {
            spare = Box::new(fresh());
            &mut spare
        })
    }

    fn free_desk(&self, fresh: &dyn Fn() -> T) -> Option<MutexGuard<'_, T>> {
        let try_desk = |index| self.try_desk(index, fresh);
        try_desk(USUAL_DESK.get()).or_else(|| {
            (0..DESKS).find_map(|index| try_desk(index).inspect(|_| USUAL_DESK.set(index)))
        })
    }

    fn try_desk(&self, index: usize, fresh: &dyn Fn() -> T) -> Option<MutexGuard<'_, T>> {
        let desk = &self.0[index];
        if desk.get().is_none() {
            // Unlike `get_or_init`, this makes no thread wait while another builds a state.
            drop(desk.set(Box::new(Desk(Mutex::new(fresh())))));
        }
        let Desk(mutex) = &**desk.get()?;
        match mutex.try_lock() {
            Ok(state) => Some(state),
            Err(TryLockError::WouldBlock) => None,
            // A backend panicked, and may have left a matrix half made.
            Err(TryLockError::Poisoned(poisoned)) => {
                let mut state = poisoned.into_inner();
                *state = fresh();
                mutex.clear_poison();
                Some(state)
            }
        }
    }
}

impl<T> Clone for Desks<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}
