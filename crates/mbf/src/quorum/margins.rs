//! What a policy survives, where that can be read off its gates in one pass.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigUint;
use num_traits::CheckedSub;

use super::Analysis;
use super::family::slack;
use crate::{NodeSet, Term};

/// How much of the root gate's weight may fail, when its children fail whole.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Margins {
    /// The weight of all the children.
    pub total: BigUint,
    /// Children of up to this weight may stop, and a quorum is left.
    pub stopped: BigUint,
    /// Children of up to this weight are tolerated, if counting shows that any set is.
    pub byzantine: Option<BigUint>,
}

impl Analysis {
    /// The nodes that are in every quorum, so that the loss of any one halts the system.
    #[must_use]
    pub fn single_points_of_failure(&self) -> NodeSet {
        vital_nodes(self.policy().root()).into_iter().collect()
    }

    /// What the policy is sure to survive in terms of its top-level groups, or of stake. A bare node
    /// has no groups, and where nodes repeat one group's failure is another's too: both give `None`.
    #[must_use]
    pub fn margins(&self) -> Option<Margins> {
        let Term::Gate(root) = self.policy().root() else {
            return None;
        };
        if !self.policy().is_partitioned() {
            return None;
        }
        // A group that has disjoint quorums of its own serves both sides without any liar.
        let divisible = self.counting().maybe_common(&NodeSet::new());
        let is_divisible = |child| matches!(child, Term::Gate(gate) if divisible[gate.index()]);
        let divided = root.children().filter(|&(child, _)| is_divisible(child));
        let divided: BigUint = divided.map(|(_, weight)| weight).sum();
        let stopped = slack(root);
        let below_overlap = (root.threshold()).checked_sub(&(&stopped + divided + 1_u8));
        Some(Margins {
            total: root.total().clone(),
            byzantine: below_overlap.map(|weight| weight.min(stopped.clone())),
            stopped,
        })
    }
}

/// The nodes without any one of which the term fails.
fn vital_nodes(term: Term<'_>) -> BTreeSet<usize> {
    let gate = match term {
        Term::Node(node) => return BTreeSet::from([node]),
        Term::Gate(gate) => gate,
    };
    let slack = slack(gate);
    let mut vital = BTreeSet::new();
    // A node can also be vital through several children that the gate could spare one by one.
    let mut lost: BTreeMap<usize, BigUint> = BTreeMap::new();
    for (child, weight) in gate.children() {
        let mut nodes = vital_nodes(child);
        if *weight <= slack {
            for node in nodes {
                *lost.entry(node).or_default() += weight;
            }
            continue;
        }
        // Moving the smaller set keeps a deep tree from copying its nodes at every level.
        if nodes.len() > vital.len() {
            std::mem::swap(&mut nodes, &mut vital);
        }
        vital.extend(nodes);
    }
    lost.retain(|_, weight| *weight > slack);
    vital.extend(lost.into_keys());
    vital
}
