//! Why there is no such linear code, or no such file.

use std::fmt::Display;

use gf::matrix::MAX_ENTRIES;
use num_bigint::BigUint;

/// Why a [`LinearCode`](super::LinearCode) cannot be built or used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The generator matrix would have more than [`MAX_ENTRIES`] entries.
    #[error(
        "the generator matrix would be at least {rows} x {columns}, past the limit of \
         {MAX_ENTRIES} entries"
    )]
    TooLarge {
        /// The rows of the first part found to be too large.
        rows: BigUint,
        /// Its columns.
        columns: BigUint,
    },
    /// The engine codes a gate of the layout over another field than the rest.
    #[error(
        "a gate of {0} symbols is coded over GF(2^16), so the layout has no matrix over GF(2^8)"
    )]
    WideGate(usize),
    /// A list has the wrong length.
    #[error("expected {expected} {what}, but found {found}")]
    Count {
        /// What was counted.
        what: String,
        /// The right number.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A column's label is no index of a node.
    #[error("a column is labelled with node {0}, and there is no such node")]
    UnknownLabel(usize),
    /// Not even all the nodes together could decode.
    #[error("the rows of the generator matrix are linearly dependent")]
    DependentRows,
    /// The columns of the nodes at hand have too low a rank.
    #[error("the fragments at hand do not determine the file")]
    Insufficient,
    /// No file encodes to the fragments given.
    #[error("the fragments contradict each other")]
    NotACodeword,
    /// No field is large enough.
    #[error(transparent)]
    Field(#[from] gf::field::Error),
    /// A symbol is outside the field, or the field is too small.
    #[error(transparent)]
    Matrix(#[from] gf::matrix::Error),
    /// The shares are not those of a threshold gate.
    #[error(transparent)]
    Shares(#[from] mbf::Error),
}

impl Error {
    pub(super) fn check_count(
        what: impl Display,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::Count {
            what: what.to_string(),
            expected,
            found,
        })
    }
}
