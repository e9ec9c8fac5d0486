//! Files in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Debug};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use crate::error::Error;
use crate::interface::{Draft, Entry, Intent, Source, Store};
use crate::locks::LockId;
use crate::parallel::lock;

/// Files in memory. Clones share them, and their locks.
#[derive(Clone, Default)]
pub struct Memory(Arc<Shared>);

#[derive(Default)]
struct Shared {
    files: Mutex<BTreeMap<PathBuf, Arc<Vec<u8>>>>,
    locked_folders: Mutex<BTreeSet<PathBuf>>,
    unlocked: Condvar,
}

impl Memory {
    /// No files yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts in a file, replacing any of that path.
    pub fn insert(&self, path: impl Into<PathBuf>, bytes: Vec<u8>) {
        lock(&self.0.files).insert(path.into(), Arc::new(bytes));
    }

    /// Takes a file out.
    pub fn take(&self, path: impl AsRef<Path>) -> Option<Vec<u8>> {
        (lock(&self.0.files).remove(path.as_ref())).map(Arc::unwrap_or_clone)
    }
}

impl Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memory").finish_non_exhaustive()
    }
}

impl Store for Memory {
    fn describe(&self, path: &Path) -> String {
        path.display().to_string()
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>> {
        let files = lock(&self.0.files);
        let below = files.iter().filter(|(path, _)| path.starts_with(root));
        (below.map(|(path, bytes)| Ok(Entry::new(path, bytes.len() as u64)))).collect()
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        Ok(lock(&self.0.files).contains_key(path))
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(MemorySource(lock(&self.0.files).get(path).cloned()))
    }

    fn draft(&self, path: &Path, intent: &Intent) -> io::Result<Box<dyn Draft>> {
        let mut bytes = Vec::new();
        // A bound may be far above the length, so it is no failure if there is no room for it.
        let _ = bytes.try_reserve_exact(intent.len_bound.unwrap_or(0) as usize);
        Ok(Box::new(MemoryDraft {
            memory: self.clone(),
            path: path.to_owned(),
            bytes,
        }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut files = lock(&self.0.files);
        let bytes = files.remove(from).ok_or(ErrorKind::NotFound)?;
        files.insert(to.to_owned(), bytes);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        lock(&self.0.files)
            .remove(path)
            .ok_or(ErrorKind::NotFound)?;
        Ok(())
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn concurrency(&self) -> usize {
        1
    }

    fn lock(&self, folder: &Path) -> io::Result<Option<Box<dyn Send>>> {
        let locked = lock(&self.0.locked_folders);
        let locked = (self.0.unlocked).wait_while(locked, |locked| locked.contains(folder));
        (locked.unwrap_or_else(PoisonError::into_inner)).insert(folder.to_owned());
        Ok(Some(Box::new(MemoryLock {
            memory: self.clone(),
            folder: folder.to_owned(),
        })))
    }

    fn lock_id(&self, folder: &Path) -> Option<LockId> {
        Some(LockId::kept_by(&*self.0, folder, self.describe(folder)))
    }
}

struct MemoryLock {
    memory: Memory,
    folder: PathBuf,
}

impl Drop for MemoryLock {
    fn drop(&mut self) {
        lock(&self.memory.0.locked_folders).remove(&self.folder);
        self.memory.0.unlocked.notify_all();
    }
}

struct MemorySource(Option<Arc<Vec<u8>>>);

impl Source for MemorySource {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = self.0.as_ref().ok_or(ErrorKind::NotFound)?;
        let rest = usize::try_from(offset)
            .ok()
            .and_then(|offset| bytes.get(offset..));
        io::Read::read_exact(&mut rest.unwrap_or_default(), buffer)
    }
}

struct MemoryDraft {
    memory: Memory,
    path: PathBuf,
    bytes: Vec<u8>,
}

impl Draft for MemoryDraft {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn publish(&mut self) -> io::Result<()> {
        let mut files = lock(&self.memory.0.files);
        if files.contains_key(&self.path) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        files.insert(self.path.clone(), Arc::new(std::mem::take(&mut self.bytes)));
        Ok(())
    }
}
