//! Which of two versions of a name is the later, and whether it replaces the other. These are the
//! rules in `docs/versions.md`, and nothing else orders versions.

use std::collections::HashSet;
use std::ffi::OsStr;

use super::{Candidate, Edition, FragmentFile, Named, Survey, origins};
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
            // One encoding is two versions only if some files lie about its content.
            Some((own, others)) if own == others => {
                self.named.has_enough_nodes && !other.named.has_enough_nodes
            }
            Some((own, others)) => own.generation > others.generation,
            None if self.named.edition == other.named.edition => false,
            // Nothing is at stake between two of one content.
            None if self.edition.id() == other.edition.id()
                && self.edition.stamp() != other.edition.stamp() =>
            {
                self.edition.stamp().is_some()
            }
            // Old files of format 1 that come back are likelier than a return to that format.
            None if other.edition.stamp().is_some() => false,
            None => match (self.occupies(other), other.occupies(self)) {
                (true, true) => self.has_drafts_beside(other) && !other.has_drafts_beside(self),
                (is_later, _) => is_later,
            },
        }
    }

    /// Whether one of its files lies where one of `other` belongs.
    fn occupies(self, other: Self) -> bool {
        let labels: HashSet<_> = other.certain_files().map(|it| it.1.found.label()).collect();
        self.files().any(|(index, file)| {
            file.is_settled()
                && !self.survey.is_at_wrong_site(self.edition, index)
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
        let holds = |&(index, file): &(usize, &FragmentFile)| {
            file.found.role != Role::SetAside && !self.survey.is_at_wrong_site(self.edition, index)
        };
        let held: Vec<_> = self.certain_files().filter(holds).collect();
        let holders: HashSet<_> = held.iter().map(|it| self.edition.node_name(it.0)).collect();
        let elsewhere: HashSet<_> = (earlier.files().map(|(index, _)| index))
            .filter(|&index| !holders.contains(earlier.edition.node_name(index)))
            .collect();
        let is_blocked = !earlier
            .edition
            .is_sufficient(|index| elsewhere.contains(&index));
        let is_same_content =
            self.named.has_enough_nodes && self.edition.id() == earlier.edition.id();
        (is_blocked || is_same_content) && self.is_seconded(&held, earlier)
    }

    fn is_seconded(self, held: &[(usize, &FragmentFile)], earlier: Self) -> bool {
        let all = held.iter().copied().chain(earlier.certain_files());
        let origins = origins(all.map(|(_, file)| &file.found));
        let (own, others) = origins.split_at(held.len());
        let own: HashSet<_> = own.iter().collect();
        let sites = held
            .iter()
            .filter_map(|&(index, _)| self.survey.own_site(self.edition, index));
        // The remains of its own encoding do not speak against a site that is meant to suffice.
        let is_at_home = |index| self.survey.own_site(self.edition, index).is_some();
        let is_remains = earlier.edition.id().is_none() && self.edition.is_same_as(earlier.edition);
        own.len() > 1
            || is_remains && self.edition.is_sufficient(is_at_home)
            || others.iter().all(|origin| own.contains(origin))
            || sites.collect::<HashSet<_>>().len() > 1
    }

    /// Whether the two compete for one set of places, and are not two sets in different folders.
    pub(crate) fn shares_places_with(self, other: Self) -> bool {
        let found = |view: Self| view.files().map(|(_, file)| &file.found);
        let bases: HashSet<_> = found(self).map(Candidate::base).collect();
        let homes: HashSet<_> = found(self).map(|file| &file.home).collect();
        let is_one_set = !(self.named.has_enough_nodes && other.named.has_enough_nodes);
        // A repair writes to the sites, or to the top of the search for want of a better place.
        let is_homeless = |view: Self| {
            !view.files().any(|(_, file)| {
                file.found.role.is_settled()
                    && (file.found.depth >= 2 || self.survey.roots.len() > 1)
                    && file.is_in_own_folder(view.edition)
            })
        };
        self.survey.sites.is_some()
            || is_homeless(self)
            || is_homeless(other)
            || found(other).any(|file| {
                bases.contains(&file.base()) || is_one_set && homes.contains(&file.home)
            })
    }

    /// Whether it is a stored file to verify and repair. One that has been replaced in another
    /// folder still is. One that lacks fragments is not if they are there under an encoding
    /// that is no older.
    pub(super) fn counts(self) -> bool {
        let mut later = self
            .named
            .replaced_by
            .iter()
            .map(|&it| self.survey.view(it));
        let is_whole_twin = |other: View<'_>| {
            other.named.stands()
                && other.named.has_enough_nodes
                && other.edition.id() == self.edition.id()
                && !self.is_later_than(other)
                && other.shares_places_with(self)
        };
        let is_obsolete = |later: View<'_>| {
            // A new encoding that is lost must not hide an old one of the same content.
            let is_worse_twin = later.edition.id() == self.edition.id()
                && self.named.has_enough_nodes
                && !later.named.has_enough_nodes;
            later.shares_places_with(self) && !is_worse_twin
        };
        self.named.is_published
            && !later.any(is_obsolete)
            && (self.named.has_enough_nodes
                || !self
                    .survey
                    .views_of(&self.named.file_name)
                    .any(is_whole_twin))
    }
}
