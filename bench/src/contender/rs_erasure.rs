//! `reed-solomon-erasure` with `simd-accel`.

use std::time::Duration;

use anyhow::Result;
use reed_solomon_erasure::galois_8::ReedSolomon;

use super::{Contender, cut, timed};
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

impl Contender for RsErasure {
    fn name(&self) -> &'static str {
        "reed-solomon-erasure"
    }

    fn code(&self) -> Code {
        Code::Vandermonde
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        let inputs = cut(work.data.list_mut(), self.block);
        let mut outputs = cut(work.parity.list_mut(), self.block);
        timed(0..runs, |_| {
            let mut blocks = inputs.iter().zip(&mut outputs);
            Ok(blocks.try_for_each(|(inputs, outputs)| self.codec.encode_sep(inputs, outputs))?)
        })
    }

    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration> {
        // It caches inverted matrices, and only a new codec has met none of the patterns.
        *self = Self::new(work.case, self.block)?;
        patterns
            .iter()
            .map(|pattern| self.decode_steady(work, pattern, 1))
            .sum()
    }

    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration> {
        let shards = work.places(pattern);
        let marked = |list| std::iter::zip(list, pattern.iter().copied()).collect();
        let mut blocks: Vec<Vec<_>> = cut(shards, self.block).into_iter().map(marked).collect();
        timed(0..runs, |_| {
            Ok(blocks
                .iter_mut()
                .try_for_each(|shards| self.codec.reconstruct_data(shards))?)
        })
    }
}
