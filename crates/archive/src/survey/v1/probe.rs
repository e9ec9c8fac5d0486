//! Telling what a file of format 1 is, however much of it is left.

use std::io;
use std::io::ErrorKind::{NotFound, UnexpectedEof};

use memchr::memmem;
use store::Source;

use crate::format::{Frame, Prefix, Seal};
use crate::names::Role;
use crate::survey::Candidate;
use crate::survey::stray::{Flaw, ReadError};
use crate::{FormatError, Manifest};

/// How far from its end a file that does not end in a seal is searched for one at first.
pub(super) const NEAR_END: u64 = 4 << 20;
/// How much of a file is read at a time in search of a seal or a record.
const BLOCK: u64 = 64 << 10;
/// A manifest longer than this is hashed before any memory is set aside for it.
const TRUSTED_LEN: u64 = 1 << 20;
/// After so many failed reads in a row, a search for a record gives up on a remote file.
const REMOTE_FAILURES: u32 = 4;
/// How the `._` files start in which macOS keeps the attributes of their namesakes.
const APPLE_DOUBLE: [u8; 4] = [0, 5, 0x16, 7];

/// What the ends of a file show.
#[derive(Clone, Debug)]
pub(in crate::survey) enum Probe {
    /// It has a seal, `shift` bytes later than where that was written.
    Sealed { seal: Seal, shift: i64 },
    /// It should be a fragment file, and has this flaw unless its records tell whose it is.
    Unsealed(Flaw),
    /// It has nothing to do with us.
    Foreign,
}

/// Looks at a file that ends in `tail`.
pub(in crate::survey) fn probe(file: &Candidate, tail: &[u8]) -> Probe {
    let last = tail.last_chunk::<{ Seal::LEN }>();
    match last.map(|last| Seal::parse(last)) {
        Some(Ok(seal)) => {
            let shift = (file.len - Seal::LEN as u64).wrapping_sub(seal.manifest_end()) as i64;
            Probe::Sealed { seal, shift }
        }
        _ => file.probe_within(NEAR_END),
    }
}

impl Candidate {
    /// Looks for a seal in the last `reach` bytes.
    pub(super) fn probe_within(&self, reach: u64) -> Probe {
        let source = self.place.open();
        let start = source.read(0, self.len.min(Frame::START_LEN as u64) as usize);
        let is_companion = self.place.name().as_encoded_bytes().starts_with(b"._");
        if is_companion && (start.as_ref()).is_ok_and(|start| start.starts_with(&APPLE_DOUBLE)) {
            return Probe::Foreign;
        }
        let flaw = match (self.role, start.map(|start| Frame::check_start(&start))) {
            (Role::Draft, _) => return Probe::Unsealed(Flaw::Unfinished),
            (_, Ok(Ok(()))) => Flaw::NoManifest,
            // All its headers are damaged, or it would not have come here.
            (_, Ok(Err(FormatError::Version { version: 2, .. }))) => {
                return Probe::Unsealed(Flaw::Unrecognised);
            }
            (_, Ok(Err(FormatError::Version { version, .. }))) => Flaw::Newer(version),
            (Role::Other, _) if !self.is_named() => return Probe::Foreign,
            (_, Ok(Err(_))) => Flaw::Unrecognised,
            (_, Err(error)) => Flaw::Unreadable(ReadError(error.into())),
        };
        match self.find_seal(&*source, reach) {
            Some(seal) => Probe::Sealed { seal, shift: 0 },
            None => Probe::Unsealed(flaw),
        }
    }

    /// The last seal that lies where it says. Any other is content, which may be a fragment file.
    fn find_seal(&self, source: &dyn Source, reach: u64) -> Option<Seal> {
        let ends = (0..reach.min(self.len))
            .step_by(BLOCK as usize)
            .map(|back| self.len - back);
        let mut blocks = ends.map_while(|end| {
            let start = end.saturating_sub(BLOCK + Seal::LEN as u64);
            Some((start, source.read(start, (end - start) as usize).ok()?))
        });
        blocks.find_map(|(start, block)| {
            memmem::rfind_iter(&block, Seal::MAGIC).find_map(|at| {
                let seal = Seal::parse(&block[at..]).ok()?;
                seal.belongs_at(start + at as u64).then_some(seal)
            })
        })
    }

    /// The file's copy of the manifest that its seal names, if that is whole.
    pub(super) fn manifest(&self, seal: &Seal, shift: i64) -> Option<Manifest> {
        let (offset, len) = (
            seal.manifest_offset.checked_add_signed(shift)?,
            seal.manifest_len,
        );
        let source = self.place.open();
        let is_there = offset + len <= self.len
            && (len <= TRUSTED_LEN || hash(&*source, offset, len).ok()? == seal.manifest_hash);
        let bytes = source
            .read(offset, is_there.then_some(len.try_into().ok()?)?)
            .ok()?;
        (blake3::hash(&bytes) == seal.manifest_hash).then(|| Manifest::from_bytes(&bytes).ok())?
    }

    /// Shows `recognise` what looks like a record, with its offset, until it knows one.
    pub(super) fn find_record<T>(&self, recognise: impl Fn(Prefix, u64) -> Option<T>) -> Option<T> {
        let source = self.place.open();
        let (mut start, mut step, mut failures) = (0, BLOCK, 0);
        while start < self.len {
            // Blocks overlap, so that each prefix is whole in one of them.
            let len = (step + Prefix::LEN as u64).min(self.len - start);
            let block = source.read(start, len as usize);
            failures = if block.is_ok() { 0 } else { failures + 1 };
            // A disk is read past its bad sectors, but the listed length may be far too long.
            let is_end = |error: &io::Error| matches!(error.kind(), UnexpectedEof | NotFound);
            if block.as_ref().is_err_and(is_end)
                || failures == REMOTE_FAILURES && self.place.store.is_remote()
            {
                return None;
            }
            let block = block.unwrap_or_default();
            let known = memmem::find_iter(&block, Prefix::MAGIC)
                .find_map(|at| recognise(Prefix::parse(&block[at..]).ok()?, start + at as u64));
            if known.is_some() {
                return known;
            }
            start += step;
            step = (2 * step).min(16 * BLOCK);
        }
        None
    }
}

fn hash(source: &dyn Source, offset: u64, len: u64) -> io::Result<[u8; 32]> {
    let mut hasher = blake3::Hasher::new();
    for start in (0..len).step_by(TRUSTED_LEN as usize) {
        hasher.update(&source.read(offset + start, TRUSTED_LEN.min(len - start) as usize)?);
    }
    Ok(hasher.finalize().into())
}
