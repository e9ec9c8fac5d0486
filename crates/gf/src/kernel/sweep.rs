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
use crate::Product;
use crate::tiles::{Term, Tile};

/// Blocks are a multiple of this many bytes, which is one of every step's width.
pub(super) const BLOCK_UNIT: usize = 4 * LINE;

/// How a sweep treats the caches.
#[derive(Clone, Copy, Default)]
pub(super) struct Hints {
    /// Whether aligned outputs go past them. A fence must then follow.
    pub(super) streams: bool,
    /// For how many inputs each tile prefetches the next block, while it computes this one.
    pub(super) prefetches: usize,
}

/// Some columns of a product, with a slice for each input and each row of its tiles.
struct Job<'a, 'b> {
    terms: &'a [Term],
    inputs: &'a [&'a [u8]],
    outputs: &'a mut [&'b mut [u8]],
    columns: Range<usize>,
    /// An address with none of these bits is streamed to: an aligned one, or else none at all.
    unstreamed_bits: usize,
}

/// Computes these columns, in steps of `WIDTH` vectors for a full tile.
///
/// # Safety
///
/// The CPU has the instruction set of `M`. Unless `RAGGED`, the columns are whole vectors that lie
/// within every slice.
#[inline(always)]
pub(super) unsafe fn sweep<M: Multiplier, const WIDTH: usize, const RAGGED: bool>(
    product: &mut Product<'_, '_>,
    columns: Range<usize>,
    Hints {
        streams,
        prefetches,
    }: Hints,
) {
    let (transform, inputs, outputs) = product.parts();
    let tiles = transform.tiles();
    let unstreamed_bits = if streams {
        M::Vector::BYTES - 1
    } else {
        usize::MAX
    };
    let mut job = Job {
        terms: &tiles.terms,
        inputs,
        outputs,
        columns,
        unstreamed_bits,
    };
    let mut unfetched = &tiles.inputs_read[..];
    // SAFETY: the caller's duties are the same, and the constant is the tile's height.
    unsafe {
        for tile in &tiles.tiles {
            if !RAGGED && prefetches > 0 {
                let share;
                (share, unfetched) = unfetched.split_at(prefetches.min(unfetched.len()));
                prefetch::<M::Vector>(inputs, share, job.columns.clone());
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
            let terms = self.terms.get_unchecked(tile.terms.clone());
            Source::<RAGGED, false> { inputs, column }.add::<M, ROWS, WIDTH>(terms, &mut sums);
            self.store::<_, ROWS, WIDTH, RAGGED>(&sums, &tile.rows, ROWS, column);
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
                let streams = WIDTH > 1 && target.addr() & self.unstreamed_bits == 0;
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
            let singles = if const { M::Vector::HAS_XOR3 && !RAGGED } {
                terms.len() % 2
            } else {
                terms.len()
            };
            for term in &terms[..singles] {
                let operands = self.operands::<M, WIDTH>(term);
                for row in 0..ROWS {
                    let factor = M::factor(term, row);
                    for vector in 0..WIDTH {
                        let sum = &mut sums[row][vector];
                        *sum = sum.xor(M::multiply(operands[vector], factor));
                    }
                }
            }
            if const { M::Vector::HAS_XOR3 && !RAGGED } {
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
