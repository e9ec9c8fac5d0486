//! The coders that are raced.

mod isa_l;
mod numbered;
mod ours;
mod rs_erasure;
mod rs_simd;
mod rusty;
mod verifiable;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use mec::backend::Backend;

use crate::case::{Case, Family, KIB, Op};
use crate::workload::{Code, Pattern, Workload};

pub const OURS: &str = "ours";

/// One coder with one choice of its settings. Each method returns the time of the calls alone:
/// lists of slices are made before the clock starts.
pub trait Contender {
    fn name(&self) -> &'static str;
    fn code(&self) -> Code;
    /// Encodes `runs` times with tables that it made before.
    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration>;
    /// Decodes once for each pattern, with the set-up that a new pattern needs.
    fn decode(&mut self, work: &mut Workload, patterns: &[Pattern]) -> Result<Duration>;
    /// Decodes `runs` times, with whatever it can keep for a pattern that stays.
    fn decode_steady(
        &mut self,
        work: &mut Workload,
        pattern: &Pattern,
        runs: usize,
    ) -> Result<Duration>;
}

/// Us, and each peer at every block size that is worth trying. We are `mec::ReedSolomon` if
/// `is_numbered`, and else `mec::Coder`.
pub fn all(
    work: &Workload,
    backend: &Arc<dyn Backend>,
    is_numbered: bool,
) -> Result<Vec<Box<dyn Contender>>> {
    let Case { family, op, .. } = work.case;
    let backend = match family {
        Family::Avx2 => mec::backend::by_name("avx2")?,
        _ => Arc::clone(backend),
    };
    if op == Op::Shard {
        return verifiable::both(work, backend);
    }
    let mut all: Vec<Box<dyn Contender>> = match is_numbered {
        true => vec![Box::new(numbered::Numbered::new(work.case, backend)?)],
        false => vec![Box::new(ours::Ours::new(work.case, backend)?)],
    };
    let blocks: &[usize] = match op.is_padded() {
        true => &[256, KIB, 4 * KIB, 16 * KIB, 64 * KIB],
        false => &[KIB, 4 * KIB, 32 * KIB],
    };
    let blocks = blocks
        .iter()
        .copied()
        .filter(|&block| block < work.shard_len);
    // Both `reed-solomon` crates use nothing beyond AVX2 on any CPU.
    let only_isa_l = family == Family::Avx2 && op.is_padded();
    for block in blocks.chain([work.shard_len]) {
        let is_below = |len: usize| block < work.shard_len.min(len);
        // Its decoder pays a fixed tenth of a millisecond for each block, which only long ones repay.
        let shortest = if op.encodes() {
            0
        } else if op.is_padded() {
            KIB
        } else {
            4 * KIB
        };
        if !only_isa_l && !is_below(shortest) {
            all.push(Box::new(rs_simd::RsSimd::new(work.case, block)?));
        }
        if family == Family::Wide {
            continue;
        }
        all.push(Box::new(isa_l::IsaL::new(work.case, block)?));
        // Small blocks only cost these time, and a lot of it.
        if !only_isa_l && !is_below(4 * KIB) {
            all.push(Box::new(rs_erasure::RsErasure::new(work.case, block)?));
        }
        if !op.is_padded() && !is_below(4 * KIB) {
            all.push(Box::new(rusty::Rusty::new(work.case, block)?));
        }
    }
    Ok(all)
}

fn timed<T>(
    items: impl IntoIterator<Item = T>,
    mut run: impl FnMut(T) -> Result<()>,
) -> Result<Duration> {
    let start = Instant::now();
    for item in items {
        run(std::hint::black_box(item))?;
    }
    Ok(start.elapsed())
}

/// The columns of a shard, `block` at a time.
fn blocks(shard_len: usize, block: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = std::iter::successors(Some(0), move |start| {
        Some(start + block).filter(|&next| next < shard_len)
    });
    starts.map(move |start| start..shard_len.min(start + block))
}

/// Cuts shards into one list of slices for each block of columns.
fn cut(shards: Vec<&mut [u8]>, block: usize) -> Vec<Vec<&mut [u8]>> {
    let mut lists: Vec<_> = blocks(shards[0].len(), block).map(|_| Vec::new()).collect();
    for shard in shards {
        for (list, slice) in lists.iter_mut().zip(shard.chunks_mut(block)) {
            list.push(slice);
        }
    }
    lists
}
