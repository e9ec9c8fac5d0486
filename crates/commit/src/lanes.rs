//! BLAKE3 over several inputs of one length at once, with one input in each SIMD lane.
//!
//! The ordinary hasher fills its lanes with the 1 KiB chunks of one input, so a short input leaves
//! most of them idle. This gives the same digests in another order:
//!
//! ```text
//! for each input:       hash its chunks in runs of 16, as the ordinary hasher would
//! for each chunk left:  hash that chunk of every input together
//! for each tree level:  hash the pairs of every input together
//! ```
//!
//! `blake3::platform` is outside that crate's stable API, so the manifest caps its version.

use std::array;

use blake3::platform::{Platform, words_from_le_bytes_32};
use blake3::{BLOCK_LEN, CHUNK_LEN, IncrementCounter};

/// The most inputs in one call, and the lanes of the widest CPU.
pub(crate) const LANES: usize = 16;

// The flags of the BLAKE3 specification, table 3.
const CHUNK_START: u8 = 1;
const CHUNK_END: u8 = 1 << 1;
const PARENT: u8 = 1 << 2;
const ROOT: u8 = 1 << 3;
const DERIVE_KEY_MATERIAL: u8 = 1 << 6;

type Hash = [u8; 32];

/// Hashes in `derive_key` mode, and keeps its scratch memory between calls.
pub(crate) struct Lanes {
    platform: Platform,
    key: [u32; 8],
    /// One level of the inputs' trees: a row for each input.
    level: Vec<Hash>,
    next_level: Vec<Hash>,
}

/// The flags of a run of blocks: those of each block, of the first, and of the last.
#[derive(Clone, Copy)]
struct Flags(u8, u8, u8);

impl Lanes {
    pub(crate) fn new(platform: Platform, context_key: &Hash) -> Self {
        Self {
            platform,
            key: words_from_le_bytes_32(context_key),
            level: Vec::new(),
            next_level: Vec::new(),
        }
    }

    /// The digests of 1 to [`LANES`] inputs of the same length, which is not 0. Further entries
    /// of the result mean nothing.
    pub(crate) fn hash(&mut self, inputs: &[&[u8]]) -> [Hash; LANES] {
        let len = inputs[0].len();
        let mut width = len.div_ceil(CHUNK_LEN);
        if width == 1 {
            return self.chunk_across(inputs, 0, ROOT);
        }
        let mut level = std::mem::take(&mut self.level);
        level.resize(inputs.len() * width, Hash::default());
        let in_runs = len / (LANES * CHUNK_LEN) * LANES;
        for (input, row) in inputs.iter().zip(level.chunks_mut(width)) {
            self.chunks_along(input, &mut row[..in_runs]);
        }
        for chunk in in_runs..width {
            let hashes = self.chunk_across(inputs, chunk, 0);
            for (row, hash) in level.chunks_mut(width).zip(hashes) {
                row[chunk] = hash;
            }
        }
        while width > 1 {
            self.climb(&mut level, width);
            width = width.div_ceil(2);
        }
        let digests = array::from_fn(|lane| level.get(lane).copied().unwrap_or_default());
        self.level = level;
        digests
    }

    /// The first chunks of one input, which are a multiple of [`LANES`].
    fn chunks_along(&self, input: &[u8], hashes: &mut [Hash]) {
        let (chunks, _) = input.as_chunks::<CHUNK_LEN>();
        for (run, hashes) in hashes.chunks_mut(LANES).enumerate() {
            let first = run * LANES;
            self.platform.hash_many(
                &array::from_fn::<_, LANES, _>(|lane| &chunks[first + lane]),
                &self.key,
                first as u64,
                IncrementCounter::Yes,
                DERIVE_KEY_MATERIAL,
                CHUNK_START,
                CHUNK_END,
                hashes.as_flattened_mut(),
            );
        }
    }

