//! Where fragment files lie. Everything above this seam treats folders and buckets alike.

#[cfg(feature = "buckets")]
pub(crate) mod bucket;
mod disk;
mod memory;

use std::ffi::OsStr;
use std::fmt::{self, Debug, Display};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use disk::{Disk, waiting_threads};
pub(crate) use memory::Memory;

use crate::Error;

/// A file system or a bucket, for the length of one job.
pub(crate) trait Store: Debug + Send + Sync {
    /// The path as the user knows it.
    fn describe(&self, path: &Path) -> String;

    /// Whether each request takes a round trip over a network.
    fn is_remote(&self) -> bool;

    /// How many requests are worth having open at once.
    fn concurrency(&self) -> usize {
        waiting_threads()
    }

    /// The files at or below `root`, and what could not be searched.
    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>>;

    /// Whether anything has this name.
    fn is_taken(&self, path: &Path) -> io::Result<bool>;

    /// A reader for the file. Failures show when it reads.
    fn open(&self, path: &Path) -> Box<dyn Source>;

    /// Starts a file that is to appear at `path`.
    fn draft(&self, path: &Path, intent: Intent) -> io::Result<Box<dyn Draft>>;

    /// Moves a file to a name that is free.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Makes the names of all drafts and renamed files survive a power cut.
    fn settle(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Keeps other jobs from publishing in `folder` until the result is dropped, if the store can.
    fn lock(&self, _folder: &Path) -> Option<File> {
        None
    }
}

/// How many threads to wait on these places with.
pub(crate) fn concurrency<'a>(places: impl IntoIterator<Item = &'a Place>) -> usize {
    let mut stores: Vec<_> = places.into_iter().map(|place| &place.store).collect();
    stores.dedup_by(|a, b| Arc::ptr_eq(a, b));
    (stores.iter().map(|store| store.concurrency()).max()).unwrap_or(1)
}

/// A file that a [`Store`] holds.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
}

/// A file that many threads read.
pub(crate) trait Source: Send + Sync {
    /// Fills `buffer` from `offset` on.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// The `len` bytes from `offset` on.
    fn read(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        self.read_at(offset, &mut bytes)?;
        Ok(bytes)
    }
}

/// What is known of a draft at its start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    /// A bound on its length.
    pub(crate) len_bound: Option<u64>,
    /// Whether it may take the place of a file. A search must then find it once it is flushed.
    pub(crate) replaces: bool,
}

/// A file that is being written. Dropping it before it is published leaves no trace.
pub(crate) trait Draft: Send {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Ends the file and waits until the store has all of it.
    fn flush(&mut self) -> io::Result<()>;

    /// Gives the flushed file its name. One that replaces stays as a draft if this fails, since
    /// the older version may be beyond use by then.
    fn publish(&mut self) -> io::Result<()>;
}

/// A path in a store.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) store: Arc<dyn Store>,
    pub(crate) path: PathBuf,
}

impl Place {
    pub(crate) fn new(store: &Arc<dyn Store>, path: impl Into<PathBuf>) -> Self {
        Self {
            store: Arc::clone(store),
            path: path.into(),
        }
    }

    /// Another path in the same store.
    pub(crate) fn at(&self, path: PathBuf) -> Self {
        Self::new(&self.store, path)
    }

    /// What tells it from other places, in a set.
    pub(crate) fn to_key(&self) -> (usize, PathBuf) {
        (Arc::as_ptr(&self.store).addr(), self.path.clone())
    }

    /// The place of the fragment file `name` in the folder of a node, below this one.
    pub(crate) fn slot(&self, folder: &str, name: &OsStr) -> Self {
        self.at(self.path.join(folder).join(name))
    }

    pub(crate) fn name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }

    /// The name of the folder that holds it.
    pub(crate) fn folder_name(&self) -> Option<&str> {
        self.path.parent()?.file_name()?.to_str()
    }

    pub(crate) fn open(&self) -> Box<dyn Source> {
        self.store.open(&self.path)
    }

    pub(crate) fn is_taken(&self) -> Result<bool, Error> {
        (self.store.is_taken(&self.path)).map_err(|error| Error::write(self, error))
    }
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.store, &other.store) && self.path == other.path
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.store.describe(&self.path))
    }
}
