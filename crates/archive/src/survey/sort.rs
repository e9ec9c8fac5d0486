//! Sorting files by the edition that they belong to.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;

use store::Place;

use super::stray::Flaw;
use super::{Candidate, Edition, v1, v2};
use crate::{names, parallel};

pub(super) type Unplaced = Vec<(Candidate, Flaw)>;

/// Threads for the steps that read more than a few bytes of a file.
pub(super) const SEARCHERS: usize = 4;

/// The editions among `candidates`, and the files that belong to none. If the fragment files that
/// are `wanted` have a name, most others are passed over.
pub(super) fn sort_out(
    candidates: Vec<Candidate>,
    wanted: Option<&OsStr>,
) -> (Vec<Edition>, Unplaced) {
    let threads = Place::concurrency(candidates.iter().map(|file| &file.place));
    let probes = parallel::map(threads, &candidates, |file| {
        let tail = file.tail().ok();
        let mark = tail.as_deref().map(blake3::hash);
        let tail = tail.unwrap_or_default();
        let is_other = |name: &OsStr| {
            wanted.is_some_and(|it| names::fragment_name(name).is_ok_and(|name| name != it))
        };
        match v2::probe(file, &tail) {
            Some(Ok(probe)) if is_other(&probe.name()) => None,
            Some(probe) => Some((mark, Ok(probe.map(Box::new)))),
            None if wanted.is_some_and(|name| !file.may_be_of(name)) => None,
            None => Some((mark, Err(v1::probe(file, &tail)))),
        }
    });
    let (mut old, mut new, mut unplaced) = (Vec::new(), Vec::new(), Vec::new());
    for (file, probe) in candidates.into_iter().zip(probes) {
        let Some((mark, probe)) = probe else { continue };
        let file = Candidate { mark, ..file };
        match probe {
            Ok(Ok(probe)) => new.push((file, *probe)),
            Ok(Err((flaw, name))) => {
                let header_name = name.and_then(|name| names::fragment_name(&name).ok());
                unplaced.push((
                    Candidate {
                        header_name,
                        ..file
                    },
                    flaw,
                ));
            }
            Err(probe) => old.push((file, probe)),
        }
    }
    let threads = threads.min(SEARCHERS);
    let (mut editions, ruins) = v1::sort_out(old, threads);
    editions.extend(v2::sort_out(new, threads, &mut unplaced));
    unplaced.extend(place_by_name(&mut editions, ruins));
    (editions, unplaced)
}

/// Takes a file with nothing left in it for the fragment whose name and folder it has.
fn place_by_name(editions: &mut [Edition], files: Unplaced) -> Unplaced {
    let mut owners = HashMap::<_, HashSet<usize>>::new();
    for (index, edition) in editions.iter().enumerate().filter(|_| !files.is_empty()) {
        for file in edition.files.iter().filter(|file| file.is_certain) {
            owners.entry(file.found.label()).or_default().insert(index);
        }
    }
    let mut unplaced = Vec::new();
    for (file, flaw) in files {
        let is_ruin = matches!(flaw, Flaw::NoManifest | Flaw::Unrecognised);
        let mut is_placed = false;
        for &index in (owners.get(&file.label()).filter(|_| is_ruin).into_iter()).flatten() {
            if let Some(node) = editions[index].node_of_folder(&file) {
                editions[index].adopt(file.clone(), node, 0);
                is_placed = true;
            }
        }
        unplaced.extend((!is_placed).then_some((file, flaw)));
    }
    unplaced
}
