//! Why a formula cannot be made.

use num_bigint::BigUint;

use crate::limits::{
    MAX_DEPTH, MAX_NAME_BYTES, MAX_TERMS, MAX_TEXT_BYTES, MAX_WEIGHT_BITS, digits,
};
use crate::name::quote;

/// Why a formula, or a part of one, cannot be made.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name is the empty string.
    #[error("a name cannot be empty")]
    EmptyName,
    /// A name is longer than [`MAX_NAME_BYTES`].
    #[error("a name is longer than the limit of {MAX_NAME_BYTES} bytes")]
    NameTooLong,
    /// A gate has no children, or all of them weigh 0.
    #[error("a gate needs at least one member with a weight above 0")]
    EmptyGate,
    /// A threshold comes to 0.
    #[error("a threshold must be above 0")]
    ZeroThreshold,
    /// A threshold is above the total weight of its gate.
    #[error("a threshold of {threshold} cannot be met by members that add up to {total}")]
    ThresholdTooHigh {
        /// The threshold, in the scale of the whole-number weights.
        threshold: BigUint,
        /// The total weight in that scale.
        total: BigUint,
    },
    /// A threshold such as `0.67` stands over weights of 1 and more, and was probably meant as a share.
    #[error(
        "a threshold below 1 is a weight, which most members here reach alone; \
         write a share of the total as 67% or 2/3"
    )]
    AmbiguousThreshold,
    /// Text is not an [`Amount`](crate::Amount).
    #[error("expected a number that is 0 or more, such as 40, 2.5 or 1e18")]
    InvalidAmount,
    /// Text is not a [`Threshold`](crate::Threshold).
    #[error("expected a threshold such as 3, >2/3, >=67%, majority, all or any")]
    InvalidThreshold,
    /// A number or a gate's total weight is past [`MAX_WEIGHT_BITS`].
    #[error(
        "a number or a gate's total weight is past the limit of {MAX_WEIGHT_BITS} bits \
         (about {} digits, decimals included)",
        digits(MAX_WEIGHT_BITS) - 1
    )]
    WeightTooLarge,
    /// The formula is deeper than [`MAX_DEPTH`].
    #[error("the policy is nested deeper than the limit of {MAX_DEPTH} levels")]
    TooDeep,
    /// The formula has more than [`MAX_TERMS`] terms.
    #[error(
        "the policy has more than the limit of {MAX_TERMS} gates and mentions of nodes, \
         with its groups written out"
    )]
    TooManyTerms,
    /// The formula's text is longer than [`MAX_TEXT_BYTES`].
    #[error(
        "the policy is longer than the limit of {} MiB, with its groups and numbers written out",
        MAX_TEXT_BYTES >> 20
    )]
    TextTooLong,
    /// The formula has no node of this name.
    #[error("the policy has no node named {}", quote(.0))]
    UnknownNode(String),
    /// A [`Part`](crate::Part) was given to a builder that did not make it.
    #[error("a part was given to a builder that did not make it")]
    ForeignPart,
}

/// What is wrong in the text of a policy, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {message}")]
pub struct ParseError {
    offset: usize,
    line: usize,
    column: usize,
    message: String,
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
        }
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
