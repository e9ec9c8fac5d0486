//! Why a formula cannot be made.

use std::fmt::{self, Display};

use num_bigint::BigUint;

use crate::limits::{
    MAX_DEPTH, MAX_NAME_BYTES, MAX_TERMS, MAX_TEXT_BYTES, MAX_WEIGHT_BITS, digits,
};
use crate::name::quote;

/// Why a formula, or a part of one, cannot be made.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A name is the empty string.
    EmptyName,
    /// A name is longer than [`MAX_NAME_BYTES`].
    NameTooLong,
    /// A gate has no children, or all of them weigh 0.
    EmptyGate,
    /// A threshold comes to 0.
    ZeroThreshold,
    /// A threshold is above the total weight of its gate.
    ThresholdTooHigh {
        /// The threshold, in the scale of the whole-number weights.
        threshold: BigUint,
        /// The total weight in that scale.
        total: BigUint,
    },
    /// A threshold such as `0.67` stands over weights of 1 and more, and was probably meant as a share.
    AmbiguousThreshold,
    /// Text is not an [`Amount`](crate::Amount).
    InvalidAmount,
    /// Text is not a [`Threshold`](crate::Threshold).
    InvalidThreshold,
    /// A number or a gate's total weight is past [`MAX_WEIGHT_BITS`].
    WeightTooLarge,
    /// The formula is deeper than [`MAX_DEPTH`].
    TooDeep,
    /// The formula has more than [`MAX_TERMS`] terms.
    TooManyTerms,
    /// The formula's text is longer than [`MAX_TEXT_BYTES`].
    TextTooLong,
    /// The formula has no node of this name.
    UnknownNode(String),
    /// A [`Part`](crate::Part) was given to a builder that did not make it.
    ForeignPart,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyName => f.write_str("a name cannot be empty"),
            Self::NameTooLong => write!(
                f,
                "a name is longer than the limit of {MAX_NAME_BYTES} bytes"
            ),
            Self::EmptyGate => {
                f.write_str("a gate needs at least one member with a weight above 0")
            }
            Self::ZeroThreshold => f.write_str("a threshold must be above 0"),
            Self::ThresholdTooHigh { threshold, total } => write!(
                f,
                "a threshold of {threshold} cannot be met by members that add up to {total}"
            ),
            Self::AmbiguousThreshold => f.write_str(
                "a threshold below 1 is a weight, which most members here reach alone; \
                 write a share of the total as 67% or 2/3",
            ),
            Self::InvalidAmount => {
                f.write_str("expected a number that is 0 or more, such as 40, 2.5 or 1e18")
            }
            Self::InvalidThreshold => {
                f.write_str("expected a threshold such as 3, >2/3, >=67%, majority, all or any")
            }
            Self::WeightTooLarge => write!(
                f,
                "a number or a gate's total weight is past the limit of {MAX_WEIGHT_BITS} bits \
                 (about {} digits, decimals included)",
                digits(MAX_WEIGHT_BITS) - 1
            ),
            Self::TooDeep => write!(
                f,
                "the policy is nested deeper than the limit of {MAX_DEPTH} levels"
            ),
            Self::TooManyTerms => write!(
                f,
                "the policy has more than the limit of {MAX_TERMS} gates and mentions of nodes, \
                 with its groups written out"
            ),
            Self::TextTooLong => write!(
                f,
                "the policy is longer than the limit of {} MiB, with its groups and numbers \
                 written out",
                MAX_TEXT_BYTES >> 20
            ),
            Self::UnknownNode(name) => write!(f, "the policy has no node named {}", quote(name)),
            Self::ForeignPart => f.write_str("a part was given to a builder that did not make it"),
        }
    }
}

impl std::error::Error for Error {}

/// What is wrong in the text of a policy, and where. If the syntax is right but the formula cannot
/// be made, its source is an [`Error`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ParseError {
    offset: usize,
    line: usize,
    column: usize,
    message: String,
    cause: Option<Box<Error>>,
}

impl ParseError {
    pub(crate) fn new(text: &str, offset: usize, message: impl ToString) -> Self {
        let before = text[..offset].trim_start_matches('\u{feff}');
        let line_ends = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        let line_start = before.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        Self {
            offset,
            line: line_ends + 1,
            column: before[line_start..].chars().count() + 1,
            message: message.to_string(),
            cause: None,
        }
    }

    pub(crate) fn caused(text: &str, offset: usize, cause: Error) -> Self {
        let mut error = Self::new(text, offset, &cause);
        error.cause = Some(Box::new(cause));
        error
    }

    /// The place as a byte offset into the text.
    #[must_use]
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The line, from 1. Lines end in LF, CRLF or CR.
    #[must_use]
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    #[must_use]
    pub fn column(&self) -> usize {
        self.column
    }

    /// What is wrong, without the place.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = (self.line, self.column);
        write!(f, "line {line}, column {column}: {}", self.message)
    }
}

impl std::error::Error for ParseError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.cause.as_deref()?)
    }
}
