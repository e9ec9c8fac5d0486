//! The stored files that a user would count in a folder, each with the fragment files that are its
//! own to verify and to rewrite.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fmt;

use super::candidate::Label;
use super::rules::View;
use super::stray::{Flaw, Stray};
use super::{Candidate, Edition, FragmentFile, Survey, Version};
use crate::names::Role;
use crate::stripes::Blueprint;
use crate::{Error, FileId, Manifest};

/// The files that a [`Survey`] found.
#[derive(Debug)]
pub struct Inventory<'a> {
    /// The stored files, by name. One content under two names or two layouts counts twice.
    pub files: Vec<StoredFile<'a>>,
    /// The fragment files that are part of none of them.
    pub strays: Vec<Stray>,
    survey: &'a Survey,
    id: Option<FileId>,
}

impl Inventory<'_> {
    /// Tells an empty inventory from a healthy one.
    ///
    /// # Errors
    /// If it holds no stored file.
    pub fn require_any(&self) -> Result<(), Error> {
        match self.files.is_empty() {
            true if self.strays.iter().any(Stray::is_damage) => Err(Error::not_found(None, true)),
            true => Err(self.survey.not_found(self.id)),
            false => Ok(()),
        }
    }
}

/// A file's fragments under one name and one layout.
pub struct StoredFile<'a> {
    pub(crate) survey: &'a Survey,
    pub(crate) view: View<'a>,
    pub(crate) edition: &'a Edition,
    pub(crate) blueprint: &'a dyn Blueprint,
    manifest: &'a Manifest,
    /// Its own among the edition's files. The others are only read.
    pub(crate) own: Vec<usize>,
    /// The versions that may be the current one in its stead, which a repair must not harm.
    pub(crate) rivals: Vec<View<'a>>,
    /// Whether the caller gave its id, and so has said that it counts.
    pub(crate) is_chosen: bool,
}

impl<'a> StoredFile<'a> {
    /// Its id.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.manifest.id()
    }

    /// Its manifest. In format 2 the layout is the planned one, and the roots are those of that
    /// format's records, which no [`Record`](crate::Record) is checked against.
    #[must_use]
    pub fn manifest(&self) -> &'a Manifest {
        self.manifest
    }

    /// The name that it was encoded under, as its fragment files tell it.
    #[must_use]
    pub fn name(&self) -> &'a OsStr {
        &self.view.named.name
    }

    /// What its headers say of it.
    #[must_use]
    pub fn version(&self) -> Version {
        self.view.version()
    }

    /// Makes sure that no other version in the same places may be the current one, which would make
    /// a decode by name fail. Giving the inventory an id settles that.
    ///
    /// # Errors
    /// [`Error::Ambiguous`] lists the versions in doubt.
    pub fn require_current(&self) -> Result<(), Error> {
        let rivals = self
            .rivals
            .iter()
            .filter(|it| it.edition.id() != Some(self.id()));
        let ruins = self.ruins();
        let others = (rivals.map(|it| it.version())).chain(ruins.map(Version::of_ruin));
        match Vec::from_iter(others) {
            others if others.is_empty() || self.is_chosen => Ok(()),
            others => Err(Error::ambiguous(others.into_iter().chain([self.version()]))),
        }
    }

    /// The files in its places that are all that is left of some version of its name.
    pub(crate) fn ruins(&self) -> impl Iterator<Item = &'a Candidate> {
        let (survey, view) = (self.survey, self.view);
        survey.ruins_of(&view.named.file_name).filter(move |ruin| {
            let is_beside = |file: &Candidate| file.base() == ruin.base() || file.home == ruin.home;
            survey.sites.is_some() || view.files().any(|(_, file)| is_beside(&file.found))
        })
    }

    pub(crate) fn own_files(&self) -> impl Iterator<Item = &'a FragmentFile> {
        let files = &self.edition.files;
        self.own.iter().map(move |&index| &files[index])
    }
}

impl fmt::Debug for StoredFile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StoredFile").field(&self.version()).finish()
    }
}

