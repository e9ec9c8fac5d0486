//! What the headers say of one version of a stored file.

use std::cmp::Reverse;
use std::ffi::{OsStr, OsString};
use std::fmt::{self, Display};
use std::time::{Duration, SystemTime};

use super::rules::View;
use super::{Candidate, Survey};
use crate::{Error, FileId, IdPrefix, names};

/// One version of a stored file, from [`Survey::versions`]. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Version {
    name: OsString,
    id: Option<FileId>,
    file_len: Option<u64>,
    /// The generation, and the time in nanoseconds.
    stamp: Option<(u64, u64)>,
    is_folder: bool,
    has_enough_fragments: bool,
    standing: Standing,
}

/// Whether a version is the one that its name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Standing {
    /// It is.
    Current,
    /// Another version may be as well, so only an id chooses it.
    InDoubt,
    /// A later version has replaced it.
    Replaced,
    /// Its files are drafts or were set aside, so only an id chooses it.
    Unfinished,
}

impl Version {
    /// The name that it was stored under.
    #[must_use]
    pub fn name(&self) -> &OsStr {
        &self.name
    }

    /// Its id, unless too little is left to tell.
    #[must_use]
    pub fn id(&self) -> Option<FileId> {
        self.id
    }

    /// Its length, unless too little is left to tell.
    #[must_use]
    pub fn file_len(&self) -> Option<u64> {
        self.file_len
    }

    /// When it was encoded. Format 1 does not say.
    #[must_use]
    pub fn time(&self) -> Option<SystemTime> {
        let (_, time) = self.stamp?;
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(time))
    }

    /// That time in UTC, as in `2026-03-01T12:00:00Z`.
    #[must_use]
    pub fn date(&self) -> Option<impl Display + use<>> {
        self.time().map(humantime::format_rfc3339_seconds)
    }

    /// Whether it is a tar stream that was made of a folder.
    #[must_use]
    pub fn is_folder(&self) -> bool {
        self.is_folder
    }

    /// Whether enough fragment files were found to rebuild it, if they are sound.
    #[must_use]
    pub fn has_enough_fragments(&self) -> bool {
        self.has_enough_fragments
    }

    /// Whether it is the one that its name stands for.
    #[must_use]
    pub fn standing(&self) -> Standing {
        self.standing
    }

    /// The version of which only this unreadable file is left.
    pub(crate) fn of_ruin(file: &Candidate) -> Self {
        Self {
            name: names::original_name(file.stored_name()).to_owned(),
            id: None,
            file_len: None,
            stamp: None,
            is_folder: false,
            has_enough_fragments: false,
            standing: Standing::InDoubt,
        }
    }

    /// Sorts by name, and the newest first.
    pub(crate) fn sorted(versions: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut versions = Vec::from_iter(versions);
        let key = |it: &Self| (it.name.clone(), it.standing, Reverse(it.stamp), it.id);
        versions.sort_by_cached_key(key);
        versions.dedup();
        versions
    }
}

impl Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id {
            Some(id) => write!(f, "{id}  ")?,
            None => write!(f, "{:64}  ", "(unknown id)")?,
        }
        write!(f, "{}", self.name.to_string_lossy().escape_debug())?;
        if let Some(len) = self.file_len {
            write!(f, ", {len} bytes")?;
        }
        if let Some(date) = self.date() {
            write!(f, ", {date}")?;
        }
        match self.has_enough_fragments {
            true => Ok(()),
            false => write!(f, ", cannot be rebuilt"),
        }
    }
}

impl View<'_> {
    pub(crate) fn version(self) -> Version {
        let (named, stamp) = (self.named, self.edition.stamp());
        let mut others = self.survey.views_of(&named.file_name);
        let standing = if !named.is_published {
            Standing::Unfinished
        } else if !named.stands() {
            Standing::Replaced
        } else if others.any(|it| it.named.stands() && it.edition.id() != self.edition.id())
            || self.survey.ruins_of(&named.file_name).next().is_some()
        {
            Standing::InDoubt
        } else {
            Standing::Current
        };
        Version {
            name: named.name.clone(),
            id: self.edition.id(),
            file_len: self.edition.file_len(),
            stamp: stamp.map(|stamp| (stamp.generation, stamp.time)),
            is_folder: stamp.is_some_and(|stamp| stamp.is_folder),
            has_enough_fragments: named.has_enough_nodes,
            standing,
        }
    }
}

impl Survey {
    /// Every version that was found, by name and the newest first. No record is read for this,
    /// unless a file has lost its seal.
    #[must_use]
    pub fn versions(&self) -> Vec<Version> {
        let ruins = self.ruins().map(Version::of_ruin);
        Version::sorted(self.views().map(View::version).chain(ruins))
    }

    /// The one id that starts with `prefix`. A whole id is given back even if it was not found.
    ///
    /// # Errors
    /// If none does, or several do.
    pub fn resolve(&self, prefix: &IdPrefix) -> Result<FileId, Error> {
        let matches = |view: &View<'_>| view.edition.id().is_some_and(|id| prefix.matches(id));
        let views = || self.views().filter(matches);
        match prefix.whole().or_else(|| views().next()?.edition.id()) {
            None => Err(Error::NotFound(format!(
                "found no fragment of a file whose id starts with {prefix}"
            ))),
            Some(id) if views().all(|view| view.edition.id() == Some(id)) => Ok(id),
            Some(_) => Err(Error::ambiguous(views().map(View::version))),
        }
    }
}
