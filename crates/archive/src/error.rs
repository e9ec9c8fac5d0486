//! Why a job failed.

use std::fmt::Display;
use std::io;

use mbf::NodeSet;
use mec::Layout;

use crate::{FileId, FormatError};

/// Why a job failed. [`kind`](Self::kind) says whose fault it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The caller asked for something that cannot be done.
    #[error("{0}")]
    Input(String),
    /// A file is in the way, and overwriting was not allowed.
    #[error("{0} already exists")]
    Exists(String),
    /// A limit of the format was passed.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// The search found no manifest, or none of the file that was asked for.
    #[error("{0}")]
    NotFound(String),
    /// Several files can be rebuilt, and none was chosen.
    #[error("there are fragments for {} files:{}", .files.len(), listing(.files))]
    #[non_exhaustive]
    Ambiguous {
        /// The id, the length and the name of each.
        files: Vec<(FileId, u64, String)>,
    },
    /// Too few nodes have a fragment, or a sound record of some stripe.
    #[error("{}", too_few(*.stripe, .present, .missing))]
    #[non_exhaustive]
    TooFew {
        /// The stripe, unless whole fragment files are missing.
        stripe: Option<u64>,
        /// The nodes that do.
        present: Vec<String>,
        /// Other nodes that would together complete the set.
        missing: Vec<String>,
    },
    /// Records pass their proofs and yet contradict each other or the file id.
    #[error(
        "the fragments of stripe {stripe} contradict each other or the file id; whatever wrote them was faulty or dishonest"
    )]
    #[non_exhaustive]
    Inconsistent {
        /// The stripe.
        stripe: u64,
    },
    /// A repair would have to move a fragment file of another version that can be rebuilt.
    #[error("{place} holds a fragment of file {id}, which can be rebuilt as well")]
    #[non_exhaustive]
    Rival {
        /// The fragment file.
        place: String,
        /// The other version.
        id: FileId,
    },
    /// Reading or writing failed.
    #[error("cannot {action} {place}: {error}")]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `read`.
        action: &'static str,
        /// The file or object.
        place: String,
        /// The system's answer.
        #[source]
        error: io::Error,
    },
    /// An encode could not write every fragment file.
    #[error("{cause}\n{}", what_is_safe(*.id, .stored, *.is_rebuildable))]
    #[non_exhaustive]
    Incomplete {
        /// The first failure.
        #[source]
        cause: Box<Error>,
        /// The file's id, if it failed only as the fragment files got their names. Otherwise
        /// the sites are as they were.
        id: Option<FileId>,
        /// The nodes whose fragment files are in place.
        stored: Vec<String>,
        /// Whether the file can be rebuilt from the sites.
        is_rebuildable: bool,
    },
}

/// The three ways in which a job fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data is damaged or short of fragments.
    Damaged,
    /// The request is wrong.
    Input,
    /// A disk, a pipe or the network failed.
    Io,
}

impl Error {
    /// Whose fault it is. A path to read that names nothing readable is the caller's.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        use io::ErrorKind::{InvalidInput, IsADirectory, NotADirectory, NotFound};
        match self {
            Self::NotFound(_) | Self::TooFew { .. } | Self::Inconsistent { .. } => {
                ErrorKind::Damaged
            }
            Self::Input(_)
            | Self::Exists(_)
            | Self::Format(_)
            | Self::Ambiguous { .. }
            | Self::Rival { .. } => ErrorKind::Input,
            Self::Io { action, error, .. } => match error.kind() {
                NotFound | InvalidInput | IsADirectory | NotADirectory if *action == "read" => {
                    ErrorKind::Input
                }
                _ => ErrorKind::Io,
            },
            Self::Incomplete { cause, .. } => cause.kind(),
        }
    }

    /// A failure to read the file at `place`.
    pub fn read(place: impl Display, error: io::Error) -> Self {
        Self::io("read", place, error)
    }

    pub(crate) fn write(place: impl Display, error: io::Error) -> Self {
        Self::io("write", place, error)
    }

    fn io(action: &'static str, place: impl Display, error: io::Error) -> Self {
        Self::Io {
            action,
            place: place.to_string(),
            error,
        }
    }

    pub(crate) fn not_found(id: Option<FileId>, has_ruins: bool) -> Self {
        Self::NotFound(match id {
            Some(id) => format!("found no fragment of file {id}"),
            None if has_ruins => "found no fragment file with a readable manifest".to_owned(),
            None => "found no fragment file".to_owned(),
        })
    }

    pub(crate) fn too_few(layout: &Layout, stripe: Option<u64>, present: &NodeSet) -> Self {
        Self::TooFew {
            stripe,
            present: names_of(layout, present),
            missing: names_of(layout, &layout.nodes_to_complete(present)),
        }
    }

    /// Adds to a failure of I/O that the encode has changed nothing.
    pub(crate) fn nothing_stored(self) -> Self {
        match self {
            Self::Io { .. } => Self::Incomplete {
                cause: Box::new(self),
                id: None,
                stored: Vec::new(),
                is_rebuildable: false,
            },
            _ => self,
        }
    }

    /// Adds which fragment files got their names. If `drafts_remain`, the others are there too.
    pub(crate) fn partly_stored(
        self,
        id: FileId,
        layout: &Layout,
        stored: &NodeSet,
        drafts_remain: bool,
    ) -> Self {
        Self::Incomplete {
            cause: Box::new(self),
            id: Some(id),
            stored: names_of(layout, stored),
            is_rebuildable: drafts_remain || layout.is_sufficient(stored),
        }
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Input(why) => Self::Input(why),
            store::Error::Exists(place) => Self::Exists(place),
            store::Error::Io {
                action,
                place,
                error,
                ..
            } => Self::io(action, place, error),
            other => Self::io("use", "a site", io::Error::other(other)),
        }
    }
}

fn names_of(layout: &Layout, nodes: &NodeSet) -> Vec<String> {
    layout
        .formula()
        .names_of(nodes)
        .map(str::to_owned)
        .collect()
}

fn list(names: &[String]) -> String {
    match names {
        [] => "no node".to_owned(),
        _ => mbf::list(names),
    }
}

fn listing(files: &[(FileId, u64, String)]) -> String {
    let line = |(id, len, name): &(_, _, String)| {
        format!("\n  {id}  {}, {len} bytes", name.escape_debug())
    };
    files.iter().map(line).collect()
}

fn too_few(stripe: Option<u64>, present: &[String], missing: &[String]) -> String {
    let (present, missing) = (list(present), list(missing));
    match stripe {
        None => format!("too few fragments: found {present}; adding {missing} would be enough"),
        Some(stripe) => format!(
            "too few fragments: stripe {stripe} is intact at {present}; adding {missing} would be enough"
        ),
    }
}

fn what_is_safe(id: Option<FileId>, stored: &[String], is_rebuildable: bool) -> String {
    let Some(id) = id else {
        return "nothing was stored, and any earlier fragments are as they were".to_owned();
    };
    let verdict = match is_rebuildable {
        true => "it can be rebuilt, and a repair will restore the rest",
        false => "that is too few to rebuild it, so keep the original",
    };
    format!("file {id} is stored at {}; {verdict}", list(stored))
}
