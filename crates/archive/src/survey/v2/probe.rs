//! Telling what a file of format 2 is, however much of it is left.

use std::ffi::OsString;

use memchr::memmem;
use store::Source;

use crate::format::v2::{Grid, Header, SECTOR, Seal, Shape};
use crate::format::{self, Frame};
use crate::names::{self, Role};
use crate::survey::{Candidate, Flaw};
use crate::{Content, FormatError};

/// How far from each end a header is searched for, if none is in its place.
pub(super) const REACH: u64 = 1 << 20;
/// How many things that look like a header, a placement or a seal are tried in one file.
pub(super) const MOST_TRIES: usize = 16;
/// A seal counts only if no more than this has gone from the file, beyond three quarters of it.
/// That bounds the memory which a false one can ask for.
const MOST_MISSING: u64 = 64 << 20;

/// What a file says of itself.
#[derive(Clone, Debug)]
pub(in crate::survey) struct Probe {
    pub(super) shape: Shape,
    pub(super) seal: Option<Seal>,
}

impl Probe {
    pub(in crate::survey) fn name(&self) -> OsString {
        names::from_stored(&self.shape.header.common.stamp.name)
    }
}

/// `None` if it is not of this format, and an error if this release cannot read it.
pub(in crate::survey) type Outcome = Option<Result<Probe, Refusal>>;

/// Why a file is of no use, and the name in its header.
pub(in crate::survey) type Refusal = (Flaw, Option<OsString>);

/// Looks at a file that ends in `tail`.
///
/// Its content may hold other fragment files, so what lies in its proper place comes first.
pub(in crate::survey) fn probe(file: &Candidate, tail: &[u8]) -> Outcome {
    let source = file.place.open();
    let reader = Reader {
        file,
        source: &*source,
    };
    let old_seal = tail.last_chunk::<{ format::Seal::LEN }>();
    let old_seal = old_seal.and_then(|seal| format::Seal::parse(seal).ok());
    if old_seal.is_some_and(|seal| seal.belongs_at(file.len - format::Seal::LEN as u64)) {
        return None;
    }
    let at_end = reader.sealed(tail, file.len);
    let is_in_place = |probe: &Probe| {
        probe
            .seal
            .is_some_and(|it| probe.shape.len(it.file_len) == file.len)
    };
    if at_end
        .as_ref()
        .is_some_and(|found| found.as_ref().is_ok_and(is_in_place))
    {
        return at_end;
    }
    let start = reader.read(0, SECTOR).unwrap_or_default();
    let found = match reader.header(&start, 0) {
        Some(found) => found,
        None if Frame::check_start(&start).is_ok() => return None,
        None if at_end.is_some() => return at_end,
        None if file.role == Role::Other
            && !file.is_named()
            && !start.starts_with(Header::MAGIC) =>
        {
            return None;
        }
        None => reader.copy().or_else(|| reader.search())?,
    };
    let probe = found.map(|probe| {
        let own = at_end.and_then(Result::ok);
        let own = own.filter(|own| own.shape.header_bytes == probe.shape.header_bytes);
        own.or_else(|| reader.with_seal(&probe)).unwrap_or(probe)
    });
    Some(probe.and_then(|probe| match probe.seal {
        None if file.role == Role::Draft => Err((Flaw::Unfinished, Some(probe.name()))),
        _ => Ok(probe),
    }))
}

struct Reader<'a> {
    file: &'a Candidate,
    source: &'a dyn Source,
}

impl Reader<'_> {
    /// Up to `len` bytes.
    fn read(&self, offset: u64, len: u64) -> Option<Vec<u8>> {
        let len = len.min(self.file.len.checked_sub(offset)?);
        self.source.read(offset, len as usize).ok()
    }

    /// The header at `offset`, whose first bytes have been read.
    fn header(&self, first: &[u8], offset: u64) -> Outcome {
        let len = Header::len_of(first)?;
        match first.get(..len) {
            Some(bytes) => parse(bytes),
            None => parse(&self.read(offset, len as u64)?),
        }
    }

    /// The header and the seal that end at offset `end`, whose last bytes have been read.
    fn sealed(&self, last: &[u8], end: u64) -> Outcome {
        let (before, seal) = last.split_last_chunk::<{ Seal::LEN }>()?;
        let len = Seal::header_len(seal)?;
        let found = match before.len().checked_sub(len) {
            Some(start) => parse(&before[start..]),
            None => parse(&self.read(end.checked_sub((Seal::LEN + len) as u64)?, len as u64)?),
        };
        Some(found?.map(|probe| Probe {
            seal: self.seal(seal, &probe.shape),
            ..probe
        }))
    }

    fn seal(&self, bytes: &[u8], shape: &Shape) -> Option<Seal> {
        let is_plausible = |seal: &Seal| {
            shape.stripe_count(seal.file_len) <= Content::MAX_STRIPES
                && shape.len(seal.file_len) / 4 <= self.file.len.saturating_add(MOST_MISSING / 4)
        };
        (Seal::parse(bytes, &shape.header_bytes).ok()).filter(is_plausible)
    }

    /// Adds the seal, if that lies near the end.
    fn with_seal(&self, probe: &Probe) -> Option<Probe> {
        let bytes = self.read(self.file.len.saturating_sub(16 * SECTOR), 16 * SECTOR)?;
        let mut seals = memmem::rfind_iter(&bytes, format::Seal::MAGIC).take(MOST_TRIES);
        Some(Probe {
            seal: Some(seals.find_map(|at| self.seal(&bytes[at..], &probe.shape))?),
            shape: probe.shape.clone(),
        })
    }

    /// The first copy of the header that is in its place. No content can be there.
    fn copy(&self) -> Outcome {
        let offsets = Grid::copy_sectors().map(|sector| sector * SECTOR);
        (offsets.take_while(|&offset| offset < self.file.len))
            .find_map(|offset| self.header(&self.read(offset, SECTOR)?, offset))
    }

    /// A header near either end that has the name of this file, or any if the caller named the file.
    fn search(&self) -> Outcome {
        let is_own = |found: &Result<Probe, Refusal>| {
            let name = found
                .as_ref()
                .map_or_else(|(_, name)| name.clone(), |it| Some(it.name()));
            let name = name.and_then(|name| names::fragment_name(&name).ok());
            self.file.is_named() || name.is_some_and(|name| name == self.file.place.name())
        };
        let starts = [
            Some(0),
            self.file.len.checked_sub(REACH).filter(|&it| it > 0),
        ];
        starts.into_iter().flatten().find_map(|start| {
            let bytes = self.read(start, REACH)?;
            // Records of format 1 are not cut into blocks, so any header among them is content.
            memmem::find(&bytes, format::Prefix::MAGIC)
                .is_none()
                .then_some(())?;
            memmem::find_iter(&bytes, Header::MAGIC)
                .take(MOST_TRIES)
                .find_map(|at| {
                    let header =
                        bytes[at..].get(..Header::len_of(&bytes[at..])?.min(SECTOR as usize))?;
                    parse(header).filter(is_own)
                })
        })
    }
}

fn parse(bytes: &[u8]) -> Outcome {
    match Header::parse(bytes) {
        Ok(header) => Some(Ok(Probe {
            shape: Shape::new(header),
            seal: None,
        })),
        Err(FormatError::Version { version, .. }) => Some(Err((
            Flaw::Newer(version),
            Header::name_in(bytes).map(names::from_stored),
        ))),
        Err(_) => None,
    }
}
