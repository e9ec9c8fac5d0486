//! The smallest quorum, kernel and overlap.

use num_bigint::BigUint;
use num_traits::{CheckedSub, ToPrimitive, Zero};

use super::budget::{Answer, Unknown};
use super::diagram::{Diagrams, Operation};
use super::family::{Family, slack};
use super::meet::intersection;
use super::{Analysis, clauses};
use crate::access::{self, Budget};
use crate::{Builder, Formula, NodeSet, Term};

/// The smallest set of some kind that a search found, and how much smaller one could be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Smallest {
    set: NodeSet,
    lower_bound: usize,
}

impl Smallest {
    /// A set of that kind.
    #[must_use]
    pub fn set(&self) -> &NodeSet {
        &self.set
    }

    /// No set of that kind has fewer nodes.
    #[must_use]
    pub fn lower_bound(&self) -> usize {
        self.lower_bound
    }

    /// The least size.
    ///
    /// # Errors
    /// If the budget ran out before [`set`](Self::set) was proved to have it.
    pub fn size(&self) -> Answer<usize> {
        let is_exact = self.set.len() == self.lower_bound;
        is_exact.then_some(self.lower_bound).ok_or(Unknown)
    }
}

/// Two quorums that share as few nodes as a search found.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Overlap {
    quorums: [NodeSet; 2],
    shared: Smallest,
}

impl Overlap {
    /// The two quorums.
    #[must_use]
    pub fn quorums(&self) -> &[NodeSet; 2] {
        &self.quorums
    }

    /// The nodes that they share.
    #[must_use]
    pub fn smallest(&self) -> &Smallest {
        &self.shared
    }

    fn new(quorums: [NodeSet; 2], lower_bound: usize) -> Self {
        let set = intersection(&quorums);
        let shared = Smallest { set, lower_bound };
        Self { quorums, shared }
    }
}

impl Analysis {
    /// The fewest nodes that can decide.
    #[must_use]
    pub fn smallest_quorum(&self) -> Smallest {
        self.smallest(self.policy())
    }

    /// The fewest nodes that can halt the system by stopping.
    #[must_use]
    pub fn smallest_kernel(&self) -> Smallest {
        self.smallest(self.kernels())
    }

    /// The fewest nodes that can split the system by lying.
    #[must_use]
    pub fn smallest_overlap(&self) -> Overlap {
        let mut counted = self.overlap_by_counting();
        if counted.shared.lower_bound == 0 && !counted.shared.set.is_empty() {
            match self.disjoint_quorums() {
                Ok(Some(quorums)) => return Overlap::new(quorums, 0),
                Ok(None) => counted.shared.lower_bound = 1,
                Err(Unknown) => {}
            }
        }
        if counted.shared.size().is_ok() {
            return counted;
        }
        (self.overlap_by_diagram()).unwrap_or_else(|Unknown| self.shrink_by_clauses(counted))
    }

    pub(super) fn smallest(&self, formula: &Formula) -> Smallest {
        let found = access::smallest(formula, &mut Budget::new(self.budget));
        Smallest {
            set: found.set().clone(),
            lower_bound: (found.lower_bound().to_usize()).expect("at most the number of nodes"),
        }
    }

    /// Takes the smallest set that counting allows, and adds nodes until quorums fit around it.
    fn overlap_by_counting(&self) -> Overlap {
        let (mut within, mut lower_bound) = (NodeSet::new(), 0);
        if let Ok(Some(formula)) = counted_overlaps(self.policy()) {
            let smallest = self.smallest(&formula);
            let names = formula.names_of(&smallest.set);
            within.extend(names.filter_map(|name| self.policy().index_of(name)));
            lower_bound = smallest.lower_bound;
        }
        let (mut budget, mut more) = (Budget::new(self.budget), 1);
        // This ends, since with every node in `within` there is nothing to pack.
        loop {
            if let Ok(Some(sets)) = self.counting().construct(&within, &mut budget) {
                return self.overlap(&sets, lower_bound);
            }
            within.extend(self.outside(&within).iter().take(more));
            more *= 2;
        }
    }

    fn overlap_by_diagram(&self) -> Answer<Overlap> {
        let mut diagrams = Diagrams::new(Budget::new(self.budget));
        let quorums = diagrams.family(&self.quorums)?;
        let overlaps = diagrams.apply(Operation::Meet, quorums, quorums)?;
        let smallest = diagrams.smallest(overlaps);
        let sets = diagrams.split(quorums, quorums, &smallest)?;
        Ok(self.overlap(&sets, smallest.len()))
    }

    /// Asks for ever smaller overlaps: a third set of all but a few nodes must miss what is shared.
    fn shrink_by_clauses(&self, mut best: Overlap) -> Overlap {
        let (names, mut budget) = (self.policy().nodes(), Budget::new(self.budget));
        while best.shared.size().is_err() {
            let size = best.shared.set.len();
            let Ok(most) = Formula::threshold(names.len() - (size - 1), names) else {
                break;
            };
            let families = [&self.quorums, &self.quorums, &Family::of(most)];
            match clauses::solve(&families, names.len(), &NodeSet::new(), &mut budget) {
                Ok(Some(sets)) => best = self.overlap(&sets, best.shared.lower_bound),
                Ok(None) => best.shared.lower_bound = size,
                Err(Unknown) => break,
            }
        }
        best
    }

    /// The overlap of minimal quorums within the first two of `sets`.
    fn overlap(&self, sets: &[NodeSet], lower_bound: usize) -> Overlap {
        Overlap::new([0, 1].map(|i| self.quorums.trim(&sets[i])), lower_bound)
    }
}

/// A formula that every overlap satisfies: each threshold `t` of `W` becomes `2t - W`. It is `None`
/// if the empty set would satisfy it.
fn counted_overlaps(policy: &Formula) -> Result<Option<Formula>, crate::Error> {
    let mut builder = Builder::new();
    let nodes = policy.nodes().iter().map(|name| builder.node(name));
    let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
    let mut gates = Vec::new();
    for gate in policy.gates() {
        let (mut children, mut free) = (Vec::new(), slack(gate));
        for (child, weight) in gate.children() {
            let part = match child {
                Term::Node(node) => Some(nodes[node]),
                Term::Gate(child) => gates[child.index()],
            };
            match part {
                Some(part) => children.push((part, weight.clone())),
                None => free += weight,
            }
        }
        let need: Option<BigUint> = gate.threshold().checked_sub(&free);
        let need = need.filter(|need| !need.is_zero());
        gates.push(need.map(|need| builder.gate(need, children)).transpose()?);
    }
    let root = gates.pop().unwrap_or(Some(nodes[0]));
    root.map(|root| builder.finish(root)).transpose()
}
