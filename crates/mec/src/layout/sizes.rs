//! Every length in a layout, for one length of data.

use std::ops::Range;

use super::tree::{ROOT, Seat, Tree};

/// Lengths saturate, so an absurd length of data matches no real fragment.
#[derive(Debug, Default)]
pub(crate) struct Sizes {
    pub(crate) data: usize,
    /// The padded data, divided by the grain of the root.
    pub(crate) atom: usize,
    /// For each gate, the length of its input before padding.
    pub(crate) inputs: Vec<usize>,
    /// For each gate.
    pub(crate) symbols: Vec<usize>,
    /// For each leaf, its part of its node's fragment.
    pub(crate) leaves: Vec<Range<usize>>,
    /// For each node.
    pub(crate) fragments: Vec<usize>,
}

impl Sizes {
    pub(crate) fn new(tree: &Tree, data_len: usize) -> Self {
        let mut sizes = Self::default();
        sizes.compute(tree, data_len);
        sizes
    }

    /// Changes the length of the data. The tree must be the same as before.
    #[inline]
    pub(crate) fn update(&mut self, tree: &Tree, data_len: usize) {
        if self.data != data_len {
            self.compute(tree, data_len);
        }
    }

    fn compute(&mut self, tree: &Tree, data_len: usize) {
        self.data = data_len;
        self.atom = data_len.div_ceil(tree.gates[ROOT].grain());
        let len_at = |symbols: &[usize], seat: Seat| {
            tree.child(seat).count.saturating_mul(symbols[seat.gate])
        };

        self.inputs.clear();
        self.symbols.clear();
        for gate in &tree.gates {
            let input_len = gate
                .seat
                .map_or(data_len, |seat| len_at(&self.symbols, seat));
            self.inputs.push(input_len);
            self.symbols.push(gate.symbol_len(input_len));
        }

        self.leaves.clear();
        self.fragments.clear();
        self.fragments.resize(tree.leaves_of.len(), 0);
        for leaf in &tree.leaves {
            let start = self.fragments[leaf.node];
            let end = start.saturating_add(len_at(&self.symbols, leaf.seat));
            self.leaves.push(start..end);
            self.fragments[leaf.node] = end;
        }
    }
}
