//! Which of two versions of a name is the later, and whether it replaces the other. These are the
//! rules of the table in `docs/versions.md`, and nothing else decides between versions.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;
use std::path::{self, Path, PathBuf};

use super::{Candidate, Edition, FragmentFile, Named, Survey};
use crate::names::Role;

/// A version with all that the rules ask about it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) survey: &'a Survey,
    /// Its index in the survey.
    pub(crate) index: usize,
    pub(crate) named: &'a Named,
    pub(crate) edition: &'a Edition,
}

impl Survey {
    pub(crate) fn view(&self, index: usize) -> View<'_> {
        let named = &self.named[index];
        View {
            survey: self,
            index,
            named,
            edition: &self.editions[named.edition],
        }
    }

    pub(crate) fn views(&self) -> impl Iterator<Item = View<'_>> + Clone {
        (0..self.named.len()).map(|index| self.view(index))
    }

    /// The versions whose fragment files have this name. The survey keeps them sorted by it.
    pub(crate) fn views_of(
        &self,
        file_name: &OsStr,
    ) -> impl Iterator<Item = View<'_>> + Clone + use<'_> {
        let start = self.named.partition_point(|it| *it.file_name < *file_name);
        let end = self.named.partition_point(|it| *it.file_name <= *file_name);
        (start..end).map(|index| self.view(index))
    }

    pub(super) fn apply_rules(&mut self) {
        let replaced_by = |earlier: View<'_>| {
            let others = self.views_of(&earlier.named.file_name);
            let later = others.filter(|it| it.named.is_published && it.replaces(earlier));
            later.map(|it| it.index).collect()
        };
        let found: Vec<Vec<usize>> = self.views().map(replaced_by).collect();
        for (named, replaced_by) in self.named.iter_mut().zip(found) {
            named.replaced_by = replaced_by;
        }
    }
}

impl<'a> View<'a> {
    /// Its files, each with its index in the edition.
    pub(crate) fn files(self) -> impl Iterator<Item = (usize, &'a FragmentFile)> + Clone {
        (self.named.files.iter()).map(move |&index| (index, &self.edition.files[index]))
    }

    fn certain_files(self) -> impl Iterator<Item = (usize, &'a FragmentFile)> + Clone {
        self.files().filter(|(_, file)| file.is_certain)
    }

    /// The permissions that all its files have.
    pub(crate) fn mode_of_files(self) -> Option<u32> {
        let places = self.certain_files().map(|(_, file)| &file.found.place);
        (places.filter_map(|place| place.store.mode(&place.path))).reduce(|a, b| a & b)
    }

    /// Generations tell. Format 1 has none, but an encode writes into the places of the version
    /// before it, and one that was cut off leaves its drafts beside that version's files.
    pub(crate) fn is_later_than(self, other: Self) -> bool {
        match self.edition.stamp().zip(other.edition.stamp()) {
            Some((own, others)) => {
                (own.generation, self.named.has_enough_nodes)
                    > (others.generation, other.named.has_enough_nodes)
            }
            None if self.named.edition == other.named.edition => false,
            None => match (self.occupies(other), other.occupies(self)) {
                (true, true) => self.has_drafts_beside(other) && !other.has_drafts_beside(self),
                (is_later, _) => is_later,
            },
        }
    }

    /// Whether one of its files lies where one of `other` belongs.
    fn occupies(self, other: Self) -> bool {
        let labels: HashSet<_> = other.certain_files().map(|it| it.1.found.label()).collect();
        self.files().any(|(_, file)| {
            file.is_settled()
                && file.is_in_own_folder(self.edition)
                && labels.contains(&file.found.label())
                && other.edition.node_of_folder(&file.found).is_some()
        })
    }

    fn has_drafts_beside(self, other: Self) -> bool {
        let folder = |file: &'a FragmentFile| (file.found.base(), file.found.folder_name());
        let settled = other.files().filter(|(_, file)| file.is_settled());
        let folders: HashSet<_> = settled.map(|(_, file)| folder(file)).collect();
        (self.certain_files())
            .any(|(_, file)| file.found.role == Role::Draft && folders.contains(&folder(file)))
    }

