//! Making the entries of a stream in the staging folder, and nowhere else.
//!
//! Each folder on an entry's path is looked up on the disk, which alone knows what names it takes
//! for the same. A folder is never replaced, and nothing else is ever opened a second time for
//! writing, so no link is followed.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use store::Cleanup;

use super::blocks::Blocks;
use super::entries::{Attributes, Entry, Kind};
use super::paths::{self, refusal, shown, unwritable};
use super::sparse::Map;
use super::staging::Staging;
use super::system;
use crate::Error;

/// What has been unpacked so far. Paths are relative to the root of the staging folder.
#[derive(Debug)]
pub(super) struct Tree {
    pub(super) staging: Staging,
    /// Where it will go, and what errors name.
    pub(super) target: PathBuf,
    pub(super) cleanup: Cleanup,
    pub(super) skipped: BTreeSet<PathBuf>,
    folders: HashMap<PathBuf, Attributes>,
    /// The folder of the last entry, whose path is known to hold no link.
    checked: PathBuf,
}

/// Why an entry was not made.
enum Failure {
    Refused(String),
    Io(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl Tree {
    pub(super) fn new(staging: Staging, target: PathBuf, cleanup: &Cleanup) -> Self {
        Self {
            staging,
            target,
            cleanup: cleanup.clone(),
            skipped: BTreeSet::new(),
            folders: HashMap::new(),
            checked: PathBuf::new(),
        }
    }

    /// Makes the entry, and reads its contents. It replaces an earlier one of its name.
    pub(super) fn add(
        &mut self,
        entry: &Entry,
        blocks: &mut Blocks<impl Read>,
    ) -> Result<(), Error> {
        let path = (paths::inside(&entry.name))
            .map_err(|why| refusal(&entry.name, format_args!("its path {why}")))?;
        let place = self.target.join(&path);
        let made = self.cleanup.clone().shield(|| self.make(&path, entry));
        match (made.map_err(unwritable(&place))?, &entry.kind) {
            (Ok(Some(file)), Kind::File(map)) => {
                self.fill(&file, map, blocks, &place)?;
                system::set_time(&file, entry.attributes.modified).map_err(unwritable(&place))
            }
            (Ok(_), _) => Ok(()),
            (Err(Failure::Refused(why)), _) => Err(refusal(&entry.name, why)),
            (Err(Failure::Io(error)), _) => Err(unwritable(&place)(error)),
        }
    }

    /// What a folder is to have in the end, be it one without an entry of its own.
    pub(super) fn attributes(&self, folder: &Path) -> Attributes {
        let stored = self.folders.get(folder);
        Attributes {
            mode: stored.map_or(0o777, |stored| stored.mode) & self.staging.allowed | 0o500,
            modified: stored.and_then(|stored| stored.modified),
        }
    }

    /// Makes the name. A file is returned, to be filled.
    fn make(&mut self, path: &Path, entry: &Entry) -> Result<Option<File>, Failure> {
        match &entry.kind {
            Kind::Folder => {
                self.make_folders(path)?;
                self.folders.insert(path.to_owned(), entry.attributes);
            }
            Kind::File(_) => {
                let mode = entry.attributes.mode & self.staging.allowed | 0o400;
                return Ok(Some(system::create_file(&self.vacate(path)?, mode)?));
            }
            Kind::Link(target) => {
                let Some(target) = system::from_bytes(target).filter(|to| !to.is_empty()) else {
                    let why = "it links to a path that is not allowed on this system";
                    return Err(Failure::Refused(why.to_owned()));
                };
                system::create_link(Path::new(target), &self.vacate(path)?)?;
            }
            Kind::HardLink(original) => self.make_hard_link(path, original)?,
            Kind::Special => _ = self.skipped.insert(path.to_owned()),
        }
        Ok(None)
    }

    fn make_hard_link(&mut self, path: &Path, original: &[u8]) -> Result<(), Failure> {
        let refused = |why| Failure::Refused(format!("it is a hard link to a path that {why}"));
        let original = paths::inside(original).map_err(refused)?;
        let (mut source, mut found) = (self.staging.root.clone(), None::<fs::Metadata>);
        for part in &original {
            if found.is_some_and(|above| !above.is_dir()) {
                return Err(refused("leads through a link or a file"));
            }
            source.push(part);
            found = system::look(&source)?;
        }
        match found.filter(|found| !found.is_dir()) {
            None if self.skipped.contains(&original) => _ = self.skipped.insert(path.to_owned()),
            None => return Err(refused("is no earlier file of the stream")),
            // `tar` writes this for a file that it was given twice.
            Some(_) if original == path => {}
            // Some systems would make the hard link to what the link points at.
            Some(found) if found.is_symlink() => {
                system::create_link(&fs::read_link(source)?, &self.vacate(path)?)?;
            }
            Some(_) => fs::hard_link(source, self.vacate(path)?)?,
        }
        Ok(())
    }

    /// Makes room for something that is no folder, and gives its full path.
    fn vacate(&mut self, path: &Path) -> Result<PathBuf, Failure> {
        self.make_folders(path.parent().unwrap_or(path))?;
        let full = self.staging.root.join(path);
        match system::look(&full)? {
            Some(old) if old.is_dir() => {
                return Err(Failure::Refused("it would replace a folder".to_owned()));
            }
            Some(_) => fs::remove_file(&full)?,
            None => {}
        }
        Ok(full)
    }

    /// Makes sure that each part of `path` is a real folder.
    fn make_folders(&mut self, path: &Path) -> Result<(), Failure> {
        let known = (path.iter().zip(&self.checked)).take_while(|(new, old)| new == old);
        let known = known.count();
        let mut folder: PathBuf = path.iter().take(known).collect();
        for part in path.iter().skip(known) {
            folder.push(part);
            let full = self.staging.root.join(&folder);
            match system::look(&full)? {
                None => system::create_private_folder(&full)?,
                Some(found) if found.is_dir() => {}
                Some(found) => {
                    let what = if found.is_symlink() { "link" } else { "file" };
                    let why = format!("\"{}\" is a {what}, not a folder", shown(&folder));
                    return Err(Failure::Refused(why));
                }
            }
        }
        self.checked = folder;
        Ok(())
    }

    fn fill(
        &self,
        mut file: &File,
        map: &Map,
        blocks: &mut Blocks<impl Read>,
        place: &Path,
    ) -> Result<(), Error> {
        let (failed, mut end) = (unwritable(place), 0);
        for piece in map.pieces.iter().filter(|piece| !piece.is_empty()) {
            if piece.start > end {
                file.seek(SeekFrom::Start(piece.start)).map_err(&failed)?;
            }
            blocks.pass(piece.end - piece.start, |bytes| {
                let written = self.cleanup.shield(|| file.write_all(bytes));
                written.flatten().map_err(&failed)
            })?;
            end = piece.end;
        }
        if end < map.len {
            file.set_len(map.len).map_err(failed)?;
        }
        Ok(())
    }
}
