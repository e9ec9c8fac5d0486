//! Encodes, repairs and deletes, and what each promises even if it fails.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, UNIX_EPOCH};

use archive::{Archiver, Error, FileId, Format, Receipt};
use mec::Layout;

use super::world::{Edition, Held, NODES, Name, World};
use crate::book::{Book, Header};
use crate::disks::{Disks, Process, Step, options};
use crate::support::{by_the_book, layout, random_bytes, stripe_size};

pub(super) const POLICIES: [&str; 8] = [
    "2 of (a, b, c)",
    "2 of (a, b, c)",
    "3 of (a, b, c, d, e)",
    "2 of (a, b, c, d, e)",
    "2 of (d, e, f)",
    "1 of (a, b)",
    "all of (b, c, d)",
    "2 of (a, 2 of (b, c, d), 1 of (e, f))",
];

/// An encode that is about to run.
pub(super) struct Encode {
    pub(super) name: Name,
    pub(super) data: Vec<u8>,
    pub(super) archiver: Archiver,
    pub(super) process: Arc<Process>,
    pub(super) layout: Layout,
    format: Format,
    time: u64,
    follows: Vec<usize>,
}

impl Encode {
    pub(super) fn run(&self, input: impl Read + Send, disks: &Disks) -> Result<Receipt, Error> {
        self.archiver
            .store(input, self.name, &disks.sites_for(&self.process))
    }
}

impl World {
    pub(super) fn plan(&mut self, name: Name, format: Option<Format>) -> Encode {
        let sometimes = if self.rng.usize(..5) == 0 {
            Format::V1
        } else {
            Format::V2
        };
        let format = format.unwrap_or(sometimes);
        let last = self
            .editions_of(name)
            .rfind(|it| !it.1.is_forged)
            .map(|it| it.1.layout.clone());
        let layout = (last.filter(|_| self.rng.bool()))
            .unwrap_or_else(|| layout(POLICIES[self.rng.usize(..POLICIES.len())]));
        let mut data = random_bytes(self.rng.u64(..), self.rng.usize(16..2500));
        let is_new_here = |data: &[u8]| self.editions_of(name).all(|it| it.1.data != data);
        let twin = (self.editions.iter()).rfind(|it| !it.is_forged && is_new_here(&it.data));
        if let Some(twin) = twin.filter(|_| data[0] < 50) {
            data.clone_from(&twin.data);
        }
        self.clock = match self.rng.usize(..5) {
            0 => self.clock - self.rng.u64(..10_000),
            _ => self.clock + self.rng.u64(1..1000),
        };
        let archiver = Archiver::new(&layout)
            .format(format)
            .stripe_size(stripe_size());
        let archiver = archiver.time(UNIX_EPOCH + Duration::from_nanos(self.clock));
        let sound = self.held(name).into_iter().filter(|it| it.is_sound);
        Encode {
            name,
            data,
            archiver: archiver.options(options()).overwrite(true),
            process: Arc::default(),
            layout,
            format,
            time: self.clock,
            follows: sound.map(|it| it.edition).collect(),
        }
    }

    /// Notes all files of the encode, also those that only a repair will write.
    pub(super) fn record(&mut self, job: &Encode, result: &Result<Receipt, Error>) {
        let said = result.as_ref().map(drop).map_err(Error::to_string);
        self.log
            .push(format!("encode {} {:?}: {said:?}", job.name, job.format));
        let Some((_, file)) = job.process.flushed.lock().unwrap().pop_first() else {
            return;
        };
        let files = match job.format {
            Format::V1 => by_the_book(&job.layout, &job.data, |_, _| {}),
            _ => Book::new(
                &Header::read(&file),
                job.layout.formula(),
                &job.layout,
                &job.data,
            )
            .files(),
        };
        let files = job.layout.nodes().iter().cloned().zip(files).collect();
        let follows = job.follows.clone();
        self.add(Edition {
            follows,
            ..Edition::new(job.name, &job.data, &job.layout, files)
        });
    }

    pub(super) fn encode(&mut self, name: Name) {
        let down = self.rng.choice(NODES).filter(|_| self.rng.usize(..4) == 0);
        let before = self.decode(name, None).ok();
        self.set_down(down);
        let mut job = self.plan(name, None);
        let (overwrites, allows_missing) = (self.rng.usize(..8) > 0, self.rng.usize(..4) > 0);
        // Format 1 refuses that, and should mostly get further.
        let allows_missing =
            allows_missing && (job.format == Format::V2 || self.rng.usize(..4) == 0);
        job.archiver = job
            .archiver
            .overwrite(overwrites)
            .allow_missing(allows_missing);
        let held = self.held(name);
        let result = job.run(&job.data[..], &self.disks);
        self.log.extend(down.map(|site| format!("{site} is down")));
        self.record(&job, &result);
        if allows_missing && job.format == Format::V1 {
            assert!(matches!(result, Err(Error::Input(_))));
            self.meet("format 1 refused");
        }
        if let Ok(receipt) = &result {
            assert_eq!(receipt.id, FileId::of(&job.data));
            self.assert_stored(name, &job.data);
            if overwrites {
                self.assert_drafts_gone(&job, &held, down);
            }
            self.count(&job, receipt);
        }
        self.set_down(None);
        if result.is_err() {
            self.meet("encode refused");
            self.assert_unharmed(name, before);
        }
    }

