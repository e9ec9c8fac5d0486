//! The inner loops: every tile of rows over one range of columns.
//!
//! # Safety
//!
//! Every function here needs the instruction set of its multiplier. Unless the columns are `RAGGED`,
//! every slice reaches their end and holds a vector, and columns before their start may be computed
//! again. A step is at least as high as its tile. The transform has no plan, which would leave its
//! tiles stale. If anything is streamed, a fence must follow.
//!
//! No closure touches a vector, because it would lack the CPU features of the entry point and might
//! not be inlined.

#![expect(unsafe_op_in_unsafe_fn, reason = "the module has one contract")]
#![expect(
    clippy::needless_range_loop,
    reason = "these loops are unrolled many times over, and adapters slow the build"
)]

use std::ops::Range;
use std::ptr::null_mut;

use super::cache::Hints;
use super::vector::{LINE, Multiplier, Vector};
use crate::Product;
use crate::tiles::{TILE_ROWS, Term, Tile, Tiles};

/// Blocks are a multiple of this many bytes, which is one of every step's width.
pub(super) const BLOCK_UNIT: usize = 4 * LINE;

/// A CPU prefetches only so many slices at once. A lone row reads more than twice this in groups,
/// each of which adds to a block of the output.
const GROUP: usize = 8;
const GROUPED_BLOCK: usize = 16 << 10;
const GROUP_FROM: usize = 4 << 10;

/// Some columns of a product, and one of its tiles.
struct Job<'a, 'b> {
    tile: &'a Tile,
    terms: &'a [Term],
    twin_terms: &'a [Term],
    inputs: &'a [&'a [u8]],
    outputs: &'a mut [&'b mut [u8]],
    /// Those that are still to do.
    columns: Range<usize>,
    hints: Hints,
}

/// Computes these columns, in steps of `WIDTH` vectors for a full tile.
#[inline(always)]
pub(super) unsafe fn sweep<M: Multiplier, const WIDTH: usize, const RAGGED: bool>(
    product: &mut Product<'_, '_>,
    columns: Range<usize>,
    hints: Hints,
) {
    let (transform, inputs, outputs) = product.parts();
    let tiles = transform.tiles();
    for (index, tile) in tiles.tiles.iter().enumerate() {
        if !RAGGED && hints.prefetches {
            prefetch::<M::Vector>(tiles, index, inputs, columns.clone());
        }
        let mut job = Job {
            tile,
            terms: tiles.terms.get_unchecked(tile.terms.clone()),
            twin_terms: tiles.terms.get_unchecked(tile.twin_terms.clone()),
            inputs,
            outputs,
            columns: columns.clone(),
            hints,
        };
        if const { !RAGGED } {
            // A thin tile leaves room for the widest step on every instruction set.
            match tile.height {
                1 => {
                    job.grouped_steps::<M>();
                    job.wide_steps::<M, 1, 4>();
                }
                2 => job.wide_steps::<M, 2, 4>(),
                3 => job.wide_steps::<M, 3, WIDTH>(),
                _ => job.wide_steps::<M, 4, WIDTH>(),
            }
        }
        job.narrow_steps::<M, RAGGED>();
    }
}

/// Prefetches the block after `columns`, for this tile's share of the inputs.
#[inline(never)]
unsafe fn prefetch<V: Vector>(tiles: &Tiles, tile: usize, inputs: &[&[u8]], columns: Range<usize>) {
    let share = tiles.inputs_read.len().div_ceil(tiles.tiles.len());
    for unit in (columns.end..columns.end + columns.len()).step_by(BLOCK_UNIT) {
        for &input in tiles.inputs_read.iter().skip(tile * share).take(share) {
            let next = inputs[usize::from(input)].as_ptr().wrapping_add(unit);
            for line in 0..BLOCK_UNIT / LINE {
                V::prefetch(next.wrapping_add(line * LINE));
            }
        }
    }
}

