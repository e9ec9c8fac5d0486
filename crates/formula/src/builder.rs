//! The one way in which formulas are made, and so the one place that checks them.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_bigint::BigUint;
use num_traits::{One, Zero};

use crate::formula::{Link, Shape, Tree};
use crate::limits::{MAX_DEPTH, MAX_TERMS, MAX_TEXT_BYTES, MAX_WEIGHT_BITS, digits};
use crate::{Amount, Error, Formula, Term, Threshold, name};

/// Puts a [`Formula`] together from the leaves up.
///
/// ```
/// let mut builder = formula::Builder::new();
/// let (a, b, c) = (builder.node("a")?, builder.node("b")?, builder.node("c")?);
/// let pair = builder.gate(2u32, [(b, 1u32), (c, 1)])?;
/// let stakes = [(a, "0.6".parse()?), (pair, "0.4".parse()?)];
/// let root = builder.weighted(&">1/3".parse()?, stakes)?;
/// assert_eq!(builder.finish(root)?.to_string(), "4 of (a: 6, 2 of (b, c): 4)");
/// # Ok::<(), formula::Error>(())
/// ```
#[derive(Debug)]
pub struct Builder {
    id: usize,
    drafts: Vec<(Draft, Size)>,
    nodes: HashMap<Arc<str>, usize>,
    /// The digits of all weights so far. Bounds memory before the gates have a common root.
    weight_digits: usize,
}

/// A node or gate of one [`Builder`]. It may be used any number of times, or not at all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Part {
    builder: usize,
    index: usize,
}

#[derive(Debug)]
enum Draft {
    Node(Arc<str>),
    Gate(DraftGate),
}

#[derive(Debug)]
struct DraftGate {
    threshold: BigUint,
    total: BigUint,
    children: Vec<(usize, BigUint)>,
    label: Option<Arc<str>>,
}

/// The size of a part when it is written out.
#[derive(Debug, Clone, Copy)]
struct Size {
    depth: usize,
    terms: usize,
    text: usize,
}

impl Size {
    fn check(self) -> Result<(), Error> {
        if self.depth > MAX_DEPTH {
            Err(Error::TooDeep)
        } else if self.terms > MAX_TERMS {
            Err(Error::TooManyTerms)
        } else if self.text > MAX_TEXT_BYTES {
            Err(Error::TextTooLong)
        } else {
            Ok(())
        }
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// A builder with no parts.
    #[must_use]
    pub fn new() -> Self {
        static NEXT_ID: AtomicUsize = AtomicUsize::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            drafts: Vec::new(),
            nodes: HashMap::new(),
            weight_digits: 0,
        }
    }

    /// The node with this name. One name is one node.
    ///
    /// # Errors
    ///
    /// The name is empty or too long.
    pub fn node(&mut self, name: &str) -> Result<Part, Error> {
        if let Some(&index) = self.nodes.get(name) {
            return Ok(self.part(index));
        }
        name::check(name)?;
        let size = Size {
            depth: 0,
            terms: 1,
            text: name::quote(name).to_string().len(),
        };
        let name: Arc<str> = name.into();
        self.nodes.insert(Arc::clone(&name), self.drafts.len());
        Ok(self.push(Draft::Node(name), size))
    }

    /// The gate `threshold of (child: weight, ...)`, with whole numbers that are kept as given.
    ///
    /// # Errors
    ///
    /// The threshold is not between 1 and the total weight, or the gate is past a
    /// [limit](crate::limits).
    pub fn gate(
        &mut self,
        threshold: impl Into<BigUint>,
        children: impl IntoIterator<Item = (Part, impl Into<BigUint>)>,
    ) -> Result<Part, Error> {
        let children = children.into_iter();
        self.add_gate(
            |_| threshold.into(),
            children.map(|(part, weight)| (part, weight.into())),
        )
    }

    /// A gate as people write it. Weights with decimals are all multiplied by the least power of
    /// ten that makes them whole.
    ///
    /// # Errors
    ///
    /// As for [`gate`](Self::gate), and [`Error::AmbiguousThreshold`].
    pub fn weighted(
        &mut self,
        threshold: &Threshold,
        children: impl IntoIterator<Item = (Part, Amount)>,
    ) -> Result<Part, Error> {
        let children: Vec<_> = children.into_iter().collect();
        if threshold.looks_like_a_share(children.iter().map(|(_, weight)| weight)) {
            return Err(Error::AmbiguousThreshold);
        }
        let decimals = children.iter().map(|(_, weight)| weight.decimals()).max();
        let decimals = decimals.unwrap_or(0);
        self.add_gate(
            |total| threshold.resolve(total, decimals),
            (children.into_iter()).map(|(part, weight)| (part, weight.scaled(decimals))),
        )
    }

    /// A copy of `formula`, with its labels.
    ///
    /// # Errors
    ///
    /// The builder's parts together are past a [limit](crate::limits).
    pub fn formula(&mut self, formula: &Formula) -> Result<Part, Error> {
        let nodes = formula.nodes().iter().map(|name| self.node(name));
        let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
        let mut gates: Vec<Part> = Vec::new();
        for gate in formula.gates() {
            let children = gate.children().map(|(child, weight)| match child {
                Term::Node(node) => (nodes[node], weight.clone()),
                Term::Gate(child) => (gates[child.index()], weight.clone()),
            });
            let part = self.gate(gate.threshold().clone(), children)?;
            if let Some(label) = gate.label() {
                self.label(part, label)?;
            }
            gates.push(part);
        }
        Ok(gates.pop().unwrap_or(nodes[0]))
    }

