//! The tables of the index, and what their rows hold.

use std::marker::PhantomData;

use bytes::Bytes;
use gavid::{Commitment, Share, Votes};
use input::{Malformed, Reader};

use crate::PublicKey;
use crate::entry::{Entry, Key};
use crate::fields::{Field, put_bytes, struct_field, take_bytes};
use crate::name::{Name, Upload};

/// A table from `K` to `V`, both stored as their [`Field`] encodings.
pub(super) struct Table<K, V>(pub(super) &'static str, PhantomData<(K, V)>);

impl<K, V> Table<K, V> {
    const fn new(name: &'static str) -> Self {
        Self(name, PhantomData)
    }
}

pub(super) const HEADER: Table<(), Header> = Table::new("header");
pub(super) const PARTS: Table<Name, Part> = Table::new("parts");
pub(super) const MANIFESTS: Table<Upload, Share> = Table::new("manifests");
pub(super) const PENDING: Table<Upload, ()> = Table::new("pending");
pub(super) const CATALOGUE: Table<Upload, Entry> = Table::new("catalogue");
pub(super) const BY_ID: Table<Key, ()> = Table::new("by-id");
pub(super) const BACKLOG: Table<Upload, ()> = Table::new("backlog");

/// Whose index this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    magic: [u8; 4],
    version: u8,
    epoch: [u8; 32],
    node: PublicKey,
}

struct_field!(Header {
    magic,
    version,
    epoch,
    node
});

impl Header {
    pub(super) fn new(epoch: [u8; 32], node: PublicKey) -> Self {
        Self {
            magic: *b"MECI",
            version: 1,
            epoch,
            node,
        }
    }

    /// Why an index with this header row is not ours, if it is not.
    pub(super) fn objection_to(&self, row: &[u8]) -> Option<Objection> {
        match (row.strip_prefix(&self.magic), Self::decode(row)) {
            (Some(&[version, ..]), _) if version != self.version => {
                Some(Objection::Version(version))
            }
            (None, _) | (_, Err(_)) => Some(Objection::Tables),
            (_, Ok(found)) if found.epoch != self.epoch => Some(Objection::Epoch),
            (_, Ok(found)) => (found.node != self.node).then_some(Objection::Node),
        }
    }
}

const ADVICE: &str = "which this release cannot read. Nothing was changed. Run the release that \
    wrote it, or move index.redb away if it is damaged";

/// Why a data folder is not ours. It reads as the rest of a sentence about that folder.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Objection {
    #[error("has an index in version {0} of the redb file format, {ADVICE}")]
    FileVersion(u8),
    #[error("has an index of version {0}, {ADVICE}")]
    Version(u8),
    #[error("has an index of an unknown version, {ADVICE}")]
    Tables,
    #[error("belongs to a cluster with another policy, layout, stripe size or node keys")]
    Epoch,
    #[error("belongs to another node of this cluster")]
    Node,
}

/// What a node has persisted of one instance.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Part {
    pub(crate) votes: Option<Votes>,
    /// The commitment of the share that is on disk.
    pub(crate) held: Option<Commitment>,
}

struct_field!(Part { votes, held });

impl Part {
    pub(crate) fn completed(&self) -> Option<Commitment> {
        self.votes.as_ref()?.completed()
    }
}

impl Field for Votes {
    fn put(&self, out: &mut Vec<u8>) {
        put_bytes(&self.to_bytes(), out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        Self::from_bytes(take_bytes(input)?).map_err(|_| input.malformed("malformed votes"))
    }
}

/// A manifest's share, which has no proof.
impl Field for Share {
    fn put(&self, out: &mut Vec<u8>) {
        self.commitment().put(out);
        put_bytes(self.fragment(), out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        let commitment = Field::take(input)?;
        Ok(Self::new(
            commitment,
            Vec::new(),
            Bytes::copy_from_slice(take_bytes(input)?),
        ))
    }
}
