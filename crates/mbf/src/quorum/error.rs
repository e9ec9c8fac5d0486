//! Why a policy is no safe quorum system.

use crate::{list, quote};

/// Why a protocol must not run under a policy. The sets are given by the names of their nodes.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two quorums share no node, so nothing is safe.
    #[error(
        "the policy is no quorum system, since two of its quorums share no node and could decide \
         differently: ({}) and ({})",
        list(&quorums[0]), list(&quorums[1])
    )]
    DisjointQuorums {
        /// The two quorums.
        quorums: [Vec<String>; 2],
    },
    /// A fail-prone set holds all that two quorums share.
    #[error(
        "the fail-prone system breaks consistency: it lets {} fail, and the quorums ({}) and ({}) \
         share no other node",
        list(faulty), list(&quorums[0]), list(&quorums[1])
    )]
    Inconsistent {
        /// The two quorums.
        quorums: [Vec<String>; 2],
        /// What they share.
        faulty: Vec<String>,
    },
    /// A fail-prone set meets every quorum.
    #[error(
        "the fail-prone system breaks availability: it lets {} fail, and the other nodes are no \
         quorum",
        list(faulty)
    )]
    Unavailable {
        /// The fail-prone set.
        faulty: Vec<String>,
    },
    /// The formula for the honest nodes has a node that the policy lacks.
    #[error("the honest nodes include {}, which is no node of the policy", quote(.0))]
    UnknownNode(String),
    /// The work budget ran out before the claim given was proved or refuted.
    #[error("the work budget ran out before it was settled whether {0}")]
    Undecided(&'static str),
}
