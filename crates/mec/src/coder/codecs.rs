//! The arithmetic at one gate: from some of its symbols to others.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;
use gf::wide::{WideCode, WideCoder};
use gf::{Backend, ShapeError, Transform};

use super::bytes::{add_into, copy_padded, cut, cut_mut};
use super::pool::Pool;
use super::recent::{PATTERNS, Recent};
use crate::layout::{Codec, ROOT};

/// How many lists of matrices are kept. A matrix takes under 512 KiB.
const CACHE_SLOTS: usize = 64;

/// A wide code gives the same bytes on any range of columns that starts at a multiple of this.
pub(crate) const RUN: usize = 64;

/// Bytes of parity to hold at a time when it is only compared or added, so that it stays in cache.
const BLOCK: usize = 32 << 10;

/// Below this many columns, the cost for each symbol outweighs what the cache saves.
const NARROWEST_BLOCK: usize = 1024;

/// The code of one gate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Code {
    /// The gate's index, under which its matrices are kept.
    pub(crate) gate: usize,
    pub(crate) codec: Codec,
    pub(crate) threshold: usize,
    pub(crate) total: usize,
}

impl Code {
    pub(crate) fn parity(self) -> usize {
        self.total - self.threshold
    }

    /// Covers `columns` of a symbol with blocks that can each be coded alone.
    pub(crate) fn blocks(
        self,
        columns: Range<usize>,
        symbol_len: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        let run = if self.codec == Codec::Wide { RUN } else { 1 };
        let (start, end) = (columns.start / run * run, columns.end.next_multiple_of(run));
        let end = end.min(symbol_len);
        let step = (BLOCK / self.parity().max(1)).max(NARROWEST_BLOCK) / RUN * RUN;
        (start..end)
            .step_by(step)
            .map(move |start| start..end.min(start + step))
    }
}

/// Symbols of one gate, at rising positions. A short one stands for itself padded with zeros.
#[derive(Debug)]
pub(crate) struct Symbols<S> {
    pub(super) positions: Vec<usize>,
    pub(super) slices: Vec<S>,
}

impl<S> Symbols<S> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.slices.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, position: usize, slice: S) {
        self.positions.push(position);
        self.slices.push(slice);
    }

    #[inline]
    pub(crate) fn extend(&mut self, positions: Range<usize>, slices: impl Iterator<Item = S>) {
        self.positions.extend(positions);
        self.slices.extend(slices);
    }
}

impl<'a> Symbols<&'a [u8]> {
    pub(super) fn add(&mut self, positions: Range<usize>, bytes: &'a [u8], symbol_len: usize) {
        self.extend(positions.clone(), cut(bytes, symbol_len, positions.len()));
    }
}

impl<'a> Symbols<&'a mut [u8]> {
    pub(super) fn add(&mut self, positions: Range<usize>, bytes: &'a mut [u8], symbol_len: usize) {
        self.extend(
            positions.clone(),
            cut_mut(bytes, symbol_len, positions.len()),
        );
    }
}

/// Makes `transform` take the symbols of a narrow gate at the `known` positions to those `wanted`.
///
/// Every matrix of a single gate is made here, and as an interpolation, which leaves `gf` free to
/// apply it by a faster method than its rows.
pub(super) fn set_narrow(
    transform: &mut Transform,
    known: impl Iterator<Item = usize>,
    wanted: impl Iterator<Item = usize>,
) {
    type Points = ArrayVec<u8, { Transform::MAX_INPUTS }>;
    let known: Points = known.map(|position| position as u8).collect();
    let wanted: Points = wanted.map(|position| position as u8).collect();
    let outcome = transform.set_interpolation(&known, &wanted);
    outcome.expect("the positions are those of a valid gate");
}

#[derive(Debug)]
pub(crate) struct Codecs {
    pub(super) backend: Arc<dyn Backend>,
    wide: WideCoder,
    /// The last matrices of each gate in each direction. The gates of a large layout share slots.
    cache: Vec<Recent<Interpolation>>,
    columns: Recent<Column>,
    pub(super) scratch: Pool<u8>,
    pub(super) slices: Pool<&'static [u8]>,
    positions: Pool<usize>,
}

#[derive(Debug, Default)]
struct Interpolation {
    known: Vec<usize>,
    wanted: Vec<usize>,
    transform: Transform,
}

/// The part that the symbol at one position has in a narrow code's parity.
#[derive(Debug, Default)]
struct Column {
    of: Option<(Code, usize)>,
    transform: Transform,
}

