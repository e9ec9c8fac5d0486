//! `rusty_erasure`, with the parity of `reed-solomon-erasure`.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rusty_erasure::{Coder, Matrix};

use super::{Contender, cut, timed};
use crate::case::{Case, Family};
use crate::workload::{Code, Pattern, Workload, generator};

pub struct Rusty {
    coder: Coder,
    block: usize,
}

impl Rusty {
    pub fn new(case: Case, block: usize) -> Result<Self> {
        let name = if case.family == Family::Avx2 {
            "avx2"
        } else {
            "auto"
        };
        let kernels = rusty_erasure::kernels_named(name).context("it lacks that kernel")?;
        let matrix = Matrix::from_bytes(case.total, case.data, generator(case)?)?;
        let coder = Coder::with_kernels(matrix, kernels)?;
        Ok(Self { coder, block })
    }

    /// The time to plan for the pattern, and that of the runs.
    fn recover(
        &self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<[Duration; 2]> {
        let lost: Vec<_> = (0..work.case.data)
            .filter(|&shard| !pattern[shard])
            .collect();
        let places = work.restored.list_mut().into_iter().zip(pattern);
        let places = places.filter_map(|(place, survives)| (!survives).then_some(place));
        let mut outputs = cut(places.collect(), self.block);
        let shards = work
            .data
            .list_mut()
            .into_iter()
            .chain(work.parity.list_mut());
        let lists = cut(shards.collect(), self.block).into_iter().map(|list| {
            let shards = list.into_iter().zip(pattern);
            shards
                .map(|(shard, survives)| survives.then_some(&*shard))
                .collect()
        });
        let inputs: Vec<Vec<_>> = lists.collect();

        let start = Instant::now();
        let plan = self.coder.decode_plan(pattern, &lost)?;
        let planning = start.elapsed();
        let running = timed(0..runs, |_| {
            let mut blocks = inputs.iter().zip(&mut outputs);
            Ok(blocks.try_for_each(|(inputs, outputs)| {
                self.coder.recover_with(&plan, inputs, outputs)
            })?)
        })?;
        Ok([planning, running])
    }
}

impl Contender for Rusty {
    fn name(&self) -> &'static str {
        "rusty_erasure"
    }

    fn code(&self) -> Code {
        Code::Vandermonde
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        let lists = cut(work.data.list_mut(), self.block).into_iter();
        let inputs: Vec<Vec<_>> = lists
            .map(|list| list.into_iter().map(|shard| &*shard).collect())
            .collect();
        let mut outputs = cut(work.parity.list_mut(), self.block);
        timed(0..runs, |_| {
            let mut blocks = inputs.iter().zip(&mut outputs);
            Ok(blocks.try_for_each(|(inputs, outputs)| self.coder.encode(inputs, outputs))?)
        })
    }

    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration> {
        let times = patterns
            .iter()
            .map(|pattern| self.recover(work, pattern, 1));
        times.map(|times| Ok(times?.iter().sum::<Duration>())).sum()
    }

    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration> {
        Ok(self.recover(work, pattern, runs)?[1])
    }
}
