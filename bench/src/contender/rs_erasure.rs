//! `reed-solomon-erasure` with `simd-accel`.

use std::time::Duration;

use anyhow::Result;
use reed_solomon_erasure::galois_8::ReedSolomon;

use super::{Contender, blocks, timed};
use crate::case::Case;
use crate::workload::{Code, Pattern, Workload};

pub struct RsErasure {
    codec: ReedSolomon,
    block: usize,
}

impl RsErasure {
    pub fn new(case: Case, block: usize) -> Result<Self> {
        let codec = ReedSolomon::new(case.data, case.total - case.data)?;
        Ok(Self { codec, block })
    }
}

/// Cuts a buffer of shards into one list of slices for each block of columns.
fn cut(buffer: &mut [u8], shard_len: usize, block: usize) -> Vec<Vec<&mut [u8]>> {
    let mut lists: Vec<_> = blocks(shard_len, block).map(|_| Vec::new()).collect();
    for shard in buffer.chunks_mut(shard_len) {
        lists
            .iter_mut()
            .zip(shard.chunks_mut(block))
            .for_each(|(list, slice)| list.push(slice));
    }
    lists
}

impl Contender for RsErasure {
    fn name(&self) -> &'static str {
        "reed-solomon-erasure"
    }

    fn code(&self) -> Code {
        Code::Vandermonde
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        let inputs = cut(&mut work.data, work.shard_len, self.block);
        let mut outputs = cut(&mut work.parity, work.shard_len, self.block);
        timed(0..runs, |_| {
            let mut blocks = inputs.iter().zip(&mut outputs);
            Ok(blocks.try_for_each(|(inputs, outputs)| self.codec.encode_sep(inputs, outputs))?)
        })
    }

    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration> {
        // It caches inverted matrices, and only a new codec has met none of the patterns.
        *self = Self::new(work.case, self.block)?;
        let mut elapsed = Duration::ZERO;
        for pattern in patterns {
            let [data, restored, parity] = [&mut work.data, &mut work.restored, &mut work.parity]
                .map(|buffer| cut(buffer, work.shard_len, self.block));
            let mut blocks: Vec<Vec<_>> = Vec::new();
            for ((data, restored), parity) in data.into_iter().zip(restored).zip(parity) {
                let places = data.into_iter().zip(restored).zip(pattern);
                let places = places
                    .map(|((data, restored), &survives)| if survives { data } else { restored });
                blocks.push(places.chain(parity).zip(pattern.iter().copied()).collect());
            }
            elapsed += timed(&mut blocks, |shards| {
                Ok(self.codec.reconstruct_data(shards)?)
            })?;
        }
        Ok(elapsed)
    }
}
