//! What differs between Unix and Windows, which has no modes and no owners here.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::SystemTime;

use store::durable::if_possible;

pub(super) use platform::*;

/// What has this name, without following a link.
pub(super) fn look(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        found => found.map(Some),
    }
}

pub(super) fn set_time(file: &File, time: Option<SystemTime>) -> io::Result<()> {
    time.map_or(Ok(()), |time| if_possible(file.set_modified(time)))
}

pub(super) fn flush_file(path: &Path) -> io::Result<()> {
    // Windows flushes only what is open for writing.
    let file = File::options().read(true).write(cfg!(windows)).open(path)?;
    file.sync_all()
}

#[cfg(unix)]
mod platform {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};

    use super::*;

    const SETGID: u32 = 0o2000;

    pub(crate) fn to_bytes(name: &OsStr) -> Vec<u8> {
        name.as_bytes().to_vec()
    }

    pub(crate) fn from_bytes(name: &[u8]) -> Option<&OsStr> {
        (!name.contains(&0)).then(|| OsStr::from_bytes(name))
    }

    pub(crate) fn mode(of: &Metadata) -> u32 {
        of.mode() & 0o7777
    }

    pub(crate) fn owner(of: &Metadata) -> (u32, u32) {
        (of.uid(), of.gid())
    }

    pub(crate) fn is_same_disk(a: &Metadata, b: &Metadata) -> bool {
        a.dev() == b.dev()
    }

    pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        is_same_disk(a, b) && a.ino() == b.ino()
    }

    /// Keeps the setgid bit that a folder inherits where a group shares its files.
    pub(crate) fn set_mode(path: &Path, wanted: u32) -> io::Result<()> {
        let old = mode(&fs::metadata(path)?);
        let new = wanted | (old & SETGID);
        match new == old {
            true => Ok(()),
            false => if_possible(fs::set_permissions(path, fs::Permissions::from_mode(new))),
        }
    }

    pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
        fs::DirBuilder::new().mode(0o700).create(path)?;
        // The umask may have taken the owner's rights too.
        set_mode(path, 0o700)
    }

    pub(crate) fn create_file(path: &Path, mode: u32) -> io::Result<File> {
        let mut options = File::options();
        let file = options.write(true).create_new(true).mode(mode).open(path)?;
        set_mode(path, mode).map(|()| file)
    }

    pub(crate) fn create_link(target: &Path, path: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(target, path)
    }

    pub(crate) fn open_folder(path: &Path) -> io::Result<File> {
        File::open(path)
    }
}

#[cfg(windows)]
mod platform {
    use std::os::windows::fs::{OpenOptionsExt, symlink_dir, symlink_file};
    use std::path::{Component, PathBuf};

    use super::*;

    pub(crate) fn to_bytes(name: &OsStr) -> Vec<u8> {
        let forward = |&byte| if byte == b'\\' { b'/' } else { byte };
        name.as_encoded_bytes().iter().map(forward).collect()
    }

    pub(crate) fn from_bytes(name: &[u8]) -> Option<&OsStr> {
        let name = str::from_utf8(name).ok()?;
        (!name.contains('\0')).then(|| OsStr::new(name))
    }

    pub(crate) fn mode(of: &Metadata) -> u32 {
        match (of.is_file(), of.permissions().readonly()) {
            (true, true) => 0o444,
            (true, false) => 0o644,
            (false, _) => 0o755,
        }
    }

    pub(crate) fn owner(_: &Metadata) -> (u32, u32) {
        (0, 0)
    }

    /// Another disk is mounted through a link, and none is followed.
    pub(crate) fn is_same_disk(_: &Metadata, _: &Metadata) -> bool {
        true
    }

    pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        a.file_type() == b.file_type() && a.created().ok() == b.created().ok()
    }

    pub(crate) fn set_mode(_: &Path, _: u32) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    pub(crate) fn create_file(path: &Path, _: u32) -> io::Result<File> {
        File::create_new(path)
    }

    /// Windows must be told whether a link leads to a folder, and tar does not say.
    pub(crate) fn create_link(target: &Path, path: &Path) -> io::Result<()> {
        let target: PathBuf = target.components().collect();
        // Merely looking at `\\host\share` would log in there.
        let is_local = !matches!(target.components().next(), Some(Component::Prefix(_)));
        let mut place = store::durable::folder_of(path).to_owned();
        let is_folder = is_local
            && target.components().all(|part| {
                place.push(part);
                fs::symlink_metadata(&place).is_ok_and(|found| found.is_dir())
            });
        match is_folder {
            true => symlink_dir(target, path),
            false => symlink_file(target, path),
        }
    }

    pub(crate) fn open_folder(path: &Path) -> io::Result<File> {
        const FILE_WRITE_ATTRIBUTES: u32 = 0x100;
        const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
        File::options()
            .access_mode(FILE_WRITE_ATTRIBUTES)
            .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
            .open(path)
    }
}
