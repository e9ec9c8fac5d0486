//! A bucket as a store.

use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use futures_util::TryStreamExt;
use object_store::ObjectStoreExt;
use object_store::path::Path as Key;
use tokio::sync::Mutex;

use super::link::{Link, SERVER_WORK};
use super::upload::Upload;
use crate::cleanup::Cleanup;
use crate::error::Error;
use crate::interface::{Draft, Entry, Intent, Source, Store};
use crate::parallel;

pub(super) struct Objects {
    pub(super) url: String,
    /// A longer object is moved through this machine.
    pub(super) largest_copy: u64,
    pub(super) link: Link,
    pub(super) cleanup: Cleanup,
}

impl Objects {
    fn entries(&self, root: &Path) -> io::Result<Vec<Entry>> {
        let listing = {
            // A client may start on it at once, which it can only within a runtime.
            let _runtime = self.link.threads.enter();
            Mutex::new(self.link.client.objects.list(Some(&key(root)?)))
        };
        let mut entries = Vec::new();
        while let Some(object) = self
            .link
            .ask(0, |_| async { listing.lock().await.try_next().await })?
        {
            entries.push(Entry::new(object.location.as_ref(), object.size));
        }
        Ok(entries)
    }

    fn folders(&self, root: &Path) -> io::Result<Vec<Key>> {
        let root = key(root)?;
        let listing = (self.link).ask(0, |objects| objects.list_with_delimiter(Some(&root)))?;
        Ok(listing.common_prefixes)
    }

    fn entry(&self, path: &Path) -> io::Result<Option<Entry>> {
        let key = key(path)?;
        match self.link.ask(0, |objects| objects.head(&key)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            result => Ok(Some(Entry::new(key.as_ref(), result?.size))),
        }
    }
}

fn key(path: &Path) -> io::Result<Key> {
    let parts: Option<Vec<&str>> = path.iter().map(|part| part.to_str()).collect();
    let key = parts.and_then(|parts| Key::parse(parts.join("/")).ok());
    let why = "a name in a bucket must be UTF-8 without control characters";
    key.ok_or_else(|| io::Error::new(ErrorKind::InvalidInput, why))
}

impl Store for Objects {
    fn describe(&self, path: &Path) -> String {
        format!("{}/{}", self.url, path.display())
    }

    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>> {
        match self.entries(root) {
            Ok(entries) => entries.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(Error::io("list", self.describe(root), error))],
        }
    }

    fn find(&self, root: &Path, name: &OsStr) -> Vec<Result<Entry, Error>> {
        let folders = match self.folders(root) {
            Ok(folders) => folders,
            Err(error) => return vec![Err(Error::io("list", self.describe(root), error))],
        };
        let found = parallel::map(self.concurrency(), &folders, |folder| {
            let path = Path::new(folder.as_ref()).join(name);
            (self.entry(&path)).map_err(|error| Error::io("read", self.describe(&path), error))
        });
        found.into_iter().filter_map(Result::transpose).collect()
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        Ok(self.entry(path)?.is_some())
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(Object {
            link: self.link.clone(),
            path: path.to_owned(),
        })
    }

    fn draft(&self, path: &Path, intent: &Intent) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(Upload::start(&self.link, key(path)?, intent)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let (old, new) = (key(from)?, key(to)?);
        let len = self.link.ask(0, |objects| objects.head(&old))?.size;
        if old == new {
            return Ok(());
        } else if len <= self.largest_copy {
            (self.link).ask(SERVER_WORK, |objects| objects.copy(&old, &new))?;
        } else {
            let source = self.open(from);
            let mut copy = self.draft(to, &Intent::new(Some(len), &self.cleanup))?;
            for start in (0..len).step_by(SERVER_WORK as usize) {
                copy.append(&source.read(start, SERVER_WORK.min(len - start) as usize)?)?;
            }
            copy.flush()?;
            copy.publish()?;
        }
        self.remove(from)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let key = key(path)?;
        self.link.ask(0, |objects| objects.delete(&key))
    }
}

struct Object {
    link: Link,
    path: PathBuf,
}

impl Source for Object {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (key, len) = (key(&self.path)?, buffer.len() as u64);
        if len == 0 {
            return Ok(());
        }
        let end = offset.checked_add(len).ok_or(ErrorKind::UnexpectedEof)?;
        let bytes = (self.link).ask(len, |objects| objects.get_range(&key, offset..end))?;
        io::Read::read_exact(&mut &bytes[..], buffer)
    }
}
