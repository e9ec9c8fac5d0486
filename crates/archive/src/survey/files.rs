//! The stored files that a user would count in a folder, each with the fragment files that are its
//! own to verify and to rewrite.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use mbf::NodeSet;

use super::editions::{Edition, FragmentFile};
use super::search::Survey;
use super::stray::{Flaw, Stray};
use crate::names::{self, Role};
use crate::{Error, FileId, Manifest};

/// A home and a file name.
type Label = (PathBuf, OsString);

/// The files that a [`Survey`] found.
#[derive(Debug)]
pub struct Inventory<'a> {
    /// The stored files, by name. One content under two names or two layouts counts twice.
    pub files: Vec<StoredFile<'a>>,
    /// The fragment files that are part of none of them.
    pub strays: Vec<Stray>,
    id: Option<FileId>,
}

impl Inventory<'_> {
    /// Tells an empty inventory from a healthy one.
    ///
    /// # Errors
    /// If it holds no stored file.
    pub fn require_any(&self) -> Result<(), Error> {
        match self.files.is_empty() {
            true => Err(Error::not_found(
                self.id,
                self.strays.iter().any(Stray::is_damage),
            )),
            false => Ok(()),
        }
    }
}

/// A file's fragments under one name and one layout.
#[derive(Debug)]
pub struct StoredFile<'a> {
    pub(crate) survey: &'a Survey,
    pub(crate) edition: &'a Edition,
    /// The name of its fragment files.
    pub(crate) name: &'a OsStr,
    /// Its own among the edition's files. The others are only read.
    pub(crate) own: Vec<usize>,
    /// The fragment files of other versions that can be rebuilt, which a repair must leave alone.
    pub(crate) rivals: Vec<(FileId, &'a FragmentFile)>,
}

impl<'a> StoredFile<'a> {
    /// Its id.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.edition.manifest.id()
    }

    /// Its manifest.
    #[must_use]
    pub fn manifest(&self) -> &'a Manifest {
        &self.edition.manifest
    }

    /// The name that it was encoded under, as its fragment files tell it.
    #[must_use]
    pub fn name(&self) -> &'a OsStr {
        names::original_name(self.name)
    }

    pub(crate) fn own_files(&self) -> impl Iterator<Item = &'a FragmentFile> {
        let files = &self.edition.files;
        self.own.iter().map(move |&index| &files[index])
    }

    fn nodes(&self) -> NodeSet {
        self.own_files().map(|file| file.node).collect()
    }

    /// Whether `other` lies in some of its places and is whole, or is a more complete encoding of
    /// the same content. An encode under a new policy leaves such remains.
    fn is_replaced_by(&self, other: &Self) -> bool {
        let [(have, need), (other_has, other_needs)] =
            [self, other].map(|file| (file.nodes().len(), file.edition.frame.node_count()));
        let is_better = other_has * need > have * other_needs
            && (other_has == other_needs || other.id() == self.id());
        let takes_a_place = |file: &FragmentFile| {
            file.is_sealed
                && self.edition.node_of_folder(&file.found).is_some()
                && self.labels().any(|label| label == file.found.label())
        };
        // A file without a seal may be needed by both, which makes them rivals.
        is_better
            && self.own_files().all(|file| file.is_sealed)
            && other.edition.has_enough_nodes()
            && other.own_files().any(takes_a_place)
    }

    fn labels(&self) -> impl Iterator<Item = Label> {
        let named = self
            .own_files()
            .filter(|file| file.found.place.name() == self.name);
        named.map(|file| file.found.label())
    }
}

