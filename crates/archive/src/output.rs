//! [`store::OutputFile`], with this crate's errors.

use std::io::{self, Write};
use std::path::Path;

use crate::{Cleanup, Error};

/// A file that appears under its name only at [`finish`](Self::finish), whole and flushed to disk.
/// [`store::OutputFile`] says more.
#[derive(Debug)]
pub struct OutputFile(store::OutputFile);

impl OutputFile {
    /// Starts the file at `path`.
    ///
    /// # Errors
    /// If `path` is a folder, or holds data and `overwrite` is false, or cannot be written.
    pub fn create(
        path: impl AsRef<Path>,
        overwrite: bool,
        cleanup: &Cleanup,
    ) -> Result<Self, Error> {
        Ok(Self(store::OutputFile::create(
            path, overwrite, &cleanup.0,
        )?))
    }

    /// As [`create`](Self::create), for a file that is no more open than `mode`, such as that of a
    /// [`Decoder`](crate::Decoder::mode).
    ///
    /// # Errors
    /// As for [`create`](Self::create).
    pub fn create_with_mode(
        path: impl AsRef<Path>,
        overwrite: bool,
        mode: Option<u32>,
        cleanup: &Cleanup,
    ) -> Result<Self, Error> {
        let file = store::OutputFile::create_with_mode(path, overwrite, mode, &cleanup.0);
        Ok(Self(file?))
    }

    /// Flushes the file to disk and gives it its name.
    ///
    /// # Errors
    /// If that fails, or if another file has taken the name and may not be overwritten.
    pub fn finish(self) -> Result<(), Error> {
        Ok(self.0.finish()?)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
