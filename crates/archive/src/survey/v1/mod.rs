//! Sorting files of format 1 by the manifest that they belong to.

mod probe;

use std::collections::{BTreeMap, HashSet};

use super::sort::Unplaced;
use super::stray::Flaw;
use super::{Body, Candidate, Edition, FragmentFile};
use crate::format::{Frame, Prefix, Seal};
use crate::stripes::v1;
use crate::{Manifest, parallel};
pub(super) use probe::probe;
use probe::{NEAR_END, Probe};

struct Sealed {
    file: Candidate,
    seal: Seal,
    shift: i64,
}

/// The editions among `probed`, and the files that belong to none.
pub(super) fn sort_out(
    probed: Vec<(Candidate, Probe)>,
    threads: usize,
) -> (Vec<Edition>, Unplaced) {
    let (editions, unplaced) = sort_once(probed.clone(), threads);
    // Reading far into a file for its seal is worth it only if nothing else accounts for the file.
    let labels = editions.iter().flat_map(|edition| &edition.files);
    let labels: HashSet<_> = labels.map(|file| file.found.label()).collect();
    let hopeful = unplaced.iter().filter(|(file, flaw)| {
        *flaw == Flaw::NoManifest && file.len > NEAR_END && !labels.contains(&file.label())
    });
    let hopeful: HashSet<_> = hopeful.map(|(file, _)| &file.place).collect();
    if hopeful.is_empty() {
        return (editions, unplaced);
    }
    let probed = parallel::map(threads, &probed, |(file, probe)| {
        match hopeful.contains(&file.place) {
            true => (file.clone(), file.probe_within(file.len)),
            false => (file.clone(), probe.clone()),
        }
    });
    sort_once(probed, threads)
}

fn sort_once(probed: Vec<(Candidate, Probe)>, threads: usize) -> (Vec<Edition>, Unplaced) {
    let mut by_manifest = BTreeMap::<_, Vec<Sealed>>::new();
    let mut unsealed = Vec::new();
    for (file, probe) in probed {
        match probe {
            Probe::Sealed { seal, shift } => {
                let group = by_manifest.entry(seal.manifest_hash).or_default();
                group.push(Sealed { file, seal, shift });
            }
            Probe::Unsealed(flaw) => unsealed.push((file, flaw)),
            Probe::Foreign => {}
        }
    }
    let groups: Vec<_> = by_manifest.into_values().collect();
    let manifests = parallel::map(threads, &groups, |group| {
        (group.iter()).find_map(|sealed| sealed.file.manifest(&sealed.seal, sealed.shift))
    });
    let mut editions = Vec::new();
    for (group, manifest) in groups.into_iter().zip(manifests) {
        let (mut body, mut files) = (manifest.map(body), Vec::new());
        for Sealed { file, seal, shift } in group {
            let Some(body) = body.as_mut().filter(|body| fits(body, &seal)) else {
                unsealed.push((file, Flaw::NoManifest));
                continue;
            };
            body.shifts.push(shift);
            files.push(FragmentFile {
                found: file,
                node: seal.node,
                is_certain: true,
            });
        }
        let body = body.filter(|_| !files.is_empty());
        editions.extend(body.map(|body| Edition::new(Body::V1(Box::new(body)), files)));
    }
    let unplaced = place_by_records(&mut editions, unsealed, threads);
    (editions, unplaced)
}

/// Gives each file to every edition that has the first of its records that any edition has.
fn place_by_records(editions: &mut [Edition], files: Unplaced, threads: usize) -> Unplaced {
    let recognise = |prefix: Prefix, offset: u64| {
        let owner = |(index, edition): (usize, &Edition)| match &edition.body {
            Body::V1(body) if has_record(body, &prefix) => {
                let expected = body.frame.record_offset(prefix.node, prefix.stripe);
                Some((index, prefix.node, offset as i64 - expected as i64))
            }
            _ => None,
        };
        let owners: Vec<_> = editions.iter().enumerate().filter_map(owner).collect();
        (!owners.is_empty()).then_some(owners)
    };
    let owners = parallel::map(threads, &files, |(file, flaw)| {
        let is_worth_reading = !editions.is_empty() && *flaw != Flaw::Unfinished;
        is_worth_reading.then(|| file.find_record(recognise))?
    });
    let mut unplaced = Vec::new();
    for ((file, flaw), owners) in files.into_iter().zip(owners) {
        match owners {
            None => unplaced.push((file, flaw)),
            Some(owners) => owners.into_iter().for_each(|(index, node, shift)| {
                editions[index].adopt(file.clone(), node, shift);
            }),
        }
    }
    unplaced
}

fn body(manifest: Manifest) -> v1::Body {
    v1::Body {
        frame: Frame::new(manifest.layout(), manifest.content().stripe_size()),
        manifest,
        shifts: Vec::new(),
    }
}

fn fits(body: &v1::Body, seal: &Seal) -> bool {
    let trailer = || (body.frame).trailer_offset(seal.node, body.manifest.content());
    seal.node < body.frame.node_count() && seal.manifest_offset == trailer() + Seal::LEN as u64
}

fn has_record(body: &v1::Body, prefix: &Prefix) -> bool {
    body.manifest.roots().get(prefix.stripe as usize) == Some(&prefix.root)
        && prefix.node < body.frame.node_count()
        && *prefix == body.prefix(prefix.node, prefix.stripe)
}
