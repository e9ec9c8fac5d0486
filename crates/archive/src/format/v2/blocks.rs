//! A stream of bytes in blocks that each fill one sector, and say where in the stream they belong.

use std::io;
use std::ops::Range;

/// Disks lose whole sectors, so no block crosses a multiple of this.
pub(crate) const SECTOR: u64 = 4096;
/// The marker, the checksum, and the block's offset and length.
const FRAME_LEN: usize = 16;
const ROOM: u64 = SECTOR - FRAME_LEN as u64;
/// The last sector with a copy of the front is 3 to this power, past the end of any file.
const LAST_COPY: u32 = 32;

/// Where the blocks of one stream lie in a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// Where the stream starts in the file. Zeros come first if no block would fit there.
    start: u64,
    /// The length of the copy of the file's front that opens sectors 3, 9, 27 and so on.
    copy_len: u64,
    seed: u32,
}

/// The place of one block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    /// Its offset in the file.
    pub(crate) at: u64,
    /// The offset of its bytes in the stream.
    pub(crate) offset: u64,
}

impl Block {
    pub(crate) const MARKER: &[u8; 4] = b"\xb2MEC";

    /// The bytes of the stream that it has room for.
    pub(crate) fn span(self) -> Range<u64> {
        self.offset..self.offset + ROOM - self.at % SECTOR
    }

    /// The offset in the file at which its sector ends.
    pub(crate) fn end(self) -> u64 {
        (self.at + 1).next_multiple_of(SECTOR)
    }
}

impl Grid {
    pub(super) fn new(start: u64, copy_len: usize, seed: u32) -> Self {
        Self {
            start,
            copy_len: copy_len as u64,
            seed,
        }
    }

    /// The sectors that open with a copy of the front, unless the front itself reaches into them.
    /// No power of three is a multiple of two, and few agree modulo one, so damage that comes at
    /// regular steps spares some.
    pub(crate) fn copy_sectors() -> impl Iterator<Item = u64> {
        (1..=LAST_COPY).map(|power| 3u64.pow(power))
    }

    /// Where the copies lie before offset `end` of the file.
    pub(crate) fn copies(&self, end: u64) -> impl Iterator<Item = u64> {
        let first = self.first().at;
        let starts = Self::copy_sectors().map(|sector| sector * SECTOR);
        starts.filter(move |&at| self.copy_len > 0 && at > first && at < end)
    }

    pub(crate) fn first(&self) -> Block {
        let at = match self.start % SECTOR < ROOM {
            true => self.start,
            false => self.start.next_multiple_of(SECTOR),
        };
        Block { at, offset: 0 }
    }

    pub(crate) fn next(&self, block: Block) -> Block {
        Block {
            at: self.start_in(block.end() / SECTOR),
            offset: block.span().end,
        }
    }

    /// Where the block starts in a sector past the first.
    fn start_in(&self, sector: u64) -> u64 {
        let has_copy = sector > 1 && const { 3u64.pow(LAST_COPY) }.is_multiple_of(sector);
        sector * SECTOR + u64::from(has_copy) * self.copy_len
    }

    /// The block that holds byte `offset` of the stream.
    pub(crate) fn block_of(&self, offset: u64) -> Block {
        let mut block = self.first();
        if let Some(past_first) = offset.checked_sub(block.span().end) {
            let (second, skipped) = (block.end() / SECTOR, past_first / ROOM);
            let between = second..second + skipped;
            let copies = Self::copy_sectors().filter(|sector| between.contains(sector));
            block = Block {
                at: self.start_in(between.end),
                offset: block.span().end + skipped * ROOM - copies.count() as u64 * self.copy_len,
            };
        }
        while block.span().end <= offset {
            block = self.next(block);
        }
        block
    }

    /// The blocks that hold some of `range`.
    pub(crate) fn blocks(&self, range: Range<u64>) -> impl Iterator<Item = Block> {
        let first = (!range.is_empty()).then(|| self.block_of(range.start));
        std::iter::successors(first, |&block| Some(self.next(block)))
            .take_while(move |block| block.offset < range.end)
    }

    /// Where in the file a stream of `len` bytes ends. No stream is empty.
    pub(crate) fn end(&self, len: u64) -> u64 {
        let last = self.block_of(len.saturating_sub(1));
        last.at + FRAME_LEN as u64 + len - last.offset
    }

