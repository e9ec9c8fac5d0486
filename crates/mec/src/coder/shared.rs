//! A coder for many threads at once.

use std::cell::Cell;
use std::fmt::{self, Debug};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, TryLockError};

use gf::Backend;

use crate::{Coder, Error, Layout};

/// How many coders are kept. A call that finds them all busy makes one for itself.
const DESKS: usize = 256;

thread_local! {
    /// Where this thread last worked. It is only where the search for a free desk starts.
    static USUAL_DESK: Cell<usize> = const { Cell::new(0) };
}

/// A coder on cache lines of its own.
#[repr(align(128))]
struct Desk(Mutex<Coder>);

/// A [`Coder`] whose methods take `&self`, so that threads can share it.
///
/// No call waits for another: each works with a coder that is free, and a thread returns to the one
/// that it used last. So memory grows with the calls that run at once, up to 256 coders. A clone
/// shares them.
///
/// ```
/// let layout = mec::Layout::new(&"2 of (a, b, c)".parse()?)?;
/// let coder = mec::SharedCoder::new(&layout);
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(coder.encode(b"left")[0], b"le"));
///     scope.spawn(|| assert_eq!(coder.encode(b"right")[0], b"rig"));
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SharedCoder {
    layout: Layout,
    backend: Arc<dyn Backend>,
    desks: Arc<[OnceLock<Box<Desk>>; DESKS]>,
}

/// Methods that hand their arguments to those of a free [`Coder`].
macro_rules! forward {
    ($($(#[$attribute:meta])* fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> $result:ty;)*) => {$(
        #[doc = concat!("As [`Coder::", stringify!($name), "`].")]
        #[allow(clippy::missing_errors_doc, reason = "the coder's method has them")]
        $(#[$attribute])*
        pub fn $name(&self, $($argument: $type),*) -> $result {
            self.with(|coder| coder.$name($($argument),*))
        }
    )*};
}

impl SharedCoder {
    /// A coder with the fastest backend for this CPU.
    #[must_use]
    pub fn new(layout: &Layout) -> Self {
        Self::with_backend(layout, gf::backend::best())
    }

    /// A coder with a backend from [`backend`](crate::backend), or of your own.
    #[must_use]
    pub fn with_backend(layout: &Layout, backend: Arc<dyn Backend>) -> Self {
        Self {
            layout: layout.clone(),
            backend,
            desks: Arc::new([const { OnceLock::new() }; DESKS]),
        }
    }

    /// Its layout.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The name of its backend, such as `gfni-avx512`.
    #[must_use]
    pub fn backend_name(&self) -> &str {
        self.backend.name()
    }

    forward! {
        #[must_use]
        fn encode(data: &[u8]) -> Vec<Vec<u8>>;
        fn decode(data_len: usize, fragments: &[Option<impl AsRef<[u8]>>]) -> Result<Vec<u8>, Error>;
        fn repair(
            data_len: usize,
            fragments: &[Option<impl AsRef<[u8]>>],
            node: usize,
        ) -> Result<Vec<u8>, Error>;
        fn encode_into(data: &[u8], fragments: &mut [impl AsMut<[u8]>]) -> Result<(), Error>;
        fn encode_parity_into(data: &[u8], fragments: &mut [impl AsMut<[u8]>]) -> Result<(), Error>;
        fn decode_into(fragments: &[Option<impl AsRef<[u8]>>], data: &mut [u8]) -> Result<(), Error>;
        fn decode_missing_into(
            fragments: &[Option<impl AsRef<[u8]>>],
            data: &mut [u8],
        ) -> Result<(), Error>;
        fn repair_into(
            data_len: usize,
            fragments: &[Option<impl AsRef<[u8]>>],
            node: usize,
            fragment: &mut [u8],
        ) -> Result<(), Error>;
    }

    /// Runs `work` with a coder that nobody else is using.
    #[inline]
    pub(crate) fn with<T>(&self, work: impl FnOnce(&mut Coder) -> T) -> T {
        let (mut kept, mut spare);
        work(if let Some(free) = self.free_coder() {
            kept = free;
            &mut kept
        } else {
            spare = Box::new(self.cold_coder());
            &mut spare
        })
    }

    fn free_coder(&self) -> Option<MutexGuard<'_, Coder>> {
        self.try_desk(USUAL_DESK.get()).or_else(|| {
            (0..DESKS).find_map(|index| self.try_desk(index).inspect(|_| USUAL_DESK.set(index)))
        })
    }

    #[inline]
    fn try_desk(&self, index: usize) -> Option<MutexGuard<'_, Coder>> {
        let desk = &self.desks[index];
        if desk.get().is_none() {
            self.furnish(desk);
        }
        let Desk(mutex) = &**desk.get()?;
        match mutex.try_lock() {
            Ok(coder) => Some(coder),
            Err(TryLockError::WouldBlock) => None,
            // A backend panicked, and may have left a matrix half made.
            Err(TryLockError::Poisoned(poisoned)) => {
                let mut coder = poisoned.into_inner();
                *coder = self.cold_coder();
                mutex.clear_poison();
                Some(coder)
            }
        }
    }

    /// Unlike `get_or_init`, this makes no thread wait while another builds a coder.
    #[cold]
    fn furnish(&self, desk: &OnceLock<Box<Desk>>) {
        drop(desk.set(Box::new(Desk(Mutex::new(self.cold_coder())))));
    }

    #[cold]
    fn cold_coder(&self) -> Coder {
        Coder::with_backend(&self.layout, Arc::clone(&self.backend))
    }
}

impl Debug for SharedCoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedCoder")
            .field("layout", &self.layout)
            .field("backend", &self.backend_name())
            .finish_non_exhaustive()
    }
}
