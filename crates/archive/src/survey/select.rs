//! Choosing what to decode.

use std::cmp::Reverse;

use super::rules::View;
use super::{Edition, Survey, Version};
use crate::{Error, ErrorKind, FileId};

/// The content that was asked for.
#[derive(Debug)]
pub(crate) struct Choice<'a> {
    /// The editions that may give it, the likeliest first. Never empty.
    pub(crate) editions: Vec<&'a Edition>,
    /// The versions that it stands for, of which the first has the name and the kind.
    pub(crate) versions: Vec<usize>,
    /// The earlier versions that can be rebuilt, for the case that this one cannot.
    pub(crate) older: Vec<Version>,
}

impl Choice<'_> {
    /// Adds to a loss that there are older versions.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match error.kind() == ErrorKind::Damaged && !self.older.is_empty() {
            true => Error::NewestLost {
                cause: Box::new(error),
                older: self.older.clone(),
            },
            false => error,
        }
    }

    /// The permissions that all its versions have.
    pub(crate) fn mode(&self, survey: &Survey) -> Option<u32> {
        let mode = |view: View<'_>| {
            let stored = view.edition.stamp().and_then(|stamp| stamp.mode);
            stored.or_else(|| Some(view.mode_of_files()? & 0o666))
        };
        let modes = self.versions.iter().filter_map(|&it| mode(survey.view(it)));
        modes.reduce(|a, b| a & b)
    }
}

impl Survey {
    /// The file with this id, or else the current version of the only name.
    pub(crate) fn choose(&self, id: Option<FileId>) -> Result<Choice<'_>, Error> {
        if id.is_some() {
            let with_id = || self.views().filter(|view| view.edition.id() == id);
            let standing = with_id().filter(|view| view.named.stands());
            let views = match Vec::from_iter(standing) {
                standing if standing.is_empty() => with_id().collect(),
                standing => standing,
            };
            return self.choice(&views).ok_or_else(|| self.not_found(id));
        }
        let standing: Vec<View<'_>> = self.views().filter(|view| view.named.stands()).collect();
        let ambiguous = || {
            let ruins = self.ruins().map(Version::of_ruin);
            Error::ambiguous(standing.iter().map(|view| view.version()).chain(ruins))
        };
        let first = *standing.first().ok_or_else(|| self.not_found(None))?;
        let is_of_one_name =
            (standing.iter()).all(|it| it.named.file_name == first.named.file_name);
        let is_of_one_id = standing
            .iter()
            .all(|it| it.edition.id() == first.edition.id());
        let is_latest = |view: &&View<'_>| {
            (standing.iter()).all(|&other| other.index == view.index || view.is_later_than(other))
        };
        let views = match standing.iter().filter(|_| is_of_one_name).find(is_latest) {
            _ if self.ruins().next().is_some() => return Err(ambiguous()),
            _ if is_of_one_id && (is_of_one_name || first.edition.id().is_some()) => &standing[..],
            // Its decode fails, and lists the others.
            Some(latest) if !latest.named.has_enough_nodes => std::slice::from_ref(latest),
            _ if is_of_one_name && standing.iter().all(|it| !it.named.has_enough_nodes) => {
                let nearest = standing.iter().min_by_key(|view| promise(view.edition));
                std::slice::from_ref(nearest.unwrap_or(&first))
            }
            _ => return Err(ambiguous()),
        };
        let mut choice = self.choice(views).ok_or_else(|| self.not_found(None))?;
        if !is_of_one_id {
            // The files of another name must not make good a version that is in doubt.
            choice.editions = vec![views[0].edition];
        }
        let older = self.views_of(&first.named.file_name).filter(|view| {
            view.named.is_published
                && view.named.has_enough_nodes
                && view.edition.id() != choice.editions[0].id()
        });
        choice.older = Version::sorted(older.map(View::version));
        Ok(choice)
    }

    /// Any edition with the id of `views` gives their bytes.
    fn choice<'a>(&'a self, views: &[View<'a>]) -> Option<Choice<'a>> {
        let mut editions: Vec<_> = match views.first()?.edition.id() {
            None => views.iter().map(|view| view.edition).collect(),
            id => self.editions.iter().filter(|it| it.id() == id).collect(),
        };
        editions.sort_by_cached_key(|edition| promise(edition));
        let usable = editions.iter().take_while(|it| it.has_enough_nodes());
        editions.truncate(usable.count().max(1));
        Some(Choice {
            editions,
            versions: views.iter().map(|view| view.index).collect(),
            older: Vec::new(),
        })
    }

    /// The ids among nameless files of format 1, which have no order either: those with enough
    /// nodes, the shortest file first, or else the one that comes nearest.
    pub(crate) fn nameless_ids(&self) -> Vec<FileId> {
        let mut editions: Vec<_> = self
            .editions
            .iter()
            .filter(|it| it.has_enough_nodes())
            .collect();
        if editions.is_empty() {
            editions.extend(self.editions.iter().min_by_key(|edition| promise(edition)));
        }
        editions.sort_by_key(|edition| (edition.file_len(), edition.id()));
        editions.dedup_by_key(|edition| edition.id());
        editions.into_iter().filter_map(Edition::id).collect()
    }
}

/// Orders editions from the likeliest to decode.
fn promise(edition: &Edition) -> impl Ord + use<> {
    let nodes = edition.nodes();
    let lacking = (edition.layout()).map_or(0, |layout| layout.nodes_to_complete(&nodes).len());
    let is_settled = edition.files.iter().any(|file| file.is_settled());
    (
        !edition.has_enough_nodes(),
        !is_settled,
        Reverse(nodes.len()),
        lacking,
    )
}
