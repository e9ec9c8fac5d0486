//! The inner loops: every tile of rows over one range of columns.
//!
//! Every function here has the duties of [`sweep`]. No closure touches a vector, because it would
//! lack the CPU features of the entry point and might not be inlined.

#![expect(
    clippy::needless_range_loop,
    reason = "these loops are unrolled many times over, and adapters slow the build"
)]

use std::ops::Range;

use super::vector::{LINE, Multiplier, Vector};
use crate::tiles::{Term, Tile, Tiles};

/// Blocks are a multiple of this many bytes, which is one of every step's width.
pub(super) const BLOCK_UNIT: usize = 4 * LINE;

/// Some columns of a product, with a slice for each input and each row of its tiles.
pub(super) struct Job<'a, 'b> {
    pub(super) tiles: &'a Tiles,
    pub(super) inputs: &'a [&'a [u8]],
    pub(super) outputs: &'a mut [&'b mut [u8]],
    pub(super) columns: Range<usize>,
    /// Whether aligned outputs go past the caches. A fence must then follow.
    pub(super) streams: bool,
    /// For how many inputs each tile prefetches the next block, while it computes this one.
    pub(super) prefetches: usize,
}

/// Computes the job's columns, in steps of `WIDTH` vectors for a full tile.
///
/// # Safety
///
/// The CPU has the instruction set of `M`. Unless `RAGGED`, the columns are whole vectors that lie
/// within every slice.
#[inline(always)]
pub(super) unsafe fn sweep<M: Multiplier, const WIDTH: usize, const RAGGED: bool>(
    job: &mut Job<'_, '_>,
) {
    // A copy of its own, which the compiler knows that no store can change.
    let job = &mut Job {
        outputs: &mut *job.outputs,
        columns: job.columns.clone(),
        ..*job
    };
    let mut unfetched = job.tiles.inputs_read.iter();
    // SAFETY: the caller's duties are the same, and the constant is the tile's height.
    unsafe {
        for tile in &job.tiles.tiles {
            if !RAGGED && job.prefetches > 0 {
                for &input in unfetched.by_ref().take(job.prefetches) {
                    job.prefetch::<M::Vector>(input);
                }
            }
            match tile.height {
                // A thin tile leaves room for the widest step on every instruction set.
                1 => job.sweep_tile::<M, 1, 4, RAGGED>(tile),
                2 => job.sweep_tile::<M, 2, 4, RAGGED>(tile),
                3 => job.sweep_tile::<M, 3, WIDTH, RAGGED>(tile),
                _ => job.sweep_tile::<M, 4, WIDTH, RAGGED>(tile),
            }
        }
    }
}

impl Job<'_, '_> {
    #[inline(always)]
    unsafe fn prefetch<V: Vector>(&self, input: u8) {
        let next = self.inputs[usize::from(input)]
            .as_ptr()
            .wrapping_add(self.columns.end);
        for unit in 0..self.columns.len() / BLOCK_UNIT {
            for line in 0..BLOCK_UNIT / LINE {
                // SAFETY: the caller has the instruction set, and any address will do.
                unsafe { V::prefetch(next.wrapping_add(unit * BLOCK_UNIT + line * LINE)) };
            }
        }
    }

    #[inline(always)]
    unsafe fn sweep_tile<
        M: Multiplier,
        const ROWS: usize,
        const WIDTH: usize,
        const RAGGED: bool,
    >(
        &mut self,
        tile: &Tile,
    ) {
        let (
            bytes,
            Range {
                start: mut column,
                end,
            },
        ) = (M::Vector::BYTES, self.columns.clone());
        // SAFETY: no step passes the end but a ragged one, which checks each slice.
        unsafe {
            if const { !RAGGED } {
                while column + WIDTH * bytes <= end {
                    self.step::<M, ROWS, WIDTH, false>(tile, column);
                    column += WIDTH * bytes;
                }
                // With the widest vectors, what is left may be much of a short slice.
                if const { M::Vector::BYTES == LINE } {
                    match (end - column) / bytes {
                        3 => return self.step::<M, ROWS, 3, false>(tile, column),
                        2 => return self.step::<M, ROWS, 2, false>(tile, column),
                        _ => {}
                    }
                }
            }
            while column < end {
                // Computing some columns twice is cheaper than a partial vector.
                self.step::<M, ROWS, 1, RAGGED>(tile, column.min(end.saturating_sub(bytes)));
                column += bytes;
            }
        }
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
            let terms = self.tiles.terms.get_unchecked(tile.terms.clone());
            Source::<RAGGED, false> { inputs, column }.add::<M, ROWS, WIDTH>(terms, &mut sums);
            for row in 0..ROWS {
                self.store::<_, WIDTH, RAGGED>(sums[row], tile.rows[row], column);
            }
            if tile.twin_count > 0 {
                let terms = self.tiles.terms.get_unchecked(tile.twin_terms.clone());
                Source::<RAGGED, true> { inputs, column }.add::<M, ROWS, WIDTH>(terms, &mut sums);
                for row in 0..ROWS {
                    if row < tile.twin_count {
                        self.store::<_, WIDTH, RAGGED>(sums[row], tile.twins[row], column);
                    }
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn store<V: Vector, const WIDTH: usize, const RAGGED: bool>(
        &mut self,
        sums: [V; WIDTH],
        row: usize,
        column: usize,
    ) {
        // SAFETY: the row has an output, which holds these columns unless they are ragged. Only
        // aligned addresses are streamed to.
        unsafe {
            let output = self.outputs.get_unchecked_mut(row);
            if const { RAGGED } {
                return sums[0].store_front(output.get_mut(column..).unwrap_or_default());
            }
            let target = output.as_mut_ptr().add(column);
            let streams = WIDTH > 1 && self.streams && target.addr().is_multiple_of(V::BYTES);
            for vector in 0..WIDTH {
                match streams {
                    true => sums[vector].stream(target.add(vector * V::BYTES)),
                    false => sums[vector].store(target.add(vector * V::BYTES)),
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
        mut terms: &[Term],
        sums: &mut [[M::Vector; WIDTH]; ROWS],
    ) {
        // SAFETY: the caller's duties are the same.
        unsafe {
            if const { M::Vector::HAS_XOR3 && !RAGGED } {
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
            for term in terms {
                let operands = self.operands::<M, WIDTH>(term);
                for row in 0..ROWS {
                    let factor = M::factor(term, row);
                    for vector in 0..WIDTH {
                        let sum = &mut sums[row][vector];
                        *sum = sum.xor(M::multiply(operands[vector], factor));
                    }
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
                let mut value: M::Vector = self.load(term.input, vector);
                if const { TWINS } {
                    value = value.xor(self.load(term.neighbour, vector));
                }
                operands[vector] = M::operand(value);
            }
            operands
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
