//! A path together with its store.

use std::ffi::OsStr;
use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cleanup::{Cleanup, Undo};
use crate::durable;
use crate::interface::{Draft, Intent, Source, Store};
use crate::parallel::max_threads;

/// A path in a store. Equal places have the same path and share the same `Arc`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// The store.
    pub store: Arc<dyn Store>,
    /// The path.
    pub path: PathBuf,
}

impl Place {
    /// The place of `path` in `store`.
    pub(crate) fn new(store: Arc<dyn Store>, path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self { store, path }
    }

    /// Another path in the same store.
    #[must_use]
    pub fn at(&self, path: impl Into<PathBuf>) -> Self {
        Self::new(Arc::clone(&self.store), path)
    }

    /// A place below this one.
    #[must_use]
    pub fn join(&self, path: impl AsRef<Path>) -> Self {
        self.at(self.path.join(path))
    }

    /// The last component of its path.
    #[doc(hidden)]
    #[must_use]
    pub fn name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }

    /// How many threads to wait on these places with.
    #[doc(hidden)]
    pub fn concurrency<'a>(places: impl IntoIterator<Item = &'a Self>) -> usize {
        let mut stores: Vec<_> = places.into_iter().map(|place| &place.store).collect();
        stores.dedup_by(|a, b| Arc::ptr_eq(a, b));
        let wanted = stores.iter().map(|store| store.concurrency()).max();
        wanted.unwrap_or(1).clamp(1, max_threads())
    }

    /// A reader for the file. Failures show when it reads.
    #[must_use]
    pub fn open(&self) -> Box<dyn Source> {
        self.store.open(&self.path)
    }

    /// Starts a file that is to replace any at this place.
    ///
    /// Once flushed, it is listed beside that one, under a name that ends in `.mec-part`. It stays
    /// there if publishing fails, since the older version may be beyond use by then.
    ///
    /// # Errors
    /// If the store cannot be written.
    pub fn draft_over(&self, intent: &Intent) -> io::Result<Box<dyn Draft>> {
        self.store
            .draft_over(&self.path, intent)
            .unwrap_or_else(|| {
                let staged = self.at(self.path.with_file_name(durable::draft_name()));
                Ok(Box::new(Replacement {
                    draft: self.store.draft(&staged.path, intent)?,
                    remove: None,
                    staged,
                    target: self.path.clone(),
                    cleanup: intent.cleanup.clone(),
                }))
            })
    }
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.store, &other.store) && self.path == other.path
    }
}

impl Eq for Place {}

impl Hash for Place {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (Arc::as_ptr(&self.store).addr(), &self.path).hash(state);
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.store.describe(&self.path))
    }
}

/// A file that is stored under a temporary name before it takes the place of another.
struct Replacement {
    draft: Box<dyn Draft>,
    remove: Option<Undo>,
    staged: Place,
    target: PathBuf,
    cleanup: Cleanup,
}

impl Draft for Replacement {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.draft.append(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        // A new entry would drop the first, and with it the file.
        if self.remove.is_some() {
            return Err(io::Error::other("a draft is flushed only once"));
        }
        let staged = self.staged.clone();
        self.remove = Some((self.cleanup).undo(move || drop(staged.store.remove(&staged.path))));
        self.draft.flush()?;
        self.draft.publish()
    }

    fn publish(&mut self) -> io::Result<()> {
        self.remove.iter().for_each(Undo::cancel);
        self.staged.store.rename(&self.staged.path, &self.target)
    }
}
