//! Why a site or a file cannot be used.

use std::fmt::Display;
use std::io;

/// Why a site or a file cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a path is wrong. There is no source, since a parser's error may hold a secret.
    #[error("{0}")]
    Input(String),
    /// A file is in the way, and overwriting was not allowed.
    #[error("{0} already exists")]
    Exists(String),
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
}

impl Error {
    /// A failure to do `action`, such as `list`, to the file or folder at `place`.
    pub fn io(action: &'static str, place: impl Display, error: io::Error) -> Self {
        Self::Io {
            action,
            place: place.to_string(),
            error,
        }
    }
}
