//! The caller's mistakes. A peer's are [faults](crate::Fault).

use crate::{Instance, Kind};

/// Why a call was refused. The state machine, if there is one, is unchanged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The layout gives a fragment to a node that the policy does not name.
    #[error("the layout stores data on {}, which is not in the policy", mbf::quote(.name))]
    NotAServer {
        /// The node.
        name: String,
    },
    /// A dispersal could complete and then be unreadable.
    #[error(
        "the kernel of {} cannot decode under this layout; plan for the policy's kernels",
        mbf::list(.kernel)
    )]
    KernelCannotDecode {
        /// The names in one kernel that does not satisfy the layout.
        kernel: Vec<String>,
    },
    /// The search for a kernel that cannot decode ran out of its budget.
    #[error("the work budget ran out before every kernel was shown to decode under this layout")]
    Unproved,
    /// An instance's name is too long.
    #[error(
        "an instance name has {len} bytes, and the limit is {}",
        Instance::MAX_LEN
    )]
    NameTooLong {
        /// Its length.
        len: usize,
    },
    /// An index names no server.
    #[error("there is no server {index}: the policy has {count}")]
    NoSuchServer {
        /// The index.
        index: usize,
        /// The number of servers.
        count: usize,
    },
    /// The data is longer than [`Config::max_len`](crate::Config::max_len).
    #[error("the data has {len} bytes, and the limit is {limit}")]
    DataTooLong {
        /// Its length.
        len: u64,
        /// The limit.
        limit: u64,
    },
    /// The fragments to disperse do not have the shape of an encoding.
    #[error("the number or the lengths of the fragments do not fit the layout")]
    MisshapenFragments,
    /// A share fails its check.
    #[error("the share is damaged, or belongs to another server or commitment")]
    BadShare,
    /// Persisted votes were given to the wrong server.
    #[error("the votes belong to another server, instance, protocol or epoch")]
    ForeignVotes,
    /// A share was supplied too early.
    #[error("the server has not completed, so it cannot tell which share is its own")]
    NotCompleted,
    /// A commitment cannot be adopted.
    #[error("the server has aborted, or is bound to another commitment")]
    Contradiction,
    /// A message cannot have this content.
    #[error("{0} cannot have this content")]
    WrongContent(Kind),
    /// Bytes are not the encoding of a message or of votes.
    #[error("cannot read the {what}: {problem} at byte {offset}")]
    Malformed {
        /// What was being read.
        what: &'static str,
        /// What is wrong.
        problem: &'static str,
        /// Where the offending field starts.
        offset: usize,
    },
    /// Bytes are in a format that this release does not know.
    #[error("cannot read the {what}: format version {version} is unknown to this release")]
    UnknownVersion {
        /// What was being read.
        what: &'static str,
        /// Its version.
        version: u8,
    },
}
