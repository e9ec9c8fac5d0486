//! Merkle trees. Each level is paired up from the left, and an odd last hash moves up unchanged.

use std::ops::Range;

use crate::Digest;
use crate::hash::PAIR;

/// Every level, from the leaves to the top.
#[derive(Clone)]
pub(crate) struct Tree(Vec<Vec<Digest>>);

impl Tree {
    /// There must be a leaf.
    pub(crate) fn new(leaves: Vec<Digest>) -> Self {
        let mut levels = vec![leaves];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            let bytes: Vec<_> = level.iter().map(|hash| *hash.as_bytes()).collect();
            let pairs = bytes.chunks_exact(2).map(<[_]>::as_flattened);
            let mut parents = PAIR.hash_each(&pairs.collect::<Vec<_>>());
            parents.extend(level.get(2 * parents.len()));
            levels.push(parents);
        }
        Self(levels)
    }

    pub(crate) fn top(&self) -> Digest {
        self.0[self.0.len() - 1][0]
    }

    pub(crate) fn proof(&self, index: usize) -> Vec<Digest> {
        let mut proof = Vec::with_capacity(self.0.len());
        let places = siblings(index, self.0[0].len());
        proof.extend(places.map(|(level, position)| self.0[level as usize][position]));
        proof
    }
}

/// The siblings on the way up from leaf `index` of `count`, each as its level above the leaves and
/// its position from the left.
fn siblings(index: usize, count: usize) -> impl Iterator<Item = (u32, usize)> {
    (0..usize::BITS - (count - 1).leading_zeros())
        .map(move |level| (level, (index >> level) ^ 1))
        .filter(move |&(level, position)| position <= (count - 1) >> level)
}

pub(crate) fn proof_len(index: usize, count: usize) -> usize {
    siblings(index, count).count()
}

/// The hash that a proof, or its first part, leads to.
pub(crate) fn climb(leaf: Digest, index: usize, count: usize, proof: &[Digest]) -> Digest {
    let steps = siblings(index, count).zip(proof);
    steps.fold(leaf, |hash, ((_, position), &sibling)| match position % 2 {
        0 => PAIR.hash(&[sibling, hash]),
        _ => PAIR.hash(&[hash, sibling]),
    })
}

/// The leaves of the largest subtree that holds `index` and not `witness`, which is another leaf.
pub(crate) fn hidden(index: usize, witness: usize, count: usize) -> Range<usize> {
    let level = (index ^ witness).ilog2();
    let start = index >> level << level;
    start..count.min(start.saturating_add(1 << level))
}

/// The proof for leaf `index`, from the [`hidden`] leaves and another leaf with its proof.
pub(crate) fn proof_from_witness(
    index: usize,
    count: usize,
    hidden_leaves: &[Digest],
    (witness, leaf, proof): (usize, Digest, &[Digest]),
) -> Option<Vec<Digest>> {
    let fork = (index ^ witness).ilog2();
    let below = siblings(witness, count).filter(|&(level, _)| level < fork);
    let (below, above) = proof.split_at_checked(below.count())?;
    let start = hidden(index, witness, count).start;
    let mut own = Tree::new(hidden_leaves.to_vec()).proof(index - start);
    own.push(climb(leaf, witness, count, below));
    own.extend(above.get(1..)?);
    Some(own)
}
