//! The formula type and the views that walk it.

use std::collections::HashMap;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use num_bigint::BigUint;

use crate::{Error, NodeSet};

/// A tree of weighted threshold gates over named nodes.
///
/// Every gate's threshold lies between 1 and its total weight, and the whole is within
/// [`limits`](crate::limits). A node is an index into [`nodes`](Self::nodes), and may stand at many
/// leaves. Formulas are equal when they print the same core form, and cloning one is cheap.
///
/// `{}` prints the core form on one line, and `{:#}` prints a form for editing, with named groups.
/// Both parse back to an equal formula. With serde, a formula is its core form as a string.
#[derive(Clone)]
pub struct Formula {
    tree: Arc<Tree>,
    /// One for each gate. They are all that a formula and its dual do not share.
    thresholds: Arc<[BigUint]>,
}

/// A formula without its thresholds.
#[derive(Default)]
pub(crate) struct Tree {
    pub(crate) names: Vec<String>,
    /// Children come before their parents, so the last gate is the root.
    pub(crate) gates: Vec<Shape>,
    pub(crate) edges: Vec<(Link, BigUint)>,
    indices: OnceLock<HashMap<String, usize>>,
}

pub(crate) struct Shape {
    pub(crate) edges: Range<usize>,
    pub(crate) total: BigUint,
    pub(crate) has_unit_weights: bool,
    /// The uses of one named group share one allocation.
    pub(crate) label: Option<Arc<str>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Link {
    Node(usize),
    Gate(usize),
}

/// A vertex of a formula's tree.
#[derive(Debug, Clone, Copy)]
pub enum Term<'a> {
    /// A leaf: an index into [`Formula::nodes`].
    Node(usize),
    /// A gate.
    Gate(Gate<'a>),
}

/// A gate of a formula. It holds when the children that hold weigh at least its threshold.
#[derive(Clone, Copy)]
pub struct Gate<'a> {
    formula: &'a Formula,
    index: usize,
}

impl Formula {
    pub(crate) fn new(tree: Tree, thresholds: Vec<BigUint>) -> Self {
        Self {
            tree: Arc::new(tree),
            thresholds: thresholds.into(),
        }
    }

    /// The names of the nodes, in the order in which the core form first mentions them.
    #[must_use]
    pub fn nodes(&self) -> &[String] {
        &self.tree.names
    }

    /// The index of the node with this name.
    #[must_use]
    pub fn index_of(&self, name: &str) -> Option<usize> {
        let index = || self.nodes().iter().cloned().zip(0..).collect();
        self.tree.indices.get_or_init(index).get(name).copied()
    }

    /// The set of the nodes with these names.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownNode`] for the first name that is no node's.
    pub fn set_of(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<NodeSet, Error> {
        let find = |name: &str| {
            self.index_of(name)
                .ok_or_else(|| Error::UnknownNode(name.to_owned()))
        };
        names.into_iter().map(|name| find(name.as_ref())).collect()
    }

    /// The names of the members of `set` that are nodes of this formula.
    pub fn names_of<'a>(&'a self, set: &'a NodeSet) -> impl Iterator<Item = &'a str> {
        set.iter()
            .map_while(|node| self.nodes().get(node).map(String::as_str))
    }

    /// The root: a gate, unless the formula is one bare node.
    #[must_use]
    #[inline]
    pub fn root(&self) -> Term<'_> {
        self.gates().next_back().map_or(Term::Node(0), Term::Gate)
    }

    /// Every gate in the order of [`Gate::index`], which puts children before their parents.
    pub fn gates(&self) -> impl ExactSizeIterator<Item = Gate<'_>> + DoubleEndedIterator + Clone {
        (0..self.thresholds.len()).map(|index| Gate {
            formula: self,
            index,
        })
    }

    /// The number of leaves, which counts a node each time it is mentioned.
    #[must_use]
    pub fn leaf_count(&self) -> usize {
        self.tree.edges.len() + 1 - self.tree.gates.len()
    }

    /// Whether no node stands at more than one leaf.
    #[must_use]
    pub fn is_partitioned(&self) -> bool {
        self.leaf_count() == self.nodes().len()
    }

    /// The formula that a set satisfies when the nodes outside it do not satisfy this one: each
    /// threshold `t` of total weight `W` becomes `W - t + 1`. Nodes and gates keep their indices.
    #[must_use]
    pub fn dual(&self) -> Self {
        let flip = |gate: Gate<'_>| gate.total() - gate.threshold() + 1u32;
        Self {
            tree: Arc::clone(&self.tree),
            thresholds: self.gates().map(flip).collect(),
        }
    }
}

impl<'a> Gate<'a> {
    /// Its place in [`Formula::gates`].
    #[must_use]
    pub fn index(self) -> usize {
        self.index
    }

    /// The weight that must hold: at least 1, and at most [`total`](Self::total).
    #[must_use]
    #[inline]
    pub fn threshold(self) -> &'a BigUint {
        &self.formula.thresholds[self.index]
    }

    /// The weight of all its children.
    #[must_use]
    #[inline]
    pub fn total(self) -> &'a BigUint {
        &self.shape().total
    }

    /// Whether every child weighs 1.
    #[must_use]
    #[inline]
    pub fn has_unit_weights(self) -> bool {
        self.shape().has_unit_weights
    }

    /// The name of the group that it was written as. Labels are for people, and change no meaning.
    #[must_use]
    pub fn label(self) -> Option<&'a str> {
        self.shape().label.as_deref()
    }

    /// Its children with their weights, in written order. A weight may be 0.
    pub fn children(
        self,
    ) -> impl ExactSizeIterator<Item = (Term<'a>, &'a BigUint)> + DoubleEndedIterator + Clone {
        let formula = self.formula;
        let edges = &formula.tree.edges[self.shape().edges.clone()];
        edges.iter().map(move |(link, weight)| match *link {
            Link::Node(node) => (Term::Node(node), weight),
            Link::Gate(index) => (Term::Gate(Gate { formula, index }), weight),
        })
    }

    /// The same for every use of one named group, and for no other gate.
    pub(crate) fn group(self) -> Option<*const u8> {
        self.label().map(str::as_ptr)
    }

    fn shape(self) -> &'a Shape {
        &self.formula.tree.gates[self.index]
    }
}

impl Debug for Gate<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (threshold, total) = (self.threshold(), self.total());
        write!(f, "Gate({}: {threshold} of {total})", self.index)
    }
}

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        let same_shape = |(a, b): (&Shape, &Shape)| a.edges == b.edges;
        self.thresholds == other.thresholds
            && self.tree.names == other.tree.names
            && self.tree.edges == other.tree.edges
            && (self.tree.gates.iter().zip(&other.tree.gates)).all(same_shape)
    }
}

impl Eq for Formula {}

impl Hash for Formula {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.thresholds, &self.tree.names, &self.tree.edges).hash(state);
    }
}