impl Job<'_, '_> {
    #[inline(always)]
    unsafe fn grouped_steps<M: Multiplier>(&mut self) {
        if self.terms.len() <= 2 * GROUP || self.tile.twin_count > 0 {
            return;
        }
        let (inputs, output) = (self.inputs, self.outputs[self.tile.rows[0]].as_mut_ptr());
        while self.columns.len() >= GROUP_FROM {
            let start = self.columns.start;
            self.columns.start += GROUPED_BLOCK.min(self.columns.len() / BLOCK_UNIT * BLOCK_UNIT);
            for (group, terms) in self.terms.chunks(GROUP).enumerate() {
                let mut column = start;
                while column < self.columns.start {
                    let mut sums = [[M::Vector::zero(); 4]];
                    if group > 0 {
                        sums = output.add(column).cast::<[_; 1]>().read_unaligned();
                    }
                    Source::<false, false> { inputs, column }.add::<M, 1, 4>(terms, &mut sums);
                    output.add(column).cast::<[_; 1]>().write_unaligned(sums);
                    column += 4 * M::Vector::BYTES;
                }
            }
        }
    }

    /// Each step computes `WIDTH` vectors of the rows, and then of their twins. A last one that
    /// overlaps the one before beats several narrow ones.
    #[inline(always)]
    unsafe fn wide_steps<M: Multiplier, const ROWS: usize, const WIDTH: usize>(&mut self) {
        let (inputs, width) = (self.inputs, WIDTH * M::Vector::BYTES);
        let Some(last) = self.columns.end.checked_sub(width) else {
            return;
        };
        let (mut rows, mut twins) = ([null_mut(); ROWS], [null_mut(); ROWS]);
        for row in 0..ROWS {
            rows[row] = self
                .outputs
                .get_unchecked_mut(self.tile.rows[row])
                .as_mut_ptr();
            if row < self.tile.twin_count {
                twins[row] = self
                    .outputs
                    .get_unchecked_mut(self.tile.twins[row])
                    .as_mut_ptr();
            }
        }
        // With few inputs, the branches of the next loop would cost a tenth of the speed.
        if const { !M::ADDS_PAIRS }
            && let ([first, rest @ ..], 0, false) =
                (self.terms, self.tile.twin_count, self.hints.streams)
        {
            let mut column = self.columns.start;
            while column <= last {
                let source = Source::<false, false> { inputs, column };
                let mut sums = [[M::Vector::zero(); WIDTH]; ROWS];
                source.add_one::<M, ROWS, WIDTH>(first, &mut sums);
                source.add::<M, ROWS, WIDTH>(rest, &mut sums);
                store(&sums, rows, ROWS, column, Hints::default());
                column += width;
            }
            self.columns.start = column;
        }
        while self.columns.start + M::Vector::BYTES < self.columns.end {
            let column = self.columns.start.min(last);
            let mut sums = [[M::Vector::zero(); WIDTH]; ROWS];
            Source::<false, false> { inputs, column }.add::<M, ROWS, WIDTH>(self.terms, &mut sums);
            store(&sums, rows, ROWS, column, self.hints);
            if self.tile.twin_count > 0 {
                Source::<false, true> { inputs, column }
                    .add::<M, ROWS, WIDTH>(self.twin_terms, &mut sums);
                store(&sums, twins, self.tile.twin_count, column, self.hints);
            }
            self.columns.start += width;
        }
    }

    /// What is left to these is too little to repay a loop for each height.
    #[inline(always)]
    unsafe fn narrow_steps<M: Multiplier, const RAGGED: bool>(&mut self) {
        let (inputs, tile) = (self.inputs, self.tile);
        while self.columns.start < self.columns.end {
            // Computing some columns twice is cheaper than a partial vector.
            let column = self
                .columns
                .start
                .min(self.columns.end.saturating_sub(M::Vector::BYTES));
            let mut sums = [[M::Vector::zero()]; TILE_ROWS];
            Source::<RAGGED, false> { inputs, column }
                .add::<M, TILE_ROWS, 1>(self.terms, &mut sums);
            self.store_fronts(&sums, &tile.rows[..tile.height], column);
            Source::<RAGGED, true> { inputs, column }
                .add::<M, TILE_ROWS, 1>(self.twin_terms, &mut sums);
            self.store_fronts(&sums, &tile.twins[..tile.twin_count], column);
            self.columns.start += M::Vector::BYTES;
        }
    }

    #[inline(always)]
    unsafe fn store_fronts<V: Vector>(
        &mut self,
        sums: &[[V; 1]; TILE_ROWS],
        rows: &[usize],
        column: usize,
    ) {
        for row in 0..TILE_ROWS {
            if row < rows.len() {
                let output = self.outputs.get_unchecked_mut(rows[row]);
                sums[row][0].store_front(output.get_mut(column..).unwrap_or_default());
            }
        }
    }
}

