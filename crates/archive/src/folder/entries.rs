//! The entries of a tar stream, be it in the v7, ustar, pax or GNU format.

use std::io::Read;
use std::time::{Duration, SystemTime};

use tar::Header;

use super::blocks::{Blocks, is_blank};
use super::paths::refusal;
use super::pax::{Overrides, from_epoch};
use super::sparse::Map;
use crate::Error;

/// How much the long names and pax records of one entry may take together.
const MAX_RECORDS_MIB: u64 = 8;

/// An entry as the stream states it. Its names are yet to be checked.
pub(super) struct Entry {
    pub(super) name: Vec<u8>,
    pub(super) kind: Kind,
    pub(super) attributes: Attributes,
}

pub(super) enum Kind {
    /// The pieces of the map come next in the stream, and the caller must read them.
    File(Map),
    Folder,
    Link(Vec<u8>),
    HardLink(Vec<u8>),
    /// A device or a pipe.
    Special,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Attributes {
    /// Without the setuid, setgid and sticky bits.
    pub(super) mode: u32,
    pub(super) modified: Option<SystemTime>,
}

impl Entry {
    /// The next entry, or `None` once the input has been read to its end.
    pub(super) fn next(blocks: &mut Blocks<impl Read>) -> Result<Option<Self>, Error> {
        let mut overrides = Overrides::default();
        let mut records_len = 0u64;
        while let Some(header) = blocks.header()? {
            match header.entry_type().as_byte() {
                // Global pax records and volume labels describe the stream, and no entry.
                b'g' | b'V' => blocks.skip(size(blocks, &header)?)?,
                flag @ (b'L' | b'K' | b'x' | b'X') => {
                    let len = size(blocks, &header)?;
                    records_len = records_len.saturating_add(len);
                    if records_len > MAX_RECORDS_MIB << 20 {
                        return Err(blocks.malformed(format_args!(
                            "the long names and pax records of an entry pass {MAX_RECORDS_MIB} MiB"
                        )));
                    }
                    let mut record = vec![0; len as usize];
                    blocks.fill(&mut record)?;
                    match flag {
                        b'L' => overrides.name = Some(until_nul(record)),
                        b'K' => overrides.link = Some(until_nul(record)),
                        _ => (overrides.add(&record))
                            .ok_or_else(|| blocks.malformed("a pax record cannot be read"))?,
                    }
                }
                _ => return Self::read(blocks, &header, overrides).map(Some),
            }
        }
        match records_len {
            0 => Ok(None),
            _ => Err(blocks.malformed("a long name or a pax record has no entry")),
        }
    }

    fn read(
        blocks: &mut Blocks<impl Read>,
        header: &Header,
        mut overrides: Overrides,
    ) -> Result<Self, Error> {
        let name = (overrides.sparse_name.take().or(overrides.name.take()))
            .unwrap_or_else(|| header.path_bytes().into_owned());
        let link = (overrides.link.take())
            .unwrap_or_else(|| header.link_name_bytes().unwrap_or_default().into_owned());
        let size = overrides.size.map_or_else(|| size(blocks, header), Ok)?;
        let mode = (header.mode()).map_err(|_| blocks.malformed("a mode is no number"))?;
        let kind = match header.entry_type().as_byte() {
            // Before ustar, only the slash marked a folder.
            b'0' if size == 0 && name.ends_with(b"/") => Kind::Folder,
            b'0' | b'7' | b'S' => Kind::File(Map::read(blocks, header, &overrides, size)?),
            b'1' => Kind::HardLink(link),
            b'2' => Kind::Link(link),
            b'3' | b'4' | b'6' => Kind::Special,
            b'5' => Kind::Folder,
            // GNU's incremental backups list what a folder holds.
            b'D' => blocks.skip(size).map(|()| Kind::Folder)?,
            flag => {
                let why = format!("its type '{}' is not supported", flag.escape_ascii());
                return Err(refusal(&name, why));
            }
        };
        let attributes = Attributes {
            mode: mode & 0o777,
            modified: overrides.modified.or_else(|| modified(header)),
        };
        Ok(Self {
            name,
            kind,
            attributes,
        })
    }
}

fn size(blocks: &Blocks<impl Read>, header: &Header) -> Result<u64, Error> {
    let field = &header.as_old().size;
    // Of a binary number, `entry_size` reads only the last eight bytes.
    let fits = field[0] < 0x80 || field.starts_with(&[0x80, 0, 0, 0]);
    match header.entry_size() {
        Ok(size) if fits => Ok(size),
        _ if is_blank(field) => Ok(0),
        _ => Err(blocks.malformed("a size is no number, or out of range")),
    }
}

fn modified(header: &Header) -> Option<SystemTime> {
    // A time before 1970 comes in two's complement.
    let seconds = header.mtime().ok()?.cast_signed();
    from_epoch(seconds < 0, Duration::from_secs(seconds.unsigned_abs()))
}

fn until_nul(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(bytes.len()));
    bytes
}
