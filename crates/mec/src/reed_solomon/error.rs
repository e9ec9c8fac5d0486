//! Why shards cannot be coded.

use std::fmt::{self, Display};

use crate::Layout;

/// Why a [`ReedSolomon`](crate::ReedSolomon) cannot be made, or cannot code the shards given.
///
/// Shards are numbered from 0, the data first and then the parity.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShardError {
    /// There is no code with these numbers of shards.
    Shape {
        /// The number of data shards.
        data: usize,
        /// The number of parity shards.
        parity: usize,
    },
    /// A list of shards is too long or too short.
    Count {
        /// The number of shards needed.
        expected: usize,
        /// The number given.
        actual: usize,
    },
    /// A shard, or the buffer for one, is not as long as most of the shards that are read.
    Length {
        /// Its index.
        shard: usize,
        /// The length of those.
        expected: usize,
        /// Its own.
        actual: usize,
    },
    /// The shards of a [wide](crate::ReedSolomon::wide) code have this length, which is odd.
    OddLength(usize),
    /// Too many shards are missing.
    TooFew {
        /// The number of data shards.
        needed: usize,
        /// The number of shards present.
        present: usize,
    },
    /// An index is out of range.
    Index {
        /// The index given.
        shard: usize,
        /// The number that it must be below.
        limit: usize,
    },
}

impl Display for ShardError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Shape { data, parity } => write!(
                f,
                "there is no code with {data} data and {parity} parity shards: it takes at least \
                 one of each, and up to {} in all always work",
                Layout::MAX_GATE_SYMBOLS
            ),
            Self::Count { expected, actual } => {
                write!(
                    f,
                    "the number of shards must be {expected}, and is {actual}"
                )
            }
            Self::Length {
                shard,
                expected,
                actual,
            } => write!(
                f,
                "shard {shard} has {actual} bytes, where {expected} are expected"
            ),
            Self::OddLength(len) => write!(
                f,
                "the shards have {len} bytes, but a code over GF(2^16) needs an even number"
            ),
            Self::TooFew { needed, present } => {
                write!(
                    f,
                    "too few shards: {present} are present, and {needed} are needed"
                )
            }
            Self::Index { shard, limit } => {
                write!(
                    f,
                    "the index of the shard must be below {limit}, and is {shard}"
                )
            }
        }
    }
}

impl std::error::Error for ShardError {}
