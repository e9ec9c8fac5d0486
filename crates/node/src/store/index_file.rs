//! Opening the `redb` file, and telling damage from a format that we do not know.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use redb::{Database, DatabaseError, StorageError};

pub(super) const FILE: &str = "index.redb";
const DAMAGED_FILE: &str = "index.damaged";
const CACHE: usize = 8 << 20;

const REDB_MAGIC: &[u8] = b"redb\x1a\n\xa9\r\n";
const REDB_VERSION: u8 = 3;
/// Where each of the file's two commit slots states its version.
const REDB_VERSION_OFFSETS: [usize; 2] = [64, 192];

/// The file's format version, if `redb` cannot read it. `redb` itself calls a newer one corrupt.
pub(super) fn unknown_version(folder: &Path) -> Option<u8> {
    let (mut file, mut head) = (File::open(folder.join(FILE)).ok()?, [0; 256]);
    file.read_exact(&mut head).ok()?;
    // No format has the number 0, which is what a blank sector holds.
    let is_unknown = |version: &u8| ![0, REDB_VERSION].contains(version);
    let mut versions = REDB_VERSION_OFFSETS.into_iter().map(|at| head[at]);
    versions
        .find(is_unknown)
        .filter(|_| head.starts_with(REDB_MAGIC))
}

/// Verifies all checksums on opening, since plain reads do not.
pub(super) fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder
        .set_cache_size(CACHE)
        .set_check_integrity_on_open(true);
    builder
}

/// An index that fails its check makes way for an empty one.
pub(super) fn open_or_replace(folder: &Path) -> io::Result<Database> {
    let path = folder.join(FILE);
    let open = || builder().create(&path);
    let damage = match catch_unwind(open) {
        Ok(Ok(database)) => return Ok(database),
        Ok(Err(DatabaseError::DatabaseAlreadyOpen | DatabaseError::LockProtocolMismatch)) => {
            return Err(io::Error::new(
                ErrorKind::ResourceBusy,
                "another node is using it",
            ));
        }
        Ok(Err(error)) if !is_damage(&error) => return Err(io::Error::other(error)),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "it cannot be parsed".to_owned(),
    };
    tracing::error!("the index is damaged, and makes way for what other nodes list: {damage}");
    fs::rename(&path, place_for_damaged(folder)?)?;
    open().map_err(io::Error::other)
}

/// A free name, since an index that was set aside earlier may hold the only copy of a manifest.
fn place_for_damaged(folder: &Path) -> io::Result<PathBuf> {
    let (mut path, mut number) = (folder.join(DAMAGED_FILE), 1);
    while path.try_exists()? {
        number += 1;
        path = folder.join(format!("{DAMAGED_FILE}.{number}"));
    }
    Ok(path)
}

/// Whether the file's content is at fault, and not a full disk or a lack of permission.
fn is_damage(error: &DatabaseError) -> bool {
    match error {
        DatabaseError::Storage(StorageError::Corrupted(_)) => true,
        DatabaseError::Storage(StorageError::Io(error)) => {
            matches!(
                error.kind(),
                ErrorKind::InvalidData | ErrorKind::UnexpectedEof
            )
        }
        _ => false,
    }
}

#[cfg(unix)]
pub(super) fn file_id(path: &Path) -> io::Result<u64> {
    fs::metadata(path).map(|file| std::os::unix::fs::MetadataExt::ino(&file))
}

#[cfg(not(unix))]
pub(super) fn file_id(path: &Path) -> io::Result<u64> {
    fs::metadata(path).map(|_| 0)
}
