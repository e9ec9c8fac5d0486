//! The fields that both formats are made of. Numbers are little-endian and of fixed width.

use commit::Digest;
use input::{Malformed, Reader};

use crate::{Commitment, Error};

pub(crate) const COMMITMENT_LEN: usize = Digest::LEN + size_of::<u64>();

pub(crate) fn put_commitment(bytes: &mut Vec<u8>, commitment: Commitment) {
    bytes.extend(commitment.root().as_bytes());
    bytes.extend(commitment.data_len().to_le_bytes());
}

pub(crate) fn read_commitment(reader: &mut Reader<'_>) -> Result<Commitment, Malformed> {
    Ok(Commitment::new(reader.array()?.into(), reader.u64()?))
}

/// Checks the magic value and the version, and has `body` read the rest.
pub(crate) fn read<'a, T>(
    what: &'static str,
    bytes: &'a [u8],
    (magic, known_version): ([u8; 4], u8),
    body: impl FnOnce(&mut Reader<'a>) -> Result<T, Malformed>,
) -> Result<T, Error> {
    let malformed = |Malformed {
                         problem, offset, ..
                     }| Error::Malformed {
        what,
        problem,
        offset,
    };
    let mut reader = Reader::new(bytes);
    reader.magic(&magic).map_err(malformed)?;
    match reader.u8().map_err(malformed)? {
        version if version == known_version => body(&mut reader).map_err(malformed),
        version => Err(Error::UnknownVersion { what, version }),
    }
}
