//! The tests that a protocol makes as messages arrive.

use std::sync::Arc;

use super::counting::Counting;
use super::diagram::Diagram;
use super::{Analysis, Error};
use crate::access::Budget;
use crate::{Formula, NodeSet};

/// The steps spent, once, on exact reliable sets where there is no closed form.
const DIAGRAM_BUDGET: u64 = 4_000_000;

/// A policy and a fail-prone system, proved consistent and available. Cloning one is cheap.
///
/// [`is_quorum`](Self::is_quorum), [`is_kernel`](Self::is_kernel) and
/// [`is_reliable`](Self::is_reliable) take time linear in the policy's size. All sets are in the
/// policy's node indices.
#[derive(Debug, Clone)]
pub struct QuorumSystem(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    analysis: Analysis,
    reliable: ReliableSets,
}

#[derive(Debug)]
enum ReliableSets {
    /// The quorums, and the sets that counting proves reliable.
    Counted {
        is_exact: bool,
    },
    Exact(Diagram),
}

impl QuorumSystem {
    /// The quorums of `policy`, under the tolerated fail-prone system.
    ///
    /// # Errors
    /// If two quorums share no node, or if that cannot be ruled out within the default budget.
    pub fn new(policy: Formula) -> Result<Self, Error> {
        Analysis::new(policy).try_into()
    }

    /// The quorums of `policy`, where the nodes that stay honest are known to satisfy `honest`.
    ///
    /// # Errors
    /// As [`Analysis::with_honest`] and [`Analysis::verify`].
    pub fn with_honest(policy: Formula, honest: Formula) -> Result<Self, Error> {
        Analysis::new(policy).with_honest(honest)?.try_into()
    }

    /// The formula for the quorums.
    #[must_use]
    pub fn policy(&self) -> &Formula {
        self.analysis().policy()
    }

    /// The formula for the kernels, with the same node indices. A code must serve these.
    #[must_use]
    pub fn kernels(&self) -> &Formula {
        self.analysis().kernels()
    }

    /// The formula for the nodes that stay honest, if one was given. It has its own node indices.
    #[must_use]
    pub fn honest(&self) -> Option<&Formula> {
        self.analysis().honest()
    }

    /// The exact, costlier questions about this system.
    #[must_use]
    pub fn analysis(&self) -> &Analysis {
        &self.0.analysis
    }

    /// Whether `set` holds a quorum.
    #[must_use]
    pub fn is_quorum(&self, set: &NodeSet) -> bool {
        self.policy().is_satisfied_by(set)
    }

    /// Whether `set` meets every quorum, and so holds an honest node.
    #[must_use]
    pub fn is_kernel(&self, set: &NodeSet) -> bool {
        self.kernels().is_satisfied_by(set)
    }

    /// Whether the honest nodes of `set` are sure to be a kernel.
    ///
    /// It holds for every quorum, keeps holding as a set grows, and never holds wrongly. Unless
    /// [`has_exact_reliable_sets`](Self::has_exact_reliable_sets), it may miss some reliable sets,
    /// which only makes a protocol wait for more votes.
    #[must_use]
    pub fn is_reliable(&self, set: &NodeSet) -> bool {
        match &self.0.reliable {
            ReliableSets::Exact(diagram) => diagram.contains(set),
            ReliableSets::Counted { .. } => {
                self.is_kernel(set) && (self.is_quorum(set) || self.is_reliable_by_counting(set))
            }
        }
    }

    /// Whether [`is_reliable`](Self::is_reliable) is known to hold for every reliable set.
    #[must_use]
    pub fn has_exact_reliable_sets(&self) -> bool {
        !matches!(self.0.reliable, ReliableSets::Counted { is_exact: false })
    }

    /// Whether the protocols are proved safe and live when the nodes of `set` are Byzantine.
    ///
    /// This may search, so it is not for a protocol's path. It is false where
    /// [`Analysis::is_tolerated`] runs out of budget.
    #[must_use]
    pub fn is_tolerated(&self, set: &NodeSet) -> bool {
        self.analysis().is_tolerated(set) == Ok(true)
    }

    /// Whether every quorum and every honest set must meet in `set`.
    fn is_reliable_by_counting(&self, set: &NodeSet) -> bool {
        let analysis = self.analysis();
        // Every honest set is a quorum, so the quorums can stand in for those of another shape.
        let aligned = (analysis.honest.as_ref())
            .and_then(|honest| Counting::new(self.policy(), &[&analysis.quorums, honest]));
        let counting = aligned.unwrap_or_else(|| analysis.counting());
        counting.rules_out(&analysis.outside(set))
    }
}

/// For a budget of one's own.
impl TryFrom<Analysis> for QuorumSystem {
    type Error = Error;

    fn try_from(analysis: Analysis) -> Result<Self, Error> {
        analysis.verify()?;
        let reliable = if counting_is_exact(&analysis) {
            ReliableSets::Counted { is_exact: true }
        } else {
            let diagram = analysis.reliable_sets(Budget::new(DIAGRAM_BUDGET.min(analysis.budget)));
            let inexact = ReliableSets::Counted { is_exact: false };
            diagram.map_or(inexact, ReliableSets::Exact)
        };
        Ok(Self(Arc::new(Inner { analysis, reliable })))
    }
}

/// Counting needs no packing with unit weights, and must know the honest sets by their thresholds.
fn counting_is_exact(analysis: &Analysis) -> bool {
    let policy = analysis.policy();
    let is_plain = policy.is_partitioned() && policy.gates().all(|gate| gate.has_unit_weights());
    is_plain
        && match &analysis.honest {
            Some(honest) => honest.slacks.is_some(),
            None => analysis.disjoint_triple() == Ok(None),
        }
}
