//! Moving what was unpacked into a folder that exists.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use super::paths::{shown, unwritable};
use super::system;
use crate::Error;
use crate::survey::is_fragment;

/// Renames that have all been found harmless. Paths are relative to both folders.
pub(super) struct Merge<'a> {
    from: &'a Path,
    to: &'a Path,
    moves: Vec<PathBuf>,
    /// The folders that are on both sides, with the mode that they have in the target.
    shared: HashMap<PathBuf, u32>,
}

impl<'a> Merge<'a> {
    /// Compares the two folders, and changes nothing.
    pub(super) fn plan(from: &'a Path, to: &'a Path, overwrite: bool) -> Result<Self, Error> {
        let (mut moves, mut shared) = (Vec::new(), HashMap::new());
        let root = fs::metadata(to).map_err(unwritable(to))?;
        let mut pending = vec![(PathBuf::new(), root.clone())];
        while let Some((folder, existing)) = pending.pop() {
            let place = to.join(&folder);
            for child in fs::read_dir(from.join(&folder)).map_err(unwritable(&place))? {
                let child = child.map_err(unwritable(&place))?;
                let path = folder.join(child.file_name());
                let place = to.join(&path);
                let is_folder = child.file_type().map_err(unwritable(&place))?.is_dir();
                match system::look(&place).map_err(unwritable(&place))? {
                    Some(old) if old.is_dir() && is_folder => {
                        pending.push((path, old));
                        continue;
                    }
                    Some(_) if !overwrite => return Err(Error::Exists(shown(&place))),
                    Some(old) => check_replacement(&place, &old, is_folder)?,
                    None => {}
                }
                if !system::is_same_disk(&root, &existing) {
                    return Err(refusal(&place, "it lies on another file system"));
                }
                moves.push(path);
            }
            shared.insert(folder, system::mode(&existing));
        }
        Ok(Self {
            from,
            to,
            moves,
            shared,
        })
    }

    /// Does the renames, and gives the folders that were there before.
    pub(super) fn run(self) -> Result<Vec<PathBuf>, Error> {
        // An earlier unpacking may have left read-only folders. They are opened for the moment.
        let set_modes = |extra: u32| {
            let closed = self.shared.iter().filter(|(_, mode)| *mode & 0o200 == 0);
            let results = closed.map(|(folder, mode)| {
                let place = self.to.join(folder);
                system::set_mode(&place, mode | extra).map_err(unwritable(&place))
            });
            // One failure must not leave the others open.
            results.fold(Ok(()), Result::and)
        };
        let opened: Result<(), Error> = set_modes(0o200);
        let moved = opened.and_then(|()| {
            self.moves.iter().try_for_each(|path| {
                let place = self.to.join(path);
                fs::rename(self.from.join(path), &place).map_err(unwritable(&place))
            })
        });
        moved.and(set_modes(0))?;
        Ok(self.shared.into_keys().collect())
    }
}

fn check_replacement(place: &Path, old: &Metadata, by_folder: bool) -> Result<(), Error> {
    let why = if old.is_dir() {
        "it is a folder, and the stored one is not"
    } else if by_folder && old.is_symlink() {
        "it is a link, and the stored one is a folder"
    } else if by_folder {
        "it is a file, and the stored one is a folder"
    } else if old.is_symlink() {
        return Ok(());
    } else if !old.is_file() {
        "it is a device, a pipe or a socket"
    } else if is_fragment(place, old.len()) {
        "it is a fragment file"
    } else {
        return Ok(());
    };
    Err(refusal(place, why))
}

fn refusal(place: &Path, why: &str) -> Error {
    let place = shown(place);
    Error::Input(format!("cannot write {place}: {why}; nothing was unpacked"))
}
