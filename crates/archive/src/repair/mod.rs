//! Writing missing and damaged fragment files again.

mod commit;
mod places;

use std::sync::atomic::AtomicU64;

use crate::parallel::{self, Stop};
use crate::stripes::{Stripes, Worker};
use crate::verify::Finding;
use crate::writing::{Writer, Writers};
use crate::{Error, StoredFile};

/// What [`StoredFile::repair`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Repair {
    /// The fragment files that it wrote.
    pub written: Vec<String>,
    /// The old and the new place of each stray that lay where a fragment file belongs, and of each
    /// file of a version that was ruled out by the id.
    pub set_aside: Vec<(String, String)>,
    /// Why the file is not whole again, if it is not.
    pub failures: Vec<Error>,
}

/// A fragment file that may have to be written.
struct Target {
    node: usize,
    /// Its index among the stored file's own files, unless it is missing.
    own: Option<usize>,
    /// `None` as long as nothing has been found wrong with it.
    writer: Option<Result<Writer, Error>>,
}

impl StoredFile<'_> {
    /// Verifies the file, and in the same pass writes each missing or damaged fragment file as it
    /// first was.
    ///
    /// Intact ones are not touched, and a stray that is in the way is renamed. One site that fails
    /// does not stop the others. Of a file that is lost, those fragments are still restored that
    /// their neighbours in the layout suffice for. While another version may be the current one,
    /// nothing is written unless the [inventory](crate::Survey::inventory) was given this one's id.
    #[must_use]
    pub fn repair(&self) -> Repair {
        let sources = self.edition.open();
        let (layout, present) = (self.blueprint.layout(), self.edition.nodes());
        let is_hopeful = |&node: &usize| {
            self.view.named.has_enough_nodes
                || present.contains(node)
                || layout.nodes_to_repair(node, &present).is_ok()
        };
        let target = |node, own, is_due: bool| Target {
            node,
            own,
            writer: is_due.then(|| self.start(node, own)),
        };
        let found = (self.own_files().zip(self.sound_ends(&*sources)).enumerate())
            .map(|(own, (file, has_sound_ends))| target(file.node, Some(own), !has_sound_ends));
        let missing = self.missing_nodes();
        let missing = missing
            .iter()
            .filter(is_hopeful)
            .map(|node| target(node, None, true));
        let mut targets: Vec<Target> = found.chain(missing).collect();
        targets.sort_by_key(|target| target.node);

        let (tally, targets) = self.scan(&*sources, targets, |targets, finding, worker| {
            for target in targets {
                self.advance(target, finding, worker, &*sources);
            }
        });
        let (mut repair, mut writers) = (Repair::default(), Vec::new());
        for writer in targets.into_iter().filter_map(|target| target.writer) {
            match writer {
                Ok(writer) => writers.push(writer),
                Err(error)
                    if repair
                        .failures
                        .iter()
                        .any(|it| it.to_string() == error.to_string()) => {}
                Err(error) => repair.failures.push(error),
            }
        }
        repair.failures.extend(tally.loss);
        if repair.failures.is_empty() {
            repair.failures.extend(self.require_current().err());
        }
        self.commit(&writers.into_iter().collect(), true, &mut repair);
        repair
    }

    /// Writes the fragment file of one node, whatever state it is in, and verifies nothing else.
    /// Where the layout gives the node a group, only as many of the group are read as it takes.
    ///
    /// Gives `None` if the node stores nothing of this file.
    #[must_use]
    pub fn repair_node(&self, node: &str) -> Option<Repair> {
        let (node, mut repair) = (self.blueprint.layout().index_of(node)?, Repair::default());
        let own = self
            .own_files()
            .enumerate()
            .filter(|(_, file)| file.node == node);
        let own = own.min_by_key(|(_, file)| file.found.place.name() != self.view.named.file_name);
        let written = self.start(node, own.map(|(own, _)| own));
        match written.and_then(|writer| self.write_alone(&writer).map(|()| writer)) {
            Ok(writer) => self.commit(&Writers::from_iter([writer]), false, &mut repair),
            Err(error) => repair.failures.push(error),
        }
        Some(repair)
    }

    fn start(&self, node: usize, own: Option<usize>) -> Result<Writer, Error> {
        let slot = self.slot(node, own.map(|own| self.own[own]))?;
        self.require_current()?;
        self.require_sight()?;
        let stored = self.edition.stamp().and_then(|stamp| stamp.mode);
        let modes = stored
            .map(|mode| mode | 0o600)
            .into_iter()
            .chain(self.view.mode_of_files());
        let file = (
            Some(self.manifest().content().file_len()),
            modes.reduce(|a, b| a & b),
        );
        Ok(Writer::start(
            self.blueprint,
            slot,
            file,
            &self.survey.options.cleanup,
        ))
    }

    /// Files that this user may not read are replaced, unless they could be a whole later version.
    fn require_sight(&self) -> Result<(), Error> {
        if self.is_chosen
            || self
                .survey
                .unplaced_of(&self.view.named.file_name)
                .is_empty()
        {
            return Ok(());
        }
        let (closed, layout) = (
            self.survey.closed_nodes(self.edition),
            self.blueprint.layout(),
        );
        let nodes = closed
            .iter()
            .filter_map(|fault| layout.index_of(fault.node()));
        match closed
            .first()
            .filter(|_| layout.is_sufficient(&nodes.collect()))
        {
            Some(fault) => Err(Error::refused(
                "repair",
                self.name(),
                format_args!("{fault}, and may hold a later version"),
            )),
            None => Ok(()),
        }
    }

    /// Gives a target its record of the stripe. A file that has just shown its first damage is begun.
    fn advance(
        &self,
        target: &mut Target,
        finding: &Finding<'_>,
        worker: &mut dyn Worker,
        sources: &dyn Stripes,
    ) {
        let sound = target
            .own
            .filter(|&own| finding.sound[own])
            .map(|own| self.own[own]);
        if let (None, None, Some(own)) = (&target.writer, sound, target.own) {
            let writer = self.start(target.node, Some(own));
            let catch_up =
                |it: &Writer| self.copy_start(it, self.own[own], finding.stripe, sources);
            target.writer = Some(writer.and_then(|writer| catch_up(&writer).map(|()| writer)));
        }
        let Some(writer) = target
            .writer
            .iter()
            .flatten()
            .find(|writer| writer.is_alive())
        else {
            return;
        };
        // Nothing halts these writers, whose turns come in order.
        if finding.is_rebuilt {
            _ = writer.append(finding.stripe, Some(&worker.record(target.node)));
        } else {
            let record = sound.and_then(|file| worker.proved_record(file));
            let record = record.or_else(|| worker.rebuild_nearby(target.node));
            _ = writer.append(
                finding.stripe,
                record.as_deref().as_ref().map(std::slice::from_ref),
            );
        }
    }

    /// Copies the records before `end` from a file in which they were sound a moment ago.
    fn copy_start(
        &self,
        writer: &Writer,
        file: usize,
        end: u64,
        sources: &dyn Stripes,
    ) -> Result<(), Error> {
        let mut worker = sources.worker(&self.survey.options);
        for stripe in (0..end).take_while(|_| writer.is_alive()) {
            worker.turn_to(stripe);
            match worker.proved_record(file) {
                Some(record) => _ = writer.append(stripe, Some(&[&record])),
                None => {
                    worker
                        .rebuild()
                        .map_err(|loss| self.edition.lost(stripe, &loss))?;
                    _ = writer.append(stripe, Some(&worker.record(writer.slot.node)));
                }
            }
        }
        Ok(())
    }

    /// Writes all records of one node.
    fn write_alone(&self, writer: &Writer) -> Result<(), Error> {
        let (edition, options, node) = (self.edition, &self.survey.options, writer.slot.node);
        let (sources, content, next) =
            (edition.open(), self.manifest().content(), AtomicU64::new(0));
        let work = || -> Result<(), Stop> {
            let mut worker = sources.worker(options);
            while let Some(stripe) = parallel::claim(&next, content.stripe_count()) {
                worker.turn_to(stripe);
                let is_alive = match worker.rebuild_nearby(node) {
                    Some(record) => writer.append(stripe, Some(&[&record]))?,
                    None => {
                        let lost = |loss| {
                            edition
                                .shortfall()
                                .unwrap_or_else(|| edition.lost(stripe, &loss))
                        };
                        worker.rebuild().map_err(lost)?;
                        writer.append(stripe, Some(&worker.record(node)))?
                    }
                };
                if !is_alive {
                    return Err(writer.take_failure().map_or(Stop::Halted, Stop::Failed));
                }
                options.report(content.stripe_len(stripe));
            }
            Ok(())
        };
        let workers = edition.workers(options, content.stripe_count(), &*sources);
        parallel::workers(workers, work, || writer.halt())
    }
}
