//! The steps that make a file appear whole or not at all, and stay after a power cut.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::cleanup::{Cleanup, Undo};

/// How the name of a file ends that is being written, or was left by a process that was killed.
#[doc(hidden)]
pub const DRAFT_SUFFIX: &str = ".mec-part";
/// How many bytes a file collects before the disk is asked to start on them.
const WRITEBACK_STEP: u64 = 2 << 20;

/// Bounds on the permission bits of a new file.
#[derive(Clone, Copy)]
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has such bits"))]
pub(crate) struct Access {
    pub(crate) most: u32,
    /// These hold whatever `most`, the umask and an older file say.
    pub(crate) least: u32,
}

/// A file under a temporary name beside its target. It is removed unless it is kept.
#[derive(Debug)]
pub(crate) struct TempFile {
    path: PathBuf,
    target: PathBuf,
    undo: Undo,
    written: u64,
    sent_to_disk: u64,
}

impl TempFile {
    /// Creates the file, no more open than `access` and the one that it is to replace. Without
    /// `access` it takes the permissions of that one, if any.
    pub(crate) fn create(
        target: &Path,
        access: Option<Access>,
        cleanup: &Cleanup,
    ) -> io::Result<(Self, File)> {
        let (path, old) = (folder_of(target).join(draft_name()), mode_of(target));
        let (file, undo) = cleanup.shield(|| {
            let file = create_new(&path, access, old)?;
            let path = path.clone();
            io::Result::Ok((file, cleanup.undo(move || drop(fs::remove_file(path)))))
        })??;
        let temp = Self {
            path,
            target: target.to_owned(),
            undo,
            written: 0,
            sent_to_disk: 0,
        };
        Ok((temp, file))
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    pub(crate) fn reopen(&self) -> io::Result<File> {
        File::options().append(true).open(&self.path)
    }

    /// Notes that `len` more bytes are in `file`, and keeps the disk busy so that the final flush
    /// has little left to wait for.
    pub(crate) fn wrote(&mut self, file: &File, len: usize) {
        self.written += len as u64;
        // Whole steps only: a page that is still being filled would go to the disk twice.
        let ready = self.written - self.written % WRITEBACK_STEP;
        if ready > self.sent_to_disk {
            start_writeback(file, self.sent_to_disk, ready - self.sent_to_disk);
            self.sent_to_disk = ready;
        }
    }

    /// Leaves the file where it is, whatever happens next.
    pub(crate) fn keep(&self) {
        self.undo.cancel();
    }

    /// Gives the file its final name. The folder has yet to be flushed.
    pub(crate) fn rename(&self, overwrite: bool) -> io::Result<()> {
        match overwrite {
            true => fs::rename(&self.path, &self.target)?,
            false => rename_new(&self.path, &self.target)?,
        }
        self.keep();
        Ok(())
    }
}

/// A fresh name for a file that is still being written.
#[doc(hidden)]
#[must_use]
pub fn draft_name() -> String {
    format!(".{:016x}{DRAFT_SUFFIX}", fastrand::u64(..))
}

/// The folder that holds `path`.
#[must_use]
pub fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

/// Whether anything has this name, be it a link that leads nowhere.
pub(crate) fn is_taken(path: &Path) -> io::Result<bool> {
    match fs::symlink_metadata(path) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

/// Renames a file unless the new name is taken.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        use rustix::io::Errno;
        match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
            // Some network and removable file systems cannot check and rename in one step.
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
            result => return Ok(result?),
        }
    }
    match is_taken(to)? {
        true => Err(ErrorKind::AlreadyExists.into()),
        false => fs::rename(from, to),
    }
}

/// Makes the names in a folder outlast a power cut. Only Unix has a way to; elsewhere this does
/// nothing.
///
/// # Errors
/// If the folder cannot be opened, or its file system cannot flush it.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match cfg!(unix) {
        true => File::open(folder)?.sync_all(),
        false => Ok(()),
    }
}

/// As [`sync_folder`], for a folder that a user chose: it may be a drop box that cannot be read,
/// or a share that flushes only files.
#[doc(hidden)]
pub fn sync_folder_if_possible(folder: &Path) -> io::Result<()> {
    if_possible(sync_folder(folder))
}

/// Lets a refusal pass: some file systems keep no modes or times, or cannot flush a folder, and
/// some folders belong to others.
#[doc(hidden)]
pub fn if_possible(result: io::Result<()>) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    result.or_else(|error| match error.kind() {
        InvalidInput | PermissionDenied | Unsupported => Ok(()),
        _ => Err(error),
    })
}

/// The permission bits of the file that `path` leads to.
#[cfg(unix)]
pub(crate) fn mode_of(path: &Path) -> Option<u32> {
    use std::os::unix::fs::MetadataExt;
    Some(fs::metadata(path).ok()?.mode() & 0o777)
}

#[cfg(not(unix))]
pub(crate) fn mode_of(_: &Path) -> Option<u32> {
    None
}

/// A private file must not become public by being replaced, even for a moment: whoever opened it
/// then could read all that follows.
#[cfg(unix)]
fn create_new(path: &Path, access: Option<Access>, old: Option<u32>) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
    // The owner may read the file, and write it, since it may have to be opened again.
    let Access { most, least } = access.unwrap_or(Access {
        most: 0o666,
        least: 0o600,
    });
    let mode = most & old.unwrap_or(0o777) | least;
    let file = (File::options().append(true).create_new(true).mode(mode)).open(path)?;
    let wanted = match access {
        // The umask may have taken some of the least.
        Some(_) => (file.metadata().ok().map(|new| new.mode() & 0o777))
            .filter(|mode| mode & least != least),
        None => old,
    };
    if let Some(mode) = wanted {
        // A file system without permissions refuses, and has none to lose.
        let _ = file.set_permissions(fs::Permissions::from_mode(mode | least));
    }
    Ok(file)
}

#[cfg(not(unix))]
fn create_new(path: &Path, _: Option<Access>, _: Option<u32>) -> io::Result<File> {
    File::options().append(true).create_new(true).open(path)
}

/// Linux answers this advice by starting to write the range, without waiting for it.
#[cfg(target_os = "linux")]
fn start_writeback(file: &File, offset: u64, len: u64) {
    use rustix::fs::{Advice, fadvise};
    // Only a hint: the final flush reports any failure.
    let _ = fadvise(file, offset, len.try_into().ok(), Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_writeback(_: &File, _: u64, _: u64) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_folder_that_cannot_be_flushed_is_an_error_unless_a_user_chose_it() {
        use rustix::fs::{CWD, Mode, mkfifoat};
        let folder = tempfile::tempdir().unwrap();
        // A pipe refuses a flush just as such a folder does. It opens only while it has a writer.
        let (unflushable, gone) = (&folder.path().join("pipe"), &folder.path().join("gone"));
        mkfifoat(CWD, unflushable, Mode::RWXU).unwrap();
        let _writer = (File::options().read(true).write(true).open(unflushable)).unwrap();
        let error = sync_folder(unflushable).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        sync_folder_if_possible(unflushable).unwrap();
        sync_folder_if_possible(gone).unwrap_err();
    }
}
