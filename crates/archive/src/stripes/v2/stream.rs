//! Reading a stream of blocks from a file that may be damaged, and whose bytes may have moved.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::OnceLock;

use memchr::memmem;
use store::Source;

use crate::FaultKind;
use crate::format::v2::{Block, Grid, SECTOR};
use crate::survey::Candidate;

/// How much of a file is read at a time in search of moved blocks.
const SCAN_STEP: u64 = 1 << 20;
/// How much of a file's end shows whether its blocks have moved.
const END_LEN: u64 = 4 * SECTOR;

/// Where the blocks of a file really lie.
#[derive(Debug, Default)]
pub(super) struct Moves {
    /// From each of these offsets of the stream on, blocks lie so much later than they should.
    shifts: Vec<(u64, i64)>,
    /// Where the last block ends in the stream.
    end: u64,
}

/// What has been learnt of one stream, for all who read it.
#[derive(Debug, Default)]
pub(super) struct Findings {
    moves: OnceLock<Moves>,
    ends_in_place: OnceLock<bool>,
}

pub(super) struct Stream<'a> {
    pub(super) file: &'a Candidate,
    pub(super) source: &'a dyn Source,
    pub(super) grid: Grid,
    /// Whether the file has the length that it was written with.
    pub(super) has_its_len: bool,
    pub(super) findings: &'a Findings,
}

/// Takes bytes of a stream with their offset.
pub(super) type Put<'a> = dyn FnMut(u64, &[u8]) + 'a;

