//! Deleting the versions of a name.

use std::collections::HashSet;
use std::ffi::OsStr;

use mbf::NodeSet;
use store::Place;

use crate::names::{self, Role};
use crate::survey::{Candidate, Flaw, View};
use crate::{Error, Survey};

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
    /// that is cut off never uncovers an older version.
    ///
    /// # Errors
    /// If no such file was found, if the nodes out of reach could rebuild it, or if another job
    /// has changed it since the search. Nothing is deleted then.
    pub fn remove(&self, name: impl AsRef<OsStr>) -> Result<Removal, Error> {
        let name = name.as_ref();
        let file_name = names::fragment_name(name)?;
        let views: Vec<_> = self.views_of(&file_name).collect();
        let unreached = self.check_reach("remove", &views, |_| false)?;
        let (mut doomed, mut kept) = self.files_of(&views);
        for (file, flaw) in self
            .unplaced
            .iter()
            .filter(|it| it.0.place.name() == file_name)
        {
            match file.depth == 2 && *flaw == Flaw::NoManifest {
                true => doomed.push(file),
                false => kept.push(file),
            }
        }
        if doomed.is_empty() {
            return Err(match kept.first() {
                None => Error::NotFound(format!("found no fragment of a file called {name:?}")),
                Some(file) => Error::Input(format!(
                    "nothing was deleted: {} is no finished fragment in a node's folder directly below the given one",
                    file.place
                )),
            });
        }
        let _locks = Place::lock_all(&Vec::from_iter(&self.roots))?;
        if doomed.iter().any(|file| file.has_changed()) {
            return Err(Error::overtaken("remove", name));
        }
        let removal = self.options.cleanup.shield(|| delete(&doomed));
        Ok(Removal {
            kept: kept.iter().map(|file| file.place.to_string()).collect(),
            unreached,
            ..removal.map_err(|error| Error::io("remove", name.display(), error))?
        })
    }

    /// The nodes of `views` that are out of reach and not `overwritten`.
    ///
    /// # Errors
    /// If those could rebuild one, which would then come back with them.
    pub(crate) fn check_reach(
        &self,
        action: &'static str,
        views: &[View<'_>],
        overwritten: impl Fn(&str) -> bool,
    ) -> Result<Vec<String>, Error> {
        let mut all = Vec::new();
        for view in views.iter().filter(|view| view.named.is_published) {
            let Some(layout) = view.edition.layout() else {
                continue;
            };
            let found: NodeSet = view.files().map(|(_, file)| file.node).collect();
            let is_unreached = |&node: &usize| {
                let name = &layout.nodes()[node];
                !found.contains(node) && self.is_out_of_reach(name) && !overwritten(name)
            };
            let unreached: NodeSet = (0..layout.nodes().len()).filter(is_unreached).collect();
            let names = Vec::from_iter(layout.formula().names_of(&unreached).map(str::to_owned));
            if view.named.stands() && layout.is_sufficient(&unreached) {
                let why = format!(
                    "the stored version could still be rebuilt from {}, for which no site can be reached",
                    mbf::list(&names)
                );
                return Err(Error::refused(action, &view.named.name, why));
            }
            all.extend(names);
        }
        all.sort();
        all.dedup();
        Ok(all)
    }

    /// The files of `views` that may be deleted, the oldest version first, and the others.
    pub(crate) fn files_of<'a>(
        &'a self,
        views: &[View<'a>],
    ) -> (Vec<&'a Candidate>, Vec<&'a Candidate>) {
        let mut views = views.to_vec();
        views.sort_by_key(|it| {
            (
                it.named.stands(),
                it.edition.stamp().map(|it| it.generation),
            )
        });
        let (mut doomed, mut kept, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        for view in views {
            let (named, has_name) = (view.named, view.edition.stamp().is_some());
            // Final names go last: the drafts of a version that has none could not be told from a
            // running job's.
            let mut files: Vec<_> = view.files().map(|(_, file)| &file.found).collect();
            files.sort_by_key(|file| file.role.is_settled());
            for file in files.into_iter().filter(|file| seen.insert(&file.place)) {
                let is_ours = match file.role {
                    Role::Fragment => file.place.name() == named.file_name,
                    Role::Draft => has_name && named.is_published,
                    Role::SetAside => {
                        has_name || names::is_set_aside_from(file.place.name(), &named.file_name)
                    }
                    Role::Other => false,
                };
                match is_ours && file.depth == 2 {
                    true => doomed.push(file),
                    false => kept.extend((has_name || file.role.is_settled()).then_some(file)),
                }
            }
        }
        (doomed, kept)
    }
}

/// Deletes the files that are still as they were found. One that two paths lead to goes once.
pub(crate) fn delete(files: &[&Candidate]) -> Removal {
    let (mut removal, mut stores) = (Removal::default(), Vec::new());
    for file in files.iter().filter(|file| !file.has_changed()) {
        let place = &file.place;
        match place.store.remove(&place.path) {
            Ok(()) => removal.removed.push(place.to_string()),
            Err(error) => removal.failures.push(Error::io("remove", place, error)),
        }
        if !stores
            .iter()
            .any(|it| std::sync::Arc::ptr_eq(*it, &place.store))
        {
            stores.push(&place.store);
        }
    }
    let unsettled = stores.into_iter().filter_map(|store| store.settle().err());
    removal.failures.extend(unsettled.map(Error::from));
    removal
}
