//! A file that a search has met.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind::{NotFound, UnexpectedEof};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use store::durable::folder_of;
use store::{Entry, Place};

use super::stray::{Flaw, Stray};
use crate::names::{self, Role};

/// How much of a file's end is read first. Most seals and their headers fit.
const TAIL_LEN: u64 = 1024;

/// A home and a file name.
pub(crate) type Label = (PathBuf, OsString);
/// A folder, and the address of its store.
pub(crate) type Folder<'a> = (usize, &'a Path);

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) place: Place,
    pub(crate) len: u64,
    pub(crate) role: Role,
    /// The folder above its own, from where the search began.
    pub(crate) home: PathBuf,
    /// Which root of the search it was found below.
    pub(crate) root: usize,
    /// How many components its path has below that root: none if the caller named this very file.
    pub(crate) depth: usize,
    /// What its file should be called, if it has a header of which only the name is of use.
    pub(super) header_name: Option<OsString>,
    /// The hash of its last bytes, if those could be read.
    pub(super) mark: Option<blake3::Hash>,
}

impl Candidate {
    pub(super) fn new((index, root): (usize, &Place), entry: Entry) -> Self {
        let below_root = entry.path.strip_prefix(&root.path).unwrap_or(&entry.path);
        Self {
            home: (below_root.ancestors().nth(2).map(Path::to_owned)).unwrap_or_default(),
            depth: below_root.components().count(),
            root: index,
            role: Role::of(entry.path.file_name().unwrap_or_default()),
            len: entry.len,
            header_name: None,
            mark: None,
            place: root.at(entry.path),
        }
    }

    pub(super) fn is_named(&self) -> bool {
        self.depth == 0
    }

    /// The name of the fragment files of the stored file that it is taken for.
    pub(crate) fn stored_name(&self) -> &OsStr {
        self.header_name.as_deref().unwrap_or(self.place.name())
    }

    /// Whether its file name fits one of the fragment files called `name`, or a copy of one, which
    /// is mostly called `f (1).mec` or `f.mec.bak`. A draft has no name yet.
    pub(super) fn may_be_of(&self, name: &OsStr) -> bool {
        let (own, stem) = (self.place.name(), names::original_name(name));
        let rest = own.as_encoded_bytes().strip_prefix(stem.as_encoded_bytes());
        rest.and_then(<[u8]>::first)
            .is_some_and(|next| !next.is_ascii_alphanumeric())
            || self.role == Role::Draft
            || self.is_named()
            || names::is_set_aside_from(own, name)
    }

    pub(crate) fn label(&self) -> Label {
        (self.home.clone(), self.place.name().to_owned())
    }

    /// The name of the folder that holds it.
    pub(super) fn folder_name(&self) -> Option<&str> {
        self.place.path.parent()?.file_name()?.to_str()
    }

    /// The folder that holds its folder, as a site does.
    pub(crate) fn base(&self) -> Folder<'_> {
        let base = self.place.path.ancestors().nth(2).unwrap_or(Path::new(""));
        (Arc::as_ptr(&self.place.store).addr(), base)
    }

    /// Whether it lies in a disk's trash, to which its user has moved it.
    pub(super) fn is_in_trash(&self) -> bool {
        let mut folders = self.place.path.iter().rev().take(self.depth).skip(1);
        folders.any(|folder| {
            let folder = folder.to_string_lossy().to_lowercase();
            [".trash", ".trashes", "$recycle.bin", "#recycle", "@recycle"].contains(&&*folder)
                || folder.starts_with(".trash-")
        })
    }

    pub(crate) fn stray(&self, flaw: Flaw) -> Stray {
        let (place, role) = (self.place.to_string(), self.role);
        Stray { place, role, flaw }
    }

    pub(super) fn tail(&self) -> io::Result<Vec<u8>> {
        let len = self.len.min(TAIL_LEN);
        self.place.open().read(self.len - len, len as usize)
    }

    /// Whether [`has_changed`](Self::has_changed) can tell.
    pub(crate) fn has_mark(&self) -> bool {
        self.mark.is_some()
    }

    /// Whether it has been replaced or removed since the search. Its last bytes tell, since they
    /// hold the seal.
    pub(crate) fn has_changed(&self) -> bool {
        // A bucket takes a read past the end for a failure, and is given up after a few.
        let has_grown =
            || !self.place.store.is_remote() && self.place.open().read(self.len, 1).is_ok();
        self.mark.is_some_and(|mark| match self.tail() {
            Ok(tail) => blake3::hash(&tail) != mark || has_grown(),
            Err(error) => matches!(error.kind(), NotFound | UnexpectedEof),
        })
    }

    /// Whether both are one file, reached by two ways.
    pub(super) fn is_alias_of(&self, other: &Self) -> bool {
        identity(&self.place).is_some_and(|own| Some(own) == identity(&other.place))
    }
}

/// What two ways to one file have in common, as far as can be told. The file need not exist.
pub(crate) fn identity(place: &Place) -> Option<PathBuf> {
    match place.store.is_remote() {
        true => Some(place.to_string().into()),
        false => Some(
            fs::canonicalize(folder_of(&place.path))
                .ok()?
                .join(place.name()),
        ),
    }
}
