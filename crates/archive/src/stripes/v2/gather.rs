//! From whatever bytes of its symbols are left to the input of a gate.

use std::ops::Range;

use mec::{PositionCode, PositionCoder};

use super::spans::Spans;
use super::tree::{Sizes, Taker, Tree};
use crate::stripes::set_len;

/// Bytes of which some are known to be good.
#[derive(Clone, Default)]
pub(super) struct Partial {
    pub(super) bytes: Vec<u8>,
    pub(super) good: Spans,
}

/// One symbol, as a part of some bytes.
struct Symbol<'a> {
    position: usize,
    within: &'a Partial,
    start: usize,
}

impl<'a> Symbol<'a> {
    fn columns(&self, columns: &Range<usize>) -> Option<(usize, &'a [u8])> {
        let range = self.start + columns.start..self.start + columns.end;
        (self.within.good.covers(range.clone())).then(|| (self.position, &self.within.bytes[range]))
    }
}

/// The input of each gate, as far as it has been rebuilt.
#[derive(Default)]
pub(super) struct Gather(Vec<Partial>);

impl Gather {
    /// Rebuilds what it can of the input of `gate`, from the records that each holder has in
    /// `records`, and says whether that is all.
    pub(super) fn run(
        &mut self,
        (tree, sizes): (&Tree, &Sizes),
        gate: usize,
        records: &[Vec<&Partial>],
        coder: &mut PositionCoder,
    ) -> bool {
        self.0.resize_with(tree.gates.len(), Partial::default);
        let (takers, symbol_len) = (&tree.gates[gate].takers, sizes.symbols[gate]);
        for (_, taker) in takers {
            if let Taker::Gate(child) = *taker {
                self.run((tree, sizes), child, records, coder);
            }
        }
        let mut input = std::mem::take(&mut self.0[gate]);
        let mut symbols = Vec::new();
        for (positions, taker) in takers {
            let mut add = |within, start: usize| {
                let symbol = |(index, position): (usize, usize)| Symbol {
                    position,
                    within,
                    start: start + index * symbol_len,
                };
                if !Partial::is_void(within) {
                    symbols.extend(positions.clone().enumerate().map(symbol));
                }
            };
            match *taker {
                Taker::Holder { holder, run } => (records[holder].iter())
                    .for_each(|record| add(record, sizes.offsets[holder][run])),
                Taker::Gate(child) => add(&self.0[child], 0),
            }
        }
        symbols.sort_by_key(|symbol| symbol.position);
        input.good.clear();
        if !symbols.is_empty() {
            decode(
                tree.gates[gate].code,
                symbol_len,
                &symbols,
                &mut input,
                coder,
            );
        }
        let is_whole = input.good.covers(0..sizes.inputs[gate]);
        self.0[gate] = input;
        is_whole
    }

    /// The input of a gate that has been rebuilt whole.
    pub(super) fn input(&self, gate: usize, sizes: &Sizes) -> &[u8] {
        &self.0[gate].bytes[..sizes.inputs[gate]]
    }
}

impl Partial {
    /// Fills in good bytes.
    pub(super) fn put(&mut self, start: usize, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.bytes[start..][..bytes.len()].copy_from_slice(bytes);
            self.good.add(start..start + bytes.len());
        }
    }

    fn is_void(&self) -> bool {
        self.good.is_empty()
    }
}

/// Decodes each range of columns from the symbols that are good throughout it. Where they are too
/// few, those that are part of the input still count.
fn decode(
    code: PositionCode,
    symbol_len: usize,
    symbols: &[Symbol<'_>],
    input: &mut Partial,
    coder: &mut PositionCoder,
) {
    set_len(&mut input.bytes, code.threshold() * symbol_len);
    let (mut good, mut known) = (Vec::new(), Vec::<(usize, &[u8])>::new());
    for pair in cuts(symbols, symbol_len, code.column_step()).windows(2) {
        let columns = pair[0]..pair[1];
        known.clear();
        for (position, bytes) in symbols.iter().filter_map(|symbol| symbol.columns(&columns)) {
            if known.len() == code.threshold() {
                break;
            } else if known.last().is_none_or(|last| last.0 < position) {
                known.push((position, bytes));
            }
        }
        let is_enough = known.len() == code.threshold();
        let (mut present, mut wanted) = (known.iter().peekable(), Vec::new());
        for (position, slot) in input.bytes.chunks_mut(symbol_len).enumerate() {
            let slot = &mut slot[columns.clone()];
            match present.next_if(|symbol| symbol.0 == position) {
                Some((_, bytes)) => slot.copy_from_slice(bytes),
                None if is_enough => wanted.push((position, slot)),
                None => continue,
            }
            let start = position * symbol_len;
            good.push(start + columns.start..start + columns.end);
        }
        if !wanted.is_empty() {
            (coder.derive(code, &known, &mut wanted)).expect("the symbols were cut to fit");
        }
    }
    input.good = good.into_iter().collect();
}

/// The columns at which some symbol turns good or bad, as multiples of `step`, and both ends.
fn cuts(symbols: &[Symbol<'_>], symbol_len: usize, step: usize) -> Vec<usize> {
    let mut cuts = vec![0, symbol_len];
    for symbol in symbols {
        let range = symbol.start..symbol.start + symbol_len;
        for span in symbol.within.good.within(range.clone()) {
            if span.start > range.start {
                cuts.push(symbol_len.min((span.start - range.start).next_multiple_of(step)));
            }
            if span.end < range.end {
                cuts.push((span.end - range.start) / step * step);
            }
        }
    }
    cuts.sort_unstable();
    cuts.dedup();
    cuts
}
