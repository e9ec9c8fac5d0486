//! From a tar stream to a folder: nothing shows before the whole stream has been read.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use store::durable::folder_of;
use store::{Cleanup, parallel};

use super::blocks::Blocks;
use super::entries::{Attributes, Entry};
use super::merge::Merge;
use super::paths::unwritable;
use super::staging::Staging;
use super::system;
use super::tree::Tree;
use crate::Error;

/// How many flushes wait for the disk at once. It serves them together.
const FLUSHES: usize = 16;

/// A folder whose contents appear only at [`finish`](Self::finish), whole and flushed to disk.
///
/// Dropping it sooner leaves nothing behind, and the target as it was.
#[derive(Debug)]
pub(crate) struct Unpacking {
    tree: Tree,
    /// The target, or else the nearest folder above it that exists. It holds the staging folder.
    base: PathBuf,
    overwrite: bool,
    is_whole: bool,
}

impl Unpacking {
    /// Prepares to fill `folder`, which must be missing or empty unless `overwrite` is set.
    pub(crate) fn start(folder: &Path, overwrite: bool, cleanup: &Cleanup) -> Result<Self, Error> {
        // Without a last `/` or `/.`, which a rename would trip over.
        let target: PathBuf = folder.components().collect();
        let base = base_of(&target)?;
        let failed = unwritable(folder);
        if base == target && !overwrite && !is_empty(&target).map_err(&failed)? {
            return Err(Error::Exists(folder.display().to_string()));
        }
        let staging = Staging::create(&base, cleanup).map_err(failed)?;
        Ok(Self {
            tree: Tree::new(staging, target, cleanup),
            base,
            overwrite,
            is_whole: false,
        })
    }

    /// Unpacks a stream out of sight. Unless that fails, it reads `input` to its end.
    pub(crate) fn read(&mut self, input: impl Read) -> Result<(), Error> {
        self.is_whole = false;
        let mut blocks = Blocks::new(input);
        while let Some(entry) = Entry::next(&mut blocks)? {
            self.tree.add(&entry, &mut blocks)?;
        }
        self.is_whole = true;
        Ok(())
    }

    /// The devices and pipes that the stream named, and that were not made.
    pub(crate) fn skipped(&self) -> Vec<PathBuf> {
        self.tree.skipped.iter().cloned().collect()
    }

    /// Puts the contents in place.
    pub(crate) fn finish(self) -> Result<(), Error> {
        let (target, cleanup) = (self.tree.target.clone(), self.tree.cleanup.clone());
        if !self.is_whole {
            let why = io::Error::other("the tar stream was not read to its end");
            return Err(unwritable(&target)(why));
        }
        // Says why, if a signal has removed the staging folder.
        cleanup.shield(|| ()).map_err(unwritable(&target))?;
        let folders = self.seal()?;
        let mut changed: Vec<_> = folders.iter().map(|(path, _)| target.join(path)).collect();
        let made = target.ancestors().take_while(|&above| above != self.base);
        changed.extend(made.map(|made| folder_of(made).to_owned()));
        (cleanup.shield(|| self.publish(&folders))).map_err(unwritable(&target))??;
        flush(&changed, |folder| {
            store::durable::sync_folder_if_possible(folder).map_err(unwritable(folder))
        })
    }

    /// Flushes all that is staged, and lists the folders, each after the one that holds it.
    fn seal(&self) -> Result<Vec<(PathBuf, Attributes)>, Error> {
        let (root, target) = (&self.tree.staging.root, &self.tree.target);
        let (mut folders, mut files) = (Vec::new(), Vec::new());
        let mut pending = vec![PathBuf::new()];
        while let Some(folder) = pending.pop() {
            let attributes = self.tree.attributes(&folder);
            let mut visit = |staged: PathBuf| {
                for child in fs::read_dir(&staged)? {
                    let child = child?;
                    match child.file_type()? {
                        kind if kind.is_dir() => pending.push(folder.join(child.file_name())),
                        kind if kind.is_file() => files.push(folder.join(child.file_name())),
                        _ => {}
                    }
                }
                // A read-only folder could be neither moved nor cleaned up.
                system::set_mode(&staged, attributes.mode | 0o700)
            };
            visit(root.join(&folder)).map_err(unwritable(&target.join(&folder)))?;
            folders.push((folder, attributes));
        }
        flush(&files, |file| {
            system::flush_file(&root.join(file)).map_err(unwritable(&target.join(file)))
        })?;
        flush(&folders, |(folder, _)| {
            store::durable::sync_folder_if_possible(&root.join(folder))
                .map_err(unwritable(&target.join(folder)))
        })?;
        Ok(folders)
    }

    fn publish(self, folders: &[(PathBuf, Attributes)]) -> Result<(), Error> {
        let (staging, target) = (self.tree.staging, self.tree.target);
        // A target that was missing may have been made meanwhile.
        let older: HashSet<PathBuf> = if base_of(&target)? == target {
            let merge = Merge::plan(&staging.root, &target, self.overwrite)?;
            if is_empty(&target).map_err(unwritable(&target))? {
                close_like(&target, folders[0].1.mode).map_err(unwritable(&target))?;
            }
            merge.run()?.into_iter().collect()
        } else {
            fs::create_dir_all(folder_of(&target)).map_err(unwritable(&target))?;
            fs::rename(&staging.root, &target).map_err(unwritable(&target))?;
            HashSet::new()
        };
        // Its removal may touch the time of the target.
        drop(staging);
        for (folder, attributes) in folders.iter().rev() {
            let place = target.join(folder);
            let open = system::open_folder(&place);
            let dated = open.and_then(|open| system::set_time(&open, attributes.modified));
            store::durable::if_possible(dated).map_err(unwritable(&place))?;
            if !older.contains(folder) {
                system::set_mode(&place, attributes.mode).map_err(unwritable(&place))?;
            }
        }
        Ok(())
    }
}

/// Makes an empty target no more open than the stored folder, whose files may rely on that.
fn close_like(target: &Path, stored: u32) -> io::Result<()> {
    let own = system::mode(&fs::metadata(target)?) & 0o777;
    system::set_mode(target, own & (stored | 0o700))
}

/// The longest start of `target` that exists. It must be a folder, or a link to one.
fn base_of(target: &Path) -> Result<PathBuf, Error> {
    let no_folder = |path: &Path| Error::Input(format!("{} is not a folder", path.display()));
    if target.as_os_str().is_empty() {
        return Err(Error::Input("the path of the folder is empty".to_owned()));
    }
    let mut base = target;
    loop {
        match system::look(base) {
            Ok(Some(_)) if base.is_dir() => return Ok(base.to_owned()),
            Ok(Some(_)) => return Err(no_folder(base)),
            Err(error) if error.kind() != io::ErrorKind::NotADirectory => {
                return Err(unwritable(target)(error));
            }
            // Where `missing/..` leads cannot be known before it is made.
            _ if base.file_name().is_none() => return Err(no_folder(base)),
            _ => base = folder_of(base),
        }
    }
}

fn is_empty(folder: &Path) -> io::Result<bool> {
    for child in fs::read_dir(folder)? {
        let name = child?.file_name();
        if name != "lost+found" && !Staging::is_name(&name) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn flush<T: Sync>(items: &[T], one: impl Fn(&T) -> Result<(), Error> + Sync) -> Result<(), Error> {
    let threads = FLUSHES.min(parallel::max_threads());
    // In batches, since each result takes room.
    (items.chunks(4096))
        .try_for_each(|batch| parallel::map(threads, batch, &one).into_iter().collect())
}
