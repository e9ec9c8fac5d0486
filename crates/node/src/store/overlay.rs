//! A view of the index for a disk that takes no writes.
//!
//! `redb` must write to a file to recover it from a failed commit. Here those writes stay in
//! memory, so that a node whose disk is full or has turned read-only still serves what it has.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, MutexGuard};

use redb::{BackendError, StorageBackend};
use store::parallel::lock;

#[derive(Debug)]
pub(super) struct Overlay(Mutex<State>);

#[derive(Debug)]
struct State {
    file: File,
    /// How much of the file still shows through.
    file_len: u64,
    len: u64,
    /// Each write with its offset, oldest first. Recovery makes only a few.
    writes: Vec<(u64, Vec<u8>)>,
}

impl Overlay {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let len = file.metadata()?.len();
        Ok(Self(Mutex::new(State {
            file,
            file_len: len,
            len,
            writes: Vec::new(),
        })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }
}

impl StorageBackend for Overlay {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.state().len)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let mut state = self.state();
        let end = offset + out.len() as u64;
        if end > state.len {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let (stored, beyond) =
            out.split_at_mut((state.file_len.clamp(offset, end) - offset) as usize);
        state.file.seek(SeekFrom::Start(offset))?;
        state.file.read_exact(stored)?;
        beyond.fill(0);
        for (at, data) in &state.writes {
            let (from, to) = (offset.max(*at), end.min(at + data.len() as u64));
            if from < to {
                let part = |start: u64| (from - start) as usize..(to - start) as usize;
                out[part(offset)].copy_from_slice(&data[part(*at)]);
            }
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        let mut state = self.state();
        (state.len, state.file_len) = (len, state.file_len.min(len));
        for (at, data) in &mut state.writes {
            data.truncate(len.saturating_sub(*at) as usize);
        }
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.state().writes.push((offset, data.to_vec()));
        Ok(())
    }
}
