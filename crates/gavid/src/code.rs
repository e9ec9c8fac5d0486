//! Encoding, decoding and checking, by server. Only this module knows the layout's own indices.

use std::sync::{Mutex, PoisonError};

use bytes::Bytes;
use commit::{Committer, Digest, Scheme, hash_fragment};
use mbf::Formula;
use mec::{Coder, Layout};

use crate::{Commitment, Protocol, Share};

/// What stands for the layout in the commitment to a whole value.
const WHOLE: &[u8] = b"whole";

/// A fragment that has passed its check, with its hash, which is never computed again.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Piece {
    hash: Digest,
    bytes: Bytes,
}

impl Piece {
    fn new(bytes: Bytes) -> Self {
        let hash = hash_fragment(&bytes);
        Self { hash, bytes }
    }

    pub(crate) fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }
}

/// A server's own share, which has passed its check.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Held {
    share: Share,
    piece: Piece,
}

impl Held {
    pub(crate) fn commitment(&self) -> Commitment {
        self.share.commitment()
    }

    pub(crate) fn share(&self) -> &Share {
        &self.share
    }

    pub(crate) fn piece(&self) -> &Piece {
        &self.piece
    }
}

/// All fragments, in the layout's order, and the commitment to them.
#[derive(Clone, Debug)]
pub(crate) struct Codeword {
    pieces: Vec<Piece>,
    proofs: commit::Commitment,
    data_len: u64,
}

impl Codeword {
    pub(crate) fn commitment(&self) -> Commitment {
        Commitment::new(self.proofs.root(), self.data_len)
    }
}

pub(crate) struct Code {
    /// `None` for a whole value: it is the only fragment, and every server holds it.
    layout: Option<Layout>,
    committer: Committer,
    /// Each server's place among the fragments.
    leaves: Vec<Option<usize>>,
    /// Coders that are not in use. There are never more than the threads that have coded at once.
    idle: Mutex<Vec<Coder>>,
}

impl Code {
    pub(crate) fn new(policy: &Formula, layout: &Layout, protocol: Protocol) -> Self {
        let layout = (protocol != Protocol::Whole).then(|| layout.clone());
        let scheme = match protocol {
            Protocol::Gavid => Scheme::HashVector,
            _ => Scheme::Merkle,
        };
        let committer = match &layout {
            Some(layout) => Committer::new(scheme, &layout.to_bytes(), layout.nodes().len()),
            None => Committer::new(scheme, WHOLE, 1),
        };
        let leaf = |name: &String| {
            layout
                .as_ref()
                .map_or(Some(0), |layout| layout.index_of(name))
        };
        Self {
            committer: committer.expect("some node of a layout stores something"),
            leaves: policy.nodes().iter().map(leaf).collect(),
            layout,
            idle: Mutex::default(),
        }
    }

    pub(crate) fn leaf(&self, server: usize) -> Option<usize> {
        *self.leaves.get(server)?
    }

    /// The most bytes in a fragment and its proof.
    pub(crate) fn largest_share(&self, data_len: usize) -> usize {
        let size = |leaf| {
            let proof = self.committer.proof_len(leaf) * Digest::LEN;
            self.fragment_len(leaf, data_len).saturating_add(proof)
        };
        (0..self.committer.count()).map(size).max().unwrap_or(0)
    }

    /// Whether the fragments of these servers can be decoded.
    pub(crate) fn suffices(&self, has: impl Fn(usize) -> bool) -> bool {
        let servers = (0..self.leaves.len()).filter(|&server| has(server));
        let mut leaves = servers.filter_map(|server| self.leaves[server]);
        match &self.layout {
            Some(layout) => layout.is_sufficient(&leaves.collect()),
            None => leaves.next().is_some(),
        }
    }

    /// The fragment, if it is this server's under the share's commitment.
    pub(crate) fn check(&self, server: usize, share: &Share) -> Option<Piece> {
        let (leaf, commitment) = (self.leaf(server)?, share.commitment());
        let (bytes, data_len) = (share.fragment(), commitment.data_len());
        if data_len > crate::Config::HIGHEST_MAX_LEN
            || bytes.len() != self.fragment_len(leaf, data_len as usize)
        {
            return None;
        }
        let proof = share.proof().to_vec();
        let checked = self
            .committer
            .check(&commitment.root(), data_len, leaf, bytes, proof);
        Some(Piece {
            hash: checked.ok()?.leaf(),
            bytes: bytes.clone(),
        })
    }

    pub(crate) fn hold(&self, server: usize, share: &Share) -> Option<Held> {
        let piece = self.check(server, share)?;
        let share = share.clone();
        Some(Held { share, piece })
    }

