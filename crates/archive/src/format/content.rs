//! The part of a manifest that follows from the file's bytes alone.

use std::ops::Range;

use blake3::hazmat::{ChainingValue, Mode, merge_subtrees_non_root, merge_subtrees_root};
use input::Reader;

use super::wire::Fault;
use super::{FileId, FormatError, StripeHash, StripeSize};

/// A file's length, its stripe size and the hash of each stripe.
///
/// The id is computed from those hashes and never stored, so a stripe that passes
/// [`check_stripe`](Self::check_stripe) is part of the one file with that id, whoever wrote the
/// manifest. An empty file has one empty stripe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Content {
    id: FileId,
    file_len: u64,
    stripe_size: StripeSize,
    /// The chaining value of each stripe, or just the id for a file of one stripe.
    hashes: Vec<ChainingValue>,
}

impl Content {
    /// The most stripes in a file: 16 TiB of it at the usual stripe size.
    pub const MAX_STRIPES: u64 = super::stripe::MAX_STRIPES;

    /// Starts the content of a file whose length need not be known yet.
    #[must_use]
    pub fn builder(stripe_size: StripeSize) -> ContentBuilder {
        ContentBuilder {
            stripe_size,
            stripes: 0,
            file_len: 0,
            subtrees: Vec::new(),
            root_if_alone: blake3::hash(b"").into(),
        }
    }

    /// There must be a hash for each stripe.
    pub(crate) fn new(file_len: u64, stripe_size: StripeSize, hashes: Vec<ChainingValue>) -> Self {
        let id = match hashes[..] {
            [root] => root,
            _ => {
                let (left, right) = children(&hashes);
                merge_subtrees_root(&left, &right, Mode::Hash).into()
            }
        };
        Self {
            id: FileId::from_bytes(id),
            file_len,
            stripe_size,
            hashes,
        }
    }

    /// The file's id.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.id
    }

    /// The file's length. The id vouches for it once the last stripe has been checked.
    #[must_use]
    pub fn file_len(&self) -> u64 {
        self.file_len
    }

    /// The length of every stripe but the last.
    #[must_use]
    pub fn stripe_size(&self) -> StripeSize {
        self.stripe_size
    }

    /// The number of stripes, at least one.
    #[must_use]
    pub fn stripe_count(&self) -> u64 {
        self.hashes.len() as u64
    }

    /// The bytes of the file that stripe `index` holds; none if there is no such stripe.
    #[must_use]
    pub fn stripe_range(&self, index: u64) -> Range<u64> {
        self.stripe_size.range(self.file_len, index)
    }

    /// The length of stripe `index`.
    #[must_use]
    pub fn stripe_len(&self, index: u64) -> usize {
        let range = self.stripe_range(index);
        (range.end - range.start) as usize
    }

    /// Whether `stripe` is stripe number `index` of the file.
    #[must_use]
    pub fn check_stripe(&self, index: u64, stripe: &[u8]) -> bool {
        index < self.stripe_count()
            && stripe.len() == self.stripe_len(index)
            && self.stripe_size.hash(index, stripe).is_ok_and(|hash| {
                hash.stored(self.stripe_count() == 1) == Some(self.hashes[index as usize])
            })
    }

    pub(crate) fn hashes(&self) -> &[ChainingValue] {
        &self.hashes
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.stripe_size.log());
        out.extend(self.file_len.to_le_bytes());
        out.extend(self.hashes.as_flattened());
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, Fault> {
        let stripe_size = StripeSize::from_log(reader.u8()?)
            .ok_or(reader.malformed("its stripe size is out of range"))?;
        let file_len = reader.u64()?;
        let count = stripe_size.count(file_len);
        if count > Self::MAX_STRIPES {
            return Err(Fault::Limit(FormatError::TooManyStripes));
        }
        let hashes = reader.arrays(count as usize)?.to_vec();
        Ok(Self::new(file_len, stripe_size, hashes))
    }
}

/// The two children of the subtree over two or more stripes. BLAKE3 fills the left one first.
fn children(hashes: &[ChainingValue]) -> (ChainingValue, ChainingValue) {
    let subtree = |hashes: &[ChainingValue]| match hashes {
        [only] => *only,
        _ => {
            let (left, right) = children(hashes);
            merge_subtrees_non_root(&left, &right, Mode::Hash)
        }
    };
    let (left, right) = hashes.split_at(hashes.len().next_power_of_two() / 2);
    (subtree(left), subtree(right))
}

/// Collects the hashes of a file's stripes, in order.
#[derive(Clone, Debug)]
pub struct ContentBuilder {
    stripe_size: StripeSize,
    stripes: u64,
    file_len: u64,
    subtrees: Vec<ChainingValue>,
    root_if_alone: ChainingValue,
}

impl ContentBuilder {
    /// Adds the next stripe.
    ///
    /// # Errors
    /// If it is not the next one, or if a short stripe has already ended the file.
    pub fn push(&mut self, hash: StripeHash) -> Result<(), FormatError> {
        let follows = hash.size == self.stripe_size
            && hash.index == self.stripes
            && self.file_len == self.stripes * self.stripe_size.bytes();
        if !follows {
            let why = format!("stripe {} does not follow those before it", hash.index);
            return Err(FormatError::malformed("content", why));
        }
        self.stripes += 1;
        self.file_len += hash.len as u64;
        self.subtrees.extend(hash.as_subtree);
        self.root_if_alone = hash.as_root.unwrap_or(self.root_if_alone);
        Ok(())
    }

    /// The content of the file that ends here.
    #[must_use]
    pub fn finish(self) -> Content {
        let hashes = match self.stripes {
            0 | 1 => vec![self.root_if_alone],
            _ => self.subtrees,
        };
        Content::new(self.file_len, self.stripe_size, hashes)
    }
}
