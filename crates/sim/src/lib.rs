//! A seeded network with Byzantine nodes that drives the [`gavid`] state machines.
//!
//! A [`Simulation`] runs one dispersal, reads the data back, and heals the servers that missed
//! their share. Its [`Report`] gives the traffic and every guarantee that was broken. Each choice
//! is drawn from one seed, so any run can be repeated.
//!
//! ```
//! use sim::gavid::{Config, Protocol, mbf::quorum::QuorumSystem, mec::Layout};
//! use sim::{Adversary, Simulation};
//!
//! let quorums = QuorumSystem::new("3 of (a, b, c, d)".parse()?)?;
//! let faulty = quorums.policy().set_of(["b"])?;
//! let layout = Layout::new(plan::plan(quorums.kernels())?.layout())?;
//! let config = Config::new(quorums, layout, Protocol::GavidH)?;
//!
//! let report = Simulation::new(&config, 1000)
//!     .seed(7)
//!     .faulty(faulty, Adversary::Equivocate)
//!     .restarts(2)
//!     .run()?;
//! assert!(report.retrieved());
//! assert_eq!(report.violations(), []);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod behaviour;
mod error;
mod forgery;
mod judge;
mod liar;
mod network;
mod random;
mod report;
mod simulation;
mod world;

pub use gavid;

pub use behaviour::{Adversary, Cheat};
pub use error::Error;
pub use random::RandomPolicy;
pub use report::{Guarantee, Outcome, Report, Traffic, Violation};
pub use simulation::Simulation;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
