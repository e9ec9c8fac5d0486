//! The sets of a policy's nodes that satisfy some formula.

use num_bigint::BigUint;

use super::Error;
use crate::access::{self, Budget};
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
                .ok_or_else(|| Error::UnknownNode(name.clone()))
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

    /// A minimal member of the family within the member `set`.
    pub(super) fn trim(&self, set: &NodeSet) -> NodeSet {
        let is_outside = |node: usize| u8::from(!set.contains(self.nodes[node]));
        let free = access::lightest(&self.formula, is_outside, &mut Budget::new(0));
        free.set().iter().map(|node| self.nodes[node]).collect()
    }
}

/// The weight that a gate can lose and still hold.
pub(super) fn slack(gate: Gate<'_>) -> BigUint {
    gate.total() - gate.threshold()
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
