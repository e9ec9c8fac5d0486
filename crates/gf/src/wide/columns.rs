//! Cuts symbols into shards for `reed-solomon-simd`.
//!
//! That library promises stable output only for shards that are whole runs of 64 bytes, so it is
//! never shown any other.

const RUN: usize = 64;

/// Below this, the cost for each shard outweighs what the cache saves.
const SHORTEST_BLOCK: usize = 512;

/// The same range of bytes in every symbol. It starts at a whole run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Columns {
    start: usize,
    len: usize,
}

impl Columns {
    /// Covers a symbol with even blocks of about `target` bytes.
    pub(super) fn blocks(symbol_len: usize, target: usize) -> impl Iterator<Item = Self> {
        let count = symbol_len.div_ceil(target.max(SHORTEST_BLOCK));
        let step = symbol_len.div_ceil(count.max(1)).next_multiple_of(RUN);
        (0..symbol_len)
            .step_by(step.max(RUN))
            .map(move |start| Self {
                start,
                len: step.min(symbol_len - start),
            })
    }

    pub(super) fn shard_len(self) -> usize {
        self.len.next_multiple_of(RUN)
    }

    /// These columns of `symbol` as a shard, which is put together in `staging` if need be.
    pub(super) fn read<'a>(self, symbol: &'a [u8], staging: &'a mut Vec<u8>) -> &'a [u8] {
        let rest = symbol.get(self.start..).unwrap_or_default();
        let bytes = &rest[..rest.len().min(self.len)];
        if bytes.len() == self.shard_len() {
            return bytes;
        }
        let (front, high) = bytes.split_at(bytes.len().min(self.last_high_bytes()));
        staging.clear();
        staging.extend_from_slice(front);
        staging.resize(self.shard_len() - RUN / 2, 0);
        staging.extend_from_slice(high);
        staging.resize(self.shard_len(), 0);
        staging
    }

    /// The inverse of [`read`](Self::read).
    pub(super) fn write(self, shard: &[u8], symbol: &mut [u8]) {
        let rest = symbol.get_mut(self.start..).unwrap_or_default();
        let len = rest.len().min(self.len);
        if len == shard.len() {
            return rest[..len].copy_from_slice(shard);
        }
        let (front, high) = rest[..len].split_at_mut(len.min(self.last_high_bytes()));
        front.copy_from_slice(&shard[..front.len()]);
        high.copy_from_slice(&shard[shard.len() - RUN / 2..][..high.len()]);
    }

    /// Where the high bytes of the last run start, in the symbol's own arrangement.
    fn last_high_bytes(self) -> usize {
        let last_run = self.shard_len() - RUN;
        last_run + (self.len - last_run) / 2
    }
}