    /// Chunk number `chunk` of every input.
    fn chunk_across(&self, inputs: &[&[u8]], chunk: usize, root: u8) -> [Hash; LANES] {
        let (start, counter) = (chunk * CHUNK_LEN, chunk as u64);
        let len = CHUNK_LEN.min(inputs[0].len() - start);
        let (blocks, rest) = (len / BLOCK_LEN, len % BLOCK_LEN);
        let end = CHUNK_END | root;
        let flags = Flags(0, CHUNK_START, if rest == 0 { end } else { 0 });
        let lane = |lane: usize| &inputs[lane][start..];
        // `hash_many` takes the number of blocks as a constant.
        macro_rules! whole_blocks {
            ($($count:literal)*) => {
                match blocks {
                    $($count => self.across::<{ $count * BLOCK_LEN }>(inputs.len(), lane, counter, flags),)*
                    _ => [blake3::platform::le_bytes_from_words_32(&self.key); LANES],
                }
            };
        }
        let mut hashes = whole_blocks!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
        // It takes no short block, so those go one by one.
        if rest > 0 {
            let flags = DERIVE_KEY_MATERIAL | end | if blocks == 0 { CHUNK_START } else { 0 };
            let mut short = [[0; BLOCK_LEN]; LANES];
            for (block, input) in short.iter_mut().zip(inputs) {
                block[..rest].copy_from_slice(&input[input.len() - rest..]);
            }
            for (hash, block) in hashes.iter_mut().zip(&short[..inputs.len()]) {
                let mut state = words_from_le_bytes_32(hash);
                (self.platform).compress_in_place(&mut state, block, rest as u8, counter, flags);
                *hash = blake3::platform::le_bytes_from_words_32(&state);
            }
        }
        hashes
    }

    /// Replaces rows of `width` hashes by their parents. An odd last hash moves up unchanged.
    fn climb(&mut self, level: &mut Vec<Hash>, width: usize) {
        let (pairs, rows) = (width / 2, level.len() / width);
        let flags = Flags(PARENT | if width == 2 { ROOT } else { 0 }, 0, 0);
        let mut places = (0..rows).flat_map(|row| (0..pairs).map(move |pair| (row, pair)));
        self.next_level.clear();
        for first in (0..rows * pairs).step_by(LANES) {
            let count = LANES.min(rows * pairs - first);
            let places: [_; LANES] = array::from_fn(|_| places.next().unwrap_or_default());
            let children = |lane: usize| {
                let (row, pair) = places[lane];
                level[row * width + 2 * pair..].as_flattened()
            };
            let parents = self.across::<BLOCK_LEN>(count, children, 0, flags);
            for (&(row, pair), parent) in places[..count].iter().zip(parents) {
                self.next_level.push(parent);
                if pair + 1 == pairs && width % 2 == 1 {
                    self.next_level.push(level[(row + 1) * width - 1]);
                }
            }
        }
        std::mem::swap(level, &mut self.next_level);
    }

    /// Compresses the first `N` bytes of each of `count` lanes.
    fn across<'a, const N: usize>(
        &self,
        count: usize,
        lane: impl Fn(usize) -> &'a [u8],
        counter: u64,
        Flags(each, first, last): Flags,
    ) -> [Hash; LANES] {
        let inputs: [&[u8; N]; LANES] = array::from_fn(|index| {
            (lane(index.min(count - 1)).first_chunk()).expect("the inputs have one length")
        });
        // Filling a vector with repeats costs less than taking the odd lanes one at a time.
        let filled =
            count.next_multiple_of(self.platform.simd_degree().min(count.next_power_of_two()));
        let mut hashes = [Hash::default(); LANES];
        self.platform.hash_many(
            &inputs[..filled],
            &self.key,
            counter,
            IncrementCounter::No,
            DERIVE_KEY_MATERIAL | each,
            first,
            last,
            hashes.as_flattened_mut(),
        );
        hashes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digests_are_those_of_the_public_hasher() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..70_000).map(|_| rng.u8(..)).collect();
        let key = blake3::hazmat::hash_derive_key_context("a context");
        let around = |len: usize| [len - 1, len, len + 1];
        let lens = (1..=17).flat_map(|blocks| around(blocks * BLOCK_LEN));
        let lens = lens.chain((2..=67).flat_map(|chunks| around(chunks * CHUNK_LEN)));
        let lens: Vec<usize> = lens.chain([1, 12_193, 47_663]).collect();
        let mut platforms = vec![Platform::detect(), Platform::portable()];
        #[cfg(target_arch = "x86_64")]
        platforms.extend([Platform::sse41(), Platform::avx2()].into_iter().flatten());
        for platform in platforms {
            let mut lanes = Lanes::new(platform, &key);
            for &len in &lens {
                let inputs = (0..rng.usize(1..=LANES)).map(|lane| &bytes[lane * 7..][..len]);
                let inputs: Vec<&[u8]> = inputs.collect();
                for (input, digest) in inputs.iter().zip(lanes.hash(&inputs)) {
                    let expected = blake3::derive_key("a context", input);
                    assert_eq!(digest, expected, "{len} bytes on {platform:?}");
                }
            }
        }
    }
}
