//! Folders on this machine.

use std::collections::{BTreeSet, HashSet};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use crate::cleanup::{Cleanup, Undo};
use crate::durable::{self, Access, TempFile};
use crate::error::Error;
use crate::interface::{Draft, Entry, Intent, Source, Store};
use crate::litter::is_system_folder;
use crate::locks::{LockId, Target};
use crate::parallel::{self, lock, max_threads, open_file_limit};

/// The local file system. It keeps half as many files open as the limit allows, and opens the
/// others anew for each read or write. Folders that it made and that are still empty go with its
/// last clone.
#[derive(Clone)]
pub(crate) struct Disk(Arc<Shared>);

struct Shared {
    spare_handles: AtomicUsize,
    /// Folders whose names have changed since they were last flushed.
    unsettled: Mutex<BTreeSet<PathBuf>>,
    /// Each removes a folder that this job made, if that is empty. Parents come first.
    new_folders: Mutex<Vec<Undo>>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        lock(&self.new_folders).drain(..).rev().for_each(drop);
    }
}

impl Disk {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Shared {
            spare_handles: AtomicUsize::new((open_file_limit() / 2).saturating_sub(8)),
            unsettled: Mutex::default(),
            new_folders: Mutex::default(),
        }))
    }

    /// Keeps `file` open if the limit has room for it.
    fn hold(&self, file: File) -> Option<Held> {
        let spare = &self.0.spare_handles;
        spare
            .fetch_update(Relaxed, Relaxed, |n| n.checked_sub(1))
            .ok()?;
        let disk = self.clone();
        Some(Held { file, disk })
    }

    fn renamed(&self, path: &Path) {
        lock(&self.0.unsettled).insert(durable::folder_of(path).to_owned());
    }

    fn make_folder(&self, folder: &Path, cleanup: &Cleanup) -> io::Result<()> {
        let mut new_folders = lock(&self.0.new_folders);
        let is_missing = |path: &&Path| *path != Path::new("") && !path.is_dir();
        let missing: Vec<_> = folder.ancestors().take_while(is_missing).collect();
        for path in missing.into_iter().rev() {
            match fs::create_dir(path) {
                Ok(()) => self.renamed(path),
                Err(_) if path.is_dir() => continue,
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    return Err(io::Error::other(format!("{} is no folder", path.display())));
                }
                Err(error) => return Err(error),
            }
            let path = path.to_owned();
            new_folders.push(cleanup.undo(move || drop(fs::remove_dir(path))));
        }
        Ok(())
    }

    fn start(&self, path: &Path, intent: &Intent, replaces: bool) -> io::Result<Box<dyn Draft>> {
        let cleanup = &intent.cleanup;
        cleanup.shield(|| self.make_folder(durable::folder_of(path), cleanup))??;
        // The draft may have to be opened again.
        let access = intent.mode.map(|mode| Access {
            most: mode & 0o666,
            least: 0o600,
        });
        let (temp, file) = TempFile::create(path, access, cleanup)?;
        self.renamed(path);
        Ok(Box::new(DiskDraft {
            held: self.hold(file),
            temp,
            replaces,
            disk: self.clone(),
        }))
    }
}

/// Whether `error` only says that `path` is one of the closed folders at the top of a disk.
fn is_kept_by_system(path: &Path, error: &io::Error) -> bool {
    error.kind() == ErrorKind::PermissionDenied && path.file_name().is_some_and(is_system_folder)
}

/// Files can be written below the empty path, but the system does not open it.
fn or_current(folder: &Path) -> &Path {
    match folder.as_os_str().is_empty() {
        true => Path::new("."),
        false => folder,
    }
}

/// The file `name` in `folder`, if that is a folder and has one.
fn look_in(folder: &Path, name: &OsStr) -> Option<Result<Entry, Error>> {
    let path = folder.join(name);
    match fs::metadata(&path) {
        Ok(file) => file.is_file().then(|| Ok(Entry::new(path, file.len()))),
        Err(error) if error.kind() == ErrorKind::NotADirectory => None,
        Err(error) if is_kept_by_system(folder, &error) || has_gone(&path) => None,
        Err(error) => Some(Err(Error::io("read", path.display(), error))),
    }
}

/// Whether a file that was just listed is no longer there, as when another job renames its draft.
fn has_gone(path: &Path) -> bool {
    fs::symlink_metadata(path).is_err_and(|error| error.kind() == ErrorKind::NotFound)
}

impl Store for Disk {
    fn describe(&self, path: &Path) -> String {
        path.display().to_string()
    }

    fn is_remote(&self) -> bool {
        false
    }

