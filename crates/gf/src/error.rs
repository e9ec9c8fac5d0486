//! What can be wrong with the arguments of a product.

/// The sizes or positions given do not fit together.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// A list of slices is too long or too short.
    #[error("{actual} {role} slices were given where {expected} are needed")]
    SliceCount {
        /// `input` or `output`.
        role: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        actual: usize,
    },
    /// A transform would have no inputs, or more than [`MAX_INPUTS`](crate::Transform::MAX_INPUTS).
    #[error("a transform takes 1 to {max} inputs, not {0}", max = crate::Transform::MAX_INPUTS)]
    InputCount(usize),
    /// The coefficients do not fill whole rows.
    #[error("{coefficients} coefficients do not fill rows of {inputs}")]
    PartialRow {
        /// The number of coefficients.
        coefficients: usize,
        /// The length of a row.
        inputs: usize,
    },
    /// A position is repeated, out of order or out of range.
    #[error("position {0} is repeated, out of order or out of range")]
    Position(usize),
    /// No wide code has this shape.
    #[error("no wide code extends {data} symbols of {symbol_len} bytes to {total}")]
    WideShape {
        /// The number of data symbols.
        data: usize,
        /// The number of all symbols.
        total: usize,
        /// The bytes in a symbol.
        symbol_len: usize,
    },
}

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
