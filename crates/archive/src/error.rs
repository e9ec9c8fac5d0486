//! Why a job failed.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io;

use mbf::NodeSet;
use mec::Layout;

use crate::{FileId, FormatError, Version};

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
    /// Several names are stored, or several versions of one may be current, and none was chosen.
    #[error("{}:{}", doubt(.versions), listing(.versions))]
    #[non_exhaustive]
    Ambiguous {
        /// The id, the length and the name of each whose id is known.
        files: Vec<(FileId, u64, String)>,
        /// All of them.
        versions: Vec<Version>,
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
    /// The newest version of a name is lost. Older ones are never given in its place.
    #[error("the newest version is lost: {cause}\nthese older ones are still stored:{}", listing(.older))]
    #[non_exhaustive]
    NewestLost {
        /// What it lacks.
        #[source]
        cause: Box<Error>,
        /// The older versions that have enough fragment files, the newest first.
        older: Vec<Version>,
    },
    /// Neither a trailer nor a record is left to tell a stripe's hash, so no id vouches for the others.
    #[error("no fragment has anything left of stripe {stripe}")]
    #[non_exhaustive]
    Unknown {
        /// The stripe, which may be the first of many.
        stripe: u64,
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
            Self::NotFound(_)
            | Self::TooFew { .. }
            | Self::Inconsistent { .. }
            | Self::Unknown { .. } => ErrorKind::Damaged,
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
            Self::Incomplete { cause, .. } | Self::NewestLost { cause, .. } => cause.kind(),
        }
    }

    /// A failure to read the file at `place`.
    pub fn read(place: impl Display, error: io::Error) -> Self {
        Self::io("read", place, error)
    }

    pub(crate) fn write(place: impl Display, error: io::Error) -> Self {
        Self::io("write", place, error)
    }

    /// A job must not `action` the stored file `name`, for a reason that lies with the sites.
    pub(crate) fn refused(action: &'static str, name: &OsStr, why: impl Display) -> Self {
        Self::io(action, name.display(), io::Error::other(why.to_string()))
    }

    /// Another job has changed the stored file `name` since this one looked.
    pub(crate) fn overtaken(action: &'static str, name: &OsStr) -> Self {
        Self::refused(action, name, "another job has changed it meanwhile")
    }

    pub(crate) fn ambiguous(versions: impl IntoIterator<Item = Version>) -> Self {
        let versions = Version::sorted(versions);
        let file = |it: &Version| Some((it.id()?, it.file_len()?, it.name().display().to_string()));
        Self::Ambiguous {
            files: versions.iter().filter_map(file).collect(),
            versions,
        }
    }

    pub(crate) fn io(action: &'static str, place: impl Display, error: io::Error) -> Self {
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

fn doubt(versions: &[Version]) -> String {
    match versions.iter().all(|it| it.name() == versions[0].name()) {
        true => format!(
            "there are fragments for {} files of this name, and it is in doubt which counts",
            versions.len()
        ),
        false => format!("there are fragments for {} files", versions.len()),
    }
}

fn listing(versions: &[Version]) -> String {
    const SHOWN: usize = 100;
    let lines = versions.iter().take(SHOWN).map(|it| format!("\n  {it}"));
    let rest = (versions.len() > SHOWN).then(|| format!("\n  and {} more", versions.len() - SHOWN));
    lines.chain(rest).collect()
}

fn too_few(stripe: Option<u64>, present: &[String], missing: &[String]) -> String {
    let found = match stripe {
        None => format!("found {}", list(present)),
        Some(stripe) => format!("stripe {stripe} is intact at {}", list(present)),
    };
    match missing {
        [] => format!("too few fragments: {found}"),
        _ => format!(
            "too few fragments: {found}; adding {} would be enough",
            list(missing)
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
