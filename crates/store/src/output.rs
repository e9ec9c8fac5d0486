//! A file that a user has asked for by its path.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::cleanup::Cleanup;
use crate::durable::{self, Access, TempFile};
use crate::error::Error;

/// A file that appears under its name only at [`finish`](Self::finish), whole and flushed to disk.
///
/// Dropping it sooner leaves nothing behind, and an older file of that name as it was. A device or
/// a named pipe is written to directly and never replaced, and a symbolic link is followed.
/// Writes are not buffered.
#[derive(Debug)]
pub struct OutputFile {
    file: File,
    temp: Option<TempFile>,
    path: PathBuf,
    overwrite: bool,
    cleanup: Cleanup,
}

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
        Self::create_with_mode(path, overwrite, None, cleanup)
    }

    /// As [`create`](Self::create), with a limit on the file's permissions, if `mode` is given.
    ///
    /// On Unix the file has, from its first moment, only those bits of `mode & 0o777` that the
    /// umask and any file it replaces allow. Its owner may always read it. A device or a pipe keeps
    /// its permissions.
    ///
    /// # Errors
    /// As for [`create`](Self::create).
    pub fn create_with_mode(
        path: impl AsRef<Path>,
        overwrite: bool,
        mode: Option<u32>,
        cleanup: &Cleanup,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let failed = |error| Error::io("write", path.display(), error);
        let old = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            result => Some(result.map_err(failed)?),
        };
        let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if ends_as_folder || old.as_ref().is_some_and(Metadata::is_dir) {
            let why = format!("{} names a folder, not a file", path.display());
            return Err(Error::Input(why));
        }
        let is_stream = is_descriptor(path) || old.as_ref().is_some_and(is_stream);
        if !overwrite && !is_stream && durable::is_taken(path).map_err(failed)? {
            return Err(Error::Exists(path.display().to_string()));
        }
        let (temp, file) = open(path, old.as_ref(), mode, cleanup).map_err(failed)?;
        Ok(Self {
            file,
            temp,
            path: path.to_owned(),
            overwrite,
            cleanup: cleanup.clone(),
        })
    }

    /// Flushes the file to disk and gives it its name.
    ///
    /// # Errors
    /// If that fails, or if another file has taken the name and may not be overwritten.
    pub fn finish(self) -> Result<(), Error> {
        let result = match &self.temp {
            Some(temp) => self.put_in_place(temp),
            None if self.file.metadata().is_ok_and(|file| !is_stream(&file)) => {
                self.file.sync_all()
            }
            None => Ok(()),
        };
        result.map_err(|error| Error::io("write", self.path.display(), error))
    }

    fn put_in_place(&self, temp: &TempFile) -> io::Result<()> {
        self.file.sync_all()?;
        self.cleanup.shield(|| temp.rename(self.overwrite))??;
        durable::sync_folder_if_possible(durable::folder_of(temp.target()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.file.write(bytes)?;
        if let Some(temp) = &mut self.temp {
            temp.wrote(&self.file, len);
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn open(
    path: &Path,
    old: Option<&Metadata>,
    mode: Option<u32>,
    cleanup: &Cleanup,
) -> io::Result<(Option<TempFile>, File)> {
    let target = match old {
        Some(_) if is_descriptor(path) => {
            return Ok((None, File::options().append(true).open(path)?));
        }
        Some(old) if !old.is_file() => return Ok((None, File::options().write(true).open(path)?)),
        Some(_) => fs::canonicalize(path)?,
        None => path.to_owned(),
    };
    let access = mode.map(|mode| Access {
        most: mode & 0o777,
        least: 0o400,
    });
    let (temp, file) = TempFile::create(&target, access, cleanup)?;
    Ok((Some(temp), file))
}

/// Whether the path stands for a file that the caller has opened for us.
fn is_descriptor(path: &Path) -> bool {
    let folders = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    folders.iter().any(|start| path.starts_with(start))
}

/// Whether writing to the file destroys nothing. A disk is no stream.
fn is_stream(file: &Metadata) -> bool {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_block_device(&file.file_type()) {
        return false;
    }
    !file.is_file()
}
