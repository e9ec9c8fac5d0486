//! Why a job failed.

use std::fmt::Display;
use std::io;

use crate::FormatError;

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
    /// Reading or writing failed.
    #[error("cannot {action} {place}: {error}")]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `read`.
        action: &'static str,
        /// The file or object.
        place: String,
        /// The system's answer.
        error: io::Error,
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
    /// Whose fault it is.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Input(_) | Self::Exists(_) | Self::Format(_) => ErrorKind::Input,
            Self::Io { .. } => ErrorKind::Io,
        }
    }

    pub(crate) fn write(place: impl Display, error: io::Error) -> Self {
        Self::io("write", place, error)
    }

    pub(crate) fn io(action: &'static str, place: impl Display, error: io::Error) -> Self {
        Self::Io {
            action,
            place: place.to_string(),
            error,
        }
    }
}
