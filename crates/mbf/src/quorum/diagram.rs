//! Binary decision diagrams of monotone families: exact whatever repeats, while they stay small.
//!
//! General diagram crates lack the one operation that matters here, [`Operation::Meet`].

use rustc_hash::FxHashMap;

use super::budget::{Answer, Unknown, spend};
use super::family::Family;
use super::unroll::{Encoding, unroll};
use crate::NodeSet;
use crate::access::Budget;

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
        let leaf = |&node: &usize| self.vertex(node, NO_SET, EVERY_SET);
        let leaves: Vec<_> = family.nodes.iter().map(leaf).collect();
        unroll(self, &family.formula, &leaves)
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
        spend(&mut self.budget, 1)?;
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

    /// A member of `f` with the fewest nodes. `f` must have a member.
    pub(super) fn smallest(&self, mut f: Id) -> NodeSet {
        let mut sizes = vec![usize::MAX, 0];
        for vertex in &self.vertices[sizes.len()..] {
            sizes.push(sizes[vertex.without].min(sizes[vertex.with] + 1));
        }
        let mut set = NodeSet::new();
        while f > EVERY_SET {
            let vertex = self.vertices[f];
            let is_needed = sizes[f] < sizes[vertex.without];
            set.extend(is_needed.then_some(vertex.node));
            f = if is_needed {
                vertex.with
            } else {
                vertex.without
            };
        }
        set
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
}

impl Encoding for Diagrams {
    type Value = Id;

    fn constant(&self, holds: bool) -> Id {
        if holds { EVERY_SET } else { NO_SET }
    }

    fn choice(&mut self, child: Id, with: Id, without: Id) -> Answer<Id> {
        let helped = self.apply(Operation::And, child, with)?;
        self.apply(Operation::Or, helped, without)
    }

    fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }
}
