//! An edition under one name: what a user calls a version of a file.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::{OsStr, OsString};

use super::{Edition, FragmentFile};
use crate::names::{self, Role};

#[derive(Debug)]
pub(crate) struct Named {
    /// Its index in the survey.
    pub(crate) edition: usize,
    /// Whether it is the first name of its edition, which owns the renamed files.
    pub(super) is_first: bool,
    pub(crate) name: OsString,
    /// The name of its fragment files.
    pub(crate) file_name: OsString,
    /// The edition's files that are not those of another name.
    pub(crate) files: Vec<usize>,
    /// Whether one of them has got a lasting name, or was named by the caller.
    pub(crate) is_published: bool,
    pub(crate) has_enough_nodes: bool,
    /// The published versions that replace it, by their index in the survey.
    pub(crate) replaced_by: Vec<usize>,
}

impl Named {
    /// The names of an edition, or only that whose fragment files are called `wanted`.
    pub(super) fn all_of((index, edition): (usize, &Edition), wanted: Option<&OsStr>) -> Vec<Self> {
        let names = match edition.stamp() {
            Some(stamp) => {
                let name = names::from_stored(&stamp.name);
                Vec::from_iter(names::fragment_name(&name).ok().map(|file| (name, file)))
            }
            None => (file_names(edition, wanted).into_iter())
                .map(|file| (names::original_name(file).to_owned(), file.to_owned()))
                .collect(),
        };
        let has_enough_nodes = edition.has_enough_nodes();
        let mut by_name: HashMap<&OsStr, Vec<usize>> =
            names.iter().map(|it| (&*it.1, Vec::new())).collect();
        let mut shared = Vec::new();
        for (index, file) in edition.files.iter().enumerate() {
            by_name
                .get_mut(file.found.place.name())
                .unwrap_or(&mut shared)
                .push(index);
        }
        let named = |(name, file_name): &(OsString, OsString)| {
            let mut files = [&by_name[&**file_name][..], &shared].concat();
            files.sort_unstable();
            let is_published = |&file: &usize| {
                let file = &edition.files[file];
                file.is_settled() || file.is_certain && file.found.is_named()
            };
            Self {
                edition: index,
                is_first: names[0].1 == *file_name,
                name: name.clone(),
                file_name: file_name.clone(),
                is_published: files.iter().any(is_published),
                files,
                has_enough_nodes,
                replaced_by: Vec::new(),
            }
        };
        let is_wanted = |it: &Self| wanted.is_none_or(|wanted| it.file_name == wanted);
        names.iter().map(named).filter(is_wanted).collect()
    }

    pub(crate) fn stands(&self) -> bool {
        self.is_published && self.replaced_by.is_empty()
    }
}

/// Format 1 stores no name. Each that a file has in its own node's folder is one, and failing that
/// the commonest.
fn file_names<'a>(edition: &'a Edition, wanted: Option<&'a OsStr>) -> BTreeSet<&'a OsStr> {
    let certain = || edition.files.iter().filter(|file| file.is_certain);
    let at_home = certain()
        .filter(|file| file.found.role == Role::Fragment && file.is_in_own_folder(edition));
    let mut names: BTreeSet<_> = at_home.map(|file| file.found.place.name()).collect();
    // Drafts have no name yet, and may be of any.
    let is_nameless = !edition.files.iter().any(FragmentFile::is_settled);
    let has = |name| certain().any(|file| file.found.place.name() == name);
    names.extend(
        wanted.filter(|&name| has(name) || is_nameless && !certain().any(|it| it.found.is_named())),
    );
    if names.is_empty() {
        let mut counts = BTreeMap::<_, usize>::new();
        for file in certain() {
            let role = file.found.role;
            let key = (
                role.is_settled(),
                role == Role::Fragment,
                file.found.place.name(),
            );
            *counts.entry(key).or_default() += 1;
        }
        let rank = |&((is_settled, is_mec, name), count): &((bool, bool, &'a OsStr), usize)| {
            (is_settled, count, is_mec, Reverse(name))
        };
        names.extend(
            counts
                .into_iter()
                .max_by_key(rank)
                .map(|((.., name), _)| name),
        );
    }
    names
}
