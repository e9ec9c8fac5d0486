//! Getting rid of versions, when they are replaced or removed.

use std::collections::HashSet;
use std::ffi::OsStr;

use mbf::NodeSet;

use crate::names::{self, Role};
use crate::survey::{Candidate, Flaw, View};
use crate::writing::settle_stores;
use crate::{Error, Removal, Survey};

/// The nodes that would keep their fragments of `views`. `is_unreached` is given a node's name,
/// and whether a file of it was found.
///
/// # Errors
/// If those nodes could rebuild a version, which would then come back with them.
pub(crate) fn check_reach(
    action: &'static str,
    views: &[View<'_>],
    is_unreached: impl Fn(&str, bool) -> bool,
) -> Result<Vec<String>, Error> {
    let mut all = Vec::new();
    for view in views.iter().filter(|view| view.named.is_published) {
        let Some(layout) = view.edition.layout() else {
            continue;
        };
        let found: NodeSet = view.files().map(|(_, file)| file.node).collect();
        let nodes = layout.nodes().iter().enumerate();
        let unreached = nodes.filter(|&(node, name)| is_unreached(name, found.contains(node)));
        let (unreached, names): (NodeSet, Vec<String>) =
            unreached.map(|(node, name)| (node, name.clone())).unzip();
        if view.named.stands() && layout.is_sufficient(&unreached) {
            let why = format!(
                "the stored version could still be rebuilt from {}, for which no site can be reached",
                mbf::list(&names)
            );
            return Err(Error::refused(action, &view.named.name, why));
        }
        all.extend(names);
    }
    all.sort();
    all.dedup();
    Ok(all)
}

/// The files that may be deleted of each version of a name, the oldest first, and the other files.
pub(crate) fn files_of<'a>(
    survey: &'a Survey,
    file_name: &OsStr,
) -> (Vec<Vec<&'a Candidate>>, Vec<&'a Candidate>) {
    let mut views = Vec::from_iter(survey.views_of(file_name));
    views.sort_by_key(|it| {
        (
            it.named.stands(),
            it.edition.stamp().map(|it| it.generation),
        )
    });
    let (mut doomed, mut kept, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for view in views {
        let (named, has_name) = (view.named, view.edition.stamp().is_some());
        let is_ours = |&(index, file): &(usize, &Candidate)| {
            let has_our_name = match file.role {
                Role::Fragment => file.place.name() == named.file_name,
                Role::Draft => has_name && named.is_published,
                Role::SetAside => {
                    has_name || names::is_set_aside_from(file.place.name(), &named.file_name)
                }
                Role::Other => false,
            };
            has_our_name && file.depth == 2 && view.edition.is_in_a_nodes_folder(index)
        };
        let files = view.files().map(|(index, file)| (index, &file.found));
        let (mut ours, others): (Vec<_>, Vec<_>) = files
            .filter(|it| seen.insert(&it.1.place))
            .partition(is_ours);
        // Final names go last: the drafts of a version that has none could not be told from a
        // running job's.
        ours.sort_by_key(|(_, file)| file.role.is_settled());
        doomed.push(ours.into_iter().map(|(_, file)| file).collect());
        kept.extend(
            (others.into_iter().map(|it| it.1)).filter(|it| has_name || it.role.is_settled()),
        );
    }
    for (file, flaw) in survey.unplaced_of(file_name) {
        match file.depth == 2 && *flaw == Flaw::NoManifest && survey.is_in_a_known_folder(file) {
            true => doomed.push(vec![file]),
            false => kept.push(file),
        }
    }
    (doomed, kept)
}

/// Deletes the files that are still as they were found, and stops after a group in which one fails.
pub(crate) fn delete(groups: &[Vec<&Candidate>]) -> Removal {
    let mut removal = Removal::default();
    for files in groups {
        let mut touched = Vec::new();
        for place in files
            .iter()
            .filter(|it| !it.has_changed())
            .map(|it| &it.place)
        {
            match place.store.remove(&place.path) {
                Ok(()) => removal.removed.push(place.to_string()),
                Err(error) => removal.failures.push(Error::io("remove", place, error)),
            }
            touched.push(place);
        }
        removal.failures.extend(settle_stores(touched));
        if !removal.failures.is_empty() {
            break;
        }
    }
    removal
}