impl Codecs {
    pub(crate) fn new(backend: Arc<dyn Backend>) -> Self {
        Self {
            wide: WideCoder::new(&*backend),
            backend,
            cache: Vec::new(),
            columns: Recent::default(),
            scratch: Pool::default(),
            slices: Pool::default(),
            positions: Pool::default(),
        }
    }

    pub(super) fn forget_patterns(&mut self) {
        self.cache.iter_mut().for_each(Recent::forget);
    }

    /// An empty list, in memory that [`recycle`](Self::recycle) has kept.
    #[inline]
    pub(crate) fn symbols<S>(&mut self) -> Symbols<S> {
        Symbols {
            positions: self.positions.take(),
            slices: self.slices.take(),
        }
    }

    #[inline]
    pub(super) fn recycle<S>(&mut self, symbols: Symbols<S>) {
        self.positions.give(symbols.positions);
        self.slices.give(symbols.slices);
    }

    /// Computes the `wanted` symbols from as many `known` as the threshold, and recycles both lists.
    pub(crate) fn derive(
        &mut self,
        code: Code,
        symbol_len: usize,
        known: Symbols<&[u8]>,
        mut wanted: Symbols<&mut [u8]>,
    ) {
        let outcome = match code.codec {
            _ if wanted.slices.is_empty() => Ok(()),
            Codec::Split => unreachable!("the children of such a gate are all verbatim"),
            Codec::Copy => {
                let copies = wanted.slices.iter_mut();
                copies.for_each(|copy| copy_padded(known.slices[0], copy));
                Ok(())
            }
            Codec::Narrow => self.derive_narrow(code, &known, &mut wanted),
            Codec::Wide => self.derive_wide(code, symbol_len, &known, &mut wanted),
        };
        outcome.expect("the symbols are those of a valid gate");
        self.recycle(wanted);
        self.recycle(known);
    }

    /// Whether the parity among all the symbols of a gate is that of its systematic ones.
    pub(crate) fn agrees<'a>(
        &mut self,
        code: Code,
        symbol_len: usize,
        symbols: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> bool {
        code.blocks(0..symbol_len, symbol_len).all(|block| {
            let len = block.len();
            let mut stored = symbols.clone().map(|symbol| &symbol[block.clone()]);
            let mut parity = self.scratch.take_bytes(code.parity() * len);
            let (mut known, mut wanted) = (self.symbols(), self.symbols::<&mut [u8]>());
            known.extend(0..code.threshold, stored.by_ref().take(code.threshold));
            wanted.add(code.threshold..code.total, &mut parity, len);
            self.derive(code, len, known, wanted);
            let agrees = parity.chunks(len).zip(stored).all(|(a, b)| a == b);
            self.scratch.give_bytes(parity);
            agrees
        })
    }

