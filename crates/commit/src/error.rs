//! Why a commitment cannot be made or a fragment does not check out.

/// Why a commitment cannot be made or a fragment does not check out.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A committer was asked for with a count of 0.
    #[error("a commitment needs at least one fragment")]
    NoFragments,
    /// The number of fragments is not the committer's.
    #[error("expected {expected} fragments, found {found}")]
    FragmentCount {
        /// The committer's count.
        expected: usize,
        /// How many were given.
        found: usize,
    },
    /// An index is past the last fragment.
    #[error("there is no fragment {index} among {count}")]
    NoSuchFragment {
        /// The index that was given.
        index: usize,
        /// The committer's count.
        count: usize,
    },
    /// A proof has too few or too many hashes.
    #[error("expected a proof of {expected} hashes, found {found}")]
    ProofLength {
        /// The length for this index.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// The fragment and its proof do not lead to the root.
    #[error("fragment {index} does not match its commitment")]
    Mismatch {
        /// The fragment's index.
        index: usize,
    },
    /// Text is not a [`Digest`](crate::Digest).
    #[error("expected 64 hexadecimal digits")]
    InvalidDigest,
}
