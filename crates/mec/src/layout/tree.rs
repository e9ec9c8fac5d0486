//! A layout's gates in machine integers, with the codec and padding of each.

use std::ops::Range;

use formula::{Formula, Term};
use gf::wide::WideCode;
use num_integer::Integer;
use num_traits::{One, ToPrimitive};

use crate::{Error, Layout};

/// The index of the root gate.
pub(crate) const ROOT: usize = 0;

/// The largest unit, which bounds the padding of a symbol. Part of the format.
const MAX_UNIT: usize = 16;

/// The most symbols of a code over GF(2^8). Part of the format.
pub(crate) const MAX_NARROW_SYMBOLS: usize = 256;

#[derive(Debug)]
pub(crate) struct Tree {
    /// In written order, so parents come before their children.
    pub(crate) gates: Vec<Gate>,
    /// In written order.
    pub(crate) leaves: Vec<Leaf>,
    /// For each node.
    pub(crate) leaves_of: Vec<Vec<usize>>,
    /// For each node, whether its fragment is a range of the data.
    pub(crate) is_verbatim: Vec<bool>,
}

#[derive(Debug)]
pub(crate) struct Gate {
    pub(crate) threshold: usize,
    pub(crate) total: usize,
    pub(crate) codec: Codec,
    /// The length of a symbol is a multiple of this.
    pub(crate) unit: usize,
    pub(crate) children: Vec<Child>,
    /// All the leaves below it.
    pub(crate) leaves: Range<usize>,
    pub(crate) seat: Option<Seat>,
}

/// How a gate extends its symbols. The numbers are those of the stored form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Codec {
    Split = 0,
    Copy = 1,
    Narrow = 2,
    Wide = 3,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Child {
    pub(crate) target: Target,
    /// The position of its first symbol.
    pub(crate) first: usize,
    /// The number of its symbols: its weight.
    pub(crate) count: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    Leaf(usize),
    Gate(usize),
}

#[derive(Debug)]
pub(crate) struct Leaf {
    pub(crate) node: usize,
    pub(crate) seat: Seat,
}

/// A place among the children of a gate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seat {
    pub(crate) gate: usize,
    child: usize,
}

impl Codec {
    pub(crate) fn of(threshold: usize, total: usize) -> Self {
        match threshold {
            _ if threshold == total => Self::Split,
            1 => Self::Copy,
            _ if total <= MAX_NARROW_SYMBOLS => Self::Narrow,
            _ => Self::Wide,
        }
    }
}

impl Child {
    pub(crate) fn positions(&self) -> Range<usize> {
        self.first..self.first + self.count
    }
}

impl Gate {
    /// The shortest input that needs no padding here.
    pub(crate) fn grain(&self) -> usize {
        self.threshold * self.unit
    }

    pub(crate) fn symbol_len(&self, input_len: usize) -> usize {
        input_len.div_ceil(self.grain()).saturating_mul(self.unit)
    }

    /// If the child's input is a range of this gate's, that range of an input of `input_len` bytes.
    pub(crate) fn verbatim_range(
        &self,
        child: &Child,
        symbol_len: usize,
        input_len: usize,
    ) -> Option<Range<usize>> {
        let first = if self.codec == Codec::Copy {
            0
        } else {
            child.first
        };
        let offset = |position: usize| position.saturating_mul(symbol_len).min(input_len);
        let end = first + child.count;
        (end <= self.threshold).then(|| offset(first)..offset(end))
    }
}

impl Tree {
    /// The formula has a gate at its root and no weight of 0.
    pub(super) fn new(formula: &Formula) -> Result<Self, Error> {
        let nodes = formula.nodes().len();
        let mut tree = Self {
            gates: Vec::new(),
            leaves: Vec::new(),
            leaves_of: vec![Vec::new(); nodes],
            is_verbatim: vec![false; nodes],
        };
        if let Term::Gate(root) = formula.root() {
            tree.add_gate(root, None, true)?;
        }
        Ok(tree)
    }

    fn add_gate(
        &mut self,
        source: formula::Gate<'_>,
        seat: Option<Seat>,
        is_verbatim: bool,
    ) -> Result<usize, Error> {
        let (codec, threshold, total) = choose_codec(source)?;
        let (index, first_leaf) = (self.gates.len(), self.leaves.len());
        let (children, leaves) = (Vec::with_capacity(source.children().len()), 0..0);
        self.gates.push(Gate {
            threshold,
            total,
            codec,
            unit: 1,
            children,
            leaves,
            seat,
        });

        let mut first = 0;
        for (place, (term, weight)) in source.children().enumerate() {
            let count = weight.to_usize().expect("at most the total");
            let seat = Seat {
                gate: index,
                child: place,
            };
            let mut child = Child {
                target: Target::Leaf(self.leaves.len()),
                first,
                count,
            };
            let is_verbatim =
                is_verbatim && self.gates[index].verbatim_range(&child, 0, 0).is_some();
            match term {
                Term::Node(node) => self.add_leaf(Leaf { node, seat }, is_verbatim),
                Term::Gate(gate) => {
                    child.target = Target::Gate(self.add_gate(gate, Some(seat), is_verbatim)?);
                }
            }
            self.gates[index].children.push(child);
            first += count;
        }

        let least_unit = if codec == Codec::Wide { 2 } else { 1 };
        let unit = self.exact_unit(&self.gates[index], least_unit);
        self.gates[index].unit = unit.unwrap_or(least_unit);
        self.gates[index].leaves = first_leaf..self.leaves.len();
        Ok(index)
    }

