//! What a store must do. Everything above this seam treats folders and buckets alike.

use std::ffi::OsStr;
use std::fmt::{self, Debug};
use std::io;
use std::path::{Path, PathBuf};

use crate::cleanup::Cleanup;
use crate::error::Error;
use crate::locks::LockId;
use crate::parallel;

/// Files by path, each written once from start to end and then read anywhere.
///
/// Calls block, and come from many threads at once. Folders are never made or removed: they are
/// the first components of a path. Methods that later releases add will have defaults.
pub trait Store: Send + Sync {
    /// The path as the user knows it. Messages and `Debug` show this and nothing else of a store.
    fn describe(&self, path: &Path) -> String;

    /// The files at or below `root`, by their whole paths, and what could not be searched.
    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>>;

    /// The files `<root>/<any one folder>/<name>`, and what could not be searched. The default
    /// filters [`list`](Self::list); a store with many files should have a shorter way.
    fn find(&self, root: &Path, name: &OsStr) -> Vec<Result<Entry, Error>> {
        let is_wanted = |path: &Path| {
            let below = path.strip_prefix(root);
            below.is_ok_and(|below| below.iter().skip(1).eq([name]))
        };
        let mut found = self.list(root);
        found.retain(|entry| entry.as_ref().map_or(true, |entry| is_wanted(&entry.path)));
        found
    }

    /// The Unix permission bits of a file, if it exists and the store keeps them.
    fn mode(&self, _path: &Path) -> Option<u32> {
        None
    }

    /// Whether anything has this name.
    ///
    /// # Errors
    /// If the store cannot tell.
    fn is_taken(&self, path: &Path) -> io::Result<bool>;

    /// A reader for the file. Failures show when it reads.
    fn open(&self, path: &Path) -> Box<dyn Source>;

    /// Starts a file that is to appear at `path`, a name that was found to be free.
    ///
    /// # Errors
    /// If the store cannot be written.
    fn draft(&self, path: &Path, intent: &Intent) -> io::Result<Box<dyn Draft>>;

    /// Moves a file within its folder, replacing any at `to`.
    ///
    /// # Errors
    /// If that fails. The file must then still be whole under one of the two names.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Deletes a file.
    ///
    /// # Errors
    /// If that fails.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// A shorter way to do `Place::draft_over`, for a store whose drafts are listed anyway.
    #[doc(hidden)]
    fn draft_over(&self, _path: &Path, _intent: &Intent) -> Option<io::Result<Box<dyn Draft>>> {
        None
    }

    /// Whether a request may take a round trip over a network. Jobs then keep more of them open
    /// and look into fewer files, and a repair writes nothing to a store that it could not list.
    fn is_remote(&self) -> bool {
        true
    }

    /// How many requests are worth having open at once. This is a hint, and no limit.
    fn concurrency(&self) -> usize {
        parallel::max_threads()
    }

    /// Makes all changes of names so far survive a power cut, if they do not already.
    ///
    /// # Errors
    /// If that fails.
    fn settle(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Keeps other jobs from locking `folder` until the result is dropped, if the store can.
    ///
    /// A job may lock the same folder in each of its sites, so values that share their locks must
    /// be one [`Site`](crate::Site). Clones of a [`Memory`](crate::Memory) need not.
    ///
    /// # Errors
    /// If the job must not go on.
    fn lock(&self, _folder: &Path) -> io::Result<Option<Box<dyn Send>>> {
        Ok(None)
    }

    /// Which lock [`lock`](Self::lock) would take, unless there is none to take.
    #[doc(hidden)]
    fn lock_id(&self, folder: &Path) -> Option<LockId> {
        Some(LockId::kept_by(self, folder, self.describe(folder)))
    }
}

/// A store's own `Debug` may show its keys, or all its files.
impl Debug for dyn Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Store({:?})", self.describe(Path::new("")))
    }
}

/// A file that a [`Store`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its path in the store.
    pub path: PathBuf,
    /// Its length in bytes.
    pub len: u64,
}

impl Entry {
    /// A file of `len` bytes.
    pub fn new(path: impl Into<PathBuf>, len: u64) -> Self {
        let path = path.into();
        Self { path, len }
    }
}

/// A file that many threads read.
pub trait Source: Send + Sync {
    /// Fills `buffer` from `offset` on.
    ///
    /// # Errors
    /// If the file is gone, too short or unreadable.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

// Not in the trait, where a store could give another length than was asked for.
impl dyn Source + '_ {
    /// The `len` bytes from `offset` on.
    ///
    /// # Errors
    /// As for [`read_at`](Source::read_at).
    pub fn read(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        self.read_at(offset, &mut bytes)?;
        Ok(bytes)
    }
}

/// What is known of a draft at its start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Intent {
    /// The most bytes that it will have, if that is known.
    pub len_bound: Option<u64>,
    /// Where to list what must be removed if the job is interrupted.
    pub cleanup: Cleanup,
    /// Unix permission bits that it should be no more open than, where the store keeps any.
    pub mode: Option<u32>,
}

impl Intent {
    /// A draft of at most `len_bound` bytes, for the job that has this `cleanup`.
    #[must_use]
    pub fn new(len_bound: Option<u64>, cleanup: &Cleanup) -> Self {
        let cleanup = cleanup.clone();
        Self {
            len_bound,
            cleanup,
            mode: None,
        }
    }

    /// Limits the draft's permissions. In a folder on Unix it has, from its first moment, only
    /// those bits of `mode & 0o666` that the umask and any file it replaces allow. Its owner may
    /// always read and write it.
    #[must_use]
    pub fn mode(self, mode: Option<u32>) -> Self {
        Self { mode, ..self }
    }
}

/// A file that is being written: appended to, flushed once, and published once. Dropping it
/// before it is published leaves no trace. After an error it can only be dropped.
pub trait Draft: Send {
    /// Adds bytes at the end.
    ///
    /// # Errors
    /// If they cannot be written.
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Ends the file, and does all that can be done before it has its name.
    ///
    /// # Errors
    /// If it cannot be written.
    fn flush(&mut self) -> io::Result<()>;

    /// Makes the whole file appear under its name, in one step. By then its bytes must be safe from
    /// a power cut; only the name may wait for [`Store::settle`].
    ///
    /// # Errors
    /// If that fails. A store that can tell gives `AlreadyExists` if the name was to be free and
    /// has been taken since.
    fn publish(&mut self) -> io::Result<()>;
}
