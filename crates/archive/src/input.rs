//! Reading a file that must not change meanwhile.

use std::fs::{File, Metadata};
use std::io::{self, Read};

/// A file that fails to read once it has changed.
pub(crate) struct Unchanging<'a> {
    file: &'a File,
    before: Metadata,
}

impl Unchanging<'_> {
    pub(crate) fn new(file: &File) -> io::Result<Unchanging<'_>> {
        let before = file.metadata()?;
        Ok(Unchanging { file, before })
    }
}

impl Read for Unchanging<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        match version(&self.file.metadata()?) == version(&self.before) {
            true => Ok(len),
            false => Err(io::Error::other("it changed while it was being read")),
        }
    }
}

/// What a write to a file changes. A program can set the time of modification back, but not `ctime`.
fn version(file: &Metadata) -> impl PartialEq {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = ();
    (file.len(), file.modified().ok(), changed)
}
