//! What becomes of an upload that is never finished.
//!
//! It expires only if the store knows it to be open, its client has been away for long enough, and
//! none of a quorum lists it. A mark that we did not make in this run may come from a backup, or
//! have been left by a release that knows no marks. Every node must then answer, and none list it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::Engine;
use crate::name::Upload;
use crate::store::{Life, Result};

const LONGEST_SWEEP_PAUSE: Duration = Duration::from_secs(60);

/// The open uploads that are without their client.
///
/// Only time in which we were running counts, so the wall clock has no say.
#[derive(Debug)]
pub(super) struct Idle {
    since: BTreeMap<Upload, Instant>,
    overdue: BTreeSet<Upload>,
    /// The uploads that were marked when we started. The index may not know them all, as after a
    /// crash in an upload's first batch.
    inherited: BTreeSet<Upload>,
    limit: Duration,
    next_sweep: Instant,
}

impl Idle {
    pub(super) fn new(marked: impl Iterator<Item = Upload>, limit: Duration) -> Self {
        Self {
            since: BTreeMap::new(),
            overdue: BTreeSet::new(),
            inherited: marked.collect(),
            limit,
            next_sweep: Instant::now(),
        }
    }

    pub(super) fn forget(&mut self, upload: Upload) {
        self.since.remove(&upload);
        self.overdue.remove(&upload);
    }
}

impl Engine {
    /// Finds the overdue uploads from time to time, and has the other nodes asked about new ones.
    pub(super) fn sweep(&mut self) -> Result {
        let now = Instant::now();
        if now < self.idle.next_sweep {
            return Ok(());
        }
        self.idle.next_sweep = now + LONGEST_SWEEP_PAUSE.min(self.idle.limit / 4);
        let mut uploads = BTreeSet::from_iter(self.store.pending()?);
        uploads.extend(self.idle.since.keys().chain(&self.idle.inherited));
        for upload in uploads {
            match self.store.life(upload)? {
                Life::Open if !self.sessions.contains_key(&upload) => {
                    let since = *self.idle.since.entry(upload).or_insert(now);
                    if now - since >= self.idle.limit && self.idle.overdue.insert(upload) {
                        self.signals.catch_up.notify_one();
                    }
                }
                Life::Pinned if self.idle.inherited.remove(&upload) => {
                    self.store.unmark(upload);
                    self.idle.forget(upload);
                }
                _ => self.idle.forget(upload),
            }
        }
        Ok(())
    }

    pub(in crate::server) fn overdue(&mut self) -> Result<BTreeSet<Upload>> {
        Ok(self.idle.overdue.clone())
    }

    /// Discards an upload that none of a quorum lists, if it is still overdue.
    pub(in crate::server) fn expire(&mut self, upload: Upload, has_heard_all: bool) -> Result {
        let is_sure = has_heard_all || !self.idle.inherited.contains(&upload);
        if is_sure && self.idle.overdue.contains(&upload) && self.discard(upload)? {
            tracing::info!("upload {upload} was never finished, and has expired");
        }
        Ok(())
    }

    /// Removes an upload if it is open, and says whether it was.
    pub(in crate::server) fn discard(&mut self, upload: Upload) -> Result<bool> {
        let was_open = self.store.discard(upload)?;
        if was_open {
            self.sessions.remove(&upload);
            self.open.remove_upload(upload);
            self.idle.forget(upload);
            self.idle.inherited.remove(&upload);
        }
        Ok(was_open)
    }
}
