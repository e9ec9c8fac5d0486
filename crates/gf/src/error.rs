//! What can be wrong with the arguments of a product.

use std::fmt;

use crate::Transform;

/// The sizes or positions given do not fit together.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShapeError {
    /// A list of slices is too long or too short.
    SliceCount {
        /// `input` or `output`.
        role: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        actual: usize,
    },
    /// A transform would have no inputs, or more than [`MAX_INPUTS`](Transform::MAX_INPUTS).
    InputCount(usize),
    /// The coefficients do not fill whole rows.
    PartialRow {
        /// The number of coefficients.
        coefficients: usize,
        /// The length of a row.
        inputs: usize,
    },
    /// A position is repeated, out of order or out of range.
    Position(usize),
    /// No wide code has this shape.
    WideShape {
        /// The number of data symbols.
        data: usize,
        /// The number of all symbols.
        total: usize,
        /// The bytes in a symbol.
        symbol_len: usize,
    },
}

impl fmt::Display for ShapeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SliceCount {
                role,
                expected,
                actual,
            } => write!(
                f,
                "{actual} {role} slices were given where {expected} are needed"
            ),
            Self::InputCount(count) => write!(
                f,
                "a transform takes 1 to {} inputs, not {count}",
                Transform::MAX_INPUTS
            ),
            Self::PartialRow {
                coefficients,
                inputs,
            } => write!(
                f,
                "{coefficients} coefficients do not fill rows of {inputs}"
            ),
            Self::Position(position) => write!(
                f,
                "position {position} is repeated, out of order or out of range"
            ),
            Self::WideShape {
                data,
                total,
                symbol_len,
            } => write!(
                f,
                "no wide code extends {data} symbols of {symbol_len} bytes to {total}"
            ),
        }
    }
}

impl std::error::Error for ShapeError {}

impl ShapeError {
    #[inline]
    pub(crate) fn check_count(
        role: &'static str,
        expected: usize,
        actual: usize,
    ) -> Result<(), Self> {
        if expected == actual {
            return Ok(());
        }
        Err(Self::SliceCount {
            role,
            expected,
            actual,
        })
    }
}
