//! What all the formats share: a magic value, a version, and little-endian numbers.

use super::FormatError;

const VERSION: u16 = 1;

/// The length of the magic value and the version.
pub(super) const PREAMBLE_LEN: usize = 10;

/// One kind of stored structure.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) magic: &'static [u8; 8],
}

impl Kind {
    /// Appends the magic value and the version.
    pub(super) fn begin(&self, out: &mut Vec<u8>) {
        out.extend(self.magic);
        out.extend(VERSION.to_le_bytes());
    }

    /// Checks the magic value and the version, and reads on from there.
    pub(super) fn open<'a>(&self, bytes: &'a [u8]) -> Result<Reader<'a>, FormatError> {
        let what = self.name;
        let mut reader = Reader { what, rest: bytes };
        if reader.array()? != *self.magic {
            return Err(reader.malformed("its magic value is wrong"));
        }
        match u16::from_le_bytes(reader.array()?) {
            VERSION => Ok(reader),
            version => Err(FormatError::Version { what, version }),
        }
    }
}

/// Appends a count or a length that the limits of the format keep below 2^32.
pub(super) fn put_u32(out: &mut Vec<u8>, value: usize) {
    let value = u32::try_from(value).expect("the limits of the format keep this below 2^32");
    out.extend(value.to_le_bytes());
}

/// A position in untrusted bytes.
pub(super) struct Reader<'a> {
    what: &'static str,
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(super) fn bytes(&mut self, len: usize) -> Result<&'a [u8], FormatError> {
        (self.rest.split_off(..len)).ok_or_else(|| self.malformed("it is cut short"))
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], FormatError> {
        Ok(self.bytes(N)?.try_into().expect("N bytes were taken"))
    }

    pub(super) fn u8(&mut self) -> Result<u8, FormatError> {
        self.array().map(u8::from_le_bytes)
    }

    pub(super) fn u32(&mut self) -> Result<usize, FormatError> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    pub(super) fn u64(&mut self) -> Result<u64, FormatError> {
        self.array().map(u64::from_le_bytes)
    }

    pub(super) fn hashes(&mut self, count: usize) -> Result<&'a [[u8; 32]], FormatError> {
        Ok(self.bytes(count.saturating_mul(32))?.as_chunks().0)
    }

    /// Refuses bytes that are left over.
    pub(super) fn end(&self) -> Result<(), FormatError> {
        match self.rest {
            [] => Ok(()),
            _ => Err(self.malformed("bytes follow its end")),
        }
    }

    pub(super) fn malformed(&self, why: impl ToString) -> FormatError {
        FormatError::malformed(self.what, why)
    }
}
