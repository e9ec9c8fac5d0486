//! Searching paths and sites for fragment files.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use store::{Place, Roots, durable};

use super::stray::{Flaw, Stray};
use super::{Candidate, Edition, Named, is_absent, sort};
use crate::names::{self, Role};
use crate::{Error, FileId, Options, Sites, parallel};

/// Where to look for fragment files.
#[derive(Clone, Debug, Default)]
pub struct Search {
    paths: Vec<PathBuf>,
    sites: Option<Sites>,
    name: Option<OsString>,
}

impl Search {
    /// A search of nothing yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a fragment file, or a folder with all that is below it.
    #[must_use]
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push(path.into());
        self
    }

    /// Adds every site. A repair then puts each missing fragment at its node's site.
    #[must_use]
    pub fn sites(mut self, sites: Sites) -> Self {
        self.sites = Some(sites);
        self
    }

    /// Looks only at the fragments that were written for a file called `name`.
    #[must_use]
    pub fn name(mut self, name: impl Into<OsString>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Reads the end of each file that it finds, and one copy of each manifest or placement.
    ///
    /// # Errors
    /// If it finds nothing, and was given a name or could not search some place. Otherwise such
    /// places are among the [`problems`](Survey::problems).
    pub fn run(&self, options: &Options) -> Result<Survey, Error> {
        let name = self.name.as_deref().map(names::fragment_name).transpose()?;
        let none = Sites::new();
        let sites = (self.sites.as_ref().unwrap_or(&none).0).connect(&options.cleanup);
        let paths = self.paths.iter().map(|path| sites.local(path)).collect();
        let mut survey = Survey::new(paths, self.sites.is_some().then(|| sites.into()), options);
        let found = survey.list(|root| root.store.list(&root.path));
        survey.name.clone_from(&self.name);
        survey.sort_out(found, name.as_deref());
        let is_empty = survey.editions.is_empty() && survey.unplaced.is_empty();
        if is_empty && !survey.problems.is_empty() {
            return Err(survey.problems.remove(0));
        }
        match is_empty && name.is_some() {
            true => Err(survey.not_found(None)),
            false => Ok(survey),
        }
    }
}

/// What a [`Search`] found. Decoding starts at [`select`](Self::select), verifying and repairing at
/// [`inventory`](Self::inventory), and listing at [`versions`](Self::versions).
#[derive(Debug)]
pub struct Survey {
    pub(crate) options: Options,
    /// The name that was searched for.
    name: Option<OsString>,
    pub(crate) editions: Vec<Edition>,
    /// By the name of their fragment files.
    pub(super) named: Vec<Named>,
    /// Files that should be fragment files, and that no edition accounts for, by stored name.
    pub(super) unplaced: Vec<(Candidate, Flaw)>,
    problems: Vec<Error>,
    pub(crate) roots: Vec<Place>,
    /// The paths that could not be listed, and may hold anything.
    pub(super) unlisted: Vec<Place>,
    pub(crate) sites: Option<Arc<Roots>>,
}

impl Survey {
    fn new(mut roots: Vec<Place>, sites: Option<Arc<Roots>>, options: &Options) -> Self {
        let (mut problems, mut seen) = (Vec::new(), HashSet::<Place>::from_iter(roots.clone()));
        for site in sites.iter().flat_map(|sites| sites.all()) {
            match site {
                Ok(root) => roots.extend(seen.insert(root.clone()).then(|| root.clone())),
                Err(error) => problems.push(Error::from(error)),
            }
        }
        Self {
            options: options.clone(),
            name: None,
            editions: Vec::new(),
            named: Vec::new(),
            unplaced: Vec::new(),
            problems,
            roots,
            unlisted: Vec::new(),
            sites,
        }
    }