    /// One site must not be able to pass a version of its own for the current one, nor an old one.
    fn replaces(self, earlier: Self) -> bool {
        if !self.is_later_than(earlier) {
            return false;
        }
        let counted = self.certain_files();
        let counted =
            counted.filter(|&(index, _)| !self.survey.is_at_wrong_site(self.edition, index));
        let holders: HashSet<_> =
            (counted.clone().map(|it| self.edition.node_name(it.0))).collect();
        let elsewhere: HashSet<_> = (earlier.files().map(|(index, _)| index))
            .filter(|&index| !holders.contains(earlier.edition.node_name(index)))
            .collect();
        let is_blocked = !earlier
            .edition
            .is_sufficient(|index| elsewhere.contains(&index));
        // Writers of format 1 leave what they do not overwrite.
        let is_overwritten = self.edition.stamp().is_none()
            && earlier.edition.stamp().is_none()
            && self.named.has_enough_nodes;

        let own: Vec<_> = counted.clone().map(|(_, file)| &file.found).collect();
        let others: Vec<_> = earlier
            .certain_files()
            .map(|(_, file)| &file.found)
            .collect();
        let origins = Origins::new(&own, &others);
        let at_sites =
            counted.filter(|&(index, _)| self.survey.is_at_own_site(self.edition, index));
        let at_sites: HashSet<_> = at_sites.map(|(_, file)| file.node).collect();
        let is_seconded = origins.are_several() || at_sites.len() >= 2 || origins.are_all();
        (is_blocked || is_overwritten) && is_seconded
    }

    /// Whether the two compete for one set of places, and are not two sets in different folders.
    pub(crate) fn shares_places_with(self, other: Self) -> bool {
        let found = |view: Self| view.files().map(|(_, file)| &file.found);
        let bases: HashSet<_> = found(self).map(Candidate::base).collect();
        let homes: HashSet<_> = found(self).map(|file| &file.home).collect();
        let is_one_set = self.survey.sites.is_some()
            || !(self.named.has_enough_nodes && other.named.has_enough_nodes);
        found(other)
            .any(|file| bases.contains(&file.base()) || is_one_set && homes.contains(&file.home))
    }
}

/// Where some files come from, as far as their paths tell. Whoever controls one folder may have
/// made any number of folders within it, so origins part where the paths of all files part.
pub(super) struct Origins {
    own: HashSet<(usize, PathBuf)>,
    others: HashSet<(usize, PathBuf)>,
}

impl Origins {
    pub(super) fn new(own: &[&Candidate], others: &[&Candidate]) -> Self {
        let folder = |file: &Candidate| {
            let folder = store::durable::folder_of(&file.place.path);
            path::absolute(folder).unwrap_or_else(|_| folder.to_owned())
        };
        let mut by_store = BTreeMap::<usize, Vec<PathBuf>>::new();
        for file in own.iter().chain(others) {
            by_store
                .entry(file.base().0)
                .or_default()
                .push(folder(file));
        }
        let shared_depth = match Vec::from_iter(by_store.values())[..] {
            [folders] => folders.iter().map(|it| shared_depth(it, &folders[0])).min(),
            _ => None,
        };
        let origin = |file: &&Candidate| match shared_depth {
            Some(depth) => (0, folder(file).iter().take(depth + 1).collect()),
            None => (file.root, PathBuf::new()),
        };
        Self {
            own: own.iter().map(origin).collect(),
            others: others.iter().map(origin).collect(),
        }
    }

    /// Whether the own files have more than one origin.
    pub(super) fn are_several(&self) -> bool {
        self.own.len() >= 2
    }

    /// Whether no other file has another origin.
    fn are_all(&self) -> bool {
        self.others.is_subset(&self.own)
    }
}

fn shared_depth(a: &Path, b: &Path) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
