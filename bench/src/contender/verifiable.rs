//! Encoding with a commitment: our `shard` crate, and the three crates that are usually joined for it.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use mec::backend::Backend;
use mec::{Formula, Layout};
use reed_solomon_simd::ReedSolomonEncoder;
use rs_merkle::{Hasher, MerkleTree};

use super::{Contender, OURS, timed};
use crate::case::Case;
use crate::workload::{Code, Pattern, Workload};

pub fn both(work: &Workload, backend: Arc<dyn Backend>) -> Result<Vec<Box<dyn Contender>>> {
    let Case { data, total, .. } = work.case;
    let policy = Formula::threshold(data, (0..total).map(|node| node.to_string()))?;
    let ours = shard::Code::new(&policy, &Layout::new(&policy)?)?.with_backend(backend);
    let peer = ReedSolomonEncoder::new(data, total - data, work.shard_len)?;
    Ok(vec![
        Box::new(Verifiable::Ours(ours)),
        Box::new(Verifiable::Peer(Box::new(peer))),
    ])
}

enum Verifiable {
    Ours(shard::Code),
    Peer(Box<ReedSolomonEncoder>),
}

#[derive(Clone)]
struct Blake3;

impl Hasher for Blake3 {
    type Hash = [u8; 32];

    fn hash(data: &[u8]) -> [u8; 32] {
        blake3::hash(data).into()
    }
}

/// Allocates its shards in every call, as `Code::encode` does for its users.
fn encode_ours(code: &shard::Code, work: &mut Workload, runs: usize) -> Result<Duration> {
    let (data, mut last) = (Bytes::copy_from_slice(work.data.whole()), None);
    let elapsed = timed(0..runs, |_| {
        last = None;
        last = Some(code.encode(data.clone()));
        Ok(())
    })?;
    let encoding = last.context("it did not run")?;
    for (node, parity) in (work.case.data..).zip(work.parity.list_mut()) {
        let share = encoding.share(node).context("a node has no share")?;
        code.check(encoding.commitment(), node, &share)?;
        parity.copy_from_slice(share.fragment());
    }
    Ok(elapsed)
}

/// Hashes the parity in the encoder's own memory, so it neither allocates shards nor copies them out.
fn encode_peer(
    encoder: &mut ReedSolomonEncoder,
    work: &mut Workload,
    runs: usize,
) -> Result<Duration> {
    let inputs = work.data.list();
    let mut run = |outputs: &mut [&mut [u8]]| {
        inputs
            .iter()
            .try_for_each(|shard| encoder.add_original_shard(shard))?;
        let result = encoder.encode()?;
        let shards = inputs.iter().copied().chain(result.recovery_iter());
        let leaves: Vec<_> = shards.map(Blake3::hash).collect();
        black_box(MerkleTree::<Blake3>::from_leaves(&leaves).root());
        for (output, parity) in outputs.iter_mut().zip(result.recovery_iter()) {
            output.copy_from_slice(parity);
        }
        Ok(())
    };
    let elapsed = timed(0..runs, |_| run(&mut []))?;
    run(&mut work.parity.list_mut())?;
    Ok(elapsed)
}

impl Contender for Verifiable {
    fn name(&self) -> &'static str {
        match self {
            Self::Ours(_) => OURS,
            Self::Peer(_) => "reed-solomon-simd",
        }
    }

    fn code(&self) -> Code {
        match self {
            Self::Ours(_) => Code::Vandermonde,
            Self::Peer(_) => Code::Fourier,
        }
    }

    fn encode(&mut self, work: &mut Workload, runs: usize) -> Result<Duration> {
        match self {
            Self::Ours(code) => encode_ours(code, work, runs),
            Self::Peer(encoder) => encode_peer(encoder, work, runs),
        }
    }

    fn decode(&mut self, _: &mut Workload, _: &[Pattern]) -> Result<Duration> {
        bail!("no case decodes verifiable shards")
    }

    fn decode_steady(&mut self, work: &mut Workload, _: &Pattern, _: usize) -> Result<Duration> {
        self.decode(work, &[])
    }
}
