//! The part of [`store::Cleanup`] that the caller of a job needs.

/// The temporary files and uploads of some jobs, for removing them from another thread.
///
/// A job that fails removes its own. This is for a process that is about to die of a signal,
/// whose jobs may be blocked on a pipe. Clones share one list.
#[derive(Clone, Debug, Default)]
pub struct Cleanup(pub(crate) store::Cleanup);

impl Cleanup {
    /// An empty list.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Removes all unfinished work and makes its jobs fail. A job that has begun to put finished
    /// files in place ends that step first.
    pub fn run(&self) {
        self.0.run();
    }
}
