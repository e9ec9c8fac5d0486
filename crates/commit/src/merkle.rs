//! Merkle trees through `rs_merkle`, which by itself checks neither indices nor proof lengths.

use std::collections::HashMap;

use rs_merkle::{MerkleProof, MerkleTree};

use crate::Digest;
use crate::hash::PAIR;

#[derive(Clone)]
struct PairHasher;

impl rs_merkle::Hasher for PairHasher {
    type Hash = [u8; Digest::LEN];

    /// `rs_merkle` calls this for inner vertices only; leaves come hashed in their own domain.
    fn hash(pair: &[u8]) -> Self::Hash {
        PAIR.hash(&[pair]).into()
    }
}

#[derive(Clone)]
pub(crate) struct Tree(MerkleTree<PairHasher>);

impl Tree {
    pub(crate) fn new(leaves: &[Digest]) -> Self {
        let leaves: Vec<_> = leaves.iter().map(|&leaf| leaf.into()).collect();
        Self(MerkleTree::from_leaves(&leaves))
    }

    /// `None` only for a tree without leaves.
    pub(crate) fn top(&self) -> Option<Digest> {
        self.0.root().map(Digest::from)
    }

    pub(crate) fn proof(&self, index: usize) -> Vec<Digest> {
        let proof = self.0.proof(&[index]);
        proof.proof_hashes().iter().map(|&h| h.into()).collect()
    }
}

/// A vertex as its level above the leaves and its position from the left.
type Place = (u32, usize);

/// The siblings on the way up from leaf `index` of `count`.
fn siblings(index: usize, count: usize) -> impl Iterator<Item = Place> {
    (0..usize::BITS)
        .map(move |level| (level, (index >> level) ^ 1))
        .filter(move |&(level, position)| position <= (count - 1) >> level)
}

pub(crate) fn proof_len(index: usize, count: usize) -> usize {
    siblings(index, count).count()
}

/// The top that a proof of the right length leads to.
pub(crate) fn top(leaf: Digest, index: usize, count: usize, proof: &[Digest]) -> Option<Digest> {
    let proof = MerkleProof::<PairHasher>::new(proof.iter().map(|&h| h.into()).collect());
    let top = proof.root(&[index], &[leaf.into()], count);
    top.ok().map(Digest::from)
}

/// The proof for leaf `index`, if other leaves, each as index, hash and proof, reveal all of it.
pub(crate) fn proof_from_others<'a>(
    index: usize,
    count: usize,
    others: impl Iterator<Item = (usize, Digest, &'a [Digest])>,
) -> Option<Vec<Digest>> {
    let mut known: HashMap<Place, Digest> = HashMap::new();
    for (other, mut hash, proof) in others {
        for ((level, position), &sibling) in siblings(other, count).zip(proof) {
            known.insert((level, position), sibling);
            known.insert((level, position ^ 1), hash);
            let is_left = position % 2 == 0;
            hash = PAIR.hash(&if is_left {
                [sibling, hash]
            } else {
                [hash, sibling]
            });
        }
    }
    siblings(index, count)
        .map(|place| known.get(&place).copied())
        .collect()
}
