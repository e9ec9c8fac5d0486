//! The order in which a product is computed.
//!
//! ```text
//! for each block of columns              (its inputs fit the first-level cache)
//!     for each tile of rows              (its sums fit the registers)
//!         for each few vectors of the block
//!             sums = 0
//!             for each input that the tile reads
//!                 for each row: sums[row] += factor[row][input] * input[columns]
//!             store the sums
//! ```
//!
//! So each input comes from memory once, and each output is written once and never read. A program
//! takes the place of all the tiles, but for the columns that only some slices reach.

use super::cache::{self, Hints};
use super::sweep::BLOCK_UNIT;
use super::vector::LINE;
use super::{Kernel, Sweep};
use crate::Product;
use crate::fft::cosets::Plan;

/// Slices up to this long are one block, with no regard for caches.
const SHORT: usize = 1024;
/// A block's inputs together: half of the smallest first-level cache in use.
const BLOCK_INPUT: usize = 16 << 10;
/// Short blocks keep the loads of one tile overlapping the stores of another.
const LONGEST_BLOCK: usize = 2048;
/// Prefetches come in a burst for each block, which must not fill the CPU's queues.
const LONGEST_PREFETCH: usize = 512;

impl Kernel {
    #[inline]
    pub(super) fn compute(&self, product: &mut Product<'_, '_>) {
        let transform = product.parts().0;
        if let Some(plan) = transform.plan() {
            return self.compute_cosets(plan, product);
        }
        let sweep = transform
            .program()
            .map_or(self.sweep, |choice| self.programs[choice.index]);
        let (shortest, longest) = product.extent();
        let mut done = 0;
        if shortest > SHORT {
            done = self.compute_blocks(sweep, product);
        }
        // SAFETY: a kernel exists only where it can run, and all but the ragged columns end within
        // the shortest slice, which holds a vector.
        unsafe {
            if shortest >= self.vector_bytes && done < shortest {
                sweep(product, done..shortest, Hints::default());
                done = shortest;
            }
            if done < longest {
                (self.sweep_ragged)(product, done..longest, Hints::default());
            }
        }
    }

    /// Computes whole blocks within the shortest slice, which is longer than a cache line, and
    /// returns where it stopped.
    #[inline(never)]
    fn compute_blocks(&self, sweep: Sweep, product: &mut Product<'_, '_>) -> usize {
        let (len, _) = product.extent();
        let (transform, mut hints) = (product.parts().0, Hints::new(product));
        let (tiles, is_program) = (transform.tiles(), transform.program().is_some());
        // One pass reads its inputs at an even pace, which the CPU's own prefetcher follows best.
        let is_one_pass = is_program || tiles.tiles.len() == 1;
        hints.prefetches = hints.streams && !is_one_pass;
        // A program writes one vector to each output in turn, and parts of lines are slow to stream.
        hints.streams &= !is_program || self.vector_bytes == LINE;

        let mut start = cache::first_line(product, hints);
        let longest = if hints.prefetches {
            LONGEST_PREFETCH
        } else {
            LONGEST_BLOCK
        };
        let block = match is_one_pass {
            true => len - start,
            false => (BLOCK_INPUT / tiles.inputs_read.len().max(1)).clamp(BLOCK_UNIT, longest),
        };
        let block = block / BLOCK_UNIT * BLOCK_UNIT;
        // SAFETY: a kernel exists only where it can run, the columns are whole vectors within every
        // slice, and the fence follows.
        unsafe {
            if start > 0 {
                sweep(product, 0..LINE, Hints::default());
            }
            if is_one_pass && !hints.streams {
                return start;
            }
            while start + block <= len {
                sweep(product, start..start + block, hints);
                start += block;
            }
            if hints.streams {
                (self.fence)();
            }
        }
        start
    }

    #[inline(never)]
    fn compute_cosets(&self, plan: &Plan, product: &mut Product<'_, '_>) {
        let hints = Hints::new(product);
        // SAFETY: a kernel exists only where it can run, and the fence follows.
        unsafe {
            (self.cosets)(plan, product, hints);
            if hints.streams {
                (self.fence)();
            }
        }
        let (_, inputs, outputs) = product.parts();
        for &(input, output) in &plan.copies {
            let (input, output) = (inputs[input], &mut *outputs[output]);
            let (front, padding) = output.split_at_mut(input.len().min(output.len()));
            front.copy_from_slice(&input[..front.len()]);
            padding.fill(0);
        }
    }
}
