//! The buffers that all contenders share, and what must end up in them.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};

use anyhow::{Result, ensure};
use fastrand::Rng;
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::case::{Case, Op};

/// Decoding takes turns among this many patterns of losses, so each call meets a new one.
pub const PATTERNS: usize = 8;

/// Which parity a contender makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Code {
    /// That of `reed-solomon-erasure`.
    Vandermonde,
    /// That of `reed-solomon-simd`.
    Fourier,
    /// The former, as \[7,5\] and then \[3,2\] on each shard.
    Layered,
}

/// For each shard, data first, whether it survives.
pub type Pattern = Vec<bool>;

/// Bytes that start at a cache line.
pub struct Aligned {
    bytes: Vec<u8>,
    start: usize,
}

impl Aligned {
    pub fn new(len: usize) -> Self {
        let mut bytes = vec![1; len + 64];
        let start = bytes.as_ptr().align_offset(64);
        bytes.truncate(start + len);
        Self { bytes, start }
    }
}

impl Deref for Aligned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

/// Each buffer is shards, end to end. Encoding writes `parity`, and decoding writes the lost data
/// shards to their places in `restored`.
pub struct Workload {
    pub case: Case,
    pub shard_len: usize,
    pub data: Aligned,
    pub parity: Aligned,
    pub restored: Aligned,
    expected_parity: HashMap<Code, Vec<u8>>,
}

impl Workload {
    /// The input is padded to shards that are a multiple of `unit` bytes.
    pub fn new(case: Case, unit: usize) -> Self {
        let shard_len = case.bytes.div_ceil(case.data).next_multiple_of(unit);
        let mut data = Aligned::new(case.data * shard_len);
        Rng::with_seed(1).fill(&mut data);
        Self {
            case,
            shard_len,
            parity: Aligned::new((case.total - case.data) * shard_len),
            restored: Aligned::new(data.len()),
            data,
            expected_parity: HashMap::new(),
        }
    }

    /// Spoils the output, and for decoding puts the code's parity in place.
    pub fn prepare(&mut self, code: Code) -> Result<()> {
        if !self.expected_parity.contains_key(&code) {
            self.expected_parity
                .insert(code, self.reference_parity(code)?);
        }
        match self.case.op {
            Op::Encode => self.parity.fill(0xEE),
            Op::Decode => {
                self.parity.copy_from_slice(&self.expected_parity[&code]);
                self.restored.fill(0xEE);
            }
        }
        Ok(())
    }

    /// Checks the output of a run, which for decoding met `pattern`.
    pub fn check(&self, code: Code, pattern: &Pattern) -> Result<()> {
        if self.case.op == Op::Encode {
            ensure!(
                *self.parity == self.expected_parity[&code],
                "the parity is wrong"
            );
            return Ok(());
        }
        let shards = self
            .data
            .chunks(self.shard_len)
            .zip(self.restored.chunks(self.shard_len));
        for ((original, restored), survives) in shards.zip(pattern) {
            ensure!(
                *survives || original == restored,
                "a restored shard is wrong"
            );
        }
        Ok(())
    }

    /// The worst losses: just enough shards survive, and as few of them data as can be.
    pub fn patterns(&self, code: Code) -> Vec<Pattern> {
        if code == Code::Layered {
            return layered_patterns();
        }
        let Case { data, total, .. } = self.case;
        let parity_kept = data.min(total - data);
        let (mut patterns, mut rng) = (Vec::new(), Rng::with_seed(2));
        while patterns.len() < PATTERNS {
            let mut pattern = vec![false; total];
            pattern[parity_kept..data + parity_kept].fill(true);
            rng.shuffle(&mut pattern[..data]);
            rng.shuffle(&mut pattern[data..]);
            if !patterns.contains(&pattern) {
                patterns.push(pattern);
            }
        }
        patterns
    }

    /// The parity by the plainest use of a peer, never by `mec`.
    fn reference_parity(&self, code: Code) -> Result<Vec<u8>> {
        let Case { data, total, .. } = self.case;
        match code {
            Code::Vandermonde => vandermonde_parity(&self.data, data, total),
            Code::Fourier => {
                let shards = self.data.chunks(self.shard_len);
                Ok(reed_solomon_simd::encode(data, total - data, shards)?.concat())
            }
            Code::Layered => {
                let mut parity = Vec::new();
                for symbol in self.data.chunks(2 * self.shard_len) {
                    parity.extend(vandermonde_parity(symbol, 2, 3)?);
                }
                for symbol in vandermonde_parity(&self.data, 5, 7)?.chunks(2 * self.shard_len) {
                    parity.extend(symbol);
                    parity.extend(vandermonde_parity(symbol, 2, 3)?);
                }
                Ok(parity)
            }
        }
    }
}

pub fn vandermonde_parity(input: &[u8], data: usize, total: usize) -> Result<Vec<u8>> {
    let shard_len = input.len() / data;
    let mut parity = vec![0; (total - data) * shard_len];
    let inputs: Vec<_> = input.chunks(shard_len).collect();
    let mut outputs: Vec<_> = parity.chunks_mut(shard_len).collect();
    ReedSolomon::new(data, total - data)?.encode_sep(&inputs, &mut outputs)?;
    Ok(parity)
}

/// Two organisations that hold data are lost, and a systematic node of each other. Every
/// organisation loses another node than when it was last read.
fn layered_patterns() -> Vec<Pattern> {
    let shard = |org: usize, node: usize| match (org, node) {
        (..5, ..2) => 2 * org + node,
        (..5, _) => 10 + org,
        _ => 3 * org + node,
    };
    let mut reads = [0; 7];
    let pattern = |turn: usize| {
        let mut pattern = vec![false; 21];
        for org in (0..7).filter(|org| org / 2 != turn % 2) {
            reads[org] += 1;
            pattern[shard(org, reads[org] % 2)] = true;
            pattern[shard(org, 2)] = true;
        }
        pattern
    };
    (0..PATTERNS).map(pattern).collect()
}
