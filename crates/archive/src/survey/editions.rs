//! Sorting files by the manifest that they belong to.

use std::collections::{BTreeMap, HashMap, HashSet};

use mbf::NodeSet;
use store::Place;

use super::probe::{Candidate, NEAR_END, Probe};
use super::stray::Flaw;
use crate::format::{Frame, Prefix, Seal};
use crate::{Manifest, folder_names, parallel};

/// One manifest and the files that hold its records. A file id has one edition for each layout and
/// stripe size that it was encoded with.
#[derive(Debug)]
pub(crate) struct Edition {
    pub(crate) manifest: Manifest,
    pub(crate) frame: Frame,
    /// The folder name of each node.
    pub(crate) folders: Vec<String>,
    pub(crate) files: Vec<FragmentFile>,
}

/// A file that seems to hold the records of one node.
#[derive(Debug)]
pub(crate) struct FragmentFile {
    pub(crate) found: Candidate,
    pub(crate) node: usize,
    /// How far some of its records have moved, because bytes were added or lost before them.
    pub(crate) shift: i64,
    /// Whether its own seal says that it belongs here. Any other may be of a similar file.
    pub(crate) is_sealed: bool,
}

struct Sealed {
    file: Candidate,
    seal: Seal,
    shift: i64,
}

type Unplaced = Vec<(Candidate, Flaw)>;

/// The editions among `candidates`, and the files that belong to none.
pub(super) fn sort_out(candidates: Vec<Candidate>) -> (Vec<Edition>, Unplaced) {
    let (editions, unplaced) = sort_out_with(candidates.clone(), Candidate::probe);
    // Reading far into a file for its seal is worth it only if nothing else accounts for the file.
    let hopeful = unplaced
        .iter()
        .filter(|(file, flaw)| *flaw == Flaw::NoManifest && file.len > NEAR_END);
    let hopeful: HashSet<_> = hopeful.map(|(file, _)| &file.place).collect();
    if hopeful.is_empty() {
        return (editions, unplaced);
    }
    sort_out_with(candidates, |file| match hopeful.contains(&file.place) {
        true => file.probe_within(file.len),
        false => file.probe(),
    })
}

fn sort_out_with(
    candidates: Vec<Candidate>,
    probe: impl Fn(&Candidate) -> Probe + Sync,
) -> (Vec<Edition>, Unplaced) {
    let threads = Place::concurrency(candidates.iter().map(|file| &file.place));
    let probes = parallel::map(threads, &candidates, probe);
    let mut by_manifest = BTreeMap::<_, Vec<Sealed>>::new();
    let mut unsealed = Vec::new();
    for (file, probe) in candidates.into_iter().zip(probes) {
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
    let manifests = parallel::map(threads.min(SEARCHERS), &groups, |group| {
        (group.iter()).find_map(|sealed| sealed.file.manifest(&sealed.seal, sealed.shift))
    });
    let mut editions = Vec::new();
    for (group, manifest) in groups.into_iter().zip(manifests) {
        let mut edition = manifest.map(Edition::new);
        for Sealed { file, seal, shift } in group {
            match edition.as_mut().filter(|edition| edition.fits(&seal)) {
                Some(edition) => edition.add(file, seal.node, shift, true),
                None => unsealed.push((file, Flaw::NoManifest)),
            }
        }
        editions.extend(edition.filter(|edition| !edition.files.is_empty()));
    }
    let unplaced = place_by_records(&mut editions, unsealed, threads.min(SEARCHERS));
    let unplaced = place_by_name(&mut editions, unplaced);
    (editions, unplaced)
}

/// Threads for the steps that read more than a few bytes of a file.
const SEARCHERS: usize = 4;

/// Gives each file to every edition that has the first of its records that any edition has.
fn place_by_records(editions: &mut [Edition], files: Unplaced, threads: usize) -> Unplaced {
    let recognise = |prefix: Prefix, offset: u64| {
        let owners: Vec<_> = (editions.iter().enumerate())
            .filter(|(_, edition)| edition.has_record(&prefix))
            .map(|(index, edition)| {
                let expected = edition.frame.record_offset(prefix.node, prefix.stripe);
                (index, prefix.node, offset as i64 - expected as i64)
            })
            .collect();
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
                editions[index].add(file.clone(), node, shift, false);
            }),
        }
    }
    unplaced
}

