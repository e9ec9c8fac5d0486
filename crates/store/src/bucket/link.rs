//! A bucket's client, with the threads and the memory that it may use in one job.

use std::io;
use std::ops::Deref;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use object_store::ObjectStore;
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;

use super::client::Client;

/// The size that sets the deadline of work that the server does alone, such as a copy.
pub(super) const SERVER_WORK: u64 = 8 << 20;

#[derive(Clone)]
pub(super) struct Link {
    pub(super) client: Arc<Client>,
    pub(super) threads: Arc<Threads>,
    /// A permit for each KiB of the job's parts that are on their way.
    pub(super) memory: Arc<Semaphore>,
    /// How much longer the job may wait for parts before it aborts their uploads.
    pub(super) grace: Arc<Mutex<Duration>>,
}

impl Link {
    /// Sends a request that moves about `len` bytes, and waits for the answer.
    pub(super) fn ask<'a, T, F: Future<Output = object_store::Result<T>>>(
        &'a self,
        len: u64,
        request: impl Fn(&'a dyn ObjectStore) -> F,
    ) -> io::Result<T> {
        let sent = self.client.send(len, || request(&*self.client.objects));
        self.threads.block_on(sent)
    }
}

/// A runtime that may be dropped anywhere, also in the async code of a program.
pub(super) struct Threads(Option<Runtime>);

impl Threads {
    pub(super) fn start() -> io::Result<Arc<Self>> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(cores.min(4)).enable_all().build()?;
        Ok(Arc::new(Self(Some(runtime))))
    }
}

impl Deref for Threads {
    type Target = Runtime;

    fn deref(&self) -> &Runtime {
        self.0.as_ref().expect("only dropping takes it")
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
