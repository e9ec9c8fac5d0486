//! What a disperser commits to, and one server's part of it.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use commit::Digest;

/// What servers vote on: it fixes the data's length and every fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Commitment {
    root: Digest,
    data_len: u64,
}

impl Commitment {
    /// The commitment with this root to `data_len` bytes.
    #[must_use]
    pub fn new(root: Digest, data_len: u64) -> Self {
        Self { root, data_len }
    }

    /// The hash that binds the layout, the length and the fragments, but not the instance.
    #[must_use]
    pub fn root(&self) -> Digest {
        self.root
    }

    /// The length of the data in bytes.
    #[must_use]
    pub fn data_len(&self) -> u64 {
        self.data_len
    }
}

/// One server's fragment, with the proof that it lies under a commitment. Clones share the bytes.
///
/// Holding one proves nothing: the state machines check each share that they are given.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Share {
    commitment: Commitment,
    proof: Arc<[Digest]>,
    fragment: Bytes,
}

impl Share {
    /// A share from its parts, as read back from storage.
    #[must_use]
    pub fn new(commitment: Commitment, proof: Vec<Digest>, fragment: Bytes) -> Self {
        Self {
            commitment,
            proof: proof.into(),
            fragment,
        }
    }

    /// The commitment that it claims to lie under.
    #[must_use]
    pub fn commitment(&self) -> Commitment {
        self.commitment
    }

    /// The Merkle path, or the hash vector.
    #[must_use]
    pub fn proof(&self) -> &[Digest] {
        &self.proof
    }

    /// The fragment. Under [`Protocol::Whole`](crate::Protocol::Whole) it is the value itself.
    #[must_use]
    pub fn fragment(&self) -> &Bytes {
        &self.fragment
    }

    /// The bytes of the fragment and the proof together.
    #[must_use]
    pub fn size(&self) -> usize {
        self.fragment.len() + size_of_val(self.proof())
    }
}

impl fmt::Debug for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Share")
            .field("commitment", &self.commitment)
            .field("proof_len", &self.proof.len())
            .field("fragment_len", &self.fragment.len())
            .finish()
    }
}
