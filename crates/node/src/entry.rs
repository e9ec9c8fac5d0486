//! The catalogue: one entry for each upload whose manifest a node has completed.

use archive::FileId;
use gavid::Commitment;

use crate::fields::{byte_field, struct_field};
use crate::name::Upload;

/// Where an entry stands in a listing. Uploads of the same content lie side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) id: FileId,
    pub(crate) upload: Upload,
}

struct_field!(Key { id, upload });

/// The part of an entry on which honest nodes agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Claim {
    pub(crate) key: Key,
    /// Always 1. A later release counts changes of placement or state here.
    pub(crate) generation: u32,
    pub(crate) manifest: Commitment,
    pub(crate) file_len: u64,
}

struct_field!(Claim {
    key,
    generation,
    manifest,
    file_len
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Stored,
    /// The node found a stripe to be no codeword, and has stopped healing the upload.
    Invalid,
}

byte_field!(State { Stored = 1, Invalid = 2 });

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) claim: Claim,
    pub(crate) state: State,
    /// How many of its shares this node lacks, the manifest included.
    pub(crate) missing: u64,
    /// When this node completed it, in seconds since 1970.
    pub(crate) stored_at: u64,
}

struct_field!(Entry {
    claim,
    state,
    missing,
    stored_at
});

impl Entry {
    pub(crate) fn upload(&self) -> Upload {
        self.claim.key.upload
    }

    pub(crate) fn needs_healing(&self) -> bool {
        self.state == State::Stored && self.missing > 0
    }
}

/// A request for the next page of a catalogue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Query {
    /// Only the uploads of this file.
    pub(crate) id: Option<FileId>,
    pub(crate) after: Option<Key>,
}

struct_field!(Query { id, after });

impl Query {
    /// The entries in every page but the last.
    pub(crate) const PAGE_LEN: usize = 512;

    pub(crate) fn matches(&self, key: Key) -> bool {
        self.id.is_none_or(|id| id == key.id) && self.after.is_none_or(|after| after < key)
    }
}

/// The commitment of each stripe that a manifest lists.
pub(crate) fn stripes(manifest: &archive::Manifest) -> impl Iterator<Item = Commitment> {
    let commitment =
        |(&root, index)| Commitment::new(root, manifest.content().stripe_len(index) as u64);
    manifest.roots().iter().zip(0..).map(commitment)
}