    fn add_leaf(&mut self, leaf: Leaf, is_verbatim: bool) {
        let siblings = &mut self.leaves_of[leaf.node];
        self.is_verbatim[leaf.node] = is_verbatim && siblings.is_empty();
        siblings.push(self.leaves.len());
        self.leaves.push(leaf);
    }

    /// The least multiple of `least` with which no child of `gate` pads, if it is small enough.
    fn exact_unit(&self, gate: &Gate, least: usize) -> Option<usize> {
        gate.children.iter().try_fold(least, |unit, child| {
            let Target::Gate(index) = child.target else {
                return Some(unit);
            };
            let grain = self.gates[index].grain();
            let needed = grain / grain.gcd(&child.count);
            (needed <= MAX_UNIT)
                .then(|| unit.lcm(&needed))
                .filter(|&unit| unit <= MAX_UNIT)
        })
    }

    /// Whether only the root pads and all codes are over GF(2^8), so that the whole layout is one
    /// matrix, whatever the length of the data.
    pub(crate) fn is_one_matrix(&self) -> bool {
        let fits = |gate: &Gate| gate.codec != Codec::Wide && self.exact_unit(gate, 1).is_some();
        self.gates.iter().all(fits)
    }

    pub(crate) fn child(&self, seat: Seat) -> &Child {
        &self.gates[seat.gate].children[seat.child]
    }

    /// The gates above a leaf, the nearest first.
    pub(crate) fn ancestors(&self, leaf: usize) -> impl Iterator<Item = usize> {
        let parent = |&gate: &usize| self.gates[gate].seat.map(|seat| seat.gate);
        std::iter::successors(Some(self.leaves[leaf].seat.gate), parent)
    }

    /// Sets `decodable[g]` to whether the nodes present can rebuild the input of gate `g`.
    pub(crate) fn find_decodable(
        &self,
        is_present: impl Fn(usize) -> bool,
        decodable: &mut Vec<bool>,
    ) {
        decodable.resize(self.gates.len(), false);
        for (index, gate) in self.gates.iter().enumerate().rev() {
            let at_hand = gate.children.iter().filter(|child| match child.target {
                Target::Leaf(leaf) => is_present(self.leaves[leaf].node),
                Target::Gate(child) => decodable[child],
            });
            decodable[index] = at_hand.map(|child| child.count).sum::<usize>() >= gate.threshold;
        }
    }

    pub(super) fn expansion(&self, gate: usize) -> f64 {
        let gate = &self.gates[gate];
        let symbols = gate.children.iter().map(|child| match child.target {
            Target::Leaf(_) => child.count as f64,
            Target::Gate(index) => child.count as f64 * self.expansion(index),
        });
        symbols.sum::<f64>() / gate.threshold as f64
    }

    fn symbol_len(&self, gate: usize, data_len: usize) -> usize {
        let gate = &self.gates[gate];
        gate.symbol_len(
            gate.seat
                .map_or(data_len, |seat| self.input_len(seat, data_len)),
        )
    }

    pub(super) fn input_len(&self, seat: Seat, data_len: usize) -> usize {
        self.symbol_len(seat.gate, data_len)
            .saturating_mul(self.child(seat).count)
    }

    /// The range of the data that reaches `seat`, which must be reached by no parity.
    pub(crate) fn verbatim_range(&self, seat: Seat, data_len: usize) -> Range<usize> {
        let gate = &self.gates[seat.gate];
        let outer = gate
            .seat
            .map_or(0..data_len, |seat| self.verbatim_range(seat, data_len));
        let symbol_len = self.symbol_len(seat.gate, data_len);
        let inner = gate.verbatim_range(self.child(seat), symbol_len, outer.len());
        let inner = inner.unwrap_or_default();
        outer.start + inner.start..outer.start + inner.end
    }
}

/// The gate's codec, threshold and total weight.
fn choose_codec(gate: formula::Gate<'_>) -> Result<(Codec, usize, usize), Error> {
    let needs_arithmetic = gate.threshold() != gate.total() && !gate.threshold().is_one();
    let too_large = || match needs_arithmetic {
        true => Error::GateTooWide {
            threshold: gate.threshold().clone(),
            total: gate.total().clone(),
        },
        false => Error::TooManySymbols,
    };
    let total = gate
        .total()
        .to_usize()
        .filter(|&total| total <= Layout::MAX_LEAST_STORED);
    let (threshold, total) = gate
        .threshold()
        .to_usize()
        .zip(total)
        .ok_or_else(too_large)?;
    let codec = Codec::of(threshold, total);
    if codec == Codec::Wide {
        WideCode::new(threshold, total, 0).map_err(|_| too_large())?;
    }
    Ok((codec, threshold, total))
}
