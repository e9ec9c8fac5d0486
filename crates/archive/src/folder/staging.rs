//! The private folder in which a stream is unpacked.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use store::durable::{DRAFT_SUFFIX, draft_name};
use store::{Cleanup, Undo};

use super::system;

/// A folder that is removed with all it holds when this is dropped, or on a signal.
///
/// The folders in it must stay writable, and names must be made only under [`Cleanup::shield`].
#[derive(Debug)]
pub(super) struct Staging {
    /// Stands for the target. It lies one level down, so that its mode exposes nothing.
    pub(super) root: PathBuf,
    /// The permissions that the umask leaves.
    pub(super) allowed: u32,
    _undo: Undo,
}

impl Staging {
    pub(super) fn create(parent: &Path, cleanup: &Cleanup) -> io::Result<Self> {
        let folder = parent.join(draft_name());
        let root = folder.join("new");
        cleanup.shield(|| {
            system::create_private_folder(&folder)?;
            let undo = cleanup.undo(move || remove(folder));
            // Asking for the umask would change it for a moment, for all threads.
            fs::create_dir(&root)?;
            let allowed = system::mode(&fs::metadata(&root)?) & 0o777;
            system::set_mode(&root, 0o700)?;
            Ok(Self {
                root,
                allowed,
                _undo: undo,
            })
        })?
    }

    /// Whether the name is that of another job's work, which may have been killed.
    pub(super) fn is_name(name: &OsStr) -> bool {
        let name = name.as_encoded_bytes();
        name.starts_with(b".") && name.ends_with(DRAFT_SUFFIX.as_bytes())
    }
}

/// `remove_dir_all` holds a handle for each level, and a stream can nest deeper than they last.
fn remove(folder: PathBuf) {
    let mut pending = vec![(folder, false)];
    while let Some((folder, is_emptied)) = pending.pop() {
        if is_emptied {
            let _ = fs::remove_dir(folder);
            continue;
        }
        // Listed first: some file systems skip names when others vanish meanwhile.
        let children: Vec<_> = fs::read_dir(&folder)
            .into_iter()
            .flatten()
            .flatten()
            .collect();
        pending.push((folder, true));
        for child in children {
            if child.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push((child.path(), false));
            } else if fs::remove_file(child.path()).is_err() {
                // On Windows, a link to a folder goes as a folder.
                let _ = fs::remove_dir(child.path());
            }
        }
    }
}