    /// Follows links, since a node's folder may well be one, and visits each folder once.
    fn list(&self, root: &Path) -> Vec<Result<Entry, Error>> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        // Links wait until the end, so that what they lead to is known by its own name if it can be.
        let (mut paths, mut links) = (vec![root.to_owned()], Vec::new());
        while let Some(path) = paths.pop().or_else(|| links.pop()) {
            let visit = fs::metadata(&path).and_then(|metadata| {
                if metadata.is_file() {
                    found.push(Ok(Entry::new(&path, metadata.len())));
                } else if metadata.is_dir() && seen.insert(fs::canonicalize(&path)?) {
                    for entry in fs::read_dir(&path)? {
                        let entry = entry?;
                        match entry.file_type()?.is_symlink() {
                            true => links.push(entry.path()),
                            false => paths.push(entry.path()),
                        }
                    }
                } else if path == root {
                    let why = "it is neither a regular file nor a folder";
                    return Err(io::Error::new(ErrorKind::InvalidInput, why));
                }
                Ok(())
            });
            if let Err(error) = visit
                && (path == root || !(is_kept_by_system(&path, &error) || has_gone(&path)))
            {
                found.push(Err(Error::io("read", path.display(), error)));
            }
        }
        found
    }

    /// Follows links, so a file that two folders lead to is found under both.
    fn find(&self, root: &Path, name: &OsStr) -> Vec<Result<Entry, Error>> {
        let failed = |error| Err(Error::io("read", root.display(), error));
        let look = |entry: io::Result<fs::DirEntry>| match entry {
            Ok(entry) => look_in(&root.join(entry.file_name()), name),
            Err(error) => Some(failed(error)),
        };
        match fs::read_dir(or_current(root)) {
            Ok(entries) => entries.filter_map(look).collect(),
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            Err(error) => vec![failed(error)],
        }
    }

    fn mode(&self, path: &Path) -> Option<u32> {
        durable::mode_of(path)
    }

    fn is_taken(&self, path: &Path) -> io::Result<bool> {
        durable::is_taken(path)
    }

    fn open(&self, path: &Path) -> Box<dyn Source> {
        Box::new(DiskSource {
            disk: self.clone(),
            path: path.to_owned(),
            held: OnceLock::new(),
        })
    }

    fn draft(&self, path: &Path, intent: &Intent) -> io::Result<Box<dyn Draft>> {
        self.start(path, intent, false)
    }

    fn draft_over(&self, path: &Path, intent: &Intent) -> Option<io::Result<Box<dyn Draft>>> {
        Some(self.start(path, intent, true))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to).inspect(|()| self.renamed(to))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path).inspect(|()| self.renamed(path))
    }

    fn settle(&self) -> Result<(), Error> {
        // Held to the end, or another thread would find nothing to flush and return too soon.
        let mut unsettled = lock(&self.0.unsettled);
        let folders = Vec::from_iter(unsettled.iter().cloned());
        let sync = |folder: &PathBuf| {
            durable::sync_folder_if_possible(folder)
                .map_err(|error| Error::io("write", folder.display(), error))
        };
        let outcomes = parallel::map(max_threads(), &folders, sync);
        // After a failure they all stay, so that nobody else takes them for flushed.
        (outcomes.into_iter().collect::<Result<(), _>>()).inspect(|()| unsettled.clear())
    }

    fn lock(&self, folder: &Path) -> io::Result<Option<Box<dyn Send>>> {
        let locked = File::open(or_current(folder))
            .ok()
            .filter(|file| file.lock().is_ok());
        Ok(locked.map(|file| Box::new(file) as _))
    }

    fn lock_id(&self, folder: &Path) -> Option<LockId> {
        let name = fs::canonicalize(or_current(folder)).ok()?;
        #[cfg(unix)]
        let target = {
            use std::os::unix::fs::MetadataExt;
            let folder = fs::metadata(&name).ok().filter(fs::Metadata::is_dir)?;
            let (device, inode) = (folder.dev(), folder.ino());
            Target::Inode { device, inode }
        };
        #[cfg(not(unix))]
        let target = Target::Path(0, name.clone());
        Some(LockId { name, target })
    }
}

/// An open file that counts against the limit.
struct Held {
    file: File,
    disk: Disk,
}

impl Drop for Held {
    fn drop(&mut self) {
        self.disk.0.spare_handles.fetch_add(1, Relaxed);
    }
}

#[cfg_attr(not(unix), expect(dead_code, reason = "each read opens the file"))]
struct DiskSource {
    disk: Disk,
    path: PathBuf,
    held: OnceLock<Held>,
}

impl Source for DiskSource {
    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        use std::os::unix::fs::FileExt;
        if let Some(held) = self.held.get() {
            return held.file.read_exact_at(buffer, offset);
        }
        let file = File::open(&self.path)?;
        file.read_exact_at(buffer, offset)?;
        if let Some(held) = self.disk.hold(file) {
            // Another thread may have been first.
            drop(self.held.set(held));
        }
        Ok(())
    }

    #[cfg(not(unix))]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        use std::io::{Read, Seek, SeekFrom};
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }
}

struct DiskDraft {
    held: Option<Held>,
    temp: TempFile,
    replaces: bool,
    /// Last, so that the file is gone before its folder is removed.
    disk: Disk,
}

impl DiskDraft {
    fn with_file(
        &mut self,
        step: impl FnOnce(&File, &mut TempFile) -> io::Result<()>,
    ) -> io::Result<()> {
        match &self.held {
            Some(held) => step(&held.file, &mut self.temp),
            None => step(&self.temp.reopen()?, &mut self.temp),
        }
    }
}

impl Draft for DiskDraft {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.with_file(|mut file, temp| {
            file.write_all(bytes)?;
            temp.wrote(file, bytes.len());
            Ok(())
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_file(|file, _| file.sync_all())
    }

    fn publish(&mut self) -> io::Result<()> {
        if self.replaces {
            self.temp.keep();
        }
        (self.temp.rename(self.replaces)).inspect(|()| self.disk.renamed(self.temp.target()))
    }
}
