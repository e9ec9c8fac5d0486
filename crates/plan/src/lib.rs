//! Finds the least storage that honours a trust policy, and proves that nothing stores less.
//!
//! A **policy** is a [`Formula`](mbf::Formula) that says which sets of nodes must be able to
//! rebuild the data. A **layout** is a formula read as a recipe: at a gate `t of (c1: w1, ...)`,
//! cut the input into `t` symbols, extend them to `w1 + ...`, and give each child its own. Planning
//! finds the cheapest layout that the policy implies.
//!
//! ```
//! let policy = "2 of (a, b, any of (c, d, e))".parse()?;
//! let plan = plan::plan(&policy)?;
//!
//! assert_eq!(plan.layout().to_string(), "1 of (a, b)");
//! assert_eq!(plan.expansion().to_string(), "2");
//! assert!(plan.is_optimal());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Planner`] adds prices, caps, a choice of [`Method`] and of [`lp`] backend. Every plan has passed
//! the checker in [`proof`], which uses exact arithmetic and none of the solvers. The methods are
//! those of Bammert, Cimatti, Alpos, Losa and Cachin, "Monotone Erasure Codes", arXiv 2605.22426.

pub mod lp;
pub mod proof;

mod by_stake;
mod comparison;
mod construct;
mod error;
mod fraction;
mod measure;
mod method;
mod module;
mod objective;
mod plan;
mod planner;
mod solve;

pub use by_stake::StakeBaseline;
pub use comparison::{Baseline, Bounds, Comparison};
pub use error::Error;
pub use method::Method;
pub use objective::Objective;
pub use plan::Plan;
pub use planner::Planner;

/// The plan with the least storage for `policy`, with the defaults of [`Planner`].
///
/// # Errors
///
/// A gate of the policy needs more symbols than the default limit: see [`Planner::max_symbols`].
pub fn plan(policy: &mbf::Formula) -> Result<Plan, Error> {
    Planner::new().plan(policy)
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
