//! Monotone Boolean formulas: trust policies, access sets and quorum systems.

pub mod access;
pub mod quorum;
