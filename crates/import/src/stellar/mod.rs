//! Stellar's quorum sets, from node lists and from stellar-core configs.

mod automatic;
pub(crate) mod config;
mod explicit;
mod keys;
pub(crate) mod nodes;
mod quorum_set;
mod settings;
