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
//! So each input comes from memory once, and each output is written once and never read.

use super::Kernel;
use super::sweep::{BLOCK_UNIT, Hints};
use super::vector::LINE;
use crate::Product;

/// Slices up to this long are one block, with no regard for caches.
const SHORT: usize = 1024;
/// A block's inputs together: half of the smallest first-level cache in use.
const BLOCK_INPUT: usize = 16 << 10;
/// Short blocks keep the loads of one tile overlapping the stores of another.
const LONGEST_BLOCK: usize = 2048;
/// Prefetches come in a burst for each block, which must not fill the CPU's queues.
const LONGEST_PREFETCH: usize = 512;
/// The CPU follows this many inputs through its caches by itself.
const FEW_INPUTS: usize = 16;
/// From this many bytes read and written, the inputs may be beyond the second-level cache.
const PREFETCH_FROM: usize = 512 << 10;
/// From this many, the outputs would leave the last-level cache before anyone read them.
const STREAM_FROM: usize = 16 << 20;

impl Kernel {
    #[inline]
    pub(super) fn compute(&self, product: &mut Product<'_, '_>) {
        let (shortest, longest) = product.extent();
        // SAFETY: a kernel exists only where it can run, and all but the ragged columns are whole
        // vectors that end within the shortest slice.
        unsafe {
            let start = if shortest > SHORT {
                self.compute_blocks(product)
            } else {
                0
            };
            let end = shortest - ((shortest - start) & (self.vector_bytes - 1));
            if start < end {
                (self.sweep)(product, start..end, Hints::default());
            }
            if end < longest {
                (self.sweep_ragged)(product, end..longest, Hints::default());
            }
        }
    }

    /// Computes whole blocks within the shortest slice, which is longer than a cache line, and
    /// returns where it stopped.
    #[inline(never)]
    fn compute_blocks(&self, product: &mut Product<'_, '_>) -> usize {
        let (len, _) = product.extent();
        let (transform, _, outputs) = product.parts();
        let (tiles, read) = (
            transform.tiles().tiles.len(),
            transform.tiles().inputs_read.len(),
        );
        let traffic = len.saturating_mul(read + outputs.len());
        let streams = traffic >= STREAM_FROM;
        let prefetches = streams || (traffic >= PREFETCH_FROM && read > FEW_INPUTS);
        let hints = Hints {
            streams,
            prefetches: if prefetches { read.div_ceil(tiles) } else { 0 },
        };

        // Stores are fastest when aligned, so the blocks start at a cache line.
        let mut start = outputs[0].as_ptr().addr().wrapping_neg() % LINE;
        if start > 0 {
            // SAFETY: a kernel exists only where it can run.
            unsafe { (self.sweep_ragged)(product, 0..start, Hints::default()) };
        }
        if tiles == 1 && !prefetches {
            return start;
        }
        let longest = if prefetches {
            LONGEST_PREFETCH
        } else {
            LONGEST_BLOCK
        };
        let block =
            (BLOCK_INPUT / read.max(1)).clamp(BLOCK_UNIT, longest) / BLOCK_UNIT * BLOCK_UNIT;
        while start + block <= len {
            // SAFETY: the block is whole vectors within every slice, and the fence follows.
            unsafe { (self.sweep)(product, start..start + block, hints) };
            start += block;
        }
        if streams {
            // SAFETY: a kernel exists only where it can run.
            unsafe { (self.fence)() };
        }
        start
    }
}