impl Stream<'_> {
    /// Gives `put` all good bytes of `range`, in any order, and says what is wrong with the file
    /// unless all were in their place.
    pub(super) fn read(
        &self,
        range: Range<u64>,
        scratch: &mut Vec<u8>,
        put: &mut Put<'_>,
    ) -> Option<FaultKind> {
        let mut blocks: Vec<Block> = self.grid.blocks(range.clone()).collect();
        let fault = self.read_shifted(&mut blocks, 0, &range, scratch, put)?;
        if matches!(fault, FaultKind::Unreadable(_)) {
            return Some(fault);
        }
        let is_moved = self.findings.moves.get().is_some()
            || self.has_block_off_grid(scratch, self.grid.block_of(range.start).at)
            || !self.has_its_len && !self.ends_in_place();
        if is_moved {
            let shift_of = |block: &Block| self.moves().shift_at(block.offset);
            for group in blocks.chunk_by(|a, b| shift_of(a) == shift_of(b)) {
                let shift = shift_of(&group[0]);
                if shift != 0 {
                    self.read_shifted(&mut group.to_vec(), shift, &range, scratch, put);
                }
            }
        }
        Some(fault)
    }

    /// No less than the length of what is left of the stream.
    pub(super) fn extent(&self) -> u64 {
        match self.ends_in_place() {
            true => self.file.len,
            false => self.moves().end,
        }
    }

    /// Looks for `blocks` this much later than their place, and leaves those that are not there.
    pub(super) fn read_shifted(
        &self,
        blocks: &mut Vec<Block>,
        shift: i64,
        range: &Range<u64>,
        scratch: &mut Vec<u8>,
        put: &mut Put<'_>,
    ) -> Option<FaultKind> {
        let place = |at: u64| at.saturating_add_signed(shift).min(self.file.len);
        let window = place(blocks.first()?.at)..place(blocks.last()?.end());
        let error = self.fill(window.clone(), scratch).err();
        blocks.retain(|block| {
            let bytes = &scratch[(place(block.at) - window.start) as usize..];
            let found = self.grid.parse(bytes).filter(|it| it.0 == block.offset);
            let bytes = found.map_or(&[][..], |(_, bytes)| bytes);
            // The last block of the stream may be short.
            let (start, end) = (
                block.offset.max(range.start),
                block.offset + bytes.len() as u64,
            );
            let wanted_end = block.span().end.min(range.end);
            if start < end {
                let within = |offset: u64| (offset - block.offset) as usize;
                put(start, &bytes[within(start)..within(end.min(wanted_end))]);
            }
            end < wanted_end
        });
        let is_cut = |block: &Block| !self.has_its_len && block.end() > self.file.len;
        blocks.first().map(|block| match error {
            Some(error) => FaultKind::Unreadable(error.into()),
            None if is_cut(block) => FaultKind::CutShort,
            None => FaultKind::Damaged,
        })
    }

    /// Reads a part of the file, with zeros for what cannot be read.
    fn fill(&self, window: Range<u64>, buffer: &mut Vec<u8>) -> io::Result<()> {
        let len = (window.end - window.start) as usize;
        buffer.reserve_exact(len.saturating_sub(buffer.len()));
        buffer.resize(len, 0);
        let Err(error) = self.source.read_at(window.start, buffer) else {
            return Ok(());
        };
        buffer.fill(0);
        // A disk fails a whole read for one bad sector.
        let is_gone = matches!(
            error.kind(),
            ErrorKind::NotFound | ErrorKind::PermissionDenied
        );
        let mut at = window.start;
        while at < window.end && !is_gone && !self.file.place.store.is_remote() {
            let end = (at + 1).next_multiple_of(SECTOR).min(window.end);
            let sector = &mut buffer[(at - window.start) as usize..(end - window.start) as usize];
            if self.source.read_at(at, sector).is_err() {
                sector.fill(0);
            }
            at = end;
        }
        Err(error)
    }

    /// The part of the stream in each sound block of `bytes`, and how far that lies from its place.
    fn blocks_in(&self, bytes: &[u8], start: u64) -> impl Iterator<Item = (Range<u64>, i64)> {
        memmem::find_iter(bytes, Block::MARKER).filter_map(move |at| {
            let (offset, content) = self.grid.parse(&bytes[at..])?;
            let shift = (start + at as u64) as i64 - self.grid.block_of(offset).at as i64;
            Some((offset..offset + content.len() as u64, shift))
        })
    }

    fn has_block_off_grid(&self, bytes: &[u8], start: u64) -> bool {
        self.blocks_in(bytes, start).any(|(_, shift)| shift != 0)
    }

    /// Whether the file was only cut off, so that searching all of it would find nothing new.
    fn ends_in_place(&self) -> bool {
        *self.findings.ends_in_place.get_or_init(|| {
            let (start, mut bytes) = (self.file.len.saturating_sub(END_LEN), Vec::new());
            self.fill(start..self.file.len, &mut bytes).is_ok()
                && (self.blocks_in(&bytes, start).last()).is_some_and(|(_, shift)| shift == 0)
        })
    }

    fn moves(&self) -> &Moves {
        self.findings.moves.get_or_init(|| {
            let (mut moves, mut bytes, mut previous) = (Moves::default(), Vec::new(), None);
            for start in (0..self.file.len).step_by(SCAN_STEP as usize) {
                // Steps overlap, so that each block is whole in one of them.
                let end = (start + SCAN_STEP + SECTOR).min(self.file.len);
                let is_read = self.fill(start..end, &mut bytes).is_ok();
                if !is_read && bytes.iter().all(|&byte| byte == 0) && self.is_beyond_reach(end) {
                    break;
                }
                for (span, shift) in self.blocks_in(&bytes, start) {
                    moves.end = moves.end.max(span.end);
                    if previous.replace((span.end, shift)) != Some((span.start, shift)) {
                        moves.shifts.push((span.start, shift));
                    }
                }
            }
            moves.shifts.sort_by_key(|&(offset, _)| offset);
            moves
        })
    }

    /// Whether a site has failed, or the file ends before `offset` whatever its listing said.
    fn is_beyond_reach(&self, offset: u64) -> bool {
        let is_end = |error: io::Error| {
            matches!(error.kind(), ErrorKind::NotFound | ErrorKind::UnexpectedEof)
        };
        self.file.place.store.is_remote() || self.source.read(offset - 1, 1).is_err_and(is_end)
    }
}

impl Moves {
    fn shift_at(&self, offset: u64) -> i64 {
        let after = self.shifts.partition_point(|&(start, _)| start <= offset);
        after.checked_sub(1).map_or(0, |index| self.shifts[index].1)
    }
}
