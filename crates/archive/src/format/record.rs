//! One node's fragment of one stripe, as files and servers store it.

use commit::{Checked, Committer, Digest};

use super::wire::{Kind, put_u32};
use super::{Content, FormatError, StripeSize};

const RECORD: Kind = Kind {
    name: "record",
    magic: Prefix::MAGIC,
    version: 1,
};

/// One node's fragment of one stripe, with the stripe's Merkle root and the fragment's proof.
///
/// A parsed record is only well formed. [`check`](Self::check) ties the fragment to the root, and a
/// [`Manifest`](super::Manifest) ties the root to a stripe of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    prefix: Prefix,
    fragment: &'a [u8],
    proof: Vec<Digest>,
}

impl<'a> Record<'a> {
    /// The record of a fragment of stripe number `stripe`.
    ///
    /// # Errors
    /// If the stripe's number or length, or the fragment's, is past the limits of the format.
    pub fn new(stripe: u64, checked: &'a Checked<impl AsRef<[u8]>>) -> Result<Self, FormatError> {
        let stripe_len = checked.data_len().try_into().unwrap_or(usize::MAX);
        let (fragment, proof) = (checked.as_ref(), checked.proof().to_vec());
        Self::from_parts(
            stripe,
            checked.index(),
            checked.root(),
            stripe_len,
            fragment,
            proof,
        )
    }

    /// The record of a fragment that was checked in some other way.
    ///
    /// # Errors
    /// If a number or a length is past the limits of the format.
    pub fn from_parts(
        stripe: u64,
        node: usize,
        root: Digest,
        stripe_len: usize,
        fragment: &'a [u8],
        proof: Vec<Digest>,
    ) -> Result<Self, FormatError> {
        let prefix = Prefix {
            stripe,
            node,
            stripe_len,
            fragment_len: fragment.len(),
            proof_len: proof.len(),
            root,
        };
        Ok(Self {
            prefix: prefix.within_limits()?,
            fragment,
            proof,
        })
    }

    /// Reads a record that fills `bytes`.
    ///
    /// # Errors
    /// If they are no record of a known version.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, FormatError> {
        let prefix = Prefix::parse(bytes)?;
        RECORD.read(bytes, |reader| {
            reader.take(Prefix::LEN - reader.offset())?;
            let fragment = reader.take(prefix.fragment_len)?;
            let proof = reader.arrays(prefix.proof_len)?;
            reader.finish()?;
            Ok(Self {
                prefix,
                fragment,
                proof: proof.iter().map(|&hash| hash.into()).collect(),
            })
        })
    }

    /// The stored form.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.prefix.record_len()];
        bytes[Prefix::LEN..][..self.fragment.len()].copy_from_slice(self.fragment);
        self.prefix.wrap(&mut bytes, &self.proof);
        bytes
    }

    /// Checks the fragment against the root that the record states.
    ///
    /// # Errors
    /// If it does not lie under that root.
    pub fn check(&self, committer: &Committer) -> Result<Checked<&'a [u8]>, commit::Error> {
        let (root, len) = (self.root(), self.stripe_len() as u64);
        committer.check(&root, len, self.node(), self.fragment, self.proof.clone())
    }

    /// The number of its stripe.
    #[must_use]
    pub fn stripe(&self) -> u64 {
        self.prefix.stripe
    }

    /// The index of its node in the layout.
    #[must_use]
    pub fn node(&self) -> usize {
        self.prefix.node
    }

    /// The length of its stripe.
    #[must_use]
    pub fn stripe_len(&self) -> usize {
        self.prefix.stripe_len
    }

    /// The Merkle root of its stripe.
    #[must_use]
    pub fn root(&self) -> Digest {
        self.prefix.root
    }

    /// The fragment.
    #[must_use]
    pub fn fragment(&self) -> &'a [u8] {
        self.fragment
    }

    /// The fragment's Merkle proof.
    #[must_use]
    pub fn proof(&self) -> &[Digest] {
        &self.proof
    }
}

/// The fields of a record that come before its fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Prefix {
    pub(crate) stripe: u64,
    pub(crate) node: usize,
    pub(crate) stripe_len: usize,
    pub(crate) fragment_len: usize,
    pub(crate) proof_len: usize,
    pub(crate) root: Digest,
}

impl Prefix {
    pub(crate) const LEN: usize = 64;
    pub(crate) const MAGIC: &[u8; 8] = b"MEC-RCRD";

    /// Reads the prefix at the start of `bytes`.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, FormatError> {
        let prefix = RECORD.read(bytes, |reader| {
            Ok(Self {
                proof_len: reader.u16()?.into(),
                node: reader.u32()? as usize,
                stripe: reader.u64()?,
                stripe_len: reader.u32()? as usize,
                fragment_len: reader.u32()? as usize,
                root: reader.array()?.into(),
            })
        })?;
        prefix.within_limits()
    }

    fn within_limits(self) -> Result<Self, FormatError> {
        let fits = self.stripe < Content::MAX_STRIPES
            && self.stripe_len <= StripeSize::MAX.get()
            && self.fragment_len as u64 <= StripeSize::MAX_FOOTPRINT
            && u32::try_from(self.node).is_ok()
            && u16::try_from(self.proof_len).is_ok();
        (fits.then_some(self))
            .ok_or_else(|| FormatError::malformed(RECORD.name, "a number in it is out of range"))
    }

    pub(crate) fn record_len(&self) -> usize {
        Self::LEN + self.fragment_len + self.proof_len * Digest::LEN
    }

    /// Completes a record whose fragment is already in its place.
    pub(crate) fn wrap(&self, record: &mut [u8], proof: &[Digest]) {
        let mut head = Vec::with_capacity(Self::LEN);
        RECORD.begin(&mut head);
        head.extend((self.proof_len as u16).to_le_bytes());
        put_u32(&mut head, self.node);
        head.extend(self.stripe.to_le_bytes());
        put_u32(&mut head, self.stripe_len);
        put_u32(&mut head, self.fragment_len);
        head.extend(self.root.as_bytes());
        record[..Self::LEN].copy_from_slice(&head);
        let (slots, _) = record[Self::LEN + self.fragment_len..].as_chunks_mut();
        for (slot, hash) in slots.iter_mut().zip(proof) {
            *slot = *hash.as_bytes();
        }
    }
}
