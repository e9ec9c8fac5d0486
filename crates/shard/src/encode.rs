//! From data to a commitment and every node's share.

use std::fmt;

use bytes::Bytes;
use commit::{Digest, hash_fragments};

use crate::{Checked, Code, Commitment, Error, Share};

/// A commitment, and the proof of each node's fragment under it.
#[derive(Clone, Debug)]
pub struct Proofs {
    code: Code,
    tree: commit::Commitment,
    data_len: u64,
}

/// Every node's share of one piece of data. Fragments that are a range of the data share its buffer.
#[derive(Clone)]
pub struct Encoding {
    proofs: Proofs,
    fragments: Vec<Bytes>,
    hashes: Vec<Digest>,
}

impl Code {
    /// Encodes `data` and commits to the fragments. A `Vec<u8>` or [`Bytes`] is not copied.
    #[must_use]
    pub fn encode(&self, data: impl Into<Bytes>) -> Encoding {
        let data = data.into();
        let fragments = self.fragments(&data);
        let hashes = hash_fragments(&fragments);
        self.encoding(data.len(), fragments, hashes)
    }

    /// As [`encode`](Self::encode), into a buffer for each node of the policy, of exactly its
    /// [`fragment_len`](Self::fragment_len).
    ///
    /// # Errors
    ///
    /// The number or a length of the buffers is wrong. None of them has changed then.
    pub fn encode_into(
        &self,
        data: &[u8],
        fragments: &mut [impl AsMut<[u8]>],
    ) -> Result<Proofs, Error> {
        check_count(self.policy().nodes().len(), fragments.len())?;
        let lens = self.layout().fragment_lens(data.len());
        let mut by_leaf: Vec<&mut [u8]> = lens.iter().map(|_| Default::default()).collect();
        let mut copies = Vec::new();
        for (node, buffer) in fragments.iter_mut().map(AsMut::as_mut).enumerate() {
            let leaf = self.leaf(node);
            self.check_len(node, leaf.map_or(0, |leaf| lens[leaf]), buffer.len())?;
            match leaf {
                Some(leaf) if by_leaf[leaf].is_empty() => by_leaf[leaf] = buffer,
                Some(leaf) => copies.push((leaf, buffer)),
                None => {}
            }
        }
        (self.coder.encode_into(data, &mut by_leaf)).expect("the buffers were checked");
        for (leaf, buffer) in copies {
            buffer.copy_from_slice(by_leaf[leaf]);
        }
        Ok(self.proofs(data.len(), hash_fragments(&by_leaf)))
    }

    /// Commits to fragments of `data_len` bytes that were coded elsewhere: one for each node of the
    /// policy, and empty if it gets no share. If they are no encoding, decoding will say so.
    ///
    /// # Errors
    ///
    /// Their number or a length is wrong, or the copies under a [replicated](Self::replicated) code
    /// differ.
    pub fn commit(&self, data_len: usize, fragments: Vec<Bytes>) -> Result<Encoding, Error> {
        check_count(self.policy().nodes().len(), fragments.len())?;
        let mut by_leaf = vec![None; self.committer.count()];
        for (node, fragment) in fragments.into_iter().enumerate() {
            self.check_len(node, self.fragment_len(node, data_len), fragment.len())?;
            let first = self
                .leaf(node)
                .map(|leaf| by_leaf[leaf].get_or_insert(fragment.clone()));
            if first.is_some_and(|first| first.as_ptr() != fragment.as_ptr() && *first != fragment)
            {
                return Err(Error::Inconsistent);
            }
        }
        let fragments: Vec<_> = by_leaf.into_iter().flatten().collect();
        let hashes = hash_fragments(&fragments);
        Ok(self.encoding(data_len, fragments, hashes))
    }

    /// Encodes, and hashes only the fragments that differ from the `known` ones.
    pub(crate) fn encode_knowing(&self, data: &Bytes, known: &[Option<&Checked>]) -> Encoding {
        let fragments = self.fragments(data);
        let recall = |(fragment, known): (&Bytes, &Option<&Checked>)| {
            let known = known.filter(|known| known.share.fragment() == fragment);
            known.map(|known| known.hash)
        };
        let recalled: Vec<_> = fragments.iter().zip(known).map(recall).collect();
        let new = (fragments.iter().zip(&recalled)).filter(|(_, hash)| hash.is_none());
        let new: Vec<_> = new.map(|(fragment, _)| fragment).collect();
        let mut fresh = hash_fragments(&new).into_iter();
        let hashes = (recalled.iter()).filter_map(|hash| hash.or_else(|| fresh.next()));
        let hashes = hashes.collect();
        self.encoding(data.len(), fragments, hashes)
    }

