//! A formula read as a quorum system: the sets that satisfy it are the quorums.
//!
//! Each term below covers supersets or subsets too, so no set needs to be minimal or maximal.
//!
//! | A set is | when |
//! |---|---|
//! | a *kernel* | it meets every quorum, so that its loss halts the system |
//! | an *overlap* | it holds all the nodes that some two quorums share, so that its lies split the system |
//! | *canonically fail-prone* | it is no kernel |
//! | *tolerated* | it is neither a kernel nor an overlap |
//! | *reliable* | it is still a kernel without any one tolerated set |
//!
//! The tolerated sets are the largest fail-prone system that is both consistent and available. A
//! smaller one can be given as a second formula, for the nodes that stay honest.
//!
//! [`QuorumSystem`] is what a protocol holds. [`Analysis`] answers an operator's questions about
//! any policy, exactly or not at all.
//!
//! ```
//! use mbf::{NodeSet, quorum::QuorumSystem};
//!
//! let system = QuorumSystem::new("3 of (a, b, c, d)".parse()?)?;
//! let pair = system.policy().set_of(["a", "b"])?;
//! assert!(system.is_kernel(&pair) && !system.is_reliable(&pair));
//! assert!(system.is_tolerated(&NodeSet::from_iter([0])));
//!
//! assert!(QuorumSystem::new("2 of (a, b, c, d)".parse()?).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Nearly every question is a case of one: can some sets, each of a given `family`, meet only
// within a given set? `meet` asks it of `counting`, then of `diagram`, then of `clauses`.
mod analysis;
mod budget;
mod clauses;
mod counting;
mod diagram;
mod error;
mod family;
mod margins;
mod meet;
mod packing;
mod smallest;
mod system;
mod unroll;

pub use analysis::Analysis;
pub use budget::{Answer, DEFAULT_BUDGET, Unknown};
pub use error::Error;
pub use margins::Margins;
pub use smallest::{Overlap, Smallest};
pub use system::QuorumSystem;
