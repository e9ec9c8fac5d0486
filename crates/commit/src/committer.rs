//! Making commitments and checking fragments against them.

use std::fmt::{self, Debug};
use std::ops::Range;

use crate::hash::{LAYOUT, ROOT, VECTOR};
use crate::{Checked, Digest, Error, hash_fragment, hash_fragments, merkle};

/// How the hashes of `n` fragments are tied to one root.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// A Merkle tree: a proof is about `log2 n` hashes.
    Merkle,
    /// The paper's verification vector: a proof is all `n` hashes.
    HashVector,
}

/// Commits to fragments, and checks them, under one scheme and one layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Committer {
    scheme: Scheme,
    layout: Digest,
    count: usize,
}

/// The root over a stripe's fragments, and the proof of each.
#[derive(Clone)]
pub struct Commitment {
    root: Digest,
    data_len: u64,
    leaves: Vec<Digest>,
    /// `None` for a hash vector.
    tree: Option<merkle::Tree>,
}

impl Committer {
    /// A committer for stripes of `count` fragments. `layout` is any bytes that say how they were
    /// coded.
    ///
    /// # Errors
    ///
    /// `count` is 0.
    pub fn new(scheme: Scheme, layout: &[u8], count: usize) -> Result<Self, Error> {
        if count == 0 {
            return Err(Error::NoFragments);
        }
        Ok(Self {
            scheme,
            layout: LAYOUT.hash(&[layout]),
            count,
        })
    }

    /// Its scheme.
    #[must_use]
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The number of fragments in a stripe.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// The exact number of hashes in the proof of fragment `index`, or 0 if there is no such one.
    #[must_use]
    pub fn proof_len(&self, index: usize) -> usize {
        match self.scheme {
            _ if index >= self.count => 0,
            Scheme::Merkle => merkle::proof_len(index, self.count),
            Scheme::HashVector => self.count,
        }
    }

    /// Commits to the fragments that were coded from `data_len` bytes.
    ///
    /// # Errors
    ///
    /// Their number is not the committer's.
    pub fn commit(
        &self,
        data_len: u64,
        fragments: &[impl AsRef<[u8]>],
    ) -> Result<Commitment, Error> {
        self.commit_hashes(data_len, hash_fragments(fragments))
    }

    /// The same as [`commit`](Self::commit), from each fragment's [hash](hash_fragment).
    ///
    /// # Errors
    ///
    /// Their number is not the committer's.
    pub fn commit_hashes(&self, data_len: u64, leaves: Vec<Digest>) -> Result<Commitment, Error> {
        if leaves.len() != self.count {
            return Err(Error::FragmentCount {
                expected: self.count,
                found: leaves.len(),
            });
        }
        let tree = (self.scheme == Scheme::Merkle).then(|| merkle::Tree::new(leaves.clone()));
        let top = match &tree {
            Some(tree) => tree.top(),
            None => VECTOR.hash(&leaves),
        };
        Ok(Commitment {
            root: self.bind(data_len, top),
            data_len,
            leaves,
            tree,
        })
    }

    /// Checks that `fragment` is number `index` under `root`, coded from `data_len` bytes.
    ///
    /// # Errors
    ///
    /// It is not, or the index or the length of the proof is impossible.
    pub fn check<B: AsRef<[u8]>>(
        &self,
        root: &Digest,
        data_len: u64,
        index: usize,
        fragment: B,
        proof: Vec<Digest>,
    ) -> Result<Checked<B>, Error> {
        let count = self.count;
        let (expected, found) = (self.proof_len(index), proof.len());
        if index >= count {
            return Err(Error::NoSuchFragment { index, count });
        } else if found != expected {
            return Err(Error::ProofLength { expected, found });
        }
        let leaf = hash_fragment(fragment.as_ref());
        let top = match self.scheme {
            Scheme::Merkle => Some(merkle::climb(leaf, index, count, &proof)),
            Scheme::HashVector => (proof[index] == leaf).then(|| VECTOR.hash(&proof)),
        };
        if top.is_none_or(|top| self.bind(data_len, top) != *root) {
            return Err(Error::Mismatch { index });
        }
        Ok(Checked {
            root: *root,
            data_len,
            index,
            leaf,
            proof,
            fragment,
        })
    }

