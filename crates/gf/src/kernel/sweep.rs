//! The inner loops: every tile of rows over one range of columns.
//!
//! Every function here has the duties of [`sweep`]. No closure touches a vector, because it would
//! lack the CPU features of the entry point and might not be inlined.

#![expect(
    clippy::needless_range_loop,
    reason = "these loops are unrolled many times over, and adapters slow the build"
)]

use std::ops::Range;

use super::cache::Hints;
use super::vector::{LINE, Multiplier, Vector};
use crate::Product;
use crate::tiles::{TILE_ROWS, Term, Tile};

/// Blocks are a multiple of this many bytes, which is one of every step's width.
pub(super) const BLOCK_UNIT: usize = 4 * LINE;

/// Some columns of a product, with a slice for each input and each row of its tiles.
struct Job<'a, 'b> {
    terms: &'a [Term],
    inputs: &'a [&'a [u8]],
    outputs: &'a mut [&'b mut [u8]],
    columns: Range<usize>,
    hints: Hints,
}

/// Computes these columns, in steps of `WIDTH` vectors for a full tile.
///
/// # Safety
///
/// The CPU has the instruction set of `M`. Unless `RAGGED`, every slice reaches the end of the
/// columns and holds a vector, and columns before their start may be computed again.
#[inline(always)]
pub(super) unsafe fn sweep<M: Multiplier, const WIDTH: usize, const RAGGED: bool>(
    product: &mut Product<'_, '_>,
    columns: Range<usize>,
    hints: Hints,
) {
    let (transform, inputs, outputs) = product.parts();
    let tiles = transform.tiles();
    let mut job = Job {
        terms: &tiles.terms,
        inputs,
        outputs,
        columns,
        hints,
    };
    let mut unfetched = &tiles.inputs_read[..];
    // SAFETY: the caller's duties are the same, no step is lower than its tile, and only a ragged
    // one passes the end.
    unsafe {
        for tile in &tiles.tiles {
            if !RAGGED && hints.prefetches {
                let (count, share) = (
                    tiles.inputs_read.len().div_ceil(tiles.tiles.len()),
                    unfetched,
                );
                let (share, rest) = share.split_at(count.min(share.len()));
                unfetched = rest;
                prefetch::<M::Vector>(inputs, share, job.columns.clone());
            }
            let mut column = job.columns.start;
            if const { !RAGGED } {
                column = match tile.height {
                    // A thin tile leaves room for the widest step on every instruction set.
                    1 => job.wide_steps::<M, 1, 4>(tile),
                    2 => job.wide_steps::<M, 2, 4>(tile),
                    3 => job.wide_steps::<M, 3, WIDTH>(tile),
                    _ => job.wide_steps::<M, 4, WIDTH>(tile),
                };
            }
            // What is left is too little to repay a loop for each height.
            while column < job.columns.end {
                let last = job.columns.end.saturating_sub(M::Vector::BYTES);
                job.step::<M, TILE_ROWS, 1, RAGGED>(tile, column.min(last));
                column += M::Vector::BYTES;
            }
        }
    }
}

/// Prefetches the block after `columns` of the `chosen` inputs.
#[inline(never)]
unsafe fn prefetch<V: Vector>(inputs: &[&[u8]], chosen: &[u8], columns: Range<usize>) {
    for unit in (columns.end..columns.end + columns.len()).step_by(BLOCK_UNIT) {
        for &input in chosen {
            let next = inputs[usize::from(input)].as_ptr().wrapping_add(unit);
            for line in 0..BLOCK_UNIT / LINE {
                // SAFETY: the caller has the instruction set, and any address will do.
                unsafe { V::prefetch(next.wrapping_add(line * LINE)) };
            }
        }
    }
}

