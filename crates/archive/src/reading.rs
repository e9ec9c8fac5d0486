//! Reading a file that must not change meanwhile.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};

use crate::Error;
use crate::writing::Input;

/// Gives `store` the rest of an open file, which fails to read once it has changed.
pub(crate) fn with_file<T>(
    mut file: &File,
    name: &OsStr,
    store: impl FnOnce(Input<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let failed = |error| Error::read(name.display(), error);
    let mut watched = Unchanging::new(file).map_err(failed)?;
    let mode = mode_of(&watched.before);
    if !watched.before.is_file() {
        let (reader, len, mode) = (&mut file, None, mode.map(|mode| mode & 0o666));
        return store(Input {
            reader,
            name,
            len,
            mode,
        });
    }
    let len = (watched.before.len()).saturating_sub(file.stream_position().map_err(failed)?);
    store(Input {
        reader: &mut watched,
        name,
        // Files in /proc say that they are empty.
        len: Some(len).filter(|&len| len > 0),
        mode,
    })
}

fn mode_of(file: &Metadata) -> Option<u32> {
    #[cfg(unix)]
    let mode = Some(std::os::unix::fs::MetadataExt::mode(file) & 0o777);
    #[cfg(not(unix))]
    let mode = Some(file).and(None);
    mode
}

/// A file that fails to read once it has changed.
pub(crate) struct Unchanging<'a> {
    file: &'a File,
    pub(crate) before: Metadata,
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
