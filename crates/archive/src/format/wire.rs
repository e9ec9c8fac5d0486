//! What all the formats share: a magic value, a version, and little-endian numbers.

use input::{Malformed, Reader};

use super::FormatError;

/// The length of the magic value and the version.
pub(super) const PREAMBLE_LEN: usize = 10;
pub(super) const CHECKSUM_LEN: usize = 32;

/// One kind of stored structure.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) magic: &'static [u8; 8],
    pub(super) version: u16,
}

/// Why a structure's fields cannot be read.
pub(super) enum Fault {
    Field(Malformed),
    Limit(FormatError),
}

impl From<Malformed> for Fault {
    fn from(why: Malformed) -> Self {
        Self::Field(why)
    }
}

impl Kind {
    /// Appends the magic value and the version.
    pub(super) fn begin(&self, out: &mut Vec<u8>) {
        out.extend(self.magic);
        out.extend(self.version.to_le_bytes());
    }

    /// Checks the magic value and the version, and has `body` read on from there.
    pub(super) fn read<'a, T>(
        &self,
        bytes: &'a [u8],
        body: impl FnOnce(&mut Reader<'a>) -> Result<T, Fault>,
    ) -> Result<T, FormatError> {
        let what = self.name;
        let malformed = |why: Malformed| FormatError::malformed(what, why);
        let mut reader = Reader::new(bytes);
        reader.magic(self.magic).map_err(malformed)?;
        match reader.u16().map_err(malformed)? {
            version if version == self.version => body(&mut reader).map_err(|fault| match fault {
                Fault::Field(why) => malformed(why),
                Fault::Limit(error) => error,
            }),
            version => Err(FormatError::Version { what, version }),
        }
    }
}

/// Appends a count or a length that the limits of the format keep below 2^32.
pub(super) fn put_u32(out: &mut Vec<u8>, value: usize) {
    let value = u32::try_from(value).expect("the limits of the format keep this below 2^32");
    out.extend(value.to_le_bytes());
}

/// Appends a number below 2^32 as unsigned LEB128.
pub(super) fn put_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Reads what [`put_number`] writes, and no longer form of it.
pub(super) fn number(reader: &mut Reader<'_>) -> Result<usize, Malformed> {
    let mut number = 0u64;
    for shift in (0..35).step_by(7) {
        let byte = reader.u8()?;
        number |= u64::from(byte & 0x7f) << shift;
        match u32::try_from(number) {
            _ if byte >= 0x80 => {}
            Ok(number) if byte != 0 || shift == 0 => return Ok(number as usize),
            _ => break,
        }
    }
    Err(reader.malformed("a number is too large or not in its shortest form"))
}

/// Appends bytes after their number.
pub(super) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len());
    out.extend(bytes);
}

pub(super) fn bytes<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], Malformed> {
    let len = number(reader)?;
    reader.take(len)
}

pub(super) fn text<'a>(reader: &mut Reader<'a>) -> Result<&'a str, Malformed> {
    str::from_utf8(bytes(reader)?).map_err(|_| reader.malformed("a name is not UTF-8"))
}

pub(super) fn flag(reader: &mut Reader<'_>) -> Result<bool, Malformed> {
    match reader.u8()? {
        byte @ (0 | 1) => Ok(byte == 1),
        _ => Err(reader.malformed("a flag is neither 0 nor 1")),
    }
}

pub(super) fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let checksum = blake3::hash(&bytes);
    bytes.extend(checksum.as_bytes());
    bytes
}
