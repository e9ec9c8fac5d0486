//! A pipe between two threads. The system's would raise SIGPIPE, which kills many programs.

use std::io::{self, Cursor, Read, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

const CHUNK_LEN: usize = 256 << 10;
const CHUNKS: usize = 8;

/// It ends when the writer is dropped.
pub(crate) struct PipeReader {
    chunks: Receiver<Vec<u8>>,
    current: Cursor<Vec<u8>>,
}

/// It fails once the reader is dropped.
pub(crate) struct PipeWriter(SyncSender<Vec<u8>>);

pub(crate) fn pipe() -> (PipeReader, PipeWriter) {
    let ((sender, chunks), current) = (sync_channel(CHUNKS), Cursor::default());
    (PipeReader { chunks, current }, PipeWriter(sender))
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            self.current = Cursor::new(self.chunks.recv().unwrap_or_default());
        }
        self.current.read(buffer)
    }
}

impl Write for PipeWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(CHUNK_LEN)];
        // An empty chunk would look like the end.
        match chunk.is_empty() || self.0.send(chunk.to_vec()).is_ok() {
            true => Ok(chunk.len()),
            false => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
