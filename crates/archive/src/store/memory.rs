//! Fragment files in memory.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::{Draft, Entry, Intent, Source, Store};
use crate::Error;
use crate::parallel::lock;

/// Files by path. Clones share them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memory(Arc<Mutex<BTreeMap<PathBuf, Arc<Vec<u8>>>>>);

impl Memory {
    pub(crate) fn insert(&self, path: PathBuf, bytes: Vec<u8>) {
        lock(&self.0).insert(path, Arc::new(bytes));
    }

    pub(crate) fn remove(&self, path: &Path) -> Option<Vec<u8>> {
        lock(&self.0).remove(path).map(Arc::unwrap_or_clone)
    }
}

impl Store for Memory {
    fn describe(&self, path: &Path) -> String {
        path.display().to_string()
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn concurrency(&self) -> usize {
        1
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>> {
        let files = lock(&self.0);
        let below = files.iter().filter(|(path, _)| path.starts_with(root));
        let entry = |(path, bytes): (&PathBuf, &Arc<Vec<u8>>)| Entry {
            path: path.clone(),
            len: bytes.len() as u64,
        };
        below.map(entry).map(Ok).collect()
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        Ok(lock(&self.0).contains_key(path))
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(lock(&self.0).get(path).cloned().unwrap_or_default())
    }

    fn draft(&self, path: &Path, intent: Intent) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(MemoryDraft {
            memory: self.clone(),
            path: path.to_owned(),
            bytes: Vec::with_capacity(intent.len_bound.unwrap_or(0) as usize),
        }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.insert(to.to_owned(), self.remove(from).ok_or(ErrorKind::NotFound)?);
        Ok(())
    }
}

impl Source for Arc<Vec<u8>> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(offset)
            .ok()
            .and_then(|offset| self.get(offset..));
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
        (self.memory).insert(self.path.clone(), std::mem::take(&mut self.bytes));
        Ok(())
    }
}