/// Takes a file with nothing left in it for the fragment whose name and folder it has.
fn place_by_name(editions: &mut [Edition], files: Unplaced) -> Unplaced {
    let mut owners = HashMap::<_, HashSet<usize>>::new();
    for (index, edition) in editions.iter().enumerate().filter(|_| !files.is_empty()) {
        for file in edition.files.iter().filter(|file| file.is_sealed) {
            owners.entry(file.found.label()).or_default().insert(index);
        }
    }
    let mut unplaced = Vec::new();
    for (file, flaw) in files {
        let is_ruin = matches!(flaw, Flaw::NoManifest | Flaw::Unrecognised);
        let mut is_placed = false;
        for &index in owners
            .get(&file.label())
            .filter(|_| is_ruin)
            .into_iter()
            .flatten()
        {
            if let Some(node) = editions[index].node_of_folder(&file) {
                editions[index].add(file.clone(), node, 0, false);
                is_placed = true;
            }
        }
        unplaced.extend((!is_placed).then_some((file, flaw)));
    }
    unplaced
}

impl Edition {
    fn new(manifest: Manifest) -> Self {
        Self {
            frame: Frame::new(manifest.layout(), manifest.content().stripe_size()),
            folders: folder_names(manifest.layout().nodes()),
            manifest,
            files: Vec::new(),
        }
    }

    fn add(&mut self, found: Candidate, node: usize, shift: i64, is_sealed: bool) {
        self.files.push(FragmentFile {
            found,
            node,
            shift,
            is_sealed,
        });
    }

    fn fits(&self, seal: &Seal) -> bool {
        let trailer = || {
            self.frame
                .trailer_offset(seal.node, self.manifest.content())
        };
        seal.node < self.frame.node_count() && seal.manifest_offset == trailer() + Seal::LEN as u64
    }

    fn has_record(&self, prefix: &Prefix) -> bool {
        self.manifest.roots().get(prefix.stripe as usize) == Some(&prefix.root)
            && prefix.node < self.frame.node_count()
            && *prefix == self.prefix(prefix.node, prefix.stripe)
    }

    /// The prefix that a record must have.
    pub(crate) fn prefix(&self, node: usize, stripe: u64) -> Prefix {
        let len = self.manifest.content().stripe_len(stripe);
        (self.frame).prefix(node, stripe, len, self.manifest.roots()[stripe as usize])
    }

    /// The node in whose folder a file lies.
    pub(super) fn node_of_folder(&self, file: &Candidate) -> Option<usize> {
        let folder = file.folder_name()?;
        self.folders.iter().position(|name| name == folder)
    }

    /// The nodes that have a file, in whatever state.
    pub(crate) fn nodes(&self) -> NodeSet {
        self.files.iter().map(|file| file.node).collect()
    }

    /// Whether any of its files has a lasting name.
    pub(crate) fn is_settled(&self) -> bool {
        (self.files.iter()).any(|file| file.is_sealed && file.found.role.is_settled())
    }

    /// Whether the file can be rebuilt, if its fragment files are sound.
    pub(crate) fn has_enough_nodes(&self) -> bool {
        self.frame.layout.is_sufficient(&self.nodes())
    }
}

impl FragmentFile {
    /// Whether it lies in the folder of another node, and so shares that node's fate.
    pub(super) fn is_misplaced(&self, edition: &Edition) -> bool {
        !self.is_in_own_folder(edition) && edition.node_of_folder(&self.found).is_some()
    }

    pub(crate) fn is_in_own_folder(&self, edition: &Edition) -> bool {
        self.found.folder_name() == Some(&edition.folders[self.node])
    }
}