    /// A server's part of a codeword, if it stores something.
    pub(crate) fn share(&self, codeword: &Codeword, server: usize) -> Option<Share> {
        let leaf = self.leaf(server)?;
        let (bytes, proof) = (
            codeword.pieces[leaf].bytes.clone(),
            codeword.proofs.proof(leaf)?,
        );
        Some(Share::new(codeword.commitment(), proof, bytes))
    }

    /// The same in a buffer of its own, so that keeping it does not keep all the data alive.
    pub(crate) fn extract(&self, codeword: &Codeword, server: usize) -> Option<Held> {
        let leaf = self.leaf(server)?;
        let mut piece = codeword.pieces[leaf].clone();
        piece.bytes = Bytes::copy_from_slice(&piece.bytes);
        let share = Share::new(
            codeword.commitment(),
            codeword.proofs.proof(leaf)?,
            piece.bytes.clone(),
        );
        Some(Held { share, piece })
    }

    pub(crate) fn encode(&self, data: &Bytes) -> Codeword {
        self.encode_knowing(data, |_| None)
    }

    /// Encodes, and hashes only the fragments that differ from the servers' `known` pieces.
    pub(crate) fn encode_knowing<'a>(
        &self,
        data: &Bytes,
        known: impl Fn(usize) -> Option<&'a Piece>,
    ) -> Codeword {
        let fragments = self.fragments(data).into_iter().zip(self.by_leaf(known));
        let pieces = fragments.map(|(bytes, known)| match known {
            Some(known) if known.bytes == bytes => Piece { bytes, ..*known },
            _ => Piece::new(bytes),
        });
        self.commit(data.len() as u64, pieces.collect())
    }

    /// Commits to fragments from elsewhere, if they have the shape of an encoding.
    pub(crate) fn adopt(&self, data_len: u64, fragments: Vec<Bytes>) -> Option<Codeword> {
        let lens =
            (0..self.committer.count()).map(|leaf| self.fragment_len(leaf, data_len as usize));
        lens.eq(fragments.iter().map(Bytes::len))
            .then(|| self.commit(data_len, fragments.into_iter().map(Piece::new).collect()))
    }

    /// What the servers' pieces decode to, which is only right if they are of a codeword.
    pub(crate) fn decode<'a>(
        &self,
        commitment: Commitment,
        pieces: impl Fn(usize) -> Option<&'a Piece>,
    ) -> Option<Bytes> {
        let pieces = self.by_leaf(pieces).into_iter();
        let fragments: Vec<_> = pieces.map(|piece| piece.map(Piece::bytes)).collect();
        let Some(layout) = &self.layout else {
            return fragments[0].cloned();
        };
        let mut data = vec![0; commitment.data_len() as usize];
        self.with_coder(layout, |coder| coder.decode_into(&fragments, &mut data))
            .ok()?;
        Some(data.into())
    }

    /// Fragments that are a range of the data share its buffer. The rest have one each.
    fn fragments(&self, data: &Bytes) -> Vec<Bytes> {
        let Some(layout) = &self.layout else {
            return vec![data.clone()];
        };
        let lens = layout.fragment_lens(data.len());
        let range = |leaf| layout.verbatim_range(leaf, data.len());
        let buffer = |(leaf, &len)| vec![0; if range(leaf).is_some() { 0 } else { len }];
        let mut buffers: Vec<_> = lens.iter().enumerate().map(buffer).collect();
        self.with_coder(layout, |coder| coder.encode_parity_into(data, &mut buffers))
            .expect("the buffers have the layout's lengths");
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

    fn commit(&self, data_len: u64, pieces: Vec<Piece>) -> Codeword {
        let hashes = pieces.iter().map(|piece| piece.hash).collect();
        let proofs = self.committer.commit_hashes(data_len, hashes);
        Codeword {
            proofs: proofs.expect("there is a piece for each leaf"),
            pieces,
            data_len,
        }
    }

    fn fragment_len(&self, leaf: usize, data_len: usize) -> usize {
        self.layout
            .as_ref()
            .map_or(data_len, |layout| layout.fragment_len(leaf, data_len))
    }

    fn by_leaf<'a>(&self, pieces: impl Fn(usize) -> Option<&'a Piece>) -> Vec<Option<&'a Piece>> {
        let mut by_leaf = vec![None; self.committer.count()];
        for (server, leaf) in self.leaves.iter().enumerate() {
            if let (Some(leaf), Some(piece)) = (*leaf, pieces(server)) {
                by_leaf[leaf] = Some(piece);
            }
        }
        by_leaf
    }

    fn with_coder<T>(&self, layout: &Layout, work: impl FnOnce(&mut Coder) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut coder = reused.unwrap_or_else(|| Coder::new(layout));
        let result = work(&mut coder);
        idle().push(coder);
        result
    }
}
