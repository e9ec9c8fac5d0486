//! Monotone Boolean formulas: rules that say which sets of nodes are enough.
//!
//! A [`Formula`] is a tree of weighted threshold gates over named nodes. Parse one from the policy
//! language, or put one together with a [`Builder`].
//!
//! ```
//! use formula::Formula;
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
//! # The language
//!
//! ```text
//! policy     = { name "=" expression } expression
//! expression = all { "or" all }
//! all        = operand { "and" operand }
//! operand    = name | "(" expression ")" | threshold "of" "(" child { "," child } [","] ")"
//! child      = expression [ ":" amount ]
//! threshold  = "all" | "any" | "majority" | [ ">" | ">=" ] amount [ "/" amount | "%" ]
//! ```
//!
//! Keywords may be in any letter case, and `#` starts a comment. A bare name holds letters of any
//! script, digits, `_`, `-` and `.`; any other is quoted as in JSON. A group is defined before its
//! first use, and must be used. [`limits`] bounds what a formula may hold.

pub mod limits;

mod amount;
mod builder;
mod error;
mod evaluate;
mod formula;
mod name;
mod node_set;
mod parse;
mod print;
mod threshold;

pub use num_bigint::BigUint;
pub use num_rational::BigRational;

pub use amount::Amount;
pub use builder::{Builder, Part};
pub use error::{Error, ParseError};
pub use formula::{Formula, Gate, Term};
pub use name::{abridge, is_unprintable, list, quote};
pub use node_set::NodeSet;
pub use threshold::Threshold;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
