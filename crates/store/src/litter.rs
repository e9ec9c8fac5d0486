//! What systems leave on a disk unasked.

use std::ffi::OsStr;

/// Folders at the top of a disk, which are often closed to users.
const SYSTEM_FOLDERS: [&str; 15] = [
    ".Trashes",
    ".snapshots",
    "#recycle",
    "@Recycle",
    "@eaDir",
    "Recovery",
    "Config.Msi",
    "lost+found",
    "System Volume Information",
    "$RECYCLE.BIN",
    ".Trash",
    ".Spotlight-V100",
    ".fseventsd",
    ".TemporaryItems",
    ".DocumentRevisions-V100",
];

/// What file managers write into a folder that they show.
const VIEW_FILES: [&str; 5] = [
    ".DS_Store",
    ".localized",
    ".directory",
    "Thumbs.db",
    "desktop.ini",
];

pub(crate) fn is_system_folder(name: &OsStr) -> bool {
    is_among(name, &SYSTEM_FOLDERS) || name.as_encoded_bytes().starts_with(b".Trash-")
}

pub(crate) fn is_litter(name: &OsStr) -> bool {
    is_system_folder(name)
        || is_among(name, &VIEW_FILES)
        || name.as_encoded_bytes().starts_with(b"._")
}

fn is_among(name: &OsStr, known: &[&str]) -> bool {
    known.iter().any(|known| name.eq_ignore_ascii_case(known))
}