    /// What lies in the nodes' folders under this file name, which is all that a writer asks.
    pub(crate) fn of_places(sites: &Arc<Roots>, file_name: &OsStr, options: &Options) -> Self {
        let mut survey = Self::new(Vec::new(), Some(Arc::clone(sites)), options);
        let mut found = survey.list(|root| root.store.find(&root.path, file_name));
        survey.sort_out(found.clone(), Some(file_name));
        let drafts = survey.drafts_in_gaps(sites);
        if !drafts.is_empty() {
            found.extend(drafts);
            survey.sort_out(found, Some(file_name));
        }
        survey
    }

    /// The drafts in the folders in which a version lacks its file, as when its job was killed.
    fn drafts_in_gaps(&self, sites: &Roots) -> Vec<Candidate> {
        let (mut drafts, mut seen) = (Vec::new(), HashSet::new());
        for edition in &self.editions {
            let nodes = edition.layout().map_or(&[][..], mec::Layout::nodes);
            for node in edition.nodes().complement(nodes.len()).iter() {
                let site = sites
                    .of_node(&nodes[node])
                    .ok()
                    .filter(|it| !self.is_unlisted(it));
                let Some(root) = self.roots.iter().enumerate().find(|it| Some(it.1) == site) else {
                    continue;
                };
                let folder = root.1.join(&edition.folders[node]);
                if seen.insert(folder.clone()) {
                    let entries = folder.store.list(&folder.path).into_iter().flatten();
                    let files = entries.map(|entry| Candidate::new(root, entry));
                    drafts.extend(files.filter(|file| file.role == Role::Draft));
                }
            }
        }
        drafts
    }

    fn list(
        &mut self,
        list: impl Fn(&Place) -> Vec<Result<store::Entry, store::Error>> + Sync,
    ) -> Vec<Candidate> {
        let listings = parallel::map(Place::concurrency(&self.roots), &self.roots, list);
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        for ((index, root), listing) in self.roots.iter().enumerate().zip(listings) {
            // Part of a folder may be closed for good, but a bucket fails as a whole.
            let has_failed = match root.store.is_remote() {
                true => listing.iter().any(Result::is_err),
                false => matches!(listing[..], [Err(_)]) || listing.is_empty() && is_absent(root),
            };
            self.unlisted.extend(has_failed.then(|| root.clone()));
            for entry in listing {
                match entry {
                    Ok(entry) => found.push(Candidate::new((index, root), entry)),
                    Err(error) => self.problems.push(Error::from(error)),
                }
            }
        }
        // Of two sites that lie one within the other, a file belongs to the inner.
        found.sort_by_key(|file| file.depth);
        found.retain(|file| !file.is_in_trash() && seen.insert(file.place.clone()));
        found.sort_by(|a, b| a.place.path.cmp(&b.place.path));
        found
    }

    fn sort_out(&mut self, mut found: Vec<Candidate>, name: Option<&OsStr>) {
        // Looking into each object of a shared bucket would take too long.
        found.retain(|file| match name {
            _ if !file.place.store.is_remote() => true,
            Some(name) => file.may_be_of(name) && file.role != Role::Other,
            None => file.role != Role::Other,
        });
        let (editions, mut unplaced) = sort::sort_out(found, name);
        unplaced.retain(|(file, _)| {
            name.is_none_or(|name| file.stored_name() == name)
                || file.role == Role::Draft && file.header_name.is_none()
        });
        unplaced.sort_by(|a, b| a.0.stored_name().cmp(b.0.stored_name()));
        (self.editions, self.named, self.unplaced) = (Vec::new(), Vec::new(), unplaced);
        for edition in editions {
            let named = Named::all_of((self.editions.len(), &edition), name);
            self.editions.extend((!named.is_empty()).then_some(edition));
            self.named.extend(named);
        }
        self.named.sort_by(|a, b| a.file_name.cmp(&b.file_name));
        self.apply_rules();
    }

