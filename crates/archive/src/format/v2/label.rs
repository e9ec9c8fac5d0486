//! The part of a record that says which stripe it belongs to, and proves its symbols.

use commit::Digest;
use input::{Malformed, Reader};

use super::Entry;
use crate::format::wire::{flag, put_u32};

/// What every record of one stripe says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Claim {
    pub(crate) len: usize,
    pub(crate) is_last: bool,
    pub(crate) entry: Entry,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) encoding: [u8; 16],
    pub(crate) stripe: u64,
    pub(crate) claim: Claim,
    /// The hash of the record's symbols, which the proof ties to the stripe's root.
    pub(crate) symbols_hash: [u8; 32],
    pub(crate) proof: Vec<Digest>,
}

impl Label {
    pub(super) fn len(proof_len: usize) -> usize {
        16 + 4 + 4 + 1 + (3 + proof_len) * Digest::LEN
    }

    /// Reads a label that fills `bytes`.
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(bytes);
        let label = Self {
            encoding: reader.array()?,
            stripe: reader.u32()?.into(),
            claim: Claim {
                len: reader.u32()? as usize,
                is_last: flag(&mut reader)?,
                entry: Entry::from_bytes(&reader.array()?),
            },
            symbols_hash: reader.array()?,
            proof: (reader.arrays((bytes.len() - reader.offset()) / Digest::LEN)?)
                .iter()
                .map(|&hash| hash.into())
                .collect(),
        };
        reader.finish().map(|()| label)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(Self::len(self.proof.len()));
        out.extend(self.encoding);
        put_u32(&mut out, self.stripe as usize);
        put_u32(&mut out, self.claim.len);
        out.push(self.claim.is_last.into());
        out.extend(self.claim.entry.to_bytes());
        out.extend(self.symbols_hash);
        out.extend(self.proof.iter().flat_map(Digest::as_bytes));
        out
    }
}