    /// Those that stood in for missing files of a version in format 2, unless a repair left them.
    fn assert_drafts_gone(&self, job: &Encode, before: &[Held], down: Option<&str>) {
        for &index in &job.follows {
            let old = &self.editions[index];
            let may_stay = |&node: &usize| {
                let node = &old.layout.nodes()[node];
                // A file that has lost its headers may be taken for this version's.
                let is_its_file = |it: &Held| match &it.node {
                    Some(own) => it.edition == index && own == node,
                    None => it.site == *node,
                };
                Some(&**node) == down || before.iter().any(is_its_file)
            };
            assert!(
                old.generation.is_none()
                    || old.has_repair_drafts
                    || self
                        .files_of(index, |it| it == "mec-part")
                        .iter()
                        .all(may_stay),
                "drafts of #{index} are left"
            );
        }
    }

    fn count(&mut self, job: &Encode, receipt: &Receipt) {
        let earlier = job.follows.first().map(|&it| &self.editions[it]);
        let is_behind = earlier.is_some_and(|it| it.generation > Some(job.time));
        let is_moved = earlier.is_some_and(|it| it.layout.nodes() != job.layout.nodes());
        let is_twin = (self.editions.iter()).any(|it| it.name != job.name && it.data == job.data);
        self.meet("stored");
        self.meet_if(job.format == Format::V1, "stored in format 1");
        self.meet_if(is_behind, "stored with a clock behind");
        self.meet_if(!receipt.missing.is_empty(), "stored with a node missing");
        self.meet_if(is_twin, "stored what another name has");
        self.meet_if(is_moved, "replaced under another policy");
    }

    pub(super) fn killed_encode(&mut self, name: Name) {
        use Step::{Draft, Flush, Lock, Remove, Rename, Settle};
        let steps = [
            Draft, Flush, Lock, Settle, Rename, Rename, Rename, Remove, Remove,
        ];
        let step = steps[self.rng.usize(..steps.len())];
        let fuse = (step, self.rng.usize(..if step == Settle { 6 } else { 3 }));
        let (before, mut job) = (self.decode(name, None).ok(), self.plan(name, None));
        job.process = Process::new(Some(fuse));
        let result = job.run(&job.data[..], &self.disks);
        self.log.push(format!("kill at {fuse:?}"));
        self.record(&job, &result);
        if !job.process.is_dead.load(SeqCst) {
            return;
        }
        self.meet(format!("encode killed at {step:?}"));
        let Some(old) = before else { return };
        match self.decode(name, None) {
            Ok(data) if data == old => self.meet("kill left the old"),
            Ok(data) if data == job.data => self.meet("kill left the new"),
            Err(Error::Ambiguous { .. }) => {
                let is_whole = |data: &&Vec<u8>| self.decode(name, Some(FileId::of(data))).is_ok();
                assert!(
                    [&old, &job.data].iter().any(is_whole),
                    "a kill lost both versions"
                );
                self.meet("kill left a doubt");
            }
            other => panic!("a kill left {:?}", other.map(|it| it.len())),
        }
    }

    pub(super) fn repair(&mut self, name: Name) {
        let step = [Step::Flush, Step::Rename][self.rng.usize(..2)];
        let fuse = Some((step, self.rng.usize(..2))).filter(|_| self.rng.usize(..4) == 0);
        let node = self.rng.choice(NODES).filter(|_| self.rng.usize(..3) == 0);
        let (before, process) = (self.decode(name, None).ok(), Process::new(fuse));
        let is_exposed = self.is_exposed(name);
        let Ok(survey) = self.survey_for(name, &process) else {
            return;
        };
        for file in survey.inventory(None).files {
            let repair = node.map_or_else(|| Some(file.repair()), |node| file.repair_node(node));
            let Some(repair) = repair else { continue };
            self.log.push(format!(
                "repair {name} {node:?}, kill at {fuse:?}: {:?}",
                repair.written
            ));
            let what = if node.is_some() {
                "repair_node wrote"
            } else {
                "repair wrote"
            };
            self.meet_if(!repair.written.is_empty(), what);
        }
        if process.is_dead.load(SeqCst) {
            self.meet("repair killed");
            for file in self.held(name) {
                self.editions[file.edition].has_repair_drafts = true;
            }
        }
        assert!(
            is_exposed || !self.has_spread(name),
            "a repair spread a forgery"
        );
        self.assert_unharmed(name, before);
    }

    pub(super) fn remove(&mut self, name: Name) {
        let fuse = Some((Step::Remove, self.rng.usize(..4))).filter(|_| self.rng.bool());
        let (before, process) = (self.decode(name, None).ok(), Process::new(fuse));
        let result = self
            .survey_for(name, &process)
            .and_then(|it| it.remove(name));
        self.log.push(format!(
            "remove {name}, kill at {fuse:?}: {}",
            result.is_ok()
        ));
        let after = self.decode(name, None).ok();
        if process.is_dead.load(SeqCst) {
            self.meet("remove killed");
            assert!(
                before.zip(after).is_none_or(|(a, b)| a == b),
                "a delete uncovered a version"
            );
        } else if result.is_ok() {
            self.meet("removed");
            assert!(after.is_none() && self.held(name).iter().all(|it| !it.is_sound));
        } else {
            self.assert_unharmed(name, before);
        }
    }
}
