//! The domain-separated hashes. Stored data depends on every context string here.

use std::sync::LazyLock;

use blake3::Hasher;
use blake3::hazmat::{ContextKey, HasherExt, hash_derive_key_context};

use crate::Digest;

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
}

/// A fragment's leaf, for callers that hash fragments on several threads or as they code them.
#[must_use]
pub fn hash_fragment(fragment: &[u8]) -> Digest {
    FRAGMENT.hash(&[fragment])
}