    pub(crate) fn not_found(&self, id: Option<FileId>) -> Error {
        let has_ruins = self.unusable().any(|stray| stray.is_damage());
        let is_unfinished = |view: &super::View<'_>| {
            view.named.has_enough_nodes && (self.name.is_none() || view.edition.stamp().is_some())
        };
        let unfinished = self
            .views()
            .filter(is_unfinished)
            .filter_map(|it| it.edition.id());
        match (&self.name, unfinished.min()) {
            _ if id.is_some() || has_ruins => Error::not_found(id, has_ruins),
            (_, Some(id)) => Error::NotFound(format!(
                "found only drafts and files that were set aside; such a file is taken by its id, as {id}"
            )),
            (Some(name), None) => {
                Error::NotFound(format!("found no fragment of a file called {name:?}"))
            }
            (None, None) => Error::not_found(None, false),
        }
    }

    /// The fragment files of versions of which nothing else is known.
    pub(super) fn ruins(&self) -> impl Iterator<Item = &Candidate> {
        ruins_among(&self.unplaced)
    }

    /// The ruins whose fragment files should have this name.
    pub(crate) fn ruins_of(&self, file_name: &OsStr) -> impl Iterator<Item = &Candidate> + use<'_> {
        ruins_among(self.unplaced_of(file_name))
    }

    /// The files that no edition accounts for and that should have this name.
    pub(crate) fn unplaced_of(&self, file_name: &OsStr) -> &[(Candidate, Flaw)] {
        let start = (self.unplaced).partition_point(|it| it.0.stored_name() < file_name);
        let end = (self.unplaced).partition_point(|it| it.0.stored_name() <= file_name);
        &self.unplaced[start..end]
    }

    pub(crate) fn is_newer(&self, file: &Candidate) -> bool {
        (self.unplaced_of(file.stored_name()).iter())
            .any(|it| it.0.place == file.place && matches!(it.1, Flaw::Newer(_)))
    }

    /// The paths and sites that could not be searched.
    #[must_use]
    pub fn problems(&self) -> &[Error] {
        &self.problems
    }

    /// The files that should be fragment files and that no manifest accounts for.
    pub fn unusable(&self) -> impl Iterator<Item = Stray> {
        (self.unplaced.iter()).map(|(file, flaw)| file.stray(flaw.clone()))
    }

    /// Whether `path` leads to a fragment file that was found, which no output should replace.
    #[must_use]
    pub fn has_fragment_at(&self, path: impl AsRef<Path>) -> bool {
        let Ok(path) = fs::canonicalize(path) else {
            return false;
        };
        let files = self.editions.iter().flat_map(|edition| &edition.files);
        let unplaced = (self.unplaced.iter()).filter(|(_, flaw)| *flaw != Flaw::Unrecognised);
        let found = files
            .map(|file| &file.found)
            .chain(unplaced.map(|(file, _)| file));
        let mut places = found.map(|file| &file.place);
        places.any(|place| {
            !place.store.is_remote() && fs::canonicalize(&place.path).is_ok_and(|it| it == path)
        })
    }
}

fn ruins_among(files: &[(Candidate, Flaw)]) -> impl Iterator<Item = &Candidate> {
    let ruins = files.iter().filter(|(file, flaw)| {
        (file.role == Role::Fragment || file.role.is_settled() && file.header_name.is_some())
            && matches!(flaw, Flaw::NoManifest | Flaw::Newer(_))
    });
    ruins.map(|(file, _)| file)
}

/// Whether the file at `path` can be recognised as a fragment file.
pub(crate) fn is_fragment(path: &Path, len: u64) -> bool {
    let folder = Sites::new()
        .0
        .connect(&store::Cleanup::new())
        .local(durable::folder_of(path));
    let file = Candidate::new((0, &folder), store::Entry::new(path, len));
    let (editions, unplaced) = sort::sort_out(vec![file], None);
    !editions.is_empty() || unplaced.iter().any(|(_, flaw)| *flaw != Flaw::Unrecognised)
}
