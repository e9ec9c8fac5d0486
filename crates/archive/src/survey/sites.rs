//! What the sites tell of a survey's files and nodes.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use store::{Place, Roots};

use super::stray::{Flaw, ReadError};
use super::{Candidate, Edition, Survey};
use crate::{Fault, FaultKind};

/// Whether a site is a folder that does not exist, as when its disk is not mounted.
pub(crate) fn is_absent(site: &Place) -> bool {
    let is_folder = !site.store.is_remote() && !site.path.as_os_str().is_empty();
    is_folder
        && site
            .store
            .is_taken(&site.path)
            .is_ok_and(|is_there| !is_there)
}

impl Survey {
    /// Whether a site could not be listed. A folder that is not there may still be written to.
    pub(crate) fn is_unlisted(&self, root: &Place) -> bool {
        self.unlisted.contains(root)
    }

    /// Whether the node has no site that could be searched, so that it may hold anything.
    pub(crate) fn is_out_of_reach(&self, node: &str) -> bool {
        let is_listed =
            |sites: &Arc<Roots>| sites.of_node(node).is_ok_and(|it| !self.is_unlisted(it));
        self.sites.as_ref().is_some_and(|sites| !is_listed(sites))
    }

    /// The site of a file's node, if the file lies there and not in another site within it.
    pub(super) fn own_site(&self, edition: &Edition, file: usize) -> Option<&Place> {
        let (sites, place) = (self.sites.as_ref()?, &edition.files[file].found.place);
        let site = sites.of_node(edition.node_name(file)).ok()?;
        let holds = |root: &Place| {
            Arc::ptr_eq(&place.store, &root.store) && place.path.starts_with(&root.path)
        };
        let is_within_other = || {
            (sites.all().flatten())
                .any(|it| it != site && holds(it) && it.path.starts_with(&site.path))
        };
        let is_direct = place.path.ancestors().nth(2) == Some(&site.path);
        (holds(site) && (is_direct || !is_within_other())).then_some(site)
    }

    pub(super) fn is_at_wrong_site(&self, edition: &Edition, file: usize) -> bool {
        let has_site = |sites: &Arc<Roots>| sites.of_node(edition.node_name(file)).is_ok();
        self.sites.as_ref().is_some_and(has_site) && self.own_site(edition, file).is_none()
    }

    /// Whether a file that does not say whose it is lies in the folder of a node that a version
    /// of its name has, or that the sites name.
    pub(crate) fn is_in_a_known_folder(&self, file: &Candidate) -> bool {
        let is_named = |(sites, node): (&Arc<Roots>, &str)| {
            // A site for all nodes names none, and only it would take the empty name.
            sites.of_node("").is_err()
                && sites
                    .of_node(node)
                    .is_ok_and(|it| *it == self.roots[file.root])
        };
        (self.views_of(file.stored_name())).any(|view| view.edition.node_of_folder(file).is_some())
            || self
                .sites
                .as_ref()
                .zip(file.folder_name())
                .is_some_and(is_named)
    }

    /// The nodes whose file of `edition` this user may not read.
    pub(crate) fn closed_nodes(&self, edition: &Edition) -> Vec<Fault> {
        let mut faults = self.absent_nodes(edition);
        faults.retain(|fault| {
            matches!(&fault.kind, FaultKind::Unreadable(it) if it.kind() == std::io::ErrorKind::PermissionDenied)
        });
        faults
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
