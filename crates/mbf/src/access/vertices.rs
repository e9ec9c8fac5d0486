//! A formula's tree, seen from the leaves up.

use num_bigint::BigUint;

use crate::{Formula, Gate, NodeSet, Term};

/// The gates, by their indices, and then the leaves.
pub(super) struct Vertices<'a> {
    pub(super) gates: Vec<Gate<'a>>,
    /// For each vertex but the root, its gate and its weight there.
    pub(super) parents: Vec<Option<(usize, &'a BigUint)>>,
    /// For each node, its leaves.
    pub(super) leaves: Vec<Vec<usize>>,
}

impl<'a> Vertices<'a> {
    pub(super) fn of(formula: &'a Formula) -> Self {
        let gates: Vec<_> = formula.gates().collect();
        let mut parents = vec![None; gates.len().max(1)];
        let mut leaves = vec![Vec::new(); formula.nodes().len()];
        if gates.is_empty() {
            leaves[0].push(0);
        }
        for gate in &gates {
            for (child, weight) in gate.children() {
                let parent = Some((gate.index(), weight));
                match child {
                    Term::Gate(child) => parents[child.index()] = parent,
                    Term::Node(node) => {
                        leaves[node].push(parents.len());
                        parents.push(parent);
                    }
                }
            }
        }
        Self {
            gates,
            parents,
            leaves,
        }
    }

    pub(super) fn root(&self) -> usize {
        self.gates.len().saturating_sub(1)
    }

    /// What is left of an access set once each member that it can spare is dropped, in this order.
    pub(super) fn minimise(&self, members: &[usize]) -> NodeSet {
        let mut held = vec![BigUint::ZERO; self.gates.len()];
        for &node in members {
            self.switch(node, true, &mut held);
        }
        let mut is_needed = |&node: &usize| {
            let root_fails = self.switch(node, false, &mut held);
            if root_fails {
                self.switch(node, true, &mut held);
            }
            root_fails
        };
        members.iter().copied().filter(&mut is_needed).collect()
    }

    /// Updates the weight that holds at each gate, and says whether the root changed.
    fn switch(&self, node: usize, is_on: bool, held: &mut [BigUint]) -> bool {
        let mut climb = |mut vertex: usize| {
            while let Some((gate, weight)) = self.parents[vertex] {
                let threshold = self.gates[gate].threshold();
                let did_hold = held[gate] >= *threshold;
                match is_on {
                    true => held[gate] += weight,
                    false => held[gate] -= weight,
                }
                if did_hold == (held[gate] >= *threshold) {
                    return false;
                }
                vertex = gate;
            }
            true
        };
        (self.leaves[node].iter()).fold(false, |changed, &leaf| climb(leaf) | changed)
    }
}
