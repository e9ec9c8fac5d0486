//! From the input of a gate to the symbols of all below it.

use mec::PositionCoder;

use super::tree::{Sizes, Taker, Tree};

/// The symbols of every gate of a tree, in one buffer that starts with the stripe.
#[derive(Default)]
pub(super) struct Spread {
    pub(super) bytes: Vec<u8>,
}

impl Spread {
    /// Makes room, and gives that for the input of `gate`.
    pub(super) fn input(&mut self, gate: usize, sizes: &Sizes) -> &mut [u8] {
        if self.bytes.len() < sizes.total() {
            self.bytes = vec![0; sizes.total()];
        }
        &mut self.bytes[sizes.starts[gate]..][..sizes.inputs[gate]]
    }

    /// Codes the input of `top` all the way down.
    pub(super) fn run(
        &mut self,
        tree: &Tree,
        top: usize,
        sizes: &Sizes,
        coder: &mut PositionCoder,
    ) {
        let mut gates = vec![top];
        while let Some(index) = gates.pop() {
            let (gate, symbol_len) = (&tree.gates[index], sizes.symbols[index]);
            if symbol_len == 0 {
                continue;
            }
            let own = &mut self.bytes[sizes.starts[index]..sizes.starts[index + 1]];
            let (input, parity) = own.split_at_mut(gate.code.threshold() * symbol_len);
            input[sizes.inputs[index]..].fill(0);
            let known: Vec<_> = input.chunks(symbol_len).enumerate().collect();
            let positions = gate.parity.iter().flat_map(|(range, _)| range.clone());
            let mut wanted: Vec<_> = positions.zip(parity.chunks_mut(symbol_len)).collect();
            (coder.derive(gate.code, &known, &mut wanted)).expect("the symbols were cut to fit");
            for (_, taker) in &gate.takers {
                if let Taker::Gate(child) = *taker
                    && let Some(input) = &tree.gates[child].input
                {
                    (self.bytes).copy_within(tree.range(input, sizes), sizes.starts[child]);
                    gates.push(child);
                }
            }
        }
    }

    /// A holder's symbols, in parts.
    pub(super) fn symbols<'a>(
        &'a self,
        tree: &Tree,
        holder: usize,
        sizes: &Sizes,
    ) -> Vec<&'a [u8]> {
        let runs = tree.holders[holder].iter();
        runs.map(|run| &self.bytes[tree.range(run, sizes)])
            .collect()
    }
}
