//! What an encoder commits to, and one node's part of it.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use commit::{Committer, Digest};

/// What nodes agree on: it fixes the data's length and every fragment.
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

    /// The hash that binds the layout, the length and the fragments, and nothing else.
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

/// One node's fragment, with the proof that it lies under a commitment. Clones share the bytes.
///
/// Holding one proves nothing until it has passed [`Code::check`](crate::Code::check).
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Share {
    commitment: Commitment,
    proof: Arc<[Digest]>,
    fragment: Bytes,
}

impl Share {
    /// A share from its parts, as they came from storage or from the network.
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

    /// The fragment. Under a [replicated](crate::Code::replicated) code it is the data itself.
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

/// A share that is known to be its node's under its commitment. Decoding takes nothing else.
///
/// It says that the encoder committed to these bytes, and not that the encoder was honest.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Checked {
    pub(crate) share: Share,
    pub(crate) node: usize,
    pub(crate) leaf: usize,
    /// Kept so that the fragment is never hashed again.
    pub(crate) hash: Digest,
    /// Tells it from a share that was checked under another code.
    pub(crate) committer: Committer,
}

impl Checked {
    /// The commitment that it was checked against.
    #[must_use]
    pub fn commitment(&self) -> Commitment {
        self.share.commitment
    }

    /// Its node, as an index into the policy's nodes.
    #[must_use]
    pub fn node(&self) -> usize {
        self.node
    }

    /// The share, to store or to send on.
    #[must_use]
    pub fn share(&self) -> &Share {
        &self.share
    }
}

impl fmt::Debug for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checked")
            .field("node", &self.node)
            .field("share", &self.share)
            .finish_non_exhaustive()
    }
}
