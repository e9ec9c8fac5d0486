//! Locking several folders at once, without a deadlock.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::parallel::open_file_limit;
use crate::place::Place;

/// Which lock a folder has, and when it is taken.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LockId {
    /// Decides the order, so it is the same in every process.
    pub(crate) name: PathBuf,
    pub(crate) target: Target,
}

/// Equal for folders that share a lock.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Target {
    /// A path, and the address of what keeps its lock.
    Path(usize, PathBuf),
    /// A folder that is mounted twice has two canonical paths.
    #[cfg(unix)]
    Inode { device: u64, inode: u64 },
}

impl LockId {
    /// The lock that `keeper` has for `folder`, which users know as `name`.
    pub(crate) fn kept_by<T: ?Sized>(keeper: &T, folder: &Path, name: String) -> Self {
        Self {
            name: name.into(),
            target: Target::Path(std::ptr::from_ref(keeper).addr(), folder.to_owned()),
        }
    }
}

impl Place {
    /// Locks these folders until the result is dropped, each once, in an order that all jobs agree
    /// on. Of very many it locks only the first, since each lock may be an open file. A folder on
    /// disk that does not exist yet has no lock.
    ///
    /// # Errors
    /// If a store says that the job must not go on.
    #[doc(hidden)]
    pub fn lock_all(roots: &[&Place]) -> Result<impl Sized + use<>, Error> {
        lock_first(roots, (open_file_limit() / 4).max(1))
    }
}

fn lock_first(roots: &[&Place], most: usize) -> Result<Vec<Box<dyn Send>>, Error> {
    let mut roots: Vec<_> = (roots.iter())
        .filter_map(|root| Some((root.store.lock_id(&root.path)?, root)))
        .collect();
    roots.sort_by(|(a, _), (b, _)| a.cmp(b));
    let mut seen = HashSet::new();
    roots.retain(|(id, _)| seen.insert(id.target.clone()));
    let locks = roots.into_iter().filter_map(|(_, root)| {
        let lock = root.store.lock(&root.path);
        (lock.map_err(|error| Error::io("lock", root, error))).transpose()
    });
    locks.take(most).collect()
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs::{self, File};
    use std::sync::Arc;

    use super::*;
    use crate::disk::Disk;

    #[test]
    fn the_first_folders_by_their_true_names_are_locked_once_each() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        let names = ["b", "c", "d"];
        for name in names {
            fs::create_dir(at(name)).unwrap();
        }
        std::os::unix::fs::symlink("d", at("a")).unwrap();
        std::os::unix::fs::symlink("b", at("z")).unwrap();
        let roots = ["a", "absent", "z", "d/../c", "z/."];
        let roots = roots.map(|name| Place::new(Arc::new(Disk::new()), at(name)));
        let locked = || names.map(|name| File::open(at(name)).unwrap().try_lock().is_err());

        let locks = lock_first(&roots.each_ref(), 2).unwrap();
        assert_eq!(locked(), [true, true, false]);
        drop(locks);
        assert_eq!(locked(), [false; 3]);
        let _locks = Place::lock_all(&roots.each_ref()).unwrap();
        assert_eq!(locked(), [true; 3]);
    }
}
