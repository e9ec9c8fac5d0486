//! The parts of an upload that are on their way. One that lands after the abort may stay for good.

use std::io;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use tokio::task::{AbortHandle, JoinHandle};

use crate::parallel::lock;

/// How long a job waits for the parts of all the uploads that it aborts.
pub(super) const GRACE: Duration = Duration::from_secs(2);

/// `None` once the upload is being aborted, which a signal may do from another thread.
pub(super) struct Flights(Mutex<Option<Vec<AbortHandle>>>);

impl Flights {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Some(Vec::new())))
    }

    /// Starts a part, unless the upload is being aborted.
    pub(super) fn start<T>(
        &self,
        spawn: impl FnOnce() -> JoinHandle<T>,
    ) -> io::Result<JoinHandle<T>> {
        let mut parts = lock(&self.0);
        let parts = (parts.as_mut()).ok_or_else(|| io::Error::other("the job was interrupted"))?;
        let part = spawn();
        parts.retain(|part| !part.is_finished());
        parts.push(part.abort_handle());
        Ok(part)
    }

    /// Waits for the answers while `grace` lasts, and cancels the rest. Cancelling alone would not
    /// stop a part whose bytes have left.
    pub(super) fn end(&self, grace: &Mutex<Duration>) {
        let parts = lock(&self.0).take().unwrap_or_default();
        let mut grace = lock(grace);
        let deadline = Instant::now() + *grace;
        while Instant::now() < deadline && !parts.iter().all(AbortHandle::is_finished) {
            thread::sleep(Duration::from_millis(5));
        }
        *grace = deadline.saturating_duration_since(Instant::now());
        parts.iter().for_each(AbortHandle::abort);
    }
}
