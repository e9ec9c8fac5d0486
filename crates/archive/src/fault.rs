//! Which node let a decode down, and how.

use std::sync::Arc;
use std::{error, fmt, io};

/// How a node failed, from [`Decoder::node_faults`](crate::Decoder::node_faults). It prints as a
/// sentence, and its `source` is any [`io::Error`] behind it.
#[derive(Clone, Debug)]
pub struct Fault {
    pub(crate) node: String,
    pub(crate) place: Option<String>,
    pub(crate) kind: FaultKind,
}

/// The ways in which a node fails.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FaultKind {
    /// No fragment file of it was found.
    Missing,
    /// It has no site that could be searched, so it may well have its fragment file.
    /// [`Survey::problems`](crate::Survey::problems) says what went wrong with a site.
    Unreachable,
    /// Reading its fragment file failed with this error.
    Unreadable(Arc<io::Error>),
    /// Its fragment file ends before a record that was needed.
    CutShort,
    /// Its fragment file holds wrong bytes.
    Damaged,
}

impl Fault {
    /// The node's name.
    #[must_use]
    pub fn node(&self) -> &str {
        &self.node
    }

    /// The path or URL of its fragment file, if one was found.
    #[must_use]
    pub fn place(&self) -> Option<&str> {
        self.place.as_deref()
    }

    /// How it failed.
    #[must_use]
    pub fn kind(&self) -> &FaultKind {
        &self.kind
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{place} {}", self.kind),
            None => write!(
                f,
                "the fragment of node {} {}",
                mbf::quote(&self.node),
                self.kind
            ),
        }
    }
}

impl error::Error for Fault {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        match &self.kind {
            FaultKind::Unreadable(error) => Some(&**error),
            _ => None,
        }
    }
}

/// The rest of a sentence about a fragment file.
impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => f.write_str("is missing"),
            Self::Unreachable => f.write_str("is at no site that could be searched"),
            Self::Unreadable(error) => write!(f, "cannot be read: {error}"),
            Self::CutShort => f.write_str("is cut short"),
            Self::Damaged => f.write_str("is damaged"),
        }
    }
}
