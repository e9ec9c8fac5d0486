//! Monotone Boolean formulas: rules that say which sets of nodes are enough.
//!
//! A [`Formula`] is a tree of weighted threshold gates over named nodes. Parse one from the policy
//! language, or put one together with a [`Builder`].
//!
//! ```
//! use mbf::Formula;
//!
//! let policy: Formula = "
//!     aws = 2 of (use1, use2, euw1)   # a named group
//!     2 of (aws, gcp, lab and home)
//! "
//! .parse()?;
//!
//! assert!(policy.is_satisfied_by(&policy.set_of(["use1", "euw1", "gcp"])?));
//! assert!(!policy.is_satisfied_by(&policy.set_of(["use1", "gcp", "lab"])?));
//! assert_eq!(
//!     policy.to_string(),
//!     "2 of (2 of (use1, use2, euw1), gcp, 2 of (lab, home))"
//! );
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The formulas and their language are those of the [`formula`] crate, which this one re-exports.
//! [`access`] searches the sets that satisfy a formula, and `quorum`, behind the default feature
//! of that name, reads one as a quorum system.

pub mod access;
#[cfg(feature = "quorum")]
pub mod quorum;

pub use formula::{
    Amount, BigRational, BigUint, Builder, Error, Formula, Gate, NodeSet, ParseError, Part, Term,
    Threshold, abridge, is_unprintable, limits, list, quote,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
