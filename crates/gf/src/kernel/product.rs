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
use super::sweep::{BLOCK_UNIT, Job};
use super::vector::LINE;
use crate::Product;

/// Slices up to this long are one block, with no regard for caches.
const SHORT: usize = 1024;
/// A block's inputs together: half of the smallest first-level cache in use.
const BLOCK_INPUT: usize = 16 << 10;
/// Short blocks keep the loads of one tile overlapping the stores of another.
const LONGEST_BLOCK: usize = 512;
/// From this many bytes read and written, the inputs may be beyond the second-level cache.
const PREFETCH_FROM: usize = 512 << 10;
/// The CPU follows this many inputs through the caches by itself.
const FEW_INPUTS: usize = 6;
/// From this many bytes, the outputs would leave the last-level cache before anyone read them.
const STREAM_FROM: usize = 16 << 20;

impl Kernel {
    #[inline]
    pub(super) fn compute(&self, product: Product<'_, '_>) {
        let (shortest, longest) = product.extent();
        let (transform, inputs, outputs) = product.into_parts();
        let mut job = Job {
            tiles: transform.tiles(),
            inputs,
            outputs,
            columns: 0..0,
            streams: false,
            prefetches: 0,
        };
        // SAFETY: a kernel exists only where it can run, and all but the ragged columns are whole
        // vectors that end within the shortest slice.
        unsafe {
            let start = if shortest > SHORT {
                self.compute_blocks(&mut job, shortest)
            } else {
                0
            };
            let end = shortest - ((shortest - start) & (self.vector_bytes - 1));
            if start < end {
                job.columns = start..end;
                (self.sweep)(&mut job);
            }
            if end < longest {
                job.columns = end..longest;
                (self.sweep_ragged)(&mut job);
            }
        }
    }

    /// Computes whole blocks within the first `len` columns, and returns where it stopped.
    ///
    /// # Safety
    ///
    /// Every slice has `len` bytes, which is more than a cache line.
    unsafe fn compute_blocks(&self, job: &mut Job<'_, '_>, len: usize) -> usize {
        // Stores are fastest when aligned, so the blocks start at a cache line.
        let mut start = job.outputs[0].as_ptr().addr().wrapping_neg() % LINE;
        if start > 0 {
            job.columns = 0..start;
            // SAFETY: a kernel exists only where it can run.
            unsafe { (self.sweep_ragged)(job) };
        }
        let (tiles, read) = (job.tiles.tiles.len(), job.tiles.inputs_read.len());
        let traffic = len.saturating_mul(read + job.outputs.len());
        if traffic >= STREAM_FROM || (traffic >= PREFETCH_FROM && read > FEW_INPUTS) {
            (job.prefetches, job.streams) = (read.div_ceil(tiles), traffic >= STREAM_FROM);
        } else if tiles == 1 {
            return start;
        }

        let block = if read * LONGEST_BLOCK <= BLOCK_INPUT {
            LONGEST_BLOCK
        } else {
            BLOCK_UNIT
        };
        while start + block <= len {
            job.columns = start..start + block;
            // SAFETY: the block is whole vectors within every slice, and the fence follows.
            unsafe { (self.sweep)(job) };
            start += block;
        }
        if job.streams {
            // SAFETY: a kernel exists only where it can run.
            unsafe { (self.fence)() };
        }
        (job.prefetches, job.streams) = (0, false);
        start
    }
}
