//! Binary decision diagrams of monotone families: exact whatever repeats, while they stay small.
//!
//! General diagram crates lack the one operation that matters here, [`Operation::Meet`].

use std::collections::BTreeMap;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::budget::{Answer, Budget, Unknown};
use super::family::Family;
use crate::{Gate, NodeSet, Term};

/// The operations recurse once for each node, and this many fit a small stack.
const MAX_NODES: usize = 512;

/// A family of sets: an index into [`Diagrams::vertices`].
pub(super) type Id = usize;

const NO_SET: Id = 0;
const EVERY_SET: Id = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Vertex {
    node: usize,
    without: Id,
    with: Id,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    And,
    Or,
    /// The sets that hold the intersection of a member of each operand.
    Meet,
}

/// Families that share their vertices, and the budget for making more.
pub(super) struct Diagrams {
    /// Each comes after those that it leads to.
    vertices: Vec<Vertex>,
    ids: FxHashMap<Vertex, Id>,
    results: FxHashMap<(Operation, Id, Id), Id>,
    duals: FxHashMap<Id, Id>,
    budget: Budget,
}

/// One finished family.
#[derive(Debug)]
pub(super) struct Diagram {
    vertices: Vec<Vertex>,
    root: Id,
}

impl Diagram {
    pub(super) fn contains(&self, set: &NodeSet) -> bool {
        contains(&self.vertices, self.root, set)
    }
}

fn contains(vertices: &[Vertex], mut id: Id, set: &NodeSet) -> bool {
    while id > EVERY_SET {
        let vertex = vertices[id];
        id = [vertex.without, vertex.with][usize::from(set.contains(vertex.node))];
    }
    id == EVERY_SET
}

impl Diagrams {
    pub(super) fn new(budget: Budget) -> Self {
        let terminal = |id| Vertex {
            node: usize::MAX,
            without: id,
            with: id,
        };
        Self {
            vertices: vec![terminal(NO_SET), terminal(EVERY_SET)],
            ids: FxHashMap::default(),
            results: FxHashMap::default(),
            duals: FxHashMap::default(),
            budget,
        }
    }

    pub(super) fn family(&mut self, family: &Family) -> Answer<Id> {
        if family.nodes.iter().any(|&node| node >= MAX_NODES) {
            return Err(Unknown);
        }
        self.term(family.formula.root(), &family.nodes)
    }

    pub(super) fn contains(&self, id: Id, set: &NodeSet) -> bool {
        contains(&self.vertices, id, set)
    }

    pub(super) fn finish(self, root: Id) -> Diagram {
        let mut vertices = self.vertices;
        vertices.truncate(root + 1);
        Diagram { vertices, root }
    }

    pub(super) fn apply(&mut self, operation: Operation, f: Id, g: Id) -> Answer<Id> {
        use Operation::{And, Meet, Or};
        let (f, g) = (f.min(g), f.max(g));
        match (operation, f) {
            (And | Meet, NO_SET) | (Or | Meet, EVERY_SET) => return Ok(f),
            (And, EVERY_SET) | (Or, NO_SET) => return Ok(g),
            (And | Or, _) if f == g => return Ok(f),
            _ => {}
        }
        if let Some(&known) = self.results.get(&(operation, f, g)) {
            return Ok(known);
        }
        self.budget.spend(1)?;
        let (f_top, g_top) = self.tops(f, g);
        let with = self.apply(operation, f_top.with, g_top.with)?;
        let without = if operation == Meet {
            // A node that is not in the intersection can still serve one of the two sets.
            let serves_f = self.apply(Meet, f_top.with, g_top.without)?;
            let serves_g = self.apply(Meet, f_top.without, g_top.with)?;
            self.apply(Or, serves_f, serves_g)?
        } else {
            self.apply(operation, f_top.without, g_top.without)?
        };
        let result = self.vertex(f_top.node, without, with);
        self.results.insert((operation, f, g), result);
        Ok(result)
    }

