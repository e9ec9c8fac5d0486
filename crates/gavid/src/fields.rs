//! The fields that both formats are made of. Numbers are little-endian and of fixed width.

use commit::Digest;

use crate::{Commitment, Error};

pub(crate) const COMMITMENT_LEN: usize = Digest::LEN + size_of::<u64>();

pub(crate) fn put_commitment(bytes: &mut Vec<u8>, commitment: Commitment) {
    bytes.extend(commitment.root().as_bytes());
    bytes.extend(commitment.data_len().to_le_bytes());
}

/// Reads fields in order, and never past the end.
pub(crate) struct Fields<'a> {
    what: &'static str,
    bytes: &'a [u8],
    /// Where the field that was read last starts.
    start: usize,
    end: usize,
}

impl<'a> Fields<'a> {
    /// Starts after the magic value and the version.
    pub(crate) fn open(
        what: &'static str,
        bytes: &'a [u8],
        magic: [u8; 4],
        known_version: u8,
    ) -> Result<Self, Error> {
        let mut fields = Self {
            what,
            bytes,
            start: 0,
            end: 0,
        };
        if fields.array()? != magic {
            return Err(fields.malformed("wrong magic value"));
        }
        match fields.byte()? {
            version if version == known_version => Ok(fields),
            version => Err(Error::UnknownVersion { what, version }),
        }
    }

    /// An error about the field that was read last.
    pub(crate) fn malformed(&self, problem: &'static str) -> Error {
        Error::Malformed {
            what: self.what,
            problem,
            offset: self.start,
        }
    }

    pub(crate) fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.start = self.end;
        let field = self.bytes[self.start..]
            .get(..len)
            .ok_or_else(|| self.malformed("a field is cut short"))?;
        self.end += len;
        Ok(field)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    pub(crate) fn byte(&mut self) -> Result<u8, Error> {
        self.array().map(u8::from_le_bytes)
    }

    pub(crate) fn digest(&mut self) -> Result<Digest, Error> {
        self.array().map(Digest::from_bytes)
    }

    pub(crate) fn commitment(&mut self) -> Result<Commitment, Error> {
        let root = self.digest()?;
        Ok(Commitment::new(root, u64::from_le_bytes(self.array()?)))
    }

    /// Refuses bytes that are left over.
    pub(crate) fn finish(mut self) -> Result<(), Error> {
        self.start = self.end;
        if self.end < self.bytes.len() {
            return Err(self.malformed("bytes are left over"));
        }
        Ok(())
    }
}
