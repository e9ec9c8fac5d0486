//! Why the store failed.

use std::io;

/// The batch is lost, and the store must be rolled back.
#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("cannot write a fragment: {0}")]
    Fragment(#[source] io::Error),
    #[error("cannot use the index: {0}")]
    Index(String),
    #[error("cannot write to the index")]
    ReadOnly,
}

impl StoreError {
    pub(crate) fn malformed() -> Self {
        Self::Index("it holds a malformed row".into())
    }
}

pub(crate) type Result<T = (), E = StoreError> = std::result::Result<T, E>;
