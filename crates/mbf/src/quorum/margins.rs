//! What a policy survives, where that can be read off its gates in one pass.

use std::collections::BTreeMap;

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
        // For each gate, the nodes without which it fails. Its parent takes the list.
        let mut vital: Vec<Vec<usize>> = Vec::new();
        for gate in self.policy().gates() {
            let mut lost: BTreeMap<usize, BigUint> = BTreeMap::new();
            for (child, weight) in gate.children() {
                let nodes = match child {
                    Term::Node(node) => vec![node],
                    Term::Gate(child) => std::mem::take(&mut vital[child.index()]),
                };
                for node in nodes {
                    *lost.entry(node).or_default() += weight;
                }
            }
            let slack = slack(gate);
            lost.retain(|_, weight| *weight > slack);
            vital.push(lost.into_keys().collect());
        }
        vital.pop().unwrap_or(vec![0]).into_iter().collect()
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