    /// The sets that meet every member of `f`.
    pub(super) fn dual(&mut self, f: Id) -> Id {
        if f <= EVERY_SET {
            return EVERY_SET - f;
        }
        if let Some(&known) = self.duals.get(&f) {
            return known;
        }
        let top = self.vertices[f];
        let (without, with) = (self.dual(top.with), self.dual(top.without));
        let result = self.vertex(top.node, without, with);
        self.duals.insert(f, result);
        result
    }

    /// A member of `f` and one of `g` that meet only `within`, which must be in their meet.
    pub(super) fn split(&mut self, mut f: Id, mut g: Id, within: &NodeSet) -> Answer<[NodeSet; 2]> {
        let [mut f_set, mut g_set] = [NodeSet::new(), NodeSet::new()];
        while f > EVERY_SET || g > EVERY_SET {
            let (f_top, g_top) = self.tops(f, g);
            let is_shared = within.contains(f_top.node);
            let serves_f = self.apply(Operation::Meet, f_top.with, g_top.without)?;
            let only_f = self.contains(serves_f, within);
            (f, g) = (f_top.without, g_top.without);
            if only_f || is_shared {
                f_set.insert(f_top.node);
                f = f_top.with;
            }
            if !only_f {
                g_set.insert(g_top.node);
                g = g_top.with;
            }
        }
        Ok([f_set, g_set])
    }

    /// Both families as vertices for the first node that either asks about.
    fn tops(&self, f: Id, g: Id) -> (Vertex, Vertex) {
        let node = self.vertices[f].node.min(self.vertices[g].node);
        let top = |id: Id| match self.vertices[id] {
            vertex if vertex.node == node => vertex,
            _ => Vertex {
                node,
                without: id,
                with: id,
            },
        };
        (top(f), top(g))
    }

    fn vertex(&mut self, node: usize, without: Id, with: Id) -> Id {
        if without == with {
            return with;
        }
        let vertex = Vertex {
            node,
            without,
            with,
        };
        *self.ids.entry(vertex).or_insert_with(|| {
            self.vertices.push(vertex);
            self.vertices.len() - 1
        })
    }

    fn term(&mut self, term: Term<'_>, nodes: &[usize]) -> Answer<Id> {
        let gate = match term {
            Term::Node(node) => return Ok(self.vertex(nodes[node], NO_SET, EVERY_SET)),
            Term::Gate(gate) => gate,
        };
        let layers = self.needs(gate)?;
        // For each weight still needed, the sets under which the later children supply it.
        let mut later: BTreeMap<BigUint, Id> = BTreeMap::new();
        for ((child, weight), needs) in gate.children().rev().zip(layers.into_iter().rev()) {
            let child = self.term(child, nodes)?;
            let supplying = |need: &BigUint| later.get(need).copied().unwrap_or(NO_SET);
            let mut here = BTreeMap::new();
            for need in needs {
                let rest = match need > *weight {
                    true => supplying(&(&need - weight)),
                    false => EVERY_SET,
                };
                let helped = self.apply(Operation::And, child, rest)?;
                let sets = self.apply(Operation::Or, helped, supplying(&need))?;
                here.insert(need, sets);
            }
            later = here;
        }
        Ok(later[gate.threshold()])
    }

    /// For each child, the weights that it and the later ones may be asked for and can supply.
    fn needs(&mut self, gate: Gate<'_>) -> Answer<Vec<Vec<BigUint>>> {
        let cost = 2 + gate.total().bits() / 64;
        let mut left = gate.total().clone();
        let mut needs = vec![gate.threshold().clone()];
        let mut layers = Vec::new();
        for (_, weight) in gate.children() {
            self.budget.spend(cost * needs.len() as u64)?;
            left -= weight;
            let lowered = needs.iter().filter(|&need| need > weight);
            let mut next: Vec<_> = lowered.map(|need| need - weight).collect();
            next.extend(needs.iter().filter(|&need| *need <= left).cloned());
            next.sort();
            next.dedup();
            layers.push(std::mem::replace(&mut needs, next));
        }
        Ok(layers)
    }
}