    /// The proof of fragment `index`, pieced together from other fragments under the same root.
    ///
    /// A fragment that was repaired from its neighbours gets its proof back this way. `None` means
    /// that it takes a hash that `others` do not reveal.
    pub fn proof_from_others<'a, B: 'a>(
        &self,
        index: usize,
        others: impl IntoIterator<Item = &'a Checked<B>>,
    ) -> Option<Vec<Digest>> {
        // A fragment's own hash is no part of its Merkle proof, so any will do for it.
        let proof = |other: &Checked<B>| {
            self.proof_from_witness(index, &[other.leaf], other.index, other.leaf, &other.proof)
        };
        others.into_iter().find_map(proof)
    }

    /// The fragments whose hashes it takes, beside the proof of fragment `witness`, to work out the
    /// proof of fragment `index`. That one is among them, and it is alone if the two are neighbours
    /// in the Merkle tree, or under a hash vector. They are none if an index is impossible.
    #[must_use]
    pub fn hidden_from(&self, witness: usize, index: usize) -> Range<usize> {
        match self.scheme {
            _ if witness.max(index) >= self.count => 0..0,
            Scheme::Merkle if witness != index => merkle::hidden(index, witness, self.count),
            _ => index..index + 1,
        }
    }

    /// The proof of fragment `index`, from the [hashes](hash_fragment) of those
    /// [hidden from](Self::hidden_from) fragment `witness`, and that one's hash and proof. `None`
    /// means that a number of hashes is wrong. Wrong hashes give a proof that fails its check.
    #[must_use]
    pub fn proof_from_witness(
        &self,
        index: usize,
        hidden: &[Digest],
        witness: usize,
        hash: Digest,
        proof: &[Digest],
    ) -> Option<Vec<Digest>> {
        let expected = (
            self.hidden_from(witness, index).len(),
            self.proof_len(witness),
        );
        if hidden.is_empty() || (hidden.len(), proof.len()) != expected {
            None
        } else if self.scheme == Scheme::HashVector || witness == index {
            Some(proof.to_vec())
        } else {
            merkle::proof_from_witness(index, self.count, hidden, (witness, hash, proof))
        }
    }

    fn bind(&self, data_len: u64, top: Digest) -> Digest {
        let scheme: u8 = match self.scheme {
            Scheme::Merkle => 0,
            Scheme::HashVector => 1,
        };
        ROOT.hash(&[
            &[scheme][..],
            self.layout.as_bytes(),
            &(self.count as u64).to_le_bytes(),
            &data_len.to_le_bytes(),
            top.as_bytes(),
        ])
    }
}

impl Commitment {
    /// The one hash that binds everything.
    #[must_use]
    pub fn root(&self) -> Digest {
        self.root
    }

    /// The proof of fragment `index`, if there is such a one.
    #[must_use]
    pub fn proof(&self, index: usize) -> Option<Vec<Digest>> {
        (index < self.leaves.len()).then(|| match &self.tree {
            Some(tree) => tree.proof(index),
            None => self.leaves.clone(),
        })
    }

    /// Gives fragment `index` its proof.
    ///
    /// # Errors
    ///
    /// It is not the fragment that was committed to at that index.
    pub fn attach<B: AsRef<[u8]>>(&self, index: usize, fragment: B) -> Result<Checked<B>, Error> {
        let count = self.leaves.len();
        let proof = (self.proof(index)).ok_or(Error::NoSuchFragment { index, count })?;
        let leaf = hash_fragment(fragment.as_ref());
        if leaf != self.leaves[index] {
            return Err(Error::Mismatch { index });
        }
        Ok(Checked {
            root: self.root,
            data_len: self.data_len,
            index,
            leaf,
            proof,
            fragment,
        })
    }
}

impl Debug for Commitment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Commitment")
            .field("root", &self.root)
            .field("data_len", &self.data_len)
            .finish_non_exhaustive()
    }
}