    fn fragments(&self, data: &Bytes) -> Vec<Bytes> {
        let lens = self.layout().fragment_lens(data.len());
        let range = |leaf| self.layout().verbatim_range(leaf, data.len());
        let buffer = |(leaf, &len)| vec![0; if range(leaf).is_some() { 0 } else { len }];
        let mut buffers: Vec<_> = lens.iter().enumerate().map(buffer).collect();
        (self.coder.encode_parity_into(data, &mut buffers)).expect("the buffers were made to fit");
        let fragment = |(leaf, mut buffer): (usize, Vec<u8>)| match range(leaf) {
            Some(range) if range.len() == lens[leaf] => data.slice(range),
            Some(range) => {
                buffer.reserve_exact(lens[leaf]);
                buffer.extend_from_slice(&data[range]);
                buffer.resize(lens[leaf], 0);
                buffer.into()
            }
            None => buffer.into(),
        };
        buffers.into_iter().enumerate().map(fragment).collect()
    }

    fn encoding(&self, data_len: usize, fragments: Vec<Bytes>, hashes: Vec<Digest>) -> Encoding {
        Encoding {
            proofs: self.proofs(data_len, hashes.clone()),
            fragments,
            hashes,
        }
    }

    fn proofs(&self, data_len: usize, hashes: Vec<Digest>) -> Proofs {
        let data_len = data_len as u64;
        let tree = self.committer.commit_hashes(data_len, hashes);
        Proofs {
            code: self.clone(),
            tree: tree.expect("there is a hash for each leaf"),
            data_len,
        }
    }

    fn check_len(&self, node: usize, expected: usize, actual: usize) -> Result<(), Error> {
        let error = || Error::FragmentLength {
            node: self.name(node),
            expected,
            actual,
        };
        (expected == actual).then_some(()).ok_or_else(error)
    }
}

fn check_count(expected: usize, actual: usize) -> Result<(), Error> {
    ((expected == actual).then_some(())).ok_or(Error::FragmentCount { expected, actual })
}

impl Proofs {
    /// What fixes the data's length and every fragment.
    #[must_use]
    pub fn commitment(&self) -> Commitment {
        Commitment::new(self.tree.root(), self.data_len)
    }

    /// The proof of a node's fragment, if it gets one.
    #[must_use]
    pub fn proof(&self, node: usize) -> Option<Vec<Digest>> {
        self.tree.proof(self.code.leaf(node)?)
    }
}

impl Encoding {
    /// What fixes the data's length and every fragment.
    #[must_use]
    pub fn commitment(&self) -> Commitment {
        self.proofs.commitment()
    }

    /// A node's share, if it gets one. It may keep all the data in memory.
    #[must_use]
    pub fn share(&self, node: usize) -> Option<Share> {
        let fragment = self.fragments[self.proofs.code.leaf(node)?].clone();
        Some(Share::new(
            self.commitment(),
            self.proofs.proof(node)?,
            fragment,
        ))
    }

    /// Each node that gets a share, in the policy's order, with that share.
    pub fn shares(&self) -> impl Iterator<Item = (usize, Share)> {
        let nodes = 0..self.proofs.code.policy().nodes().len();
        nodes.filter_map(|node| Some((node, self.share(node)?)))
    }

    /// A node's share, to keep: it needs no check, and has a buffer of its own.
    #[must_use]
    pub fn extract(&self, node: usize) -> Option<Checked> {
        let leaf = self.proofs.code.leaf(node)?;
        let fragment = Bytes::copy_from_slice(&self.fragments[leaf]);
        Some(Checked {
            share: Share::new(self.commitment(), self.proofs.proof(node)?, fragment),
            node,
            leaf,
            hash: self.hashes[leaf],
            committer: self.proofs.code.committer,
        })
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoding")
            .field("commitment", &self.commitment())
            .finish_non_exhaustive()
    }
}
