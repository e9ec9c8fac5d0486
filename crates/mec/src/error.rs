//! Everything that can go wrong with a layout or its fragments.

use std::fmt::{self, Display};

use formula::{BigUint, list, quote};

use crate::Layout;

/// Why a layout was refused, or fragments could not be coded.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The fragments at hand are not enough.
    Insufficient {
        /// Absent nodes that would together complete the set.
        missing: Vec<String>,
    },
    /// The layout cannot do without this node, so the others cannot rebuild its fragment.
    Irreplaceable {
        /// The node's name.
        node: String,
    },
    /// The list of fragments does not have one entry for each node.
    FragmentCount {
        /// The number of nodes.
        expected: usize,
        /// The number of entries.
        actual: usize,
    },
    /// A fragment, or the buffer for one, does not fit the length of the data.
    FragmentLength {
        /// The node's name.
        node: String,
        /// Its [`Layout::fragment_len`].
        expected: usize,
        /// The length given.
        actual: usize,
    },
    /// An index is no node's.
    NoSuchNode {
        /// The index given.
        index: usize,
        /// The number of nodes.
        nodes: usize,
    },
    /// A gate has more symbols than any codec takes.
    GateTooWide {
        /// The gate's threshold.
        threshold: BigUint,
        /// Its total weight.
        total: BigUint,
    },
    /// The layout is past [`Layout::MAX_LEAST_STORED`].
    TooManySymbols,
    /// The layout is past [`Layout::MAX_EXTRA_COPIES`].
    TooExpansive {
        /// The most that a layout with so many leaves may store.
        limit: usize,
    },
    /// Bytes are not the stored form of a layout.
    Malformed {
        /// Where the fault was found.
        offset: usize,
        /// What it is.
        reason: String,
    },
    /// A stored layout is of a version that this release does not know.
    UnknownVersion(u8),
    /// The old and new bytes of an update differ in number, or do not lie within the data.
    #[non_exhaustive]
    InvalidUpdate {
        /// The length of the data.
        data_len: usize,
        /// Where the change starts.
        offset: usize,
        /// The number of old bytes.
        old_len: usize,
        /// The number of new bytes.
        new_len: usize,
    },
    /// The fragments of so many bytes of data could not be addressed.
    DataTooLong(usize),
    /// The arguments of a [`PositionCode`](crate::PositionCode) or its coder break this rule.
    InvalidPositions(&'static str),
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidPositions(rule) => f.write_str(rule),
            Self::Insufficient { missing } => write!(
                f,
                "too few fragments: adding {} would be enough",
                list(missing)
            ),
            Self::Irreplaceable { node } => write!(
                f,
                "the fragment of {} cannot be rebuilt from the other nodes",
                quote(node)
            ),
            Self::FragmentCount { expected, actual } => write!(
                f,
                "the layout has {expected} nodes, but {actual} fragments were given"
            ),
            Self::FragmentLength {
                node,
                expected,
                actual,
            } => write!(
                f,
                "the fragment of {} has {actual} bytes where {expected} are needed",
                quote(node)
            ),
            Self::NoSuchNode { index, nodes } => {
                write!(f, "there is no node {index} in a layout of {nodes} nodes")
            }
            Self::GateTooWide { threshold, total } => write!(
                f,
                "a gate of {threshold} out of {total} symbols is too wide to code; up to {} always \
                 work, and planning the policy finds smaller weights",
                Layout::MAX_GATE_SYMBOLS
            ),
            Self::TooManySymbols => write!(
                f,
                "the layout would store over {} bytes for one byte of data",
                Layout::MAX_LEAST_STORED
            ),
            Self::TooExpansive { limit } => {
                write!(f, "the layout would store more than {limit} times the data")
            }
            Self::Malformed { offset, reason } => {
                write!(f, "the stored layout is invalid at byte {offset}: {reason}")
            }
            Self::DataTooLong(len) => write!(f, "{len} bytes of data are too many to code at once"),
            Self::UnknownVersion(version) => write!(
                f,
                "the stored layout has version {version}, which needs a newer release"
            ),
            Self::InvalidUpdate {
                old_len, new_len, ..
            } if old_len != new_len => write!(
                f,
                "an update must keep the length, but it replaces {old_len} bytes with {new_len}"
            ),
            Self::InvalidUpdate {
                data_len,
                offset,
                new_len,
                ..
            } => write!(
                f,
                "an update of {new_len} bytes at offset {offset} is past the end of {data_len} bytes of data"
            ),
        }
    }
}

impl std::error::Error for Error {}
