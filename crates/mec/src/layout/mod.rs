//! A formula as a recipe for coding.

mod select;
mod sizes;
mod stored;
mod tree;

use std::fmt::{self, Debug, Display};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use formula::{Builder, Formula, NodeSet, Part, Term};
use num_traits::Zero;

pub(crate) use sizes::Sizes;
pub(crate) use tree::{Child, Codec, MAX_NARROW_SYMBOLS, ROOT, Target, Tree};

use crate::Error;

/// Says which bytes each node stores. Any set of nodes that satisfies its formula can decode.
///
/// The root gate's input is the data. A gate `t of (c1: w1, ..., cr: wr)`:
///
/// 1. pads its input with zeros, to the least length that makes `t` symbols of whole *units*;
/// 2. cuts it into `t` consecutive symbols, which take the positions `0..t`;
/// 3. extends them to `w1 + ... + wr` positions with a systematic code;
/// 4. hands the first `w1` symbols, joined, to `c1` as its input, the next `w2` to `c2`, and so on.
///
/// A node's fragment is the inputs of its leaves, joined in written order.
///
/// Up to 256 symbols, byte `i` of the symbol at position `p` is the value at `p` of the polynomial
/// over GF(2^8) through byte `i` of the first `t`. Above that the code is [`gf::wide`]'s. Gates
/// `1 of` and `all of` only copy and cut, at any size.
///
/// A gate's unit is the least number of bytes with which no child has to pad again. If that is
/// above 16 it is 1 instead, and a wide gate's is always even. So `k of (nodes...)` has a unit of
/// one byte, and gives the shards of `reed-solomon-erasure`.
///
/// These bytes never change between releases. Cloning a layout is cheap.
#[derive(Clone)]
pub struct Layout {
    formula: Formula,
    tree: Arc<Tree>,
}

impl Layout {
    /// A gate that needs arithmetic can always have this many symbols, and some up to 65,536.
    pub const MAX_GATE_SYMBOLS: usize = gf::wide::WideCode::ALWAYS_SUPPORTED;

    /// The most bytes that all nodes together may store for one byte of data.
    pub const MAX_LEAST_STORED: usize = 1 << 26;

    /// How many copies of the data a layout may store beyond one for each leaf. Only weights
    /// above their gate's threshold, which are of no use, can add any.
    pub const MAX_EXTRA_COPIES: usize = 1024;

    /// The layout that follows `formula` gate by gate. Children of weight 0 are dropped, and a bare
    /// node becomes `1 of (node)`.
    ///
    /// A policy is a valid layout for itself, but `monotone-plan` often finds one that stores less.
    ///
    /// # Errors
    ///
    /// The formula is past one of the limits above.
    pub fn new(formula: &Formula) -> Result<Self, Error> {
        let formula = normalise(formula).expect("no larger than a valid formula");
        let tree = Arc::new(Tree::new(&formula)?);
        let layout = Self { formula, tree };
        if layout.stored_len(1) > Self::MAX_LEAST_STORED {
            return Err(Error::TooManySymbols);
        }
        let limit = layout.tree.leaves.len() + Self::MAX_EXTRA_COPIES;
        if layout.expansion() > limit as f64 {
            return Err(Error::TooExpansive { limit });
        }
        Ok(layout)
    }

    /// The formula that it follows. Its node indices are the layout's.
    #[must_use]
    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    /// The nodes that store something. Fragment `i` belongs to `nodes()[i]`.
    #[must_use]
    pub fn nodes(&self) -> &[String] {
        self.formula.nodes()
    }

    /// The index of the node with this name, if it stores something.
    #[must_use]
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.formula.index_of(name)
    }

    /// Whether the fragments of these nodes are enough to decode.
    #[must_use]
    pub fn is_sufficient(&self, nodes: &NodeSet) -> bool {
        self.formula.is_satisfied_by(nodes)
    }

    /// Bytes stored for each byte of data, without padding.
    #[must_use]
    pub fn expansion(&self) -> f64 {
        self.tree.expansion(ROOT)
    }

    /// The length of a node's fragment for `data_len` bytes of data: 0 if the index is no node's,
    /// and `usize::MAX` if it would overflow.
    #[must_use]
    pub fn fragment_len(&self, node: usize, data_len: usize) -> usize {
        let leaves = self.tree.leaves_of.get(node).into_iter().flatten();
        let lens = leaves.map(|&leaf| self.tree.input_len(self.tree.leaves[leaf].seat, data_len));
        lens.fold(0, usize::saturating_add)
    }

    /// [`fragment_len`](Self::fragment_len) for every node.
    #[must_use]
    pub fn fragment_lens(&self, data_len: usize) -> Vec<usize> {
        Sizes::new(&self.tree, data_len).fragments
    }

    /// The length of all fragments together, or `usize::MAX` if it would overflow.
    #[must_use]
    pub fn stored_len(&self, data_len: usize) -> usize {
        self.fragment_lens(data_len)
            .into_iter()
            .fold(0, usize::saturating_add)
    }

    /// If the node's fragment is just a range of the data, followed by zeros up to its length,
    /// that range. Whether it is does not depend on `data_len`.
    #[must_use]
    pub fn verbatim_range(&self, node: usize, data_len: usize) -> Option<Range<usize>> {
        self.tree.is_verbatim.get(node).filter(|&&is| is)?;
        let leaf = &self.tree.leaves[self.tree.leaves_of[node][0]];
        Some(self.tree.verbatim_range(leaf.seat, data_len))
    }

    #[inline]
    pub(crate) fn tree(&self) -> &Tree {
        &self.tree
    }

    pub(crate) fn check_node(&self, index: usize) -> Result<(), Error> {
        let nodes = self.nodes().len();
        (index < nodes)
            .then_some(())
            .ok_or(Error::NoSuchNode { index, nodes })
    }
}

/// The same formula with a gate at its root and no child of weight 0.
fn normalise(formula: &Formula) -> Result<Formula, formula::Error> {
    fn copy(
        builder: &mut Builder,
        names: &[String],
        term: Term<'_>,
    ) -> Result<Part, formula::Error> {
        let gate = match term {
            Term::Node(node) => return builder.node(&names[node]),
            Term::Gate(gate) => gate,
        };
        let mut children = Vec::new();
        for (child, weight) in gate.children().filter(|(_, weight)| !weight.is_zero()) {
            children.push((copy(builder, names, child)?, weight.clone()));
        }
        builder.gate(gate.threshold().clone(), children)
    }

    let mut children = formula.gates().flat_map(formula::Gate::children);
    if let Term::Node(_) = formula.root() {
        Formula::threshold(1, formula.nodes())
    } else if children.any(|(_, weight)| weight.is_zero()) {
        let mut builder = Builder::new();
        let root = copy(&mut builder, formula.nodes(), formula.root())?;
        builder.finish(root)
    } else {
        Ok(formula.clone())
    }
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.tree, &other.tree) || self.formula == other.formula
    }
}

impl Eq for Layout {}

impl Hash for Layout {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.formula.hash(state);
    }
}

impl Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.formula, f)
    }
}

impl Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Layout({})", self.formula)
    }
}
