//! Access structures as lists of sets.

use std::cmp::Reverse;

use num_bigint::BigUint;

use super::Budget;
use crate::{Builder, Error, Formula, Gate, NodeSet, Term};

/// High enough that the budget bounds memory as well as time.
const STEPS_PER_WORD: usize = 16;

/// The formula that a set satisfies when it contains one of `sets`, which are lists of names.
///
/// # Errors
///
/// There is no set, one is empty, a name is empty or too long, or the formula would be past a
/// [limit](crate::limits).
pub fn from_sets(
    sets: impl IntoIterator<Item = impl IntoIterator<Item = impl AsRef<str>>>,
) -> Result<Formula, Error> {
    let mut builder = Builder::new();
    let mut alternatives = Vec::new();
    for set in sets {
        let nodes = set.into_iter().map(|name| builder.node(name.as_ref()));
        let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
        let all = builder.gate(nodes.len(), nodes.into_iter().map(|node| (node, 1u32)))?;
        alternatives.push((all, 1u32));
    }
    let root = builder.gate(1u32, alternatives)?;
    builder.finish(root)
}

/// The access sets that can spare none of their members, in order, or `None` if the budget runs
/// out. There may be exponentially many; the default budget lists some hundred thousand.
pub fn minimal_sets(formula: &Formula, budget: &mut Budget) -> Option<Vec<NodeSet>> {
    let mut lister = Lister {
        has_repeats: !formula.is_partitioned(),
        steps_per_set: (formula.nodes().len() / 64 + 8) * STEPS_PER_WORD,
        leaves: formula.leaf_count(),
        budget,
    };
    let mut sets = lister.list(formula.root())?;
    sets.sort_unstable();
    Some(sets)
}

struct Lister<'a> {
    has_repeats: bool,
    steps_per_set: usize,
    leaves: usize,
    budget: &'a mut Budget,
}

impl Lister<'_> {
    fn list(&mut self, term: Term<'_>) -> Option<Vec<NodeSet>> {
        match term {
            Term::Node(node) => self.pay(1).map(|()| vec![[node].into_iter().collect()]),
            Term::Gate(gate) => {
                let sets = self.list_gate(gate)?;
                self.keep_minimal(term, sets)
            }
        }
    }

    /// Walks the minimal choices of children. Heavy children come first, so a choice is minimal as
    /// soon as it reaches the threshold.
    fn list_gate(&mut self, gate: Gate<'_>) -> Option<Vec<NodeSet>> {
        let mut children = Vec::new();
        for (child, weight) in gate.children().filter(|(_, w)| **w != BigUint::ZERO) {
            children.push((self.list(child)?, weight));
        }
        children.sort_by_key(|&(_, weight)| Reverse(weight));
        let mut sets = Vec::new();
        let (none, all) = (BigUint::ZERO, gate.total().clone());
        let mut pending = vec![(0, none, all, vec![NodeSet::new()])];
        while let Some((next, taken, left, partial)) = pending.pop() {
            if taken >= *gate.threshold() {
                sets.extend(partial);
            } else if &taken + &left >= *gate.threshold() {
                let (options, weight) = &children[next];
                let (with, left) = (self.unions(&partial, options)?, left - *weight);
                pending.push((next + 1, taken.clone(), left.clone(), partial));
                pending.push((next + 1, taken + *weight, left, with));
            }
        }
        Some(sets)
    }

    fn unions(&mut self, left: &[NodeSet], right: &[NodeSet]) -> Option<Vec<NodeSet>> {
        self.pay(left.len().saturating_mul(right.len()))?;
        let with_each = |set| right.iter().map(move |other| other.union(set));
        let mut unions: Vec<_> = left.iter().flat_map(with_each).collect();
        if self.has_repeats {
            unions.sort_unstable();
            unions.dedup();
        }
        Some(unions)
    }

    fn keep_minimal(&mut self, term: Term<'_>, mut sets: Vec<NodeSet>) -> Option<Vec<NodeSet>> {
        if !self.has_repeats {
            return Some(sets);
        }
        sets.sort_unstable();
        sets.dedup();
        let members: usize = sets.iter().map(NodeSet::len).sum();
        self.budget
            .spend(members.saturating_mul(self.leaves) / 4)
            .then_some(())?;
        let can_spare = |set: &NodeSet, spare| term.evaluate(|n| n != spare && set.contains(n));
        sets.retain(|set| !set.iter().any(|member| can_spare(set, member)));
        Some(sets)
    }

    fn pay(&mut self, sets: usize) -> Option<()> {
        let steps = sets.saturating_mul(self.steps_per_set);
        self.budget.spend(steps).then_some(())
    }
}