/// Stores the first `count` sums.
#[inline(always)]
unsafe fn store<V: Vector, const ROWS: usize, const WIDTH: usize>(
    sums: &[[V; WIDTH]; ROWS],
    outputs: [*mut u8; ROWS],
    count: usize,
    column: usize,
    hints: Hints,
) {
    for row in 0..ROWS {
        if row < count {
            let target = outputs[row].add(column);
            // Parts of lines are slow to stream.
            if const { WIDTH * V::BYTES >= LINE } && hints.streams_to(target) {
                std::hint::cold_path();
                for vector in 0..WIDTH {
                    sums[row][vector].stream(target.add(vector * V::BYTES));
                }
            } else {
                for vector in 0..WIDTH {
                    sums[row][vector].store(target.add(vector * V::BYTES));
                }
            }
        }
    }
}

/// Where one step finds its operands. For `TWINS`, each is the sum of an input and its neighbour.
#[derive(Clone, Copy)]
struct Source<'a, const RAGGED: bool, const TWINS: bool> {
    inputs: &'a [&'a [u8]],
    column: usize,
}

impl<const RAGGED: bool, const TWINS: bool> Source<'_, RAGGED, TWINS> {
    /// Adds to each row its factor times the operands, for each of `terms`.
    #[inline(always)]
    unsafe fn add<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
        self,
        terms: &[Term],
        sums: &mut [[M::Vector; WIDTH]; ROWS],
    ) {
        let singles = if const { M::ADDS_PAIRS && WIDTH > 1 } {
            terms.len() % 2
        } else {
            terms.len()
        };
        for term in &terms[..singles] {
            self.add_one::<M, ROWS, WIDTH>(term, sums);
        }
        if const { M::ADDS_PAIRS && WIDTH > 1 } {
            let mut terms = &terms[singles..];
            while let [a, b, rest @ ..] = terms {
                let (left, right) = (self.operands::<M, WIDTH>(a), self.operands::<M, WIDTH>(b));
                for row in 0..ROWS {
                    let (a, b) = (M::factor(a, row), M::factor(b, row));
                    for vector in 0..WIDTH {
                        let sum = &mut sums[row][vector];
                        *sum =
                            sum.xor3(M::multiply(left[vector], a), M::multiply(right[vector], b));
                    }
                }
                terms = rest;
            }
        }
    }

    #[inline(always)]
    unsafe fn add_one<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
        self,
        term: &Term,
        sums: &mut [[M::Vector; WIDTH]; ROWS],
    ) {
        if const { ROWS == 2 } {
            // Two rows of four sums leave registers for their factors, but not for four operands.
            let factors = [M::factor(term, 0), M::factor(term, 1)];
            for vector in 0..WIDTH {
                let operand = self.operand::<M>(term, vector);
                for row in 0..ROWS {
                    sums[row][vector] = sums[row][vector].xor(M::multiply(operand, factors[row]));
                }
            }
        } else {
            let operands = self.operands::<M, WIDTH>(term);
            for row in 0..ROWS {
                let factor = M::factor(term, row);
                for vector in 0..WIDTH {
                    sums[row][vector] =
                        sums[row][vector].xor(M::multiply(operands[vector], factor));
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn operands<M: Multiplier, const WIDTH: usize>(
        self,
        term: &Term,
    ) -> [M::Operand; WIDTH] {
        let mut operands = [M::operand(M::Vector::zero()); WIDTH];
        for vector in 0..WIDTH {
            operands[vector] = self.operand::<M>(term, vector);
        }
        operands
    }

    #[inline(always)]
    unsafe fn operand<M: Multiplier>(self, term: &Term, vector: usize) -> M::Operand {
        let mut value: M::Vector = self.load(term.input, vector);
        if const { TWINS } {
            value = value.xor(self.load(term.neighbour, vector));
        }
        M::operand(value)
    }

    #[inline(always)]
    unsafe fn load<V: Vector>(self, input: usize, vector: usize) -> V {
        let (input, offset) = (
            *self.inputs.as_ptr().byte_add(input),
            self.column + vector * V::BYTES,
        );
        if const { RAGGED } {
            V::load_front(input.get(offset..).unwrap_or_default())
        } else {
            V::load(input.as_ptr().add(offset))
        }
    }
}
