//! `mec::Coder`, on data that is one buffer.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use mec::backend::Backend;
use mec::{Coder, Formula, Layout};

use super::{Contender, OURS, timed};
use crate::case::{Case, Family, Op};
use crate::workload::{Code, Pattern, Workload};

pub struct Ours {
    coder: Coder,
    family: Family,
    /// For each node, its shard in the workload: those that are plain data come first.
    shards: Vec<usize>,
}

impl Ours {
    pub fn new(case: Case, backend: Arc<dyn Backend>) -> Result<Self> {
        let layout = if case.family == Family::Stellar {
            let orgs: Vec<_> = ('a'..='g')
                .map(|org| format!("2 of ({org}1, {org}2, {org}3)"))
                .collect();
            let policy = format!("5 of ({})", orgs.join(", ")).parse()?;
            Layout::new(plan::plan(&policy)?.layout())?
        } else {
            Layout::new(&Formula::threshold(
                case.data,
                (0..case.total).map(|node| node.to_string()),
            )?)?
        };
        let mut next = [case.data, 0];
        let shard = |node| {
            let next = &mut next[usize::from(layout.verbatim_range(node, 0).is_some())];
            std::mem::replace(next, *next + 1)
        };
        Ok(Self {
            shards: (0..case.total).map(shard).collect(),
            coder: Coder::with_backend(&layout, backend),
            family: case.family,
        })
    }
}

impl Contender for Ours {
    fn name(&self) -> &'static str {
        OURS
    }

    fn code(&self) -> Code {
        Code::ours(self.family)
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        let mut parity = work.parity.list_mut().into_iter();
        let buffer = |&shard: &usize| (shard >= work.case.data).then(|| parity.next()).flatten();
        let buffers = self.shards.iter().map(buffer);
        let mut fragments: Vec<_> = buffers.map(Option::unwrap_or_default).collect();
        let data = &*work.data.whole();
        timed(0..runs, |_| {
            Ok(self.coder.encode_parity_into(data, &mut fragments)?)
        })
    }

    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration> {
        self.decode_each(work, patterns, patterns.len())
    }

    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration> {
        self.decode_each(work, std::slice::from_ref(pattern), runs)
    }
}

impl Ours {
    fn decode_each(
        &mut self,
        work: &mut Workload,
        patterns: &[Pattern],
        runs: usize,
    ) -> Result<Duration> {
        let shards = [work.data.list(), work.parity.list()].concat();
        let at_hand = |pattern: &Pattern| -> Vec<_> {
            self.shards
                .iter()
                .map(|&shard| pattern[shard].then_some(shards[shard]))
                .collect()
        };
        let losses: Vec<_> = patterns.iter().map(at_hand).collect();
        // Where the peers lose all their data shards, we write all of ours too.
        let writes_all = self.family == Family::Stellar && work.case.op != Op::DecodeOne;
        let (is_steady, restored) = (work.case.op.is_steady(), work.restored.whole());
        timed(losses.iter().cycle().take(runs), |fragments| {
            if !is_steady {
                self.coder.forget_patterns();
            }
            match writes_all {
                true => Ok(self.coder.decode_into(fragments, restored)?),
                false => Ok(self.coder.decode_missing_into(fragments, restored)?),
            }
        })
    }
}
