//! Why something failed, and which nodes were to blame.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use archive::{ErrorKind, FileId};

/// Why something failed. [`kind`](Self::kind) says whose fault it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A config, a key or a request is wrong.
    #[error("{0}")]
    Invalid(String),
    /// A file is in the way, and overwriting was not allowed.
    #[error("{} already exists", .0.display())]
    Exists(PathBuf),
    /// A disk or a socket of this machine failed.
    #[error("cannot {action}: {error}")]
    #[non_exhaustive]
    Io {
        /// What was tried.
        action: String,
        /// The system's answer.
        #[source]
        error: io::Error,
    },
    /// The writer given to [`Client::get`](crate::Client::get) failed.
    #[error("cannot write the file: {0}")]
    Output(#[source] io::Error),
    /// Too few nodes took part.
    #[error("{what}{}", below(problems))]
    #[non_exhaustive]
    Unavailable {
        /// What could not be done.
        what: String,
        /// The nodes that are missing, and why.
        problems: Problems,
    },
    /// A quorum answered, and none of it has the file.
    #[error("the cluster has no file {0}")]
    NotFound(FileId),
    /// Enough nodes answered, but what they hold does not give the file.
    #[error("{what}{}", below(problems))]
    #[non_exhaustive]
    Unreadable {
        /// What could not be read.
        what: String,
        /// The nodes that did not help, and why.
        problems: Problems,
    },
}

impl Error {
    /// Whose fault it is.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Invalid(_) | Self::Exists(_) => ErrorKind::Input,
            Self::Io { .. } | Self::Output(_) | Self::Unavailable { .. } => ErrorKind::Io,
            Self::NotFound(_) | Self::Unreadable { .. } => ErrorKind::Damaged,
        }
    }

    pub(crate) fn invalid(why: impl Display) -> Self {
        Self::Invalid(why.to_string())
    }

    pub(crate) fn io(action: impl Display) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::Io {
            action: action.to_string(),
            error,
        }
    }

    pub(crate) fn unavailable(what: impl Display, problems: Problems) -> Self {
        let what = what.to_string();
        Self::Unavailable { what, problems }
    }

    /// Says which file a complaint is about.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        match self {
            Self::Invalid(why) => Self::Invalid(format!("{}: {why}", path.display())),
            other => other,
        }
    }
}

fn below(problems: &Problems) -> String {
    problems.lines().map(|line| format!("\n  {line}")).collect()
}

/// What was wrong with one node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    node: String,
    what: String,
}

impl Problem {
    /// The node's name.
    #[must_use]
    pub fn node(&self) -> &str {
        &self.node
    }

    /// What it did or failed to do.
    #[must_use]
    pub fn what(&self) -> &str {
        &self.what
    }
}

/// The nodes that were absent or misbehaved, in the policy's order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Problems(Vec<Problem>);

impl Problems {
    pub(crate) fn new(names: &[String], problems: &BTreeMap<usize, String>) -> Self {
        let problem = |(&node, what): (&usize, &String)| Problem {
            node: names[node].clone(),
            what: what.clone(),
        };
        Self(problems.iter().map(problem).collect())
    }

    /// Whether every node did its part.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each node's problem.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Problem> {
        self.0.iter()
    }

    /// One line for each kind of problem, such as `a1, a2: no answer`.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
        for Problem { node, what } in &self.0 {
            let node = mbf::quote(node).to_string();
            match groups.iter_mut().find(|(known, _)| known == what) {
                Some((_, nodes)) => nodes.push(node),
                None => groups.push((what, vec![node])),
            }
        }
        (groups.into_iter()).map(|(what, nodes)| format!("{}: {what}", nodes.join(", ")))
    }
}

impl Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.lines().collect::<Vec<_>>().join("; "))
    }
}
