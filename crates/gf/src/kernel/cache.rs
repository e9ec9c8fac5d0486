//! How a product treats the caches.

use super::vector::LINE;
use crate::Product;

/// From this many bytes read and written, the slices may be beyond the second-level cache.
const PREFETCH_FROM: usize = 512 << 10;
/// From this many, the outputs would leave the last-level cache before anyone read them.
pub(super) const STREAM_FROM: usize = 16 << 20;
/// Streams that lie a multiple of this apart can meet in one bank of the memory.
const BANK_STRIDE: usize = 256 << 10;
/// About the most outputs that a kernel writes in turn.
const STREAMS_AT_ONCE: usize = 16;
/// Shorter slices do not repay an extra step to reach a cache line.
const ALIGN_FROM: usize = 2048;

#[derive(Clone, Copy, Default)]
pub(super) struct Hints {
    /// Whether aligned outputs go past the caches. A fence must then follow.
    pub(super) streams: bool,
    pub(super) prefetches: bool,
}

impl Hints {
    pub(super) fn new(product: &mut Product<'_, '_>) -> Self {
        let (len, _) = product.extent();
        let (_, inputs, outputs) = product.parts();
        let traffic = len.saturating_mul(inputs.len() + outputs.len());
        Self {
            streams: traffic >= STREAM_FROM && suit_streaming(outputs),
            prefetches: traffic >= PREFETCH_FROM,
        }
    }

    #[inline(always)]
    pub(super) fn streams_to(self, address: *const u8) -> bool {
        self.streams && address.addr().is_multiple_of(LINE)
    }
}

/// Streaming is slower than plain stores if only some outputs are aligned for it, and several times
/// slower if they meet in one bank.
#[cold]
fn suit_streaming(outputs: &[&mut [u8]]) -> bool {
    let suits = |(index, output): (usize, &&mut [u8])| {
        outputs[index + 1..]
            .iter()
            .take(STREAMS_AT_ONCE)
            .all(|other| {
                let gap = output.as_ptr().addr().abs_diff(other.as_ptr().addr());
                gap.is_multiple_of(LINE) && !gap.is_multiple_of(BANK_STRIDE)
            })
    };
    outputs.iter().enumerate().all(suits)
}

/// The column at which most slices start a cache line, or else 0. A vector that straddles two lines
/// costs two accesses, and cannot be streamed.
#[inline]
pub(super) fn first_line(product: &mut Product<'_, '_>, hints: Hints) -> usize {
    if product.extent().0 < ALIGN_FROM {
        return 0;
    }
    let (_, inputs, outputs) = product.parts();
    let column = |slice: &[u8]| slice.as_ptr().addr().wrapping_neg() % LINE;
    // A store costs about two loads.
    let suits_most = |&choice: &usize| {
        let loads = inputs
            .iter()
            .filter(|input| column(input) == choice)
            .count();
        let stores = outputs
            .iter()
            .filter(|output| column(output) == choice)
            .count();
        hints.streams || 2 * (loads + 2 * stores) >= inputs.len() + 2 * outputs.len()
    };
    [column(outputs[0]), column(inputs[0])]
        .into_iter()
        .find(suits_most)
        .unwrap_or(0)
}
