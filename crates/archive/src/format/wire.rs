//! What all the formats share: a magic value, a version, and little-endian numbers.

use input::{Malformed, Reader};

use super::FormatError;

const VERSION: u16 = 1;

/// The length of the magic value and the version.
pub(super) const PREAMBLE_LEN: usize = 10;

/// One kind of stored structure.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) magic: &'static [u8; 8],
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
        out.extend(VERSION.to_le_bytes());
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
            VERSION => body(&mut reader).map_err(|fault| match fault {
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
