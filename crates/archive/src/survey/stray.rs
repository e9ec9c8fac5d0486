//! Files that a job sets to one side, and why.

use std::fmt::{self, Display};
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::FileId;
use crate::names::Role;

/// A file that looks like a fragment file and is no part of the job. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stray {
    pub(super) place: String,
    pub(super) role: Role,
    pub(super) flaw: Flaw,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    Unfinished,
    /// A whole draft of a version that counts, which may depend on it.
    Unpublished,
    NoManifest,
    Newer(u16),
    Unrecognised,
    Unreadable(ReadError),
    /// Its file can be decoded, but not verified or repaired.
    NoPlacement,
    /// Nothing tells the hash of some stripe of its file.
    NoTable,
    OtherFile(Option<FileId>),
    OtherLayout,
    /// It has the place of another fragment than the one that it holds.
    Misplaced {
        node: String,
        id: FileId,
    },
}

/// Two are equal if they are of one kind and read alike.
#[derive(Clone, Debug)]
pub(crate) struct ReadError(pub(super) Arc<io::Error>);

impl PartialEq for ReadError {
    fn eq(&self, other: &Self) -> bool {
        self.0.kind() == other.0.kind() && self.0.to_string() == other.0.to_string()
    }
}

impl Eq for ReadError {}

// A `Stray` only prints it.
impl UnwindSafe for ReadError {}
impl RefUnwindSafe for ReadError {}

impl Stray {
    /// Its path or URL.
    #[must_use]
    pub fn place(&self) -> &str {
        &self.place
    }

    /// Whether it may be what is left of a file that is lost, and no harmless leftover.
    #[must_use]
    pub fn is_damage(&self) -> bool {
        use Flaw::{Newer, NoManifest, NoPlacement, NoTable, Unreadable, Unrecognised};
        self.role.is_settled()
            && matches!(
                self.flaw,
                NoManifest | NoPlacement | NoTable | Newer(_) | Unrecognised | Unreadable(..)
            )
    }
}

impl Display for Stray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ", self.place)?;
        if self.role == Role::SetAside {
            write!(f, "was set aside by a repair, and ")?;
        }
        match &self.flaw {
            Flaw::Unfinished => write!(f, "is from a job that has not finished"),
            Flaw::Unpublished => write!(
                f,
                "is from a job that has not finished; keep it until its file has been repaired"
            ),
            Flaw::NoManifest => write!(f, "has lost its manifest, and no other file has a copy"),
            Flaw::NoPlacement => write!(
                f,
                "is part of a file whose policy no fragment has any more; decode it and encode it again"
            ),
            Flaw::NoTable => write!(
                f,
                "is part of a file that has lost its end or a whole stripe; a decode can still salvage the rest"
            ),
            Flaw::Newer(2) => write!(
                f,
                "has features of format version 2 that need a newer release"
            ),
            Flaw::Newer(version) => {
                write!(
                    f,
                    "has format version {version}, which needs a newer release"
                )
            }
            Flaw::Unrecognised => write!(f, "is no fragment file, or is damaged beyond use"),
            Flaw::Unreadable(ReadError(error)) => write!(f, "cannot be read: {error}"),
            Flaw::OtherFile(Some(id)) => write!(f, "is left over from file {id}"),
            Flaw::OtherFile(None) => write!(f, "is left over from another version"),
            Flaw::OtherLayout => write!(
                f,
                "is left over from another policy or stripe size, or an earlier encode"
            ),
            Flaw::Misplaced { node, id } => {
                let node = mbf::quote(node);
                write!(
                    f,
                    "is out of place: it is node {node}'s fragment of file {id}"
                )
            }
        }
    }
}
