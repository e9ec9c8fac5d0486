//! Why a simulation cannot run.

use crate::Simulation;

/// Why a simulation was refused. A broken guarantee is no error: it is in the report.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The policy has more than [`Simulation::MAX_SERVERS`] nodes.
    #[error(
        "the policy has {count} nodes, and the simulator takes at most {}",
        Simulation::MAX_SERVERS
    )]
    TooManyServers {
        /// Its number of nodes.
        count: usize,
    },
    /// The data, or all its shares together, pass [`Simulation::MAX_CODED_BYTES`].
    #[error(
        "the servers' shares would take {bytes} bytes or more, and the simulator holds at most {}; \
         choose a smaller size",
        Simulation::MAX_CODED_BYTES
    )]
    TooMuchData {
        /// Their size.
        bytes: u64,
    },
    /// One round of fragments passes [`Simulation::MAX_ROUND_BYTES`].
    #[error(
        "one round of echoes would carry {bytes} bytes, and the simulator moves at most {}; \
         choose a smaller size or the lean protocol",
        Simulation::MAX_ROUND_BYTES
    )]
    TooMuchTraffic {
        /// Its size.
        bytes: u64,
    },
    /// More than [`Simulation::MAX_RESTARTS`] restarts were asked for.
    #[error(
        "{count} restarts are more than the limit of {}",
        Simulation::MAX_RESTARTS
    )]
    TooManyRestarts {
        /// Their number.
        count: usize,
    },
    /// The protocol refused a server's index or the size.
    #[error(transparent)]
    Protocol(#[from] gavid::Error),
}
