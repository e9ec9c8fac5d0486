//! Sorting files by the edition that they belong to.

use std::collections::{HashMap, HashSet};

use store::Place;

use super::stray::Flaw;
use super::{Candidate, Edition, v1, v2};
use crate::parallel;

pub(super) type Unplaced = Vec<(Candidate, Flaw)>;

/// Threads for the steps that read more than a few bytes of a file.
pub(super) const SEARCHERS: usize = 4;

/// The editions among `candidates`, and the files that belong to none.
pub(super) fn sort_out(candidates: Vec<Candidate>) -> (Vec<Edition>, Unplaced) {
    let threads = Place::concurrency(candidates.iter().map(|file| &file.place));
    let probes = parallel::map(threads, &candidates, |file| {
        let tail = file.tail().ok();
        let mark = tail.as_deref().map(blake3::hash);
        let tail = tail.unwrap_or_default();
        let probe = v2::probe(file, &tail).ok_or_else(|| v1::probe(file, &tail));
        (mark, probe)
    });
    let (mut old, mut new, mut unplaced) = (Vec::new(), Vec::new(), Vec::new());
    for (file, (mark, probe)) in candidates.into_iter().zip(probes) {
        let file = Candidate { mark, ..file };
        match probe {
            Ok(Ok(probe)) => new.push((file, probe)),
            Ok(Err(flaw)) => unplaced.push((file, flaw)),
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