impl Job<'_, '_> {
    /// Returns where it stopped. A last step that overlaps the one before beats several narrow ones.
    #[inline(always)]
    unsafe fn wide_steps<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
        &mut self,
        tile: &Tile,
    ) -> usize {
        let (mut column, end) = (self.columns.start, self.columns.end);
        let width = WIDTH * M::Vector::BYTES;
        while end >= width && column + M::Vector::BYTES < end {
            // SAFETY: the step ends within the columns.
            unsafe { self.step::<M, ROWS, WIDTH, false>(tile, column.min(end - width)) };
            column += width;
        }
        column
    }

    /// Computes `WIDTH` vectors of the tile's rows, and then of their twins.
    #[inline(always)]
    unsafe fn step<M: Multiplier, const ROWS: usize, const WIDTH: usize, const RAGGED: bool>(
        &mut self,
        tile: &Tile,
        column: usize,
    ) {
        let inputs = self.inputs;
        // SAFETY: a tile's ranges lie within the terms, and the rest is the caller's duty.
        unsafe {
            let mut sums = [[M::Vector::zero(); WIDTH]; ROWS];
            let terms = self.terms.get_unchecked(tile.terms.clone());
            Source::<RAGGED, false> { inputs, column }.add::<M, ROWS, WIDTH>(terms, &mut sums);
            self.store::<_, ROWS, WIDTH, RAGGED>(
                &sums,
                &tile.rows,
                if WIDTH > 1 { ROWS } else { tile.height },
                column,
            );
            if tile.twin_count > 0 {
                let terms = self.terms.get_unchecked(tile.twin_terms.clone());
                Source::<RAGGED, true> { inputs, column }.add::<M, ROWS, WIDTH>(terms, &mut sums);
                self.store::<_, ROWS, WIDTH, RAGGED>(&sums, &tile.twins, tile.twin_count, column);
            }
        }
    }

    /// Stores the first `count` sums to the outputs of `rows`.
    #[inline(always)]
    unsafe fn store<V: Vector, const ROWS: usize, const WIDTH: usize, const RAGGED: bool>(
        &mut self,
        sums: &[[V; WIDTH]; ROWS],
        rows: &[usize],
        count: usize,
        column: usize,
    ) {
        for row in 0..ROWS {
            if row >= count {
                break;
            }
            // SAFETY: the row has an output, which holds these columns unless they are ragged.
            // Only aligned addresses are streamed to.
            unsafe {
                let output = self.outputs.get_unchecked_mut(rows[row]);
                if const { RAGGED } {
                    sums[row][0].store_front(output.get_mut(column..).unwrap_or_default());
                    continue;
                }
                let target = output.as_mut_ptr().add(column);
                let streams = WIDTH > 1 && self.hints.streams_to(target);
                for vector in 0..WIDTH {
                    match streams {
                        true => sums[row][vector].stream(target.add(vector * V::BYTES)),
                        false => sums[row][vector].store(target.add(vector * V::BYTES)),
                    }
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
        // SAFETY: the caller's duties are the same.
        unsafe {
            let singles = if const { M::ADDS_PAIRS && WIDTH > 1 } {
                terms.len() % 2
            } else {
                terms.len()
            };
            for term in &terms[..singles] {
                // Two rows of four sums leave registers for their factors, but not for four operands.
                if const { ROWS == 2 } {
                    let factors = [M::factor(term, 0), M::factor(term, 1)];
                    for vector in 0..WIDTH {
                        let operand = self.operand::<M>(term, vector);
                        for row in 0..ROWS {
                            sums[row][vector] =
                                sums[row][vector].xor(M::multiply(operand, factors[row]));
                        }
                    }
                    continue;
                }
                let operands = self.operands::<M, WIDTH>(term);
                for row in 0..ROWS {
                    let factor = M::factor(term, row);
                    for vector in 0..WIDTH {
                        let sum = &mut sums[row][vector];
                        *sum = sum.xor(M::multiply(operands[vector], factor));
                    }
                }
            }
            if const { M::ADDS_PAIRS && WIDTH > 1 } {
                let mut terms = &terms[singles..];
                while let [a, b, rest @ ..] = terms {
                    let (left, right) =
                        (self.operands::<M, WIDTH>(a), self.operands::<M, WIDTH>(b));
                    for row in 0..ROWS {
                        let (a, b) = (M::factor(a, row), M::factor(b, row));
                        for vector in 0..WIDTH {
                            let sum = &mut sums[row][vector];
                            *sum = sum
                                .xor3(M::multiply(left[vector], a), M::multiply(right[vector], b));
                        }
                    }
                    terms = rest;
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn operands<M: Multiplier, const WIDTH: usize>(
        self,
        term: &Term,
    ) -> [M::Operand; WIDTH] {
        // SAFETY: the caller's duties are the same.
        unsafe {
            let mut operands = [M::operand(M::Vector::zero()); WIDTH];
            for vector in 0..WIDTH {
                operands[vector] = self.operand::<M>(term, vector);
            }
            operands
        }
    }

    #[inline(always)]
    unsafe fn operand<M: Multiplier>(self, term: &Term, vector: usize) -> M::Operand {
        // SAFETY: the caller's duties are the same.
        unsafe {
            let mut value: M::Vector = self.load(term.input, vector);
            if const { TWINS } {
                value = value.xor(self.load(term.neighbour, vector));
            }
            M::operand(value)
        }
    }

    #[inline(always)]
    unsafe fn load<V: Vector>(self, input: u32, vector: usize) -> V {
        let offset = self.column + vector * V::BYTES;
        // SAFETY: a term's inputs exist, and hold these columns unless they are ragged.
        unsafe {
            let input = self.inputs.get_unchecked(input as usize);
            if const { RAGGED } {
                V::load_front(input.get(offset..).unwrap_or_default())
            } else {
                V::load(input.as_ptr().add(offset))
            }
        }
    }
}
