//! One folder, bucket or other store.

use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;

#[cfg(feature = "buckets")]
use crate::bucket::{Bucket, OwnClient};
#[cfg(feature = "buckets")]
use crate::error::Error;
use crate::interface::Store;

/// A folder, a bucket or another store. Clones are one site, which a search lists once.
// What is shared among threads must already bear a panic in one of them.
#[derive(Clone, Debug)]
pub struct Site(pub(crate) Arc<AssertUnwindSafe<Kind>>);

#[derive(Debug)]
pub(crate) enum Kind {
    Folder(PathBuf),
    Store(Arc<dyn Store>),
    #[cfg(feature = "buckets")]
    Bucket(Box<Bucket>),
    #[cfg(feature = "buckets")]
    Client(OwnClient),
}

impl Site {
    /// A folder on this machine. Writing makes it if it does not exist.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self::new(Kind::Folder(path.into()))
    }

    /// All of a store. It is given relative paths, and the empty one stands for the whole.
    pub fn store(store: impl Store + 'static) -> Self {
        Self::new(Kind::Store(Arc::new(store)))
    }

    /// An S3-compatible, GCS or Azure bucket.
    #[cfg(feature = "buckets")]
    #[must_use]
    pub fn bucket(bucket: Bucket) -> Self {
        Self::new(Kind::Bucket(Box::new(bucket)))
    }

    /// The objects below `prefix` of a client from `object_store` 0.14.
    ///
    /// Its requests run on threads that live as long as the site. A file that replaces another is
    /// uploaded twice, since not every store has finished a copy when it answers. A file is as safe
    /// from a power cut as the client makes it.
    ///
    /// # Errors
    /// If `prefix` is no valid path of an object, or the threads cannot be started.
    #[cfg(feature = "buckets")]
    pub fn client(client: Arc<dyn object_store::ObjectStore>, prefix: &str) -> Result<Self, Error> {
        Ok(Self::new(Kind::Client(OwnClient::new(client, prefix)?)))
    }

    fn new(kind: Kind) -> Self {
        Self(Arc::new(AssertUnwindSafe(kind)))
    }

    pub(crate) fn kind(&self) -> &Kind {
        &self.0
    }
}
