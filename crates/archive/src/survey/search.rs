//! Searching paths and sites for fragment files.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use store::{Entry, Place, Roots};

use super::editions::{self, Edition};
use super::probe::Candidate;
use super::stray::{Flaw, ReadError, Stray};
use crate::names::{self, Role};
use crate::{Error, Fault, FaultKind, Options, Sites, parallel};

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

    /// Reads the end of each file that it finds, and one copy of each manifest.
    ///
    /// # Errors
    /// If it finds nothing, and was given a name or could not search some place. Otherwise such
    /// places are among the [`problems`](Survey::problems).
    pub fn run(&self, options: &Options) -> Result<Survey, Error> {
        let name = self.name.as_deref().map(names::fragment_name).transpose()?;
        let none = Sites::new();
        let sites = (self.sites.as_ref().unwrap_or(&none).0).connect(&options.cleanup);
        let mut roots: Vec<_> = self.paths.iter().map(|path| sites.local(path)).collect();
        let mut problems = Vec::new();
        for site in sites.all() {
            match site {
                Ok(root) if roots.contains(root) => {}
                Ok(root) => roots.push(root.clone()),
                Err(error) => problems.push(Error::from(error)),
            }
        }
        let mut survey = Survey::of(roots, name.as_deref(), options);
        survey.sites = self.sites.is_some().then_some(sites);
        survey.problems.extend(problems);
        let is_empty = survey.editions.is_empty() && survey.unplaced.is_empty();
        if is_empty && !survey.problems.is_empty() {
            return Err(survey.problems.remove(0));
        }
        match &self.name {
            Some(name) if is_empty => Err(Error::NotFound(format!(
                "found no fragment of a file called {name:?}"
            ))),
            _ => Ok(survey),
        }
    }
}

/// What a [`Search`] found. Decoding starts at [`select`](Self::select), and verifying and
/// repairing at [`inventory`](Self::inventory).
#[derive(Debug)]
pub struct Survey {
    pub(crate) options: Options,
    pub(crate) editions: Vec<Edition>,
    /// Files that should be fragment files, and that no manifest accounts for.
    unplaced: Vec<(Candidate, Flaw)>,
    problems: Vec<Error>,
    pub(crate) roots: Vec<Place>,
    /// The remote sites that could not be listed, and may hold anything.
    pub(crate) unlisted: Vec<Place>,
    pub(crate) sites: Option<Roots>,
}

impl Survey {
    fn of(roots: Vec<Place>, name: Option<&OsStr>, options: &Options) -> Self {
        let listings = parallel::map(Place::concurrency(&roots), &roots, |root| {
            root.store.list(&root.path)
        });
        let (mut candidates, mut problems) = (Vec::new(), Vec::new());
        let (mut seen, mut unlisted) = (HashSet::new(), Vec::new());
        for (root, listing) in roots.iter().zip(listings) {
            if root.store.is_remote() && listing.iter().any(Result::is_err) {
                unlisted.push(root.clone());
            }
            for entry in listing {
                match entry {
                    Ok(entry) => candidates.push(candidate(root, entry)),
                    Err(error) => problems.push(Error::from(error)),
                }
            }
        }
        candidates.retain(|file| is_wanted(file, name) && seen.insert(file.place.clone()));
        candidates.sort_by(|a, b| a.place.path.cmp(&b.place.path));
        let (editions, unplaced) = editions::sort_out(candidates);
        Self {
            options: options.clone(),
            editions,
            unplaced,
            problems,
            roots,
            unlisted,
            sites: None,
        }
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
        let nodes = edition.frame.layout.nodes();
        let fault = |index: usize| {
            let node = nodes[index].clone();
            let is_unsearched = |sites: &Roots| {
                !(sites.of_node(&node)).is_ok_and(|root| !self.unlisted.contains(root))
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

fn candidate(root: &Place, entry: Entry) -> Candidate {
    let below_root = entry.path.strip_prefix(&root.path).ok();
    let home = below_root.and_then(|path| path.ancestors().nth(2));
    Candidate {
        home: home.map(Path::to_owned).unwrap_or_default(),
        is_named: entry.path == root.path,
        role: Role::of(entry.path.file_name().unwrap_or_default()),
        len: entry.len,
        place: root.at(entry.path),
    }
}

fn is_wanted(file: &Candidate, name: Option<&OsStr>) -> bool {
    match name {
        // A draft has no name yet, and may hold the only whole version.
        Some(name) => file.place.name() == name || file.role == Role::Draft,
        // Looking into each object of a shared bucket would take too long.
        None => file.role != Role::Other || !file.place.store.is_remote(),
    }
}
