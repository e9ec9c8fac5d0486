//! The sites, and the truth about every file on them.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use archive::{Error, FileId, Search, Survey};
use fastrand::Rng;
use mec::Layout;

use crate::book::{Header, hash};
use crate::disks::{Disks, Process, decode, options, path};

pub(super) const NODES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
pub(super) const NAMES: [&str; 3] = ["x", "y", "z"];

pub(super) type Name = &'static str;
pub(super) type Outcome = Result<Vec<u8>, Error>;

/// What one encode wrote, or the liar.
pub(super) struct Edition {
    pub(super) name: Name,
    pub(super) data: Vec<u8>,
    pub(super) layout: Layout,
    /// Format 1 has none.
    pub(super) generation: Option<u64>,
    pub(super) files: BTreeMap<String, Vec<u8>>,
    /// The editions that its writer could see.
    pub(super) follows: Vec<usize>,
    pub(super) is_forged: bool,
    /// Whether a file of it was put back after it had gone.
    pub(super) has_returned: bool,
    /// Whether a killed repair may have left drafts of it.
    pub(super) has_repair_drafts: bool,
}

impl Edition {
    pub(super) fn new(
        name: Name,
        data: &[u8],
        layout: &Layout,
        files: BTreeMap<String, Vec<u8>>,
    ) -> Self {
        let file = files.values().next().filter(|file| file[8] == 2);
        Self {
            name,
            data: data.to_vec(),
            layout: layout.clone(),
            generation: file.map(|file| Header::read(file).generation),
            files,
            follows: Vec::new(),
            is_forged: false,
            has_returned: false,
            has_repair_drafts: false,
        }
    }
}

/// A file with a final name.
#[derive(Clone, Debug)]
pub(super) struct Held {
    pub(super) site: String,
    pub(super) edition: usize,
    /// Whose file it is, unless it is damaged.
    pub(super) node: Option<String>,
    /// Whether it is whole, and in its own folder at its own site.
    pub(super) is_sound: bool,
}

pub(super) struct World {
    pub(super) rng: Rng,
    pub(super) disks: Disks,
    pub(super) liar: &'static str,
    /// In nanoseconds.
    pub(super) clock: u64,
    pub(super) editions: Vec<Edition>,
    /// The edition of each damaged file, by its name and hash.
    pub(super) damaged: HashMap<(Name, [u8; 32]), usize>,
    pub(super) log: Vec<String>,
    pub(super) met: Vec<String>,
    names: usize,
}

impl World {
    pub(super) fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self {
            disks: Disks::new(&NODES),
            liar: NODES[rng.usize(..4)],
            clock: 1 << 60,
            editions: Vec::new(),
            damaged: HashMap::new(),
            log: Vec::new(),
            met: Vec::new(),
            names: rng.usize(2..=3),
            rng,
        }
    }

    pub(super) fn meet(&mut self, what: impl ToString) {
        self.met.push(what.to_string());
    }

    pub(super) fn meet_if(&mut self, has_happened: bool, what: &str) {
        self.met.extend(has_happened.then(|| what.to_owned()));
    }

    /// Mostly the first, since long histories find the most.
    pub(super) fn pick_name(&mut self) -> Name {
        NAMES[self.rng.usize(..2 * self.names).saturating_sub(self.names)]
    }

    pub(super) fn editions_of(
        &self,
        name: Name,
    ) -> impl DoubleEndedIterator<Item = (usize, &Edition)> {
        self.editions
            .iter()
            .enumerate()
            .filter(move |it| it.1.name == name)
    }

    pub(super) fn add(&mut self, edition: Edition) {
        let (index, it) = (self.editions.len(), &edition);
        let (policy, len) = (it.layout.formula(), it.data.len());
        self.log.push(format!(
            "#{index}: {policy}, {len} bytes, generation {:?}",
            it.generation
        ));
        self.editions.push(edition);
    }

    /// The edition of a file, and its node unless it is damaged.
    pub(super) fn identify(&self, name: Name, bytes: &[u8]) -> Option<(usize, Option<&str>)> {
        let whole = self.editions_of(name).rev().find_map(|(index, edition)| {
            let (node, _) = edition.files.iter().find(|it| it.1 == bytes)?;
            Some((index, Some(&**node)))
        });
        whole.or_else(|| Some((*self.damaged.get(&(name, hash(bytes)))?, None)))
    }

    /// What the sites that are up hold under a name.
    pub(super) fn held(&self, name: Name) -> Vec<Held> {
        let mut held = Vec::new();
        for (site, disk) in self.disks.0.iter().filter(|it| !it.1.is_down.load(SeqCst)) {
            let files = disk.contents().into_iter();
            for (at, bytes) in files.filter(|it| it.0.ends_with(path("", name))) {
                let (edition, node) = self
                    .identify(name, &bytes)
                    .expect("a job wrote wrong bytes");
                let is_sound = node == Some(site) && at == path(site, name);
                held.push(Held {
                    site: site.clone(),
                    edition,
                    node: node.map(str::to_owned),
                    is_sound,
                });
            }
        }
        held
    }

    /// The nodes whose files of an edition are drafts or were set aside.
    pub(super) fn drafts_of(&self, edition: usize) -> Vec<usize> {
        self.files_of(edition, |extension| extension != "mec")
    }

    /// The nodes that have a whole file of an edition under such an extension.
    pub(super) fn files_of(&self, edition: usize, counts: fn(&OsStr) -> bool) -> Vec<usize> {
        let Edition { files, layout, .. } = &self.editions[edition];
        let all = self.disks.0.values().flat_map(|disk| disk.contents());
        let drafts = all.filter(|it| it.0.extension().is_some_and(counts));
        let node = |bytes: &[u8]| layout.index_of(files.iter().find(|it| it.1 == bytes)?.0);
        drafts.filter_map(|it| node(&it.1)).collect()
    }

    pub(super) fn survey_for(&self, name: Name, process: &Arc<Process>) -> Result<Survey, Error> {
        Search::new()
            .sites(self.disks.sites_for(process))
            .name(name)
            .run(&options())
    }

    pub(super) fn decode(&self, name: Name, id: Option<FileId>) -> Outcome {
        decode(&self.survey_for(name, &Arc::default())?, id)
    }

    pub(super) fn outcomes(&self) -> BTreeMap<Name, Option<Vec<u8>>> {
        let names = NAMES[..self.names].iter();
        names
            .map(|&name| (name, self.decode(name, None).ok()))
            .collect()
    }

    /// Sets the one site that is down.
    pub(super) fn set_down(&self, down: Option<&str>) {
        for (site, disk) in &self.disks.0 {
            disk.is_down.store(Some(&**site) == down, SeqCst);
        }
    }
}
