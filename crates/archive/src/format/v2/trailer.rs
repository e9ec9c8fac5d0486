//! What a fragment file says after its last record: the table of stripes, and the seal.

use commit::Digest;

use super::VERSION;
use crate::format::wire::{CHECKSUM_LEN, Kind, PREAMBLE_LEN, put_u32};
use crate::format::{FileId, FormatError, Manifest};

const SEAL: Kind = Kind {
    name: "seal",
    magic: crate::format::Seal::MAGIC,
    version: VERSION,
};

/// The two hashes of one stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    /// Of its bytes, as part of the file id.
    pub(crate) hash: [u8; 32],
    /// Of its records.
    pub(crate) root: Digest,
}

impl Entry {
    pub(crate) const LEN: usize = 64;

    pub(crate) fn from_bytes(bytes: &[u8; Self::LEN]) -> Self {
        Self {
            hash: std::array::from_fn(|index| bytes[index]),
            root: std::array::from_fn(|index| bytes[32 + index]).into(),
        }
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..32].copy_from_slice(&self.hash);
        bytes[32..].copy_from_slice(self.root.as_bytes());
        bytes
    }
}

/// The stored entries of all stripes of a file, and the seal that vouches for them.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) bytes: Vec<u8>,
    pub(crate) seal: Seal,
}

impl Table {
    pub(crate) fn new(file_len: u64, id: FileId, entries: impl Iterator<Item = Entry>) -> Self {
        let bytes: Vec<u8> = entries.flat_map(Entry::to_bytes).collect();
        let seal = Seal {
            file_len,
            id,
            table_hash: blake3::hash(&bytes).into(),
        };
        Self { bytes, seal }
    }

    pub(crate) fn of(manifest: &Manifest) -> Self {
        let content = manifest.content();
        let pairs = content.hashes().iter().zip(manifest.roots());
        let entries = pairs.map(|(&hash, &root)| Entry { hash, root });
        Self::new(content.file_len(), content.id(), entries)
    }
}

/// What is known only once the whole file has been read. A copy of the header comes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Seal {
    pub(crate) file_len: u64,
    pub(crate) id: FileId,
    table_hash: [u8; 32],
}

impl Seal {
    pub(crate) const LEN: usize = PREAMBLE_LEN + 4 + 8 + 32 + 32 + CHECKSUM_LEN;

    /// The length of the header before what seems to be a seal at the start of `bytes`.
    pub(crate) fn header_len(bytes: &[u8]) -> Option<usize> {
        let len = SEAL.read(bytes, |reader| Ok(reader.u32()?)).ok()? as usize;
        (len <= super::Header::MAX_LEN).then_some(len)
    }

    /// Reads the seal at the start of `bytes`, if it was made for this header.
    pub(crate) fn parse(bytes: &[u8], header: &[u8]) -> Result<Self, FormatError> {
        let seal = SEAL.read(bytes, |reader| {
            reader.u32()?;
            Ok(Self {
                file_len: reader.u64()?,
                id: FileId::from_bytes(reader.array()?),
                table_hash: reader.array()?,
            })
        })?;
        match bytes.starts_with(&seal.to_bytes(header)) {
            true => Ok(seal),
            false => Err(FormatError::malformed(SEAL.name, "its checksum is wrong")),
        }
    }

    pub(crate) fn to_bytes(self, header: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::LEN);
        SEAL.begin(&mut bytes);
        put_u32(&mut bytes, header.len());
        bytes.extend(self.file_len.to_le_bytes());
        bytes.extend(self.id.as_bytes());
        bytes.extend(self.table_hash);
        let checksum = blake3::Hasher::new()
            .update(header)
            .update(&bytes)
            .finalize();
        bytes.extend(checksum.as_bytes());
        bytes
    }
}
