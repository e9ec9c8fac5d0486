//! The coders that are raced.

mod isa_l;
mod ours;
mod rs_erasure;
mod rs_simd;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use mec::backend::Backend;

use crate::case::{Family, KIB, Op};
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
}

/// Us, and each peer at every block size that is worth trying.
pub fn all(work: &Workload, backend: &Arc<dyn Backend>) -> Result<Vec<Box<dyn Contender>>> {
    let family = work.case.family;
    let backend = match family {
        Family::Avx2 => mec::backend::by_name("avx2")?,
        _ => Arc::clone(backend),
    };
    let mut all: Vec<Box<dyn Contender>> = vec![Box::new(ours::Ours::new(work.case, backend)?)];
    let blocks = [256, KIB, 4 * KIB, 16 * KIB, 64 * KIB].into_iter();
    for block in blocks
        .filter(|&block| block < work.shard_len)
        .chain([work.shard_len])
    {
        if family != Family::Wide {
            all.push(Box::new(isa_l::IsaL::new(work.case, block)?));
        }
        // Its decoder pays a fixed tenth of a millisecond for each block, which only long ones repay.
        let is_hopeless = work.case.op == Op::Decode && block < work.shard_len.min(KIB);
        if family != Family::Avx2 && !is_hopeless {
            all.push(Box::new(rs_simd::RsSimd::new(work.case, block)?));
        }
        // Small blocks only cost this one time, and a lot of it.
        if matches!(family, Family::Flat | Family::Stellar) && block >= work.shard_len.min(4 * KIB)
        {
            all.push(Box::new(rs_erasure::RsErasure::new(work.case, block)?));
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