    /// Adds to each parity symbol what it gains when the systematic one at `position` goes from
    /// `old` to `new`. Bytes that `old` lacks are zeros.
    pub(crate) fn update<'a>(
        &mut self,
        code: Code,
        position: usize,
        (old, new): (&[u8], &[u8]),
        parity: impl Iterator<Item = &'a mut [u8]>,
    ) {
        let mut symbols: Vec<&mut [u8]> = self.slices.take();
        symbols.extend(parity);
        for block in code.blocks(0..new.len(), new.len()) {
            let len = block.len();
            let mut scratch = self.scratch.take_bytes((1 + code.parity()) * len);
            let (change, gains) = scratch.split_at_mut(len);
            change.copy_from_slice(&new[block.clone()]);
            add_into(old.get(block.clone()).unwrap_or_default(), change);
            self.parity_of_one(code, position, change, gains);
            for (gain, symbol) in gains.chunks(len).zip(&mut symbols) {
                add_into(gain, &mut symbol[block.clone()]);
            }
            self.scratch.give_bytes(scratch);
        }
        self.slices.give(symbols);
    }

    /// Writes the parity symbols, one after another, of an input that is zero but at `position`.
    pub(super) fn parity_of_one(
        &mut self,
        code: Code,
        position: usize,
        symbol: &[u8],
        parity: &mut [u8],
    ) {
        let (mut known, mut wanted) = (self.symbols::<&[u8]>(), self.symbols::<&mut [u8]>());
        wanted.add(code.threshold..code.total, parity, symbol.len());
        if code.codec != Codec::Narrow {
            known.add(0..code.threshold, &[], 0);
            known.slices[position] = symbol;
            return self.derive(code, symbol.len(), known, wanted);
        }
        let of = Some((code, position));
        let found = self.columns.find(|column| column.of == of);
        let index = found.unwrap_or_else(|| self.add_column(code, position));
        let transform = &self.columns[index].transform;
        let outcome = transform.apply(&*self.backend, &[symbol], &mut wanted.slices);
        outcome.expect("there is a row for each parity symbol");
        self.recycle(wanted);
        self.recycle(known);
    }

    fn add_column(&mut self, code: Code, position: usize) -> usize {
        let (mut known, mut wanted) = (self.positions.take(), self.positions.take());
        known.extend(0..code.threshold);
        wanted.extend(code.threshold..code.total);
        let rows = matrix(&mut self.cache, code, &known, &wanted).rows();
        let factors: ArrayVec<u8, { Transform::MAX_INPUTS }> =
            rows.map(|row| row[position]).collect();
        self.positions.give(wanted);
        self.positions.give(known);

        let index = self.columns.vacate(PATTERNS);
        let column = &mut self.columns[index];
        column.of = Some((code, position));
        let outcome = column.transform.set_rows(1, &factors);
        outcome.expect("any factors make a column");
        index
    }

    fn derive_narrow(
        &mut self,
        code: Code,
        known: &Symbols<&[u8]>,
        wanted: &mut Symbols<&mut [u8]>,
    ) -> Result<(), ShapeError> {
        let transform = matrix(&mut self.cache, code, &known.positions, &wanted.positions);
        transform.apply(&*self.backend, &known.slices, &mut wanted.slices)
    }

    fn derive_wide(
        &mut self,
        code: Code,
        symbol_len: usize,
        known: &Symbols<&[u8]>,
        wanted: &mut Symbols<&mut [u8]>,
    ) -> Result<(), ShapeError> {
        let wide = WideCode::new(code.threshold, code.total, symbol_len)?;
        let (positions, outputs) = (&wanted.positions, &mut wanted.slices);
        if is_systematic(code, &known.positions) {
            return self.wide.encode(wide, &known.slices, positions, outputs);
        }
        if is_systematic(code, positions) {
            return (self.wide).decode(wide, &known.positions, &known.slices, positions, outputs);
        }
        // The wide decoder gives no parity, so that takes the missing data first.
        let present = known.positions.partition_point(|&at| at < code.threshold);
        let mut scratch = (self.scratch).take_bytes((code.threshold - present) * symbol_len);
        let mut data: Vec<&[u8]> = self.slices.take();
        let mut missing = self.symbols();
        let gaps = (0..code.threshold).filter(|at| known.positions.binary_search(at).is_err());
        for (at, buffer) in gaps.zip(cut_mut(&mut scratch, symbol_len, usize::MAX)) {
            missing.push(at, buffer);
        }
        self.derive_wide(code, symbol_len, known, &mut missing)?;
        let mut decoded = missing.slices.drain(..);
        data.extend(
            (0..code.threshold).map(|at| match known.positions.binary_search(&at) {
                Ok(index) => known.slices[index],
                Err(_) => &*decoded.next().unwrap_or_default(),
            }),
        );
        drop(decoded);
        let outcome = self.wide.encode(wide, &data, positions, outputs);
        self.recycle(missing);
        self.slices.give(data);
        self.scratch.give_bytes(scratch);
        outcome
    }
}

fn is_systematic(code: Code, positions: &[usize]) -> bool {
    positions.last().is_none_or(|&last| last < code.threshold)
}

/// The matrix of a narrow gate, from the cache if it is there.
fn matrix<'a>(
    cache: &'a mut Vec<Recent<Interpolation>>,
    code: Code,
    known: &[usize],
    wanted: &[usize],
) -> &'a Transform {
    let slot = (2 * code.gate + usize::from(is_systematic(code, known))) % CACHE_SLOTS;
    if cache.len() <= slot {
        cache.resize_with(slot + 1, Recent::default);
    }
    let recent = &mut cache[slot];
    let found = recent.find(|entry| entry.known == known && entry.wanted == wanted);
    let index = found.unwrap_or_else(|| {
        let index = recent.vacate(if slot / 2 == ROOT { PATTERNS } else { 1 });
        let entry = &mut recent[index];
        known.clone_into(&mut entry.known);
        wanted.clone_into(&mut entry.wanted);
        set_narrow(
            &mut entry.transform,
            known.iter().copied(),
            wanted.iter().copied(),
        );
        index
    });
    &recent[index].transform
}
