//! Where in a file its stored bytes belong, in each of GNU's four notations for holes.

use std::io::Read;
use std::ops::Range;

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::blocks::Blocks;
use super::padding;
use super::pax::{Overrides, decimal};
use crate::Error;

/// Bounds the memory that a map takes.
const MAX_PIECES: usize = 1 << 20;
/// The digits of `u64::MAX`.
const MAX_DIGITS: usize = 20;

/// The parts of a file that the stream holds, in order. The rest is zeros.
pub(super) struct Map {
    pub(super) pieces: Vec<Range<u64>>,
    pub(super) len: u64,
}

impl Map {
    /// Reads the map of a file whose entry has `size` bytes, and stops before its first piece.
    pub(super) fn read(
        blocks: &mut Blocks<impl Read>,
        header: &Header,
        overrides: &Overrides,
        size: u64,
    ) -> Result<Self, Error> {
        let map = match (overrides.sparse_len, overrides.sparse_version) {
            _ if header.entry_type().is_gnu_sparse() => Self::in_headers(blocks, header, size)?,
            (None, 0) => Self::new(&[0, size], size, size),
            (Some(len), 0) => Self::new(&overrides.sparse_map, len, size),
            (Some(len), 1) => Self::in_contents(blocks, len, size)?,
            _ => None,
        };
        map.ok_or_else(|| blocks.malformed("the map of a sparse file is wrong or too long"))
    }

    /// Checks offsets and lengths, given by turns, against the file's length and the stored bytes.
    fn new(numbers: &[u64], len: u64, mut stored: u64) -> Option<Self> {
        let (pairs, []) = numbers.as_chunks() else {
            return None;
        };
        let (mut pieces, mut end) = (Vec::new(), 0);
        for &[offset, count] in pairs {
            if offset < end || pieces.len() == MAX_PIECES {
                return None;
            }
            end = offset.checked_add(count)?;
            stored = stored.checked_sub(count)?;
            pieces.push(offset..end);
        }
        (end <= len && stored == 0).then_some(Self { pieces, len })
    }

    fn in_headers(
        blocks: &mut Blocks<impl Read>,
        header: &Header,
        size: u64,
    ) -> Result<Option<Self>, Error> {
        let mut numbers = Vec::new();
        let mut add = |pieces: &[GnuSparseHeader]| {
            for piece in pieces.iter().filter(|piece| !piece.is_empty()) {
                numbers.extend([piece.offset().ok()?, piece.length().ok()?]);
            }
            (numbers.len() <= 2 * MAX_PIECES).then_some(())
        };
        let Some(header) = header.as_gnu().filter(|gnu| add(&gnu.sparse).is_some()) else {
            return Ok(None);
        };
        let mut goes_on = header.is_extended();
        while goes_on {
            let mut more = GnuExtSparseHeader::new();
            blocks.fill(more.as_mut_bytes())?;
            if add(more.sparse()).is_none() {
                return Ok(None);
            }
            goes_on = more.is_extended();
        }
        Ok((header.real_size().ok()).and_then(|len| Self::new(&numbers, len, size)))
    }

    /// The count of pieces and then their numbers, one to a line, padded to a block.
    fn in_contents(
        blocks: &mut Blocks<impl Read>,
        len: u64,
        size: u64,
    ) -> Result<Option<Self>, Error> {
        let mut used = 0;
        let Some(count) = line(blocks, &mut used)?.filter(|&n| n <= MAX_PIECES as u64) else {
            return Ok(None);
        };
        let numbers = (0..2 * count).map(|_| line(blocks, &mut used));
        let Some(numbers) = numbers.collect::<Result<Option<Vec<_>>, _>>()? else {
            return Ok(None);
        };
        blocks.skip(padding(used))?;
        let stored = size.checked_sub(used + padding(used));
        Ok(stored.and_then(|stored| Self::new(&numbers, len, stored)))
    }
}

/// Reads a number and its newline, and adds their length to `used`.
fn line(blocks: &mut Blocks<impl Read>, used: &mut u64) -> Result<Option<u64>, Error> {
    let mut digits = [0; MAX_DIGITS + 1];
    for at in 0..digits.len() {
        blocks.fill(&mut digits[at..=at])?;
        *used += 1;
        if digits[at] == b'\n' {
            return Ok(decimal(&digits[..at]));
        }
    }
    Ok(None)
}
