//! A fragment that has passed its check.

use crate::Digest;

/// A fragment that lies under a root, with the proof that showed it.
///
/// Only [`Committer::check`](crate::Committer::check) and [`Commitment::attach`](crate::Commitment::attach)
/// make one. It says that the root's maker committed to these bytes, and not that the fragments
/// under the root form a codeword.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Checked<B> {
    pub(crate) root: Digest,
    pub(crate) data_len: u64,
    pub(crate) index: usize,
    pub(crate) leaf: Digest,
    pub(crate) proof: Vec<Digest>,
    pub(crate) fragment: B,
}

impl<B> Checked<B> {
    /// The root that it was checked against.
    #[must_use]
    pub fn root(&self) -> Digest {
        self.root
    }

    /// The length of the data, which the root binds.
    #[must_use]
    pub fn data_len(&self) -> u64 {
        self.data_len
    }

    /// Its place among the fragments.
    #[must_use]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Its [hash](crate::hash_fragment).
    #[must_use]
    pub fn leaf(&self) -> Digest {
        self.leaf
    }

    /// Its proof.
    #[must_use]
    pub fn proof(&self) -> &[Digest] {
        &self.proof
    }

    /// The fragment.
    #[must_use]
    pub fn fragment(&self) -> &B {
        &self.fragment
    }

    /// The fragment and its proof.
    #[must_use]
    pub fn into_parts(self) -> (B, Vec<Digest>) {
        (self.fragment, self.proof)
    }
}

impl<B: AsRef<[u8]>> AsRef<[u8]> for Checked<B> {
    fn as_ref(&self) -> &[u8] {
        self.fragment.as_ref()
    }
}
