//! `reed-solomon-simd` with its own engine, reusing its encoder and decoder.

use std::time::Duration;

use anyhow::Result;
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use super::{Contender, blocks, timed};
use crate::case::Case;
use crate::workload::{Code, Pattern, Workload};

pub struct RsSimd {
    encoder: ReedSolomonEncoder,
    decoder: ReedSolomonDecoder,
    block: usize,
}

impl RsSimd {
    pub fn new(case: Case, block: usize) -> Result<Self> {
        let parity = case.total - case.data;
        Ok(Self {
            encoder: ReedSolomonEncoder::new(case.data, parity, 2)?,
            decoder: ReedSolomonDecoder::new(case.data, parity, 2)?,
            block,
        })
    }
}

/// Notes the length of the next block, and says whether the coder must be reset for it.
fn resized(len: &mut usize, new_len: usize) -> bool {
    std::mem::replace(len, new_len) != new_len
}

impl Contender for RsSimd {
    fn name(&self) -> &'static str {
        "reed-solomon-simd"
    }

    fn code(&self) -> Code {
        Code::Fourier
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        let (Case { data, total, .. }, shard_len) = (work.case, work.shard_len);
        let mut len = self.block;
        self.encoder.reset(data, total - data, len)?;
        let (inputs, mut outputs) = (work.data.list(), work.parity.list_mut());
        timed(0..runs, |_| {
            for columns in blocks(shard_len, self.block) {
                if resized(&mut len, columns.len()) {
                    self.encoder.reset(data, total - data, len)?;
                }
                for shard in &inputs {
                    self.encoder.add_original_shard(&shard[columns.clone()])?;
                }
                let result = self.encoder.encode()?;
                for (shard, parity) in outputs.iter_mut().zip(result.recovery_iter()) {
                    shard[columns.clone()].copy_from_slice(parity);
                }
            }
            Ok(())
        })
    }

    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration> {
        let (Case { data, total, .. }, shard_len) = (work.case, work.shard_len);
        let mut len = self.block;
        self.decoder.reset(data, total - data, len)?;
        let shards = [work.data.list(), work.parity.list()].concat();
        let mut restored = work.restored.list_mut();
        timed(patterns, |pattern| {
            for columns in blocks(shard_len, self.block) {
                if resized(&mut len, columns.len()) {
                    self.decoder.reset(data, total - data, len)?;
                }
                let survivors = shards
                    .iter()
                    .enumerate()
                    .filter(|&(index, _)| pattern[index]);
                for (index, shard) in survivors.take(data) {
                    let shard = &shard[columns.clone()];
                    match index.checked_sub(data) {
                        Some(index) => self.decoder.add_recovery_shard(index, shard)?,
                        None => self.decoder.add_original_shard(index, shard)?,
                    }
                }
                for (index, shard) in self.decoder.decode()?.restored_original_iter() {
                    restored[index][columns.clone()].copy_from_slice(shard);
                }
            }
            Ok(())
        })
    }

    /// It keeps nothing from one pattern to the next.
    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration> {
        self.decode(work, &vec![pattern.clone(); runs])
    }
}
