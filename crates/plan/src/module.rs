//! The parts of a policy that can be planned apart.
//!
//! A subtree that shares no node with the rest of the policy is **independent**. To its parent it
//! is as good as one node, whose price is the subtree's own least cost. A **module** is a subtree in
//! which such parts and the remaining nodes stand as **atoms**. Children of weight 0 do not count.

use std::collections::HashMap;
use std::ops::Range;

use mbf::{BigUint, Builder, Formula, Gate, Part, Term};
use num_traits::{ToPrimitive, Zero};

/// The children that have weight.
pub(crate) fn counted(gate: Gate<'_>) -> impl Iterator<Item = (Term<'_>, &BigUint)> + Clone {
    gate.children().filter(|(_, weight)| !weight.is_zero())
}

/// The least `t` such that any `t` of the counted children satisfy the gate, and whether no fewer
/// ever do, which makes it a plain `t of` gate.
pub(crate) fn sure_count(gate: Gate<'_>) -> (usize, bool) {
    if let (true, Some(threshold)) = (gate.has_unit_weights(), gate.threshold().to_usize()) {
        return (threshold, true);
    }
    let mut weights: Vec<_> = counted(gate).map(|(_, weight)| weight).collect();
    weights.sort_unstable();
    let (mut count, mut sum) = (0, BigUint::ZERO);
    while sum < *gate.threshold() {
        sum += weights[count];
        count += 1;
    }
    let heaviest: BigUint = weights.into_iter().rev().take(count - 1).sum();
    (count, heaviest < *gate.threshold())
}

/// Which vertices of a policy are independent.
pub(crate) struct Independence {
    /// For each node, from its first leaf to its last.
    spans: Vec<Range<usize>>,
    gates: Vec<bool>,
}

impl Independence {
    pub(crate) fn of(policy: &Formula) -> Self {
        let mut independence = Self {
            spans: vec![0..0; policy.nodes().len()],
            gates: vec![false; policy.gates().len()],
        };
        independence.find_spans(policy.root(), &mut 0);
        independence.find_gates(policy.root(), &mut 0);
        independence
    }

    fn find_spans(&mut self, term: Term<'_>, place: &mut usize) {
        match term {
            Term::Gate(gate) => counted(gate).for_each(|(child, _)| self.find_spans(child, place)),
            Term::Node(node) => {
                let span = &mut self.spans[node];
                *span = if span.end == 0 { *place } else { span.start }..*place + 1;
                *place += 1;
            }
        }
    }

    /// Returns the span of all leaves of the nodes under `term`.
    fn find_gates(&mut self, term: Term<'_>, place: &mut usize) -> Range<usize> {
        let start = *place;
        match term {
            Term::Node(node) => {
                *place += 1;
                self.spans[node].clone()
            }
            Term::Gate(gate) => {
                let spans = counted(gate).map(|(child, _)| self.find_gates(child, place));
                let whole = spans.fold(start..start, |a, b| a.start.min(b.start)..a.end.max(b.end));
                self.gates[gate.index()] = whole == (start..*place);
                whole
            }
        }
    }

    pub(crate) fn holds_for(&self, term: Term<'_>) -> bool {
        match term {
            Term::Node(node) => self.spans[node].len() == 1,
            Term::Gate(gate) => self.gates[gate.index()],
        }
    }

    pub(crate) fn holds_for_children(&self, gate: Gate<'_>) -> bool {
        counted(gate).all(|(child, _)| self.holds_for(child))
    }

    /// Whether the node has a leaf with weight all the way to the root.
    pub(crate) fn counts(&self, node: usize) -> bool {
        !self.spans[node].is_empty()
    }

    pub(crate) fn is_repeated(&self, node: usize) -> bool {
        self.spans[node].len() > 1
    }
}

/// A subtree of the policy as a formula of its own, whose node `i` stands for `atoms[i]`.
pub(crate) struct Module<'a> {
    pub(crate) formula: Formula,
    pub(crate) atoms: Vec<Term<'a>>,
}

impl<'a> Module<'a> {
    /// The subtree at `root`, down to its nodes and to the gates that `is_part` picks.
    pub(crate) fn cut(
        root: Gate<'a>,
        is_part: &impl Fn(Gate<'a>) -> bool,
    ) -> Result<Self, mbf::Error> {
        let mut cutter = Cutter::default();
        let root = cutter.copy(root, is_part)?;
        Ok(Self {
            formula: cutter.builder.finish(root)?,
            atoms: cutter.atoms,
        })
    }
}

#[derive(Default)]
struct Cutter<'a> {
    builder: Builder,
    atoms: Vec<Term<'a>>,
    nodes: HashMap<usize, Part>,
}

impl<'a> Cutter<'a> {
    fn copy(
        &mut self,
        gate: Gate<'a>,
        is_part: &impl Fn(Gate<'a>) -> bool,
    ) -> Result<Part, mbf::Error> {
        let mut children = Vec::new();
        for (child, weight) in counted(gate) {
            let part = match child {
                Term::Gate(inner) if !is_part(inner) => self.copy(inner, is_part)?,
                Term::Node(node) if self.nodes.contains_key(&node) => self.nodes[&node],
                _ => self.add_atom(child)?,
            };
            children.push((part, weight.clone()));
        }
        let copy = self.builder.gate(gate.threshold().clone(), children)?;
        if let Some(label) = gate.label() {
            self.builder.label(copy, label)?;
        }
        Ok(copy)
    }

    fn add_atom(&mut self, term: Term<'a>) -> Result<Part, mbf::Error> {
        let atom = self.builder.node(&self.atoms.len().to_string())?;
        self.atoms.push(term);
        if let Term::Node(node) = term {
            self.nodes.insert(node, atom);
        }
        Ok(atom)
    }
}

/// A gate alone, as a formula whose nodes are its counted children.
pub(crate) fn isolate(gate: Gate<'_>) -> Result<Formula, mbf::Error> {
    let mut cutter = Cutter::default();
    let mut children = Vec::new();
    for (child, weight) in counted(gate) {
        children.push((cutter.add_atom(child)?, weight.clone()));
    }
    let root = cutter.builder.gate(gate.threshold().clone(), children)?;
    cutter.builder.finish(root)
}
