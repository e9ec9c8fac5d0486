//! The cluster's client.

mod feed;
mod get;
mod put;
mod survey;
#[cfg(test)]
mod tests;
mod window;

use std::sync::Arc;
use std::time::Duration;

use archive::FileId;
use tokio::runtime::Runtime;
use tokio::sync::{Semaphore, watch};

pub use self::survey::{FileInfo, Listing, NodeStatus, Status};
use crate::limits::MAX_PUTS;
use crate::peers::Peers;
use crate::{Cluster, Config, Error, Problems, PublicKey};

/// More threads than this gain nothing, since one socket carries all the traffic.
const MAX_THREADS: usize = 4;

/// Stores, reads and lists files. It may be shared between threads.
///
/// It keeps a connection to each node, and redials those that break.
#[derive(Debug)]
pub struct Client {
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
    peers: Arc<Peers>,
    key: PublicKey,
    timeout: Duration,
    puts: Semaphore,
}

/// A file that was stored or read.
#[derive(Clone, Debug)]
pub struct Transfer {
    id: FileId,
    file_len: u64,
    problems: Problems,
}

impl Client {
    /// How long a put or a get goes on without any progress, unless [changed](Self::with_timeout).
    pub const TIMEOUT: Duration = Duration::from_secs(30);

    /// Starts dialling the nodes, and returns without waiting for them.
    ///
    /// # Errors
    ///
    /// If the cluster file is not valid, or does not list the config's key as a client's.
    pub fn connect(config: &Config) -> Result<Self, Error> {
        let (cluster, key) = (config.cluster()?, config.key.public());
        if !cluster.is_client(&key) {
            return Err(config.is_no("client"));
        }
        let threads = std::thread::available_parallelism()
            .map_or(1, usize::from)
            .min(MAX_THREADS);
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(threads)
            .max_blocking_threads(MAX_THREADS)
            .enable_all()
            .build()
            .map_err(Error::io("start the runtime"))?;
        let peers = {
            let _context = runtime.enter();
            Peers::start(config.key.clone(), watch::channel(cluster).1, None)
        };
        Ok(Self {
            runtime: Some(runtime),
            peers,
            key,
            timeout: Self::TIMEOUT,
            puts: Semaphore::new(MAX_PUTS),
        })
    }

    /// Gives up on a put or a get after this long without any progress. A link must be able to
    /// carry a few stripes in that time.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// The cluster, as its file was when the client connected.
    #[must_use]
    pub fn cluster(&self) -> &Cluster {
        &self.peers.cluster
    }

    fn runtime(&self) -> &Runtime {
        self.runtime
            .as_ref()
            .expect("the runtime lives as long as the client")
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            // Blocking on our runtime would panic inside another, so wait on a plain channel.
            let (closed, wait) = std::sync::mpsc::channel();
            let peers = self.peers.clone();
            runtime.spawn(async move {
                peers.close().await;
                closed.send(())
            });
            wait.recv().ok();
            runtime.shutdown_background();
        }
    }
}

impl Transfer {
    /// The BLAKE3 hash of the file.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.id
    }

    /// The file's length in bytes.
    #[must_use]
    pub fn file_len(&self) -> u64 {
        self.file_len
    }

    /// The nodes that did not take their part of a put, or failed or lied in a get.
    #[must_use]
    pub fn problems(&self) -> &Problems {
        &self.problems
    }
}
