//! How a job runs, as opposed to what it does.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;

use mec::Layout;
use mec::backend::Backend;
use store::parallel::max_threads;

use crate::Cleanup;

/// What all workers of a job may hold together, unless one alone needs more.
const WORKER_MEMORY: u64 = 64 << 20;
/// What a coder sets aside for gates of more than 256 symbols, whatever the stripe size.
const WIDE_GATE_MEMORY: u64 = 10 << 20;
/// Workers that fetch from buckets mostly wait.
const REMOTE_WORKERS: usize = 16;

/// How a job runs. None of it changes the bytes that are written.
#[derive(Clone, Default)]
pub struct Options {
    backend: Option<Arc<dyn Backend>>,
    threads: Option<NonZero<usize>>,
    progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
    pub(crate) cleanup: store::Cleanup,
}

impl Options {
    /// The fastest backend, on all cores.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the field arithmetic.
    #[must_use]
    pub fn backend(mut self, backend: Arc<dyn Backend>) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Codes on this many threads, or on fewer if their stripes would take too much memory.
    #[must_use]
    pub fn threads(mut self, threads: NonZero<usize>) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Calls `progress`, from any thread, with each further number of the file's bytes that is done.
    #[must_use]
    pub fn progress(mut self, progress: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(progress));
        self
    }

    /// Lists unfinished work in `cleanup`, so that a signal handler can remove it.
    #[must_use]
    pub fn cleanup(mut self, cleanup: &Cleanup) -> Self {
        self.cleanup = cleanup.0.clone();
        self
    }

    pub(crate) fn report(&self, bytes: usize) {
        if let Some(progress) = &self.progress {
            progress(bytes as u64);
        }
    }

    pub(crate) fn field_backend(&self) -> Arc<dyn Backend> {
        self.backend.clone().unwrap_or_else(mec::backend::best)
    }

    /// How many workers code `stripes` stripes, each holding the `footprint` of one and as much
    /// again for the coder's scratch space and for checking.
    pub(crate) fn workers(
        &self,
        footprint: u64,
        layout: Option<&Layout>,
        stripes: u64,
        is_remote: bool,
    ) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // One more than the cores keeps them busy while a worker waits for a disk.
        let usual = if is_remote { REMOTE_WORKERS } else { cores + 1 };
        let is_wide = |gate: mbf::Gate<'_>| *gate.total() > 256u32.into();
        let has_wide_gate = layout.is_none_or(|layout| layout.formula().gates().any(is_wide));
        let each = 2 * footprint + u64::from(has_wide_gate) * WIDE_GATE_MEMORY;
        let fitting = (WORKER_MEMORY / each).min(stripes) as usize;
        (self.threads.map_or(usual, usize::from).min(fitting)).clamp(1, max_threads())
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field(
                "backend",
                &self.backend.as_ref().map(|backend| backend.name()),
            )
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
