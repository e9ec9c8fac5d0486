//! The counting argument, gate by gate, for families that have the policy's shape.
//!
//! Call a term *common* when all the sets can satisfy it and yet meet only within the given set. A
//! leaf is common when its node is in that set. Any other child must be left out by one of the
//! sets, and each set can leave out at most its slack. So a gate is common when its other children
//! pack into the slacks.
//!
//! The children are judged apart. That is exact if no node repeats; otherwise a root that is not
//! common still proves that there are no such sets.

use std::cmp::Reverse;

use num_bigint::BigUint;

use super::budget::{Answer, Unknown};
use super::family::Family;
use super::packing::pack;
use crate::access::Budget;
use crate::{Formula, Gate, NodeSet, Term};

pub(super) struct Counting<'a> {
    policy: &'a Formula,
    /// For each of the sets, its slack at each gate.
    slacks: Vec<&'a [BigUint]>,
}

/// The children of a common gate that are not common, each with the set that leaves it out.
type Omissions<'a> = Vec<(Term<'a>, usize)>;

impl<'a> Counting<'a> {
    /// The argument for one set of each family, if all have the policy's shape.
    pub(super) fn new(policy: &'a Formula, families: &[&'a Family]) -> Option<Self> {
        let slacks = families.iter().map(|family| family.slacks.as_deref());
        let slacks = slacks.collect::<Option<_>>()?;
        Some(Self { policy, slacks })
    }

    /// Whether the weights alone, with no packing, show that the sets must meet outside `within`.
    pub(super) fn rules_out(&self, within: &NodeSet) -> bool {
        let maybe_common = self.maybe_common(within);
        !is_common(self.policy.root(), within, |gate| maybe_common[gate])
    }

    /// For each gate, whether its children that are not common weigh no more than the slacks.
    pub(super) fn maybe_common(&self, within: &NodeSet) -> Vec<bool> {
        let mut common = Vec::new();
        for gate in self.policy.gates() {
            let others = (gate.children())
                .filter(|&(child, _)| !is_common(child, within, |gate| common[gate]));
            let weight: BigUint = others.map(|(_, weight)| weight).sum();
            common.push(weight <= self.rooms(gate).sum());
        }
        common
    }

    /// One set of each family, or `None` if the sets must meet outside `within`. If nodes repeat,
    /// the sets returned may do so too.
    pub(super) fn construct(
        &self,
        within: &NodeSet,
        budget: &mut Budget,
    ) -> Answer<Option<Vec<NodeSet>>> {
        let mut packed: Vec<Option<Omissions<'a>>> = Vec::new();
        let mut gave_up = false;
        for gate in self.policy.gates() {
            let is_common = |child| is_common(child, within, |gate| packed[gate].is_some());
            let omissions = self.omissions(gate, is_common, budget);
            gave_up |= omissions.is_err();
            packed.push(omissions.unwrap_or(None));
        }
        if is_common(self.policy.root(), within, |gate| packed[gate].is_some()) {
            Ok(Some(self.sets(within, &packed)))
        } else if gave_up {
            Err(Unknown)
        } else {
            Ok(None)
        }
    }

    fn rooms(&self, gate: Gate<'_>) -> impl Iterator<Item = &'a BigUint> {
        let index = gate.index();
        self.slacks.iter().map(move |slacks| &slacks[index])
    }

    fn omissions(
        &self,
        gate: Gate<'a>,
        is_common: impl Fn(Term<'a>) -> bool,
        budget: &mut Budget,
    ) -> Answer<Option<Omissions<'a>>> {
        let mut others: Vec<_> =
            (gate.children().filter(|&(child, _)| !is_common(child))).collect();
        others.sort_by_key(|&(_, weight)| Reverse(weight));
        let (others, weights): (Vec<_>, Vec<_>) = others.into_iter().unzip();
        let bins = pack(&weights, self.rooms(gate).cloned().collect(), budget)?;
        Ok(bins.map(|bins| others.into_iter().zip(bins).collect()))
    }

    /// Hands the leaves out to the sets, from a common root down.
    fn sets(&self, within: &NodeSet, packed: &[Option<Omissions<'a>>]) -> Vec<NodeSet> {
        let mut sets = vec![NodeSet::new(); self.slacks.len()];
        let mut pending = vec![(self.policy.root(), None)];
        while let Some((term, left_out_by)) = pending.pop() {
            match (term, left_out_by) {
                (Term::Node(node), _) => {
                    for set in (0..sets.len()).filter(|&set| Some(set) != left_out_by) {
                        sets[set].insert(node);
                    }
                }
                (Term::Gate(gate), Some(_)) => {
                    pending.extend(gate.children().map(|(child, _)| (child, left_out_by)));
                }
                (Term::Gate(gate), None) => {
                    let common = (gate.children().map(|(child, _)| child))
                        .filter(|&child| is_common(child, within, |gate| packed[gate].is_some()));
                    pending.extend(common.map(|child| (child, None)));
                    let omitted = packed[gate.index()].iter().flatten();
                    pending.extend(omitted.map(|&(child, set)| (child, Some(set))));
                }
            }
        }
        sets
    }
}

fn is_common(term: Term<'_>, within: &NodeSet, gate_is_common: impl Fn(usize) -> bool) -> bool {
    match term {
        Term::Node(node) => within.contains(node),
        Term::Gate(gate) => gate_is_common(gate.index()),
    }
}