    /// The offset in the stream and the content of the block at the start of `bytes`, if it is sound.
    pub(crate) fn parse<'a>(&self, bytes: &'a [u8]) -> Option<(u64, &'a [u8])> {
        let (checksum, checked) = bytes.strip_prefix(Block::MARKER)?.split_first_chunk()?;
        let place = u64::from_le_bytes(*checked.first_chunk()?);
        let checked = checked.get(..8 + (place % SECTOR) as usize)?;
        (self.checksum(checked) == *checksum).then(|| (place / SECTOR, &checked[8..]))
    }

    /// Fills in the frame of a block that holds the stream from `offset` on.
    fn close(&self, offset: u64, block: &mut [u8]) {
        let place = offset.wrapping_mul(SECTOR) + (block.len() - FRAME_LEN) as u64;
        block[8..FRAME_LEN].copy_from_slice(&place.to_le_bytes());
        let checksum = self.checksum(&block[8..]);
        block[4..8].copy_from_slice(&checksum);
        block[..4].copy_from_slice(Block::MARKER);
    }

    fn checksum(&self, bytes: &[u8]) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.seed);
        hasher.update(bytes);
        hasher.finalize().to_le_bytes()
    }
}

/// Takes the bytes of a file.
pub(crate) type Take<'a> = dyn FnMut(&[u8]) -> io::Result<()> + 'a;

/// Turns a stream into its blocks.
#[derive(Debug)]
pub(crate) struct BlockWriter {
    grid: Grid,
    copy: Vec<u8>,
    /// The block that is being filled, which starts at `open` in `ready`.
    block: Block,
    open: usize,
    ready: Vec<u8>,
}

impl BlockWriter {
    /// So much is handed on at a time, which keeps it in the cache.
    const BATCH: usize = 256 << 10;

    pub(super) fn new(grid: Grid, copy: Vec<u8>) -> Self {
        let block = grid.first();
        let open = (block.at - grid.start) as usize;
        Self {
            grid,
            copy,
            block,
            open,
            ready: vec![0; open + FRAME_LEN],
        }
    }

    /// Adds to the stream. All blocks that are full have been handed on when it returns.
    pub(crate) fn write(&mut self, parts: &[&[u8]], take: &mut Take<'_>) -> io::Result<()> {
        let len: usize = parts.iter().map(|part| part.len()).sum();
        (self.ready).reserve_exact((len + len / 128).min(Self::BATCH) + 2 * SECTOR as usize);
        for mut bytes in parts.iter().copied() {
            while !bytes.is_empty() {
                if self.room() == 0 {
                    self.open_next();
                }
                if self.open >= Self::BATCH {
                    self.hand_on(take)?;
                }
                let (now, later) = bytes.split_at(self.room().min(bytes.len()));
                self.ready.extend_from_slice(now);
                bytes = later;
            }
        }
        self.hand_on(take)
    }

    /// Ends the stream with a block that may be short.
    pub(crate) fn finish(mut self, take: &mut Take<'_>) -> io::Result<()> {
        (self.grid).close(self.block.offset, &mut self.ready[self.open..]);
        take(&self.ready)
    }

    fn room(&self) -> usize {
        (self.block.end() - self.block.at) as usize - (self.ready.len() - self.open)
    }

    fn open_next(&mut self) {
        (self.grid).close(self.block.offset, &mut self.ready[self.open..]);
        self.block = self.grid.next(self.block);
        if !self.block.at.is_multiple_of(SECTOR) {
            self.ready.extend_from_slice(&self.copy);
        }
        self.open = self.ready.len();
        self.ready.extend_from_slice(&[0; FRAME_LEN]);
    }

    fn hand_on(&mut self, take: &mut Take<'_>) -> io::Result<()> {
        if self.open > 0 {
            take(&self.ready[..self.open])?;
            self.ready.drain(..self.open);
            self.open = 0;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The writer counts its way along, and the reader computes where it must have got to.
    #[test]
    fn every_block_lies_where_the_grid_says() {
        let mut random = fastrand::Rng::with_seed(1);
        for start in [
            0,
            200,
            4079,
            4080,
            4095,
            4096,
            3 * 4096,
            3 * 4096 - 1,
            50_000,
        ] {
            for len in [1, 4080, 8160, random.usize(1..1 << 20), 1 << 20] {
                let copy = vec![7; random.usize(1..=2048)];
                let stream: Vec<u8> = (0..len).map(|index| (index % 251) as u8).collect();
                let (grid, mut file) = (Grid::new(start, copy.len(), 5), vec![1; start as usize]);
                let mut take = |bytes: &[u8]| io::Write::write_all(&mut file, bytes);
                let mut writer = BlockWriter::new(grid, copy.clone());
                for part in stream.chunks(random.usize(1..400_000)) {
                    writer.write(&[part], &mut take).unwrap();
                }
                writer.finish(&mut take).unwrap();

                assert_eq!(grid.end(len as u64), file.len() as u64);
                let mut found = Vec::<u8>::new();
                while found.len() < len {
                    let block = grid.block_of(found.len() as u64);
                    let sector = &file[block.at as usize..file.len().min(block.end() as usize)];
                    let (offset, bytes) = grid.parse(sector).unwrap();
                    assert_eq!(offset, found.len() as u64);
                    found.extend(bytes);
                }
                assert!(found == stream);
                let mut copies = grid.copies(file.len() as u64);
                assert!(copies.all(|at| file[at as usize..].starts_with(&copy)));
            }
        }
    }
}
