//! Where shards lie.

use std::ops::{Deref, DerefMut};

pub const LINE: usize = 64;

/// An allocation whose pages have been touched.
pub struct Buffer {
    bytes: Vec<u8>,
    start: usize,
}

impl Buffer {
    /// Wherever the allocator puts it.
    pub fn plain(len: usize) -> Self {
        Self {
            bytes: vec![1; len],
            start: 0,
        }
    }

    /// From the start of a cache line.
    pub fn aligned(len: usize) -> Self {
        let mut bytes = vec![1; len + LINE];
        let start = bytes.as_ptr().align_offset(LINE);
        bytes.truncate(start + len);
        Self { bytes, start }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

pub struct Shards {
    buffers: Vec<Buffer>,
    len: usize,
}

impl Shards {
    /// End to end in one buffer, so the last may be short.
    pub fn joined(buffer: Buffer, len: usize) -> Self {
        Self {
            buffers: vec![buffer],
            len,
        }
    }

    /// Each in an ordinary allocation of its own.
    pub fn separate(count: usize, len: usize) -> Self {
        let buffers = (0..count).map(|_| Buffer::plain(len)).collect();
        Self { buffers, len }
    }

    pub fn list(&self) -> Vec<&[u8]> {
        self.buffers
            .iter()
            .flat_map(|buffer| buffer.chunks(self.len))
            .collect()
    }

    pub fn list_mut(&mut self) -> Vec<&mut [u8]> {
        self.buffers
            .iter_mut()
            .flat_map(|buffer| buffer.chunks_mut(self.len))
            .collect()
    }

    /// The one buffer of joined shards.
    pub fn whole(&mut self) -> &mut [u8] {
        assert_eq!(self.buffers.len(), 1, "the shards are separate");
        &mut self.buffers[0]
    }

    /// Overwrites them from shards that lie end to end.
    pub fn copy_from(&mut self, joined: &[u8]) {
        let sources = joined.chunks(self.len);
        for (shard, source) in self.list_mut().into_iter().zip(sources) {
            shard.copy_from_slice(&source[..shard.len()]);
        }
    }

    pub fn spoil(&mut self) {
        self.buffers.iter_mut().for_each(|buffer| buffer.fill(0xEE));
    }
}
