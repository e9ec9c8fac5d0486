//! Deleting the versions of a name.

use std::ffi::OsStr;

use crate::writing::lock_folders;
use crate::{Error, Survey, names, retire};

/// What [`Survey::remove`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Removal {
    /// The fragment files that it deleted.
    pub removed: Vec<String>,
    /// Files of that name that it left on purpose: copies outside the nodes' folders or under
    /// other file names, drafts that a job may still be writing, and what cannot be recognised.
    pub kept: Vec<String>,
    /// The nodes that it could not reach, and that may still hold a fragment.
    pub unreached: Vec<String>,
    /// Why the other files could not be deleted.
    pub failures: Vec<Error>,
}

impl Survey {
    /// Deletes every version of `name` from the nodes' folders, the oldest first, so that a job
    /// that fails or is cut off never uncovers an older version.
    ///
    /// # Errors
    /// If no such file was found, if the nodes out of reach could rebuild it, or if another job
    /// has changed it since the search. Nothing is deleted then.
    pub fn remove(&self, name: impl AsRef<OsStr>) -> Result<Removal, Error> {
        let name = name.as_ref();
        let file_name = names::fragment_name(name)?;
        let views: Vec<_> = self.views_of(&file_name).collect();
        let is_unreached = |node: &str, is_found: bool| !is_found && self.is_out_of_reach(node);
        let unreached = retire::check_reach("remove", &views, is_unreached)?;
        let (doomed, kept) = retire::files_of(self, &file_name);
        let all = doomed.concat();
        if all.is_empty() {
            return Err(match kept.first() {
                None => Error::NotFound(format!("found no fragment of a file called {name:?}")),
                Some(file) => Error::Input(format!(
                    "nothing was deleted: {} is no finished fragment in a node's folder directly below the given one",
                    file.place
                )),
            });
        }
        let _locks = lock_folders(all.iter().map(|file| &file.place))?;
        if all.iter().any(|file| file.has_changed()) {
            return Err(Error::overtaken("remove", name));
        }
        let removal = self.options.cleanup.shield(|| retire::delete(&doomed));
        Ok(Removal {
            kept: kept.iter().map(|file| file.place.to_string()).collect(),
            unreached,
            ..removal.map_err(|error| Error::io("remove", name.display(), error))?
        })
    }
}
