//! The sets of a policy's nodes that satisfy some formula.

use std::cmp::Reverse;

use num_bigint::BigUint;

use super::Error;
use crate::{Formula, Gate, NodeSet, Term};

/// The quorums, the kernels or the honest sets. All sets are in the policy's node indices.
#[derive(Debug, Clone)]
pub(super) struct Family {
    pub(super) formula: Formula,
    /// The policy's index for each node of the formula.
    pub(super) nodes: Vec<usize>,
    /// If the formula is the policy with other thresholds, the weight that it can spare at each
    /// of the policy's gates.
    pub(super) slacks: Option<Vec<BigUint>>,
}

impl Family {
    /// The family of the policy itself, or of its dual.
    pub(super) fn of(formula: Formula) -> Self {
        Self {
            nodes: (0..formula.nodes().len()).collect(),
            slacks: Some(formula.gates().map(slack).collect()),
            formula,
        }
    }

    /// The family of another formula, whose nodes are the policy's by name.
    pub(super) fn beside(policy: &Formula, formula: Formula) -> Result<Self, Error> {
        let find = |name: &String| {
            policy
                .index_of(name)
                .ok_or(Error::UnknownNode(name.clone()))
        };
        let nodes: Vec<_> = formula.nodes().iter().map(find).collect::<Result<_, _>>()?;
        Ok(Self {
            slacks: aligned_slacks(policy, &formula, &nodes),
            formula,
            nodes,
        })
    }

    pub(super) fn contains(&self, set: &NodeSet) -> bool {
        self.formula.evaluate(|node| set.contains(self.nodes[node]))
    }

    /// A member of the family within the member `set`, which is minimal unless nodes repeat.
    pub(super) fn trim(&self, set: &NodeSet) -> NodeSet {
        let holds = |term: Term<'_>, gates: &[bool]| match term {
            Term::Node(node) => set.contains(self.nodes[node]),
            Term::Gate(gate) => gates[gate.index()],
        };
        let mut gates = Vec::new();
        for gate in self.formula.gates() {
            let held = gate.children().filter(|&(child, _)| holds(child, &gates));
            gates.push(held.map(|(_, weight)| weight).sum::<BigUint>() >= *gate.threshold());
        }
        let (mut kept, mut needed) = (NodeSet::new(), vec![self.formula.root()]);
        while let Some(term) = needed.pop() {
            match term {
                Term::Node(node) => kept.extend([self.nodes[node]]),
                Term::Gate(gate) => needed.extend(heaviest(gate, |child| holds(child, &gates))),
            }
        }
        kept
    }
}

/// The weight that a gate can lose and still hold.
pub(super) fn slack(gate: Gate<'_>) -> BigUint {
    gate.total() - gate.threshold()
}

/// The fewest of the `usable` children that reach the gate's threshold.
fn heaviest<'a>(gate: Gate<'a>, usable: impl Fn(Term<'a>) -> bool) -> Vec<Term<'a>> {
    let mut children: Vec<_> = (gate.children().filter(|&(child, _)| usable(child))).collect();
    children.sort_by_key(|&(_, weight)| Reverse(weight));
    let mut sum = BigUint::ZERO;
    let chosen = children.into_iter().map_while(|(child, weight)| {
        let is_needed = sum < *gate.threshold();
        sum += weight;
        is_needed.then_some(child)
    });
    chosen.collect()
}

/// The slacks of `other` by the policy's gates, if the two differ only in thresholds and in the
/// order of children.
fn aligned_slacks(policy: &Formula, other: &Formula, nodes: &[usize]) -> Option<Vec<BigUint>> {
    let ours = sorted_children(policy, |node| node);
    let theirs = sorted_children(other, |node| nodes[node]);
    let mut slacks = vec![BigUint::ZERO; ours.len()];
    let mut pairs = vec![(policy.root(), other.root())];
    while let Some(pair) = pairs.pop() {
        match pair {
            (Term::Node(our), Term::Node(their)) if our == nodes[their] => {}
            (Term::Gate(our), Term::Gate(their)) => {
                slacks[our.index()] = slack(their);
                let (our, their) = (&ours[our.index()], &theirs[their.index()]);
                if !(our.iter().map(Child::key)).eq(their.iter().map(Child::key)) {
                    return None;
                }
                pairs.extend(our.iter().zip(their).map(|(a, b)| (a.term, b.term)));
            }
            _ => return None,
        }
    }
    Some(slacks)
}

struct Child<'a> {
    least_node: usize,
    weight: &'a BigUint,
    term: Term<'a>,
}

impl<'a> Child<'a> {
    fn key(&self) -> (usize, &'a BigUint) {
        (self.least_node, self.weight)
    }
}

/// The children of each gate, ordered by the least node beneath them.
fn sorted_children(formula: &Formula, index: impl Fn(usize) -> usize) -> Vec<Vec<Child<'_>>> {
    let mut gates: Vec<Vec<Child<'_>>> = Vec::new();
    for gate in formula.gates() {
        let children = gate.children().map(|(term, weight)| Child {
            least_node: match term {
                Term::Node(node) => index(node),
                Term::Gate(gate) => gates[gate.index()][0].least_node,
            },
            weight,
            term,
        });
        let mut children: Vec<_> = children.collect();
        children.sort_by_key(Child::key);
        gates.push(children);
    }
    gates
}
