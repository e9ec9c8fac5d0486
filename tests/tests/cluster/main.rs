//! Clusters of real `mec node` processes on loopback.
#![cfg(all(feature = "cluster", unix))]

mod crashes;
mod expiry;
mod healing;
mod hostile;
mod rogue;
mod setup;
mod stellar;
mod storing;

/// The stripe size of a `TestCluster::running`.
const STRIPE: usize = 64 << 10;