    /// Names a gate as a group, for display. A node keeps its own name.
    ///
    /// # Errors
    ///
    /// The label is empty or too long.
    pub fn label(&mut self, part: Part, label: &str) -> Result<(), Error> {
        name::check(label)?;
        let index = self.index(part)?;
        if let Draft::Gate(gate) = &mut self.drafts[index].0 {
            gate.label = Some(label.into());
        }
        Ok(())
    }

    /// The formula under `root`, with each use of a part written out.
    ///
    /// # Errors
    ///
    /// `root` is another builder's.
    pub fn finish(&self, root: Part) -> Result<Formula, Error> {
        let mut expansion = Expansion::default();
        expansion.add(self, self.index(root)?);
        Ok(Formula::new(expansion.tree, expansion.thresholds))
    }

    pub(crate) fn has_node(&self, name: &str) -> bool {
        self.nodes.contains_key(name)
    }

    /// Checks the limits child by child, so that an endless or vast gate is refused early.
    fn add_gate(
        &mut self,
        threshold: impl FnOnce(&BigUint) -> BigUint,
        weighted_parts: impl Iterator<Item = (Part, BigUint)>,
    ) -> Result<Part, Error> {
        let mut size = Size {
            depth: 1,
            terms: 1,
            text: " of ()".len(),
        };
        let (mut children, mut total) = (Vec::new(), BigUint::zero());
        for (part, weight) in weighted_parts {
            let index = self.index(part)?;
            total += &weight;
            if total.bits() > MAX_WEIGHT_BITS {
                return Err(Error::WeightTooLarge);
            }
            let (child, weight_digits) = (self.drafts[index].1, digits(weight.bits()));
            size.depth = size.depth.max(child.depth + 1);
            size.terms += child.terms;
            size.text += child.text + ": , ".len() + weight_digits;
            size.check()?;
            self.weight_digits += weight_digits;
            if self.weight_digits > MAX_TEXT_BYTES {
                return Err(Error::TextTooLong);
            }
            children.push((index, weight));
        }
        // The total stands in for the threshold, so that the dual is within the limits too.
        size.text += digits(total.bits());
        size.check()?;
        let threshold = threshold(&total);
        if total.is_zero() {
            return Err(Error::EmptyGate);
        } else if threshold.is_zero() {
            return Err(Error::ZeroThreshold);
        } else if threshold > total {
            return Err(Error::ThresholdTooHigh { threshold, total });
        }
        let gate = DraftGate {
            threshold,
            total,
            children,
            label: None,
        };
        Ok(self.push(Draft::Gate(gate), size))
    }

    fn push(&mut self, draft: Draft, size: Size) -> Part {
        self.drafts.push((draft, size));
        self.part(self.drafts.len() - 1)
    }

    fn part(&self, index: usize) -> Part {
        Part {
            builder: self.id,
            index,
        }
    }

    fn index(&self, part: Part) -> Result<usize, Error> {
        (part.builder == self.id)
            .then_some(part.index)
            .ok_or(Error::ForeignPart)
    }
}

/// Writes drafts out as a tree, numbering nodes as it first meets them.
#[derive(Default)]
struct Expansion {
    tree: Tree,
    thresholds: Vec<BigUint>,
    node_of_draft: HashMap<usize, usize>,
}

impl Expansion {
    fn add(&mut self, builder: &Builder, draft: usize) -> Link {
        let gate = match &builder.drafts[draft].0 {
            Draft::Gate(gate) => gate,
            Draft::Node(name) => {
                let names = &mut self.tree.names;
                return Link::Node(*self.node_of_draft.entry(draft).or_insert_with(|| {
                    names.push(name.to_string());
                    names.len() - 1
                }));
            }
        };
        let mut edges = Vec::with_capacity(gate.children.len());
        for (child, weight) in &gate.children {
            edges.push((self.add(builder, *child), weight.clone()));
        }
        let start = self.tree.edges.len();
        self.tree.gates.push(Shape {
            edges: start..start + edges.len(),
            total: gate.total.clone(),
            has_unit_weights: edges.iter().all(|(_, weight)| weight.is_one()),
            label: gate.label.clone(),
        });
        self.tree.edges.append(&mut edges);
        self.thresholds.push(gate.threshold.clone());
        Link::Gate(self.thresholds.len() - 1)
    }
}

impl Formula {
    /// The plain rule `k of (nodes...)`.
    ///
    /// # Errors
    ///
    /// `k` is 0 or more than the number of nodes, or a name is empty or too long.
    pub fn threshold(
        k: usize,
        nodes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Error> {
        let mut builder = Builder::new();
        let mut children = Vec::new();
        for name in nodes.into_iter().take(MAX_TERMS) {
            children.push((builder.node(name.as_ref())?, 1u32));
        }
        let root = builder.gate(k, children)?;
        builder.finish(root)
    }
}
