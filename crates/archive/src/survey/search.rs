//! Searching paths and sites for fragment files.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use store::{Place, Roots};

use super::stray::{Flaw, ReadError, Stray};
use super::{Candidate, Edition, Named, sort};
use crate::names::{self, Role};
use crate::{Error, Fault, FaultKind, FileId, Options, Sites, parallel};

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
        survey.sort_out(&found, name.as_deref(), false);
        // A header holds the name whatever its file is called, but looking into all files is slow.
        if name.is_some()
            && !survey
                .named
                .iter()
                .any(|it| it.stands() && it.has_enough_nodes)
        {
            survey.sort_out(&found, name.as_deref(), true);
        }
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
    /// Files that should be fragment files, and that no edition accounts for.
    pub(crate) unplaced: Vec<(Candidate, Flaw)>,
    problems: Vec<Error>,
    pub(crate) roots: Vec<Place>,
    /// The paths that could not be listed, and may hold anything.
    unlisted: Vec<Place>,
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
        let found = survey.list(|root| root.store.find(&root.path, file_name));
        survey.sort_out(&found, Some(file_name), false);
        survey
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
                false => matches!(listing[..], [Err(_)]),
            };
            self.unlisted.extend(has_failed.then(|| root.clone()));
            for entry in listing {
                match entry {
                    Ok(entry) => found.push(Candidate::new((index, root), entry)),
                    Err(error) => self.problems.push(Error::from(error)),
                }
            }
        }
        found.retain(|file| !file.is_in_trash() && seen.insert(file.place.clone()));
        found.sort_by(|a, b| a.place.path.cmp(&b.place.path));
        found
    }

    fn sort_out(&mut self, found: &[Candidate], name: Option<&OsStr>, is_thorough: bool) {
        let wanted = |is_thorough| {
            found
                .iter()
                .filter(move |it| is_wanted(it, name, is_thorough))
        };
        if is_thorough && wanted(true).count() == wanted(false).count() {
            return;
        }
        let (editions, mut unplaced) = sort::sort_out(wanted(is_thorough).cloned().collect());
        unplaced.retain(|(file, _)| {
            name.is_none_or(|name| file.place.name() == name) || file.role == Role::Draft
        });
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
        let ruins = self.unplaced.iter().filter(|(file, flaw)| {
            file.role == Role::Fragment && matches!(flaw, Flaw::NoManifest | Flaw::Newer(_))
        });
        ruins.map(|(file, _)| file)
    }

    /// Whether a site could not be listed. A folder that is not there may still be written to.
    pub(crate) fn is_unlisted(&self, root: &Place) -> bool {
        self.unlisted.contains(root)
    }

    /// Whether the node has no site that could be searched, so that it may hold anything.
    pub(crate) fn is_out_of_reach(&self, node: &str) -> bool {
        let sites = self.sites.as_ref();
        sites.is_some_and(|sites| {
            !sites
                .of_node(node)
                .is_ok_and(|root| !self.is_unlisted(root))
        })
    }

    /// Whether a file lies at the site of its node, if that has one.
    fn site_check(&self, edition: &Edition, file: usize) -> Option<bool> {
        let site = self.sites.as_ref()?.of_node(edition.node_name(file)).ok()?;
        let place = &edition.files[file].found.place;
        let holds =
            |root: &Place| place.at(&root.path) == *root && place.path.starts_with(&root.path);
        let is_within_other = || {
            let mut sites = self.sites.iter().flat_map(|sites| sites.all()).flatten();
            sites.any(|other| other != site && holds(other) && other.path.starts_with(&site.path))
        };
        Some(
            holds(site)
                && (place.path.ancestors().nth(2) == Some(&site.path) || !is_within_other()),
        )
    }

    pub(super) fn is_at_own_site(&self, edition: &Edition, file: usize) -> bool {
        self.site_check(edition, file) == Some(true)
    }

    pub(super) fn is_at_wrong_site(&self, edition: &Edition, file: usize) -> bool {
        self.site_check(edition, file) == Some(false)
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

    /// The nodes that have no file in `edition`, and why.
    pub(crate) fn absent_nodes(&self, edition: &Edition) -> Vec<Fault> {
        let labels: HashSet<_> = edition
            .files
            .iter()
            .map(|file| file.found.label())
            .collect();
        let mut unreadable = HashMap::new();
        for (file, flaw) in &self.unplaced {
            if let Flaw::Unreadable(ReadError(error)) = flaw
                && labels.contains(&file.label())
                && let Some(node) = edition.node_of_folder(file)
            {
                unreadable.insert(node, (&file.place, error.clone()));
            }
        }
        let nodes = edition.layout().map_or(&[][..], mec::Layout::nodes);
        let fault = |index: usize| {
            let node = nodes[index].clone();
            let is_unsearched = |sites: &Arc<Roots>| {
                (sites.of_node(&node)).map_or(true, |root| {
                    root.store.is_remote() && self.is_unlisted(root)
                })
            };
            let (place, kind) = match unreadable.remove(&index) {
                Some((place, error)) => (Some(place.to_string()), FaultKind::Unreadable(error)),
                None if self.sites.as_ref().is_some_and(is_unsearched) => {
                    (None, FaultKind::Unreachable)
                }
                None => (None, FaultKind::Missing),
            };
            Fault { node, place, kind }
        };
        (edition.nodes().complement(nodes.len()).iter().map(fault)).collect()
    }
}

/// Whether a file is worth looking into, in search of fragment files called `name`.
fn is_wanted(file: &Candidate, name: Option<&OsStr>, is_thorough: bool) -> bool {
    let is_local = !file.place.store.is_remote();
    let Some(name) = name else {
        // Looking into each object of a shared bucket would take too long.
        return file.role != Role::Other || is_local;
    };
    let (own, stem) = (file.place.name(), names::original_name(name));
    // Copies are mostly called `f (1).mec` or `f.mec.bak`.
    let is_copy =
        (own.as_encoded_bytes().strip_prefix(stem.as_encoded_bytes())).is_some_and(|rest| {
            rest.first()
                .is_some_and(|next| !next.is_ascii_alphanumeric())
        });
    // A draft has no name yet, and may hold the only whole version.
    own == name
        || file.role == Role::Draft
        || file.is_named()
        || names::is_set_aside_from(own, name)
        || is_local && (is_copy || is_thorough)
}
