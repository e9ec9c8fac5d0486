//! Why there is no such linear code, or no such file.

use std::fmt::{self, Display};

use gf::matrix::MAX_ENTRIES;
use num_bigint::BigUint;

/// Why a [`LinearCode`](super::LinearCode) cannot be built or used.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The generator matrix would have more than [`MAX_ENTRIES`] entries.
    TooLarge {
        /// The rows of the first part found to be too large.
        rows: BigUint,
        /// Its columns.
        columns: BigUint,
    },
    /// The engine codes a gate of the layout over another field than the rest.
    WideGate(usize),
    /// A list has the wrong length.
    Count {
        /// What was counted.
        what: String,
        /// The right number.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A column's label is no index of a node.
    UnknownLabel(usize),
    /// Not even all the nodes together could decode.
    DependentRows,
    /// The columns of the nodes at hand have too low a rank.
    Insufficient,
    /// No file encodes to the fragments given.
    NotACodeword,
    /// No field is large enough.
    Field(gf::field::Error),
    /// A symbol is outside the field, or the field is too small.
    Matrix(gf::matrix::Error),
    /// The shares are not those of a threshold gate.
    Shares(formula::Error),
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge { rows, columns } => write!(
                f,
                "the generator matrix would be at least {rows} x {columns}, past the limit of \
                 {MAX_ENTRIES} entries"
            ),
            Self::WideGate(symbols) => write!(
                f,
                "a gate of {symbols} symbols is coded over GF(2^16), so the layout has no matrix \
                 over GF(2^8)"
            ),
            Self::Count {
                what,
                expected,
                found,
            } => write!(f, "expected {expected} {what}, but found {found}"),
            Self::UnknownLabel(node) => write!(
                f,
                "a column is labelled with node {node}, and there is no such node"
            ),
            Self::DependentRows => {
                f.write_str("the rows of the generator matrix are linearly dependent")
            }
            Self::Insufficient => f.write_str("the fragments at hand do not determine the file"),
            Self::NotACodeword => f.write_str("the fragments contradict each other"),
            Self::Field(cause) => cause.fmt(f),
            Self::Matrix(cause) => cause.fmt(f),
            Self::Shares(cause) => cause.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        // These print as what they wrap, so a list of causes must not have that again.
        match self {
            Self::Field(inner) => inner.source(),
            Self::Matrix(inner) => inner.source(),
            Self::Shares(inner) => inner.source(),
            _ => None,
        }
    }
}

impl From<gf::field::Error> for Error {
    fn from(cause: gf::field::Error) -> Self {
        Self::Field(cause)
    }
}

impl From<gf::matrix::Error> for Error {
    fn from(cause: gf::matrix::Error) -> Self {
        Self::Matrix(cause)
    }
}

impl From<formula::Error> for Error {
    fn from(cause: formula::Error) -> Self {
        Self::Shares(cause)
    }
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
