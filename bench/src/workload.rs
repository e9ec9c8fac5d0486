//! The buffers that contenders work on, and what must end up in them.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use fastrand::Rng;
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::case::{Case, Family, Op};
use crate::memory::{Buffer, LINE, Shards};

/// Decoding takes turns among this many patterns of losses, so each call meets a new one.
const PATTERNS: usize = 8;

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

impl Code {
    pub fn ours(family: Family) -> Self {
        match family {
            Family::Flat | Family::Avx2 => Self::Vandermonde,
            Family::Stellar => Self::Layered,
            Family::Wide => Self::Fourier,
        }
    }
}

/// For each shard, data first, whether it survives.
pub type Pattern = Vec<bool>;

/// Encoding writes `parity`, and decoding writes the lost data shards to their places in `restored`.
pub struct Workload {
    pub case: Case,
    pub shard_len: usize,
    pub data: Shards,
    pub parity: Shards,
    pub restored: Shards,
    /// The data shards end to end, with their padding.
    original: Vec<u8>,
    expected_parity: HashMap<Code, Vec<u8>>,
}

impl Workload {
    /// For everyone: shards of a multiple of `unit` bytes, end to end from the start of a cache line.
    pub fn padded(case: Case, unit: usize) -> Self {
        let len = case.bytes.div_ceil(case.data).next_multiple_of(unit);
        let joined = |count| Shards::joined(Buffer::aligned(count * len), len);
        let shards = [case.data, case.total - case.data, case.data].map(joined);
        Self::new(case, len, case.data * len, shards)
    }

    /// For us: the data is one allocation of exactly its length, and so is each fragment.
    pub fn ours(case: Case) -> Self {
        let unit = if case.family == Family::Wide { 2 } else { 1 };
        let len = case.bytes.div_ceil(case.data).next_multiple_of(unit);
        let whole = || Shards::joined(Buffer::plain(case.bytes), len);
        let separate = |count| Shards::separate(count, len);
        let data = if case.op.encodes() {
            whole()
        } else {
            separate(case.data)
        };
        Self::new(
            case,
            len,
            case.bytes,
            [data, separate(case.total - case.data), whole()],
        )
    }

    /// For the peers: an allocation for each shard, padded to the whole vectors that suit them.
    pub fn peers(case: Case) -> Self {
        let len = case.bytes.div_ceil(case.data).next_multiple_of(LINE);
        let separate = |count| Shards::separate(count, len);
        Self::new(
            case,
            len,
            case.bytes,
            [case.data, case.total - case.data, case.data].map(separate),
        )
    }

    fn new(
        case: Case,
        shard_len: usize,
        random: usize,
        [mut data, parity, restored]: [Shards; 3],
    ) -> Self {
        let mut original = vec![0; case.data * shard_len];
        Rng::with_seed(1).fill(&mut original[..random]);
        data.copy_from(&original);
        Self {
            case,
            shard_len,
            data,
            parity,
            restored,
            original,
            expected_parity: HashMap::new(),
        }
    }

    /// Spoils the output, and for decoding puts the code's parity in place.
    pub fn prepare(&mut self, code: Code) -> Result<()> {
        if !self.expected_parity.contains_key(&code) {
            self.expected_parity
                .insert(code, self.reference_parity(code)?);
        }
        if self.case.op.encodes() {
            self.parity.spoil();
        } else {
            self.parity.copy_from(&self.expected_parity[&code]);
            self.restored.spoil();
        }
        Ok(())
    }

    /// Checks the output of a run, which for decoding met `pattern`.
    pub fn check(&self, code: Code, pattern: &Pattern) -> Result<()> {
        if self.case.op.encodes() {
            let expected = self.expected_parity[&code].chunks(self.shard_len);
            ensure!(expected.eq(self.parity.list()), "the parity is wrong");
            return Ok(());
        }
        let shards = self
            .original
            .chunks(self.shard_len)
            .zip(self.restored.list());
        for ((original, restored), survives) in shards.zip(pattern) {
            ensure!(
                *survives || original.starts_with(restored),
                "a restored shard is wrong"
            );
        }
        Ok(())
    }

    /// Every shard, for rebuilding in place: a lost data shard's place is in `restored`.
    pub fn places(&mut self, pattern: &Pattern) -> Vec<&mut [u8]> {
        let pairs = std::iter::zip(self.data.list_mut(), self.restored.list_mut());
        let place = |((data, restored), &survives)| if survives { data } else { restored };
        let places = pairs.zip(pattern).map(place);
        places.chain(self.parity.list_mut()).collect()
    }

    /// The losses that decoding takes turns among.
    pub fn patterns(&self, code: Code) -> Vec<Pattern> {
        match self.case.op {
            Op::DecodeOne => vec![(0..self.case.total).map(|shard| shard != 1).collect()],
            Op::DecodeMost => self.worst_patterns(code)[..1].to_vec(),
            _ => self.worst_patterns(code),
        }
    }

    /// Just enough shards survive, and as few of them data as can be.
    fn worst_patterns(&self, code: Code) -> Vec<Pattern> {
        if code == Code::Layered {
            return layered_patterns();
        }
        let Case { data, total, .. } = self.case;
        let parity_kept = data.min(total - data);
        let (mut patterns, mut rng) = (Vec::new(), Rng::with_seed(2));
        // The smallest shape has fewer patterns than that.
        for _ in 0..100 * PATTERNS {
            let mut pattern = vec![false; total];
            pattern[parity_kept..data + parity_kept].fill(true);
            rng.shuffle(&mut pattern[..data]);
            rng.shuffle(&mut pattern[data..]);
            if patterns.len() < PATTERNS && !patterns.contains(&pattern) {
                patterns.push(pattern);
            }
        }
        patterns
    }

    /// The parity by the plainest use of a peer, never by `mec`.
    fn reference_parity(&self, code: Code) -> Result<Vec<u8>> {
        let Case { data, total, .. } = self.case;
        match code {
            Code::Vandermonde => vandermonde_parity(&self.original, data, total),
            Code::Fourier => {
                let shards = self.original.chunks(self.shard_len);
                Ok(reed_solomon_simd::encode(data, total - data, shards)?.concat())
            }
            Code::Layered => {
                let mut parity = Vec::new();
                for symbol in self.original.chunks(2 * self.shard_len) {
                    parity.extend(vandermonde_parity(symbol, 2, 3)?);
                }
                for symbol in vandermonde_parity(&self.original, 5, 7)?.chunks(2 * self.shard_len) {
                    parity.extend(symbol);
                    parity.extend(vandermonde_parity(symbol, 2, 3)?);
                }
                Ok(parity)
            }
        }
    }
}

/// The matrix of [`Code::Vandermonde`]: the identity, and below it the parity rows.
pub fn generator(Case { data, total, .. }: Case) -> Result<Vec<u8>> {
    let identity = (0..data * data).map(|entry| u8::from(entry % (data + 1) == 0));
    let mut matrix: Vec<_> = identity.collect();
    matrix.extend(vandermonde_parity(&matrix, data, total)?);
    Ok(matrix)
}

fn vandermonde_parity(input: &[u8], data: usize, total: usize) -> Result<Vec<u8>> {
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
