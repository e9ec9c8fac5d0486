//! The access sets of a formula: the sets of nodes that satisfy it.
//!
//! Most questions about them are NP-hard once nodes repeat or gates have weights. Each search
//! therefore takes a [`Budget`], and says so when that runs out. It never guesses.
//!
//! ```
//! use mbf::Formula;
//! use mbf::access::{self, Budget, Implication};
//!
//! let policy: Formula = "2 of (a, b, c and d)".parse()?;
//! let mut budget = Budget::default();
//!
//! let prices = [9u32, 5, 1, 2];
//! let cheapest = access::lightest(&policy, |node| prices[node], &mut budget);
//! assert!(policy.names_of(cheapest.set()).eq(["b", "c", "d"]));
//!
//! let layout: Formula = "a or b".parse()?;
//! assert_eq!(access::implies(&policy, &layout, &mut budget), Implication::Holds);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod budget;
mod expr;
mod implication;
mod knapsack;
mod lightest;
mod listing;
mod search;
mod structure;
mod vertices;

pub use budget::Budget;
pub use implication::{Implication, implies};
pub use lightest::{Lightest, lightest, smallest};
pub use listing::{from_sets, minimal_sets};
