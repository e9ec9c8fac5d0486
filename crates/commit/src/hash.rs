//! The domain-separated hashes. Stored data depends on every context string here.

use std::sync::LazyLock;

use blake3::Hasher;
use blake3::hazmat::{ContextKey, HasherExt, hash_derive_key_context};
use blake3::platform::Platform;

use crate::Digest;
use crate::lanes::{LANES, Lanes};

/// From this length on, one input keeps the lanes full by itself.
const FILLS_THE_LANES: usize = 512 << 10;

/// One use of the hash function, which no value of another use can collide with.
pub(crate) struct Domain(LazyLock<ContextKey>);

macro_rules! domain {
    ($tag:literal) => {
        Domain(LazyLock::new(|| {
            hash_derive_key_context(concat!("monotone-erasure commit 1 ", $tag))
        }))
    };
}

static FRAGMENT: Domain = domain!("fragment");
pub(crate) static LAYOUT: Domain = domain!("layout");
pub(crate) static PAIR: Domain = domain!("pair");
pub(crate) static ROOT: Domain = domain!("root");
pub(crate) static VECTOR: Domain = domain!("vector");

impl Domain {
    /// The hash of `parts`, one after the other.
    pub(crate) fn hash(&self, parts: &[impl AsRef<[u8]>]) -> Digest {
        let mut hasher = Hasher::new_from_context_key(&self.0);
        for part in parts {
            hasher.update(part.as_ref());
        }
        Digest::from_bytes(hasher.finalize().into())
    }

    /// The hash of each input. Those of equal length are hashed together.
    pub(crate) fn hash_each(&self, inputs: &[&[u8]]) -> Vec<Digest> {
        let mut order: Vec<usize> = (0..inputs.len()).collect();
        order.sort_by_key(|&index| inputs[index].len());
        let equals = order.chunk_by(|&a, &b| inputs[a].len() == inputs[b].len());
        let mut lanes = Lanes::new(Platform::detect(), &self.0);
        let mut digests = vec![Digest::from_bytes([0; Digest::LEN]); inputs.len()];
        let mut together = Vec::with_capacity(LANES);
        for batch in equals.flat_map(|equals| equals.chunks(LANES)) {
            together.clear();
            together.extend(batch.iter().map(|&index| inputs[index]));
            let pays = batch.len() > 2 && (1..FILLS_THE_LANES).contains(&together[0].len());
            let hashes = pays.then(|| lanes.hash(&together));
            for (lane, &index) in batch.iter().enumerate() {
                digests[index] = match &hashes {
                    Some(hashes) => hashes[lane].into(),
                    None => self.hash(&[inputs[index]]),
                };
            }
        }
        digests
    }
}

/// A fragment's leaf, for callers that hash fragments on several threads or as they code them.
#[must_use]
pub fn hash_fragment(fragment: &[u8]) -> Digest {
    FRAGMENT.hash(&[fragment])
}

/// [`hash_fragment`] of each, and several times as fast where many short ones have one length.
#[must_use]
pub fn hash_fragments(fragments: &[impl AsRef<[u8]>]) -> Vec<Digest> {
    FRAGMENT.hash_each(&fragments.iter().map(AsRef::as_ref).collect::<Vec<_>>())
}
