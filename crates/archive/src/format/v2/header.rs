//! What a fragment file says of itself before its first record.

use std::sync::Arc;

use input::{Malformed, Reader};
use mec::PositionCode;

use super::holding::{Holding, read_code, write_code};
use super::{Keeps, VERSION};
use crate::format::wire::{
    self, CHECKSUM_LEN, Fault, Kind, PREAMBLE_LEN, flag, number, put_bytes, put_number, put_u32,
};
use crate::format::{FormatError, StripeSize};

const HEADER: Kind = Kind {
    name: "fragment file",
    magic: Header::MAGIC,
    version: VERSION,
};
const NO_MODE: u16 = u16::MAX;
const LEAST_CODED_LEN: usize = 64 << 10;
const MAX_PLACEMENT_LEN: usize = 256 << 20;
const MAX_FILES: usize = 1 << 20;

/// What is known of a version of a file before its first byte is read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stamp {
    /// Whether the content is a tar stream that was made of a folder.
    pub(crate) is_folder: bool,
    /// The input's permissions.
    pub(crate) mode: Option<u32>,
    /// The time of encoding, in nanoseconds since 1970.
    pub(crate) time: u64,
    /// A later version of the name has a higher one.
    pub(crate) generation: u64,
    /// Tells apart two encodings that agree in all else.
    pub(crate) nonce: [u8; 16],
    /// As the system that encoded it spells it.
    pub(crate) name: Vec<u8>,
}

/// The part of a header that all fragment files of one encoding share.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Common {
    pub(crate) stripe_size: StripeSize,
    pub(crate) stamp: Stamp,
    pub(crate) root: PositionCode,
    pub(crate) file_count: usize,
    pub(crate) placement_len: usize,
    pub(crate) placement_hash: [u8; 32],
    /// What a later release has added that this one may pass over. Repairs keep it.
    pub(crate) notes: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) common: Arc<Common>,
    /// Its node's index in the layout.
    pub(crate) index: usize,
    pub(crate) keeps: Keeps,
    pub(crate) node: String,
    pub(crate) holding: Holding,
}

impl Stamp {
    pub(crate) const MAX_NAME_LEN: usize = 1024;

    /// Whether `name` is one component of a path, and not too long.
    pub(crate) fn is_name(name: &[u8]) -> bool {
        !matches!(name, b"" | b"." | b"..")
            && name.len() <= Self::MAX_NAME_LEN
            && !name.iter().any(|byte| b"/\0".contains(byte))
    }
}

impl Common {
    /// The length of the root gate's input. A short end of a long file is padded, or one bad
    /// sector in each fragment file could take all of it.
    pub(crate) fn coded_len(&self, stripe: u64, stripe_len: usize) -> usize {
        match stripe {
            0 => stripe_len,
            _ => stripe_len.max(self.stripe_size.get().min(LEAST_CODED_LEN)),
        }
    }

    /// What records call their encoding. It leaves out the placement, which may change.
    pub(crate) fn encoding_id(&self) -> [u8; 16] {
        let mut bytes = Vec::new();
        self.write_content(&mut bytes);
        let hash = blake3::hash(&bytes);
        std::array::from_fn(|index| hash.as_bytes()[index])
    }

    fn write_content(&self, out: &mut Vec<u8>) {
        let (stamp, features) = (&self.stamp, 0);
        put_u32(out, features);
        out.extend([self.stripe_size.log(), stamp.is_folder.into()]);
        let mode = stamp.mode.map_or(NO_MODE, |mode| (mode & 0o777) as u16);
        out.extend(mode.to_le_bytes());
        out.extend(stamp.time.to_le_bytes());
        out.extend(stamp.generation.to_le_bytes());
        out.extend(stamp.nonce);
        write_code(out, self.root);
        put_bytes(out, &stamp.name);
    }