impl Survey {
    /// Every stored file, or those with this id.
    ///
    /// What remains of a version that another has replaced is no stored file but a leftover.
    /// Giving the id also lets a repair move other versions out of the way.
    #[must_use]
    pub fn inventory(&self, id: Option<FileId>) -> Inventory<'_> {
        let with_id = || (self.views()).filter(|view| id.is_none() || view.edition.id() == id);
        let mut views: Vec<_> = with_id().filter(|view| view.counts()).collect();
        // A leftover is kept if it is all that there is of the file that was asked for.
        if views.is_empty() && id.is_some() {
            views.extend(
                with_id().filter(|it| it.named.is_published || it.edition.stamp().is_some()),
            );
        }
        let settled = self.views().flat_map(|view| {
            let named = view
                .files()
                .filter(move |it| it.1.found.place.name() == view.named.file_name);
            named.filter(|(_, file)| file.is_settled())
        });
        let taken: HashSet<Label> = settled.map(|(_, file)| file.found.label()).collect();
        let stored =
            |&view: &View<'_>| self.stored_file(self.view(view.index), &taken, id.is_some());
        let mut files: Vec<_> = views.iter().filter_map(stored).collect();
        files.sort_by_key(|file| (file.name(), file.id()));
        let mut strays = self.strays(&files);
        if id.is_some() {
            let unchecked = views
                .iter()
                .filter(|view| view.edition.manifest().is_none());
            let places = unchecked.flat_map(|view| view.files());
            let places: HashSet<_> = places
                .map(|(_, file)| file.found.place.to_string())
                .collect();
            strays.retain(|stray| places.contains(stray.place()));
        }
        Inventory {
            files,
            strays,
            survey: self,
            id,
        }
    }

    /// `taken` has the places of all stored names, where a file of another name does not count.
    fn stored_file<'a>(
        &'a self,
        view: View<'a>,
        taken: &HashSet<Label>,
        is_chosen: bool,
    ) -> Option<StoredFile<'a>> {
        let edition = view.edition;
        let is_own = |&(index, file): &(usize, &FragmentFile)| {
            let is_renamed = file.found.place.name() != view.named.file_name;
            file.found.role.is_settled()
                && !file.is_misplaced(edition)
                && !self.is_at_wrong_site(edition, index)
                && (!is_renamed
                    || file.is_certain
                        && !taken.contains(&file.found.label())
                        && view.named.is_first)
        };
        let is_rival = |other: &View<'_>| {
            let is_content_at_stake =
                other.edition.id() != edition.id() || other.named.has_enough_nodes;
            other.index != view.index
                && other.counts()
                && is_content_at_stake
                && other.shares_places_with(view)
        };
        Some(StoredFile {
            survey: self,
            view,
            edition,
            blueprint: edition.blueprint()?,
            manifest: edition.manifest()?,
            own: view
                .files()
                .filter(is_own)
                .map(|(index, _)| index)
                .collect(),
            rivals: self
                .views_of(&view.named.file_name)
                .filter(is_rival)
                .collect(),
            is_chosen,
        })
    }

    fn strays(&self, files: &[StoredFile<'_>]) -> Vec<Stray> {
        let own = files.iter().flat_map(StoredFile::own_files);
        let mut seen: HashSet<_> = own.map(|file| &file.found.place).collect();
        let mut listed = HashMap::<usize, Vec<&FragmentFile>>::new();
        for file in files {
            (listed.entry(file.view.named.edition).or_default()).extend(file.own_files());
        }
        let counting = self.views().filter(|view| view.counts());
        let counting: HashSet<_> = counting.map(|view| view.named.edition).collect();
        let ids: HashSet<_> = files.iter().map(StoredFile::id).collect();
        let mut strays: Vec<_> = self.unusable().collect();
        for (key, edition) in self.editions.iter().enumerate() {
            for (index, file) in edition.files.iter().enumerate() {
                if !seen.insert(&file.found.place) {
                    continue;
                }
                let is_alias = |own: &&FragmentFile| {
                    own.node == file.node && own.found.is_alias_of(&file.found)
                };
                let flaw = match (listed.get(&key), edition.id()) {
                    _ if !file.is_certain => Flaw::NoManifest,
                    _ if file.found.role == Role::Draft && counting.contains(&key) => {
                        Flaw::Unpublished
                    }
                    _ if file.found.role == Role::Draft => Flaw::Unfinished,
                    (Some(own), _) if own.iter().any(is_alias) => continue,
                    (Some(_), Some(id)) => {
                        let node = edition.node_name(index).to_owned();
                        Flaw::Misplaced { node, id }
                    }
                    _ if counting.contains(&key) && edition.layout().is_none() => Flaw::NoPlacement,
                    _ if counting.contains(&key) => Flaw::NoTable,
                    (_, Some(id)) if ids.contains(&id) => Flaw::OtherLayout,
                    (_, id) => Flaw::OtherFile(id),
                };
                strays.push(file.found.stray(flaw));
            }
        }
        strays.sort_by(|a, b| a.place().cmp(b.place()));
        strays
    }
}
