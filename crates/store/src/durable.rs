//! The steps that make a file appear whole or not at all, and stay after a power cut.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

/// The folder that holds `path`.
#[must_use]
pub fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

/// Flushes the names in a folder, where the system has a way to.
///
/// # Errors
///
/// The folder is gone, or the disk failed.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
}
