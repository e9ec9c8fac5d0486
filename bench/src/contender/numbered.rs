//! `mec::ReedSolomon`, on a buffer for each shard as the peers have.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use mec::ReedSolomon;
use mec::backend::Backend;

use super::{Contender, OURS, timed};
use crate::case::{Case, Family};
use crate::workload::{Code, Pattern, Workload};

pub struct Numbered {
    code: ReedSolomon,
    family: Family,
}

impl Numbered {
    pub fn new(case: Case, backend: Arc<dyn Backend>) -> Result<Self> {
        Ok(Self {
            code: ReedSolomon::new(case.data, case.total - case.data)?.with_backend(backend),
            family: case.family,
        })
    }
}

impl Contender for Numbered {
    fn name(&self) -> &'static str {
        OURS
    }

    fn code(&self) -> Code {
        Code::ours(self.family)
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        let (data, mut parity) = (work.data.list(), work.parity.list_mut());
        timed(0..runs, |_| Ok(self.code.encode_sep(&data, &mut parity)?))
    }

    fn decode(&mut self, _: &mut Workload, _: &[Pattern]) -> Result<Duration> {
        anyhow::bail!("it cannot be made to forget a pattern")
    }

    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration> {
        let shards = work.places(pattern).into_iter();
        let mut slots: Vec<_> = shards.zip(pattern.iter().copied()).collect();
        timed(0..runs, |_| Ok(self.code.reconstruct_data(&mut slots)?))
    }
}