impl Survey {
    /// Every stored file, or those with this id.
    ///
    /// What remains of a version that another has replaced is no stored file but a leftover.
    /// Giving the id also lets a repair move other versions out of the way.
    #[must_use]
    pub fn inventory(&self, id: Option<FileId>) -> Inventory<'_> {
        let mut files: Vec<_> = (self.editions.iter())
            .flat_map(|edition| self.named_files(edition))
            .collect();
        adopt_renamed(&mut files);
        drop_leftovers(&mut files, id);
        find_rivals(&mut files, id);
        let strays = match id {
            None => self.strays(&files),
            Some(_) => Vec::new(),
        };
        files.retain(|file| id.is_none_or(|id| id == file.id()));
        files.sort_by_key(|file| (file.name, file.id()));
        Inventory { files, strays, id }
    }

    /// One stored file for the commonest name in the edition, and one for each other name that two
    /// nodes have in their folders.
    fn named_files<'a>(&'a self, edition: &'a Edition) -> Vec<StoredFile<'a>> {
        let settled = || (edition.files.iter()).filter(|file| file.found.role.is_settled());
        let sealed = settled().filter(|file| file.is_sealed);
        let labels: HashSet<Label> = sealed.map(|file| file.found.label()).collect();
        let mut by_name = BTreeMap::<&OsStr, Vec<usize>>::new();
        for (index, file) in edition.files.iter().enumerate() {
            if labels.contains(&file.found.label()) {
                let own = by_name.entry(file.found.place.name()).or_default();
                own.extend((!file.is_misplaced(edition)).then_some(index));
            }
        }
        let nodes_at_home = |file: &StoredFile<'_>| {
            let at_home = file.own_files().filter(|own| own.is_in_own_folder(edition));
            at_home.map(|own| own.node).collect::<NodeSet>().len()
        };
        let stored = |(name, own)| StoredFile {
            survey: self,
            edition,
            name,
            own,
            rivals: Vec::new(),
        };
        let mut files: Vec<_> = by_name.into_iter().map(stored).collect();
        files.sort_by_cached_key(|file| {
            Reverse((nodes_at_home(file), Role::of(file.name) == Role::Fragment))
        });
        let named = files.iter().take_while(|file| nodes_at_home(file) >= 2);
        files.truncate(named.count().max(1));
        files
    }

    fn strays(&self, files: &[StoredFile<'_>]) -> Vec<Stray> {
        let own = files.iter().flat_map(StoredFile::own_files);
        let mut seen: HashSet<_> = own.map(|file| &file.found.place).collect();
        let listed: HashSet<_> = files.iter().map(|file| file.edition.key()).collect();
        let ids: HashSet<_> = files.iter().map(StoredFile::id).collect();
        let mut strays: Vec<_> = self.unusable().collect();
        for edition in &self.editions {
            let id = edition.manifest.id();
            for file in &edition.files {
                let flaw = match (file.is_sealed, file.found.role) {
                    (false, _) => Flaw::NoManifest,
                    (true, Role::Draft) => Flaw::Unfinished,
                    _ if listed.contains(&edition.key()) => {
                        let node = edition.frame.layout.nodes()[file.node].clone();
                        Flaw::Misplaced { node, id }
                    }
                    _ if ids.contains(&id) => Flaw::OtherLayout,
                    _ => Flaw::OtherFile(id),
                };
                if seen.insert(&file.found.place) {
                    strays.push(file.found.stray(flaw));
                }
            }
        }
        strays.sort_by(|a, b| a.place().cmp(b.place()));
        strays
    }
}

impl Edition {
    fn key(&self) -> *const Self {
        self
    }
}

/// Gives sealed files under other names to the first stored file of their edition, unless they
/// have the name of some stored file.
fn adopt_renamed(files: &mut [StoredFile<'_>]) {
    let taken: HashSet<Label> = files.iter().flat_map(StoredFile::labels).collect();
    for group in files.chunk_by_mut(|a, b| a.edition.key() == b.edition.key()) {
        let names: Vec<&OsStr> = group.iter().map(|file| file.name).collect();
        let edition = group[0].edition;
        let is_renamed = |file: &FragmentFile| {
            file.is_sealed
                && file.found.role.is_settled()
                && !file.is_misplaced(edition)
                && !names.contains(&file.found.place.name())
                && !taken.contains(&file.found.label())
        };
        let all = edition.files.iter().enumerate();
        (group[0].own).extend(
            all.filter(|(_, file)| is_renamed(file))
                .map(|(index, _)| index),
        );
    }
}

fn drop_leftovers(files: &mut Vec<StoredFile<'_>>, wanted: Option<FileId>) {
    let rebuildable = files.iter().filter(|file| file.edition.has_enough_nodes());
    let current: HashSet<Label> = rebuildable.flat_map(StoredFile::labels).collect();
    let mut by_name = HashMap::<&OsStr, Vec<&StoredFile<'_>>>::new();
    for file in files.iter() {
        by_name.entry(file.name).or_default().push(file);
    }
    let is_leftover = |file: &StoredFile<'_>| match file.edition.has_enough_nodes() {
        true => by_name[file.name]
            .iter()
            .any(|other| file.is_replaced_by(other)),
        false => (file.own_files()).all(|own| current.contains(&own.found.label())),
    };
    let leftovers: Vec<bool> = files.iter().map(is_leftover).collect();
    // A leftover is kept if it is all that there is of the file that was asked for.
    let is_current =
        |(file, is_leftover): (&StoredFile<'_>, &bool)| Some(file.id()) == wanted && !is_leftover;
    let spared = wanted.filter(|_| !files.iter().zip(&leftovers).any(is_current));
    let mut leftovers = leftovers.into_iter();
    files.retain(|file| leftovers.next() == Some(false) || Some(file.id()) == spared);
}

fn find_rivals<'a>(files: &mut [StoredFile<'a>], chosen: Option<FileId>) {
    let mut by_name = HashMap::<&OsStr, Vec<(&'a Edition, &'a FragmentFile)>>::new();
    for file in files.iter().filter(|file| file.edition.has_enough_nodes()) {
        if chosen.is_none_or(|id| id == file.id()) {
            // A file without a seal may belong to both versions, and be needed by either.
            let own = file.own_files().map(|own| (file.edition, own));
            by_name.entry(file.name).or_default().extend(own);
        }
    }
    for file in files {
        let homes: HashSet<&Path> = file.own_files().map(|own| &*own.found.home).collect();
        file.rivals = (by_name.get(file.name).into_iter().flatten())
            .filter(|(edition, _)| edition.key() != file.edition.key())
            .filter(|(_, rival)| homes.contains(&*rival.found.home))
            .map(|&(edition, rival)| (edition.manifest.id(), rival))
            .collect();
    }
}
