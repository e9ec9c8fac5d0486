//! The gates that some holdings unfold to, joined into one tree.

use std::collections::HashMap;
use std::ops::Range;

use mec::PositionCode;

use super::spans::Spans;
use crate::format::v2::Holding;
use crate::{FormatError, StripeSize};

pub(super) const ROOT: usize = 0;

#[derive(Debug)]
pub(super) struct Tree {
    /// Parents come before their children.
    pub(super) gates: Vec<Gate>,
    /// For each holder, its symbols in the order of its records.
    pub(super) holders: Vec<Vec<Run>>,
}

#[derive(Debug)]
pub(super) struct Gate {
    pub(super) code: PositionCode,
    /// The symbols that are its input.
    pub(super) input: Option<Run>,
    /// Who takes its symbols, by their first position.
    pub(super) takers: Vec<(Range<usize>, Taker)>,
    /// The positions past the threshold that somebody takes, each range with the number of the
    /// gate's symbols that come before it.
    pub(super) parity: Vec<(Range<usize>, usize)>,
}

/// Consecutive symbols of a gate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Run {
    pub(super) gate: usize,
    pub(super) positions: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Taker {
    Holder { holder: usize, run: usize },
    Gate(usize),
}

/// Every length in a tree, for one length of stripe.
#[derive(Debug, Default)]
pub(super) struct Sizes {
    /// For each gate, the length of its input before padding.
    pub(super) inputs: Vec<usize>,
    /// For each gate.
    pub(super) symbols: Vec<usize>,
    /// Where each gate's symbols start if all lie in one buffer, and where that ends.
    pub(super) starts: Vec<usize>,
    /// For each holder, where each run starts among its symbols.
    pub(super) offsets: Vec<Vec<usize>>,
}

impl Gate {
    fn new(code: PositionCode, input: Option<Run>) -> Self {
        Self {
            code,
            input,
            takers: Vec::new(),
            parity: Vec::new(),
        }
    }

    /// How many of its symbols come before a position that somebody takes.
    fn rank(&self, position: usize) -> usize {
        let after = (self.parity).partition_point(|(range, _)| range.start <= position);
        match after.checked_sub(1).map(|index| &self.parity[index]) {
            Some((range, before)) => before + position - range.start,
            None => position,
        }
    }

    fn symbol_count(&self) -> usize {
        let last = self.parity.last();
        last.map_or(self.code.threshold(), |(range, before)| {
            before + range.len()
        })
    }

    fn finish(&mut self) {
        self.takers.sort_by_key(|(positions, _)| positions.start);
        let mut before = self.code.threshold();
        let parity = (self.takers.iter()).map(|(taken, _)| taken.start.max(before)..taken.end);
        for range in Spans::from_iter(parity).within(0..usize::MAX) {
            self.parity.push((range.clone(), before));
            before += range.len();
        }
    }
}

impl Tree {
    /// A tree whose holders hold nothing.
    pub(super) fn empty(root: PositionCode, holders: usize) -> Self {
        Self {
            gates: vec![Gate::new(root, None)],
            holders: vec![Vec::new(); holders],
        }
    }

    pub(super) fn new<'a>(
        root: PositionCode,
        holdings: impl ExactSizeIterator<Item = &'a Holding> + Clone,
        stripe_size: StripeSize,
    ) -> Result<Self, FormatError> {
        let parts = holdings.clone().map(Holding::parts);
        if parts.fold(0, usize::saturating_add) > Holding::MAX_PARTS {
            return Err(FormatError::Footprint(u64::MAX));
        }
        let (mut tree, mut known) = (Self::empty(root, holdings.len()), HashMap::new());
        for (holder, holding) in holdings.enumerate() {
            tree.add(ROOT, holder, holding, &mut known);
        }
        tree.gates.iter_mut().for_each(Gate::finish);
        match tree.footprint(stripe_size) {
            0..=StripeSize::MAX_FOOTPRINT => Ok(tree),
            bytes => Err(FormatError::Footprint(bytes)),
        }
    }

    fn add(
        &mut self,
        gate: usize,
        holder: usize,
        holding: &Holding,
        known: &mut HashMap<(Run, PositionCode), usize>,
    ) {
        for share in &holding.0 {
            let positions = share.first..share.first + share.count;
            let Some(below) = &share.below else {
                let run = self.holders[holder].len();
                (self.gates[gate].takers).push((positions.clone(), Taker::Holder { holder, run }));
                self.holders[holder].push(Run { gate, positions });
                continue;
            };
            for first in positions.step_by(below.group) {
                let positions = first..first + below.group;
                let input = Run { gate, positions };
                let child = *known.entry((input.clone(), below.code)).or_insert_with(|| {
                    let child = self.gates.len();
                    (self.gates[gate].takers).push((input.positions.clone(), Taker::Gate(child)));
                    self.gates.push(Gate::new(below.code, Some(input)));
                    child
                });
                self.add(child, holder, &below.holding, known);
            }
        }
    }

    /// The bytes of all symbols of a full stripe, or of the stripe and its records if that is more.
    pub(super) fn footprint(&self, stripe_size: StripeSize) -> u64 {
        let sizes = self.sizes(stripe_size.get());
        let held = self.holders.iter().flatten().map(|run| sizes.len(run));
        (held.fold(stripe_size.get(), usize::saturating_add)).max(sizes.total()) as u64
    }

    /// Lengths saturate, which no footprint within the limit makes them do.
    pub(super) fn sizes(&self, stripe_len: usize) -> Sizes {
        let mut sizes = Sizes::default();
        let mut end = 0usize;
        for gate in &self.gates {
            let input = gate.input.as_ref().map_or(stripe_len, |run| sizes.len(run));
            let symbol = gate.code.symbol_len(input);
            sizes.inputs.push(input);
            sizes.symbols.push(symbol);
            sizes.starts.push(end);
            end = end.saturating_add(symbol.saturating_mul(gate.symbol_count()));
        }
        sizes.starts.push(end);
        let offsets = |runs: &Vec<Run>| {
            let mut end = 0usize;
            let start = |run| {
                let next = end.saturating_add(sizes.len(run));
                std::mem::replace(&mut end, next)
            };
            runs.iter().map(start).collect()
        };
        sizes.offsets = self.holders.iter().map(offsets).collect();
        sizes
    }

    /// Where a run lies if the symbols of all gates are in one buffer.
    pub(super) fn range(&self, run: &Run, sizes: &Sizes) -> Range<usize> {
        let rank = self.gates[run.gate].rank(run.positions.start);
        let start = sizes.starts[run.gate] + rank * sizes.symbols[run.gate];
        start..start + sizes.len(run)
    }

    /// A gate and those above it, the nearest first.
    pub(super) fn ancestors(&self, gate: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(gate), |&gate| {
            Some(self.gates[gate].input.as_ref()?.gate)
        })
    }
}

impl Sizes {
    pub(super) fn total(&self) -> usize {
        self.starts.last().copied().unwrap_or(0)
    }

    /// Makes these the sizes for a stripe of `stripe_len` bytes.
    pub(super) fn update(&mut self, tree: &Tree, stripe_len: usize) {
        if self.inputs.first() != Some(&stripe_len) {
            *self = tree.sizes(stripe_len);
        }
    }

    fn len(&self, run: &Run) -> usize {
        self.symbols[run.gate].saturating_mul(run.positions.len())
    }
}