    fn write(&self, out: &mut Vec<u8>) {
        let revision = 0;
        self.write_content(out);
        put_number(out, revision);
        put_number(out, self.file_count);
        put_number(out, self.placement_len);
        out.extend(self.placement_hash);
        put_bytes(out, &self.notes);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, Fault> {
        let newer = Fault::Limit(FormatError::Version {
            what: HEADER.name,
            version: VERSION,
        });
        if reader.u32()? != 0 {
            return Err(newer);
        }
        let stripe_size = StripeSize::from_log(reader.u8()?)
            .ok_or(reader.malformed("its stripe size is out of range"))?;
        let (is_folder, mode) = (flag(reader)?, read_mode(reader)?);
        let (time, generation, nonce) = (reader.u64()?, reader.u64()?, reader.array()?);
        let root = read_code(reader)?;
        let name = wire::bytes(reader)?.to_vec();
        if !Stamp::is_name(&name) {
            return Err(reader.malformed("its name is no plain file name").into());
        }
        if number(reader)? != 0 {
            return Err(newer);
        }
        Ok(Self {
            stripe_size,
            stamp: Stamp {
                is_folder,
                mode,
                time,
                generation,
                nonce,
                name,
            },
            root,
            file_count: number(reader)?,
            placement_len: number(reader)?,
            placement_hash: reader.array()?,
            notes: wire::bytes(reader)?.to_vec(),
        })
    }
}

fn read_mode(reader: &mut Reader<'_>) -> Result<Option<u32>, Malformed> {
    match reader.u16()? {
        NO_MODE => Ok(None),
        mode @ 0..=0o777 => Ok(Some(mode.into())),
        _ => Err(reader.malformed("its mode has unknown bits")),
    }
}

impl Header {
    pub(crate) const MAGIC: &[u8; 8] = b"MEC-FRAG";
    pub(crate) const MAX_LEN: usize = 16 << 20;

    /// The length that the header at the start of `bytes` claims, if one seems to start there.
    pub(crate) fn len_of(bytes: &[u8]) -> Option<usize> {
        let len = HEADER.read(bytes, |reader| Ok(reader.u32()?)).ok()? as usize;
        (PREAMBLE_LEN + 4 + CHECKSUM_LEN..=Self::MAX_LEN)
            .contains(&len)
            .then_some(len)
    }

    /// Reads a header that fills `bytes`. Only a sound one gives [`FormatError::Version`].
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, FormatError> {
        let checked = (bytes.split_last_chunk::<CHECKSUM_LEN>())
            .filter(|_| Self::len_of(bytes) == Some(bytes.len()))
            .filter(|(fields, checksum)| blake3::hash(fields) == **checksum);
        let wrong = || FormatError::malformed(HEADER.name, "its length or checksum is wrong");
        HEADER.read(checked.ok_or_else(wrong)?.0, |reader| {
            reader.u32()?;
            let common = Arc::new(Common::read(reader)?);
            let index = number(reader)?;
            if index >= common.file_count || common.file_count > MAX_FILES {
                return Err(reader.malformed("its index is out of range").into());
            }
            let header = Self {
                index,
                keeps: Keeps::read(reader)?,
                node: wire::text(reader)?.to_owned(),
                holding: Holding::read(reader, common.root)?,
                common,
            };
            reader.finish()?;
            match header.is_within_limits() {
                true => Ok(header),
                false => Err(reader.malformed("it is past a limit").into()),
            }
        })
    }

    /// The name in a sound header, which every later release keeps in its place.
    pub(crate) fn name_in(bytes: &[u8]) -> Option<&[u8]> {
        let name = HEADER.read(bytes, |reader| {
            reader.take(4 + 4 + 1 + 1 + 2 + 8 + 8 + 16)?;
            let (_threshold, _capacity) = (number(reader)?, number(reader)?);
            Ok(wire::bytes(reader)?)
        });
        name.ok().filter(|name| Stamp::is_name(name))
    }

    pub(super) fn is_within_limits(&self) -> bool {
        let len = (self.holding).len(self.common.root, self.common.stripe_size.get());
        len as u64 <= StripeSize::MAX_FOOTPRINT
            && self.node.len() <= mbf::limits::MAX_NAME_BYTES
            && self.common.placement_len <= MAX_PLACEMENT_LEN
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut fields = Vec::new();
        self.common.write(&mut fields);
        put_number(&mut fields, self.index);
        fields.push(self.keeps.to_byte());
        put_bytes(&mut fields, self.node.as_bytes());
        self.holding.write(&mut fields);

        let mut bytes = Vec::new();
        HEADER.begin(&mut bytes);
        put_u32(&mut bytes, PREAMBLE_LEN + 4 + fields.len() + CHECKSUM_LEN);
        bytes.extend(fields);
        wire::with_checksum(bytes)
    }
}
