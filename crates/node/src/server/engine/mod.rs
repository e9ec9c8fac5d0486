//! The thread that owns the state machines and the store.
//!
//! It runs the jobs that have queued up, flushes once for all of them, and only then lets their
//! votes and acknowledgements out. What it keeps in memory is a cache of the store: if a flush
//! fails, it forgets both the batch and the cache, and has said nothing that the disk does not know.

mod catalogue;
mod expiry;
mod handle;
mod instances;
mod repair;
mod sessions;
#[cfg(test)]
mod tests;
mod voting;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use store::parallel::lock;
use tokio::sync::{Notify, oneshot, watch};

use self::expiry::Idle;
pub(super) use self::handle::EngineHandle;
use self::handle::{Job, Work};
use self::instances::Instances;
pub(super) use self::repair::Need;
use self::sessions::Session;
use super::outbox::Outbox;
use super::throttle::Throttle;
use crate::Cluster;
use crate::config::Member;
use crate::limits::MAX_HELD_FRAGMENTS;
use crate::name::Upload;
use crate::net::{Frame, Packet, one_line};
use crate::store::{Result, Store, StoreError};

/// How long jobs may join a batch.
const BATCH_TIME: Duration = Duration::from_millis(50);
const TICK: Duration = Duration::from_secs(1);
const LEAST_OUTBOX: usize = 1 << 20;

/// How the engine reaches the network's tasks.
#[derive(Debug)]
pub(super) struct Signals {
    pub(super) outboxes: Vec<Outbox>,
    pub(super) heal: Notify,
    pub(super) catch_up: Notify,
    disk_fault: Mutex<Option<String>>,
}

impl Signals {
    pub(super) fn new(cluster: &Cluster) -> Self {
        let limit = LEAST_OUTBOX.max(2 * MAX_HELD_FRAGMENTS * cluster.max_fragment_frame());
        Self {
            outboxes: cluster.nodes().iter().map(|_| Outbox::new(limit)).collect(),
            heal: Notify::new(),
            catch_up: Notify::new(),
            disk_fault: Mutex::default(),
        }
    }

    /// Why the last write failed, until the disk has been seen to work again.
    pub(super) fn disk_fault(&self) -> Option<String> {
        lock(&self.disk_fault).clone()
    }

    fn set_disk_fault(&self, fault: Option<String>) {
        *lock(&self.disk_fault) = fault;
    }
}

/// What waits for the next flush.
#[derive(Debug, Default)]
struct Effects {
    /// Each packet with its node, or `None` for all other nodes.
    to_nodes: Vec<(Option<usize>, Packet)>,
    to_clients: Vec<(Upload, Frame)>,
    committed: Vec<oneshot::Sender<()>>,
    wakes_healer: bool,
}

#[derive(Debug)]
pub(super) struct Engine {
    pub(super) store: Store,
    cluster: Cluster,
    roster: watch::Receiver<Cluster>,
    me: usize,
    signals: Arc<Signals>,
    open: Instances,
    sessions: HashMap<Upload, Session>,
    idle: Idle,
    /// Where the last revival of manifests stopped.
    last_revived: Option<Upload>,
    effects: Effects,
    /// `None` stands for our own disk.
    log: Throttle<Option<Member>>,
}

impl Engine {
    pub(super) fn new(
        store: Store,
        roster: watch::Receiver<Cluster>,
        me: usize,
        signals: Arc<Signals>,
        expire_after: Duration,
    ) -> Self {
        let cluster = roster.borrow().clone();
        signals.set_disk_fault((!store.is_writable()).then(|| StoreError::ReadOnly.to_string()));
        Self {
            idle: Idle::new(store.fragments().marked(), expire_after),
            store,
            open: Instances::new(&cluster),
            cluster,
            roster,
            me,
            signals,
            sessions: HashMap::new(),
            last_revived: None,
            effects: Effects::default(),
            log: Throttle::new(),
        }
    }

    fn run(&mut self, jobs: &Receiver<Job>) {
        let mut next_tick = Instant::now() + TICK;
        loop {
            let first = match jobs.recv_timeout(next_tick - Instant::now()) {
                Ok(job) => Some(job),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            if !self.run_batch(first.into_iter().chain(jobs.try_iter())) {
                return;
            }
            if next_tick <= Instant::now() {
                self.attempt(|engine| engine.tick().and_then(|()| engine.flush()));
                next_tick = Instant::now() + TICK;
            }
        }
    }

    /// Says whether to go on.
    fn run_batch(&mut self, jobs: impl Iterator<Item = Job>) -> bool {
        let start = Instant::now();
        let mut queries: Vec<Work> = Vec::new();
        for job in jobs {
            match job {
                Job::Change(work) => self.attempt(work),
                Job::Query(work) => queries.push(work),
                Job::Stop => return false,
            }
            if start.elapsed() > BATCH_TIME {
                break;
            }
        }
        self.attempt(Self::flush);
        queries.into_iter().for_each(|query| self.attempt(query));
        true
    }

    /// `redb` may panic on a file that is damaged under it, which a reopening then finds.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result) {
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        if let Err(error) =
            result.unwrap_or_else(|_| Err(StoreError::Index("it cannot be parsed".into())))
        {
            self.fail(&error);
        }
    }

    fn flush(&mut self) -> Result {
        self.store.flush()?;
        let effects = std::mem::take(&mut self.effects);
        if !effects.to_nodes.is_empty() {
            for (node, outbox) in self.signals.outboxes.iter().enumerate() {
                let packets = effects
                    .to_nodes
                    .iter()
                    .filter(|(to, _)| to.is_none_or(|to| to == node));
                outbox.extend(packets.map(|(_, packet)| packet.clone()));
            }
        }
        for (upload, frame) in effects.to_clients {
            self.reply_now(upload, frame);
        }
        for waiter in effects.committed {
            waiter.send(()).ok();
        }
        if effects.wakes_healer {
            self.signals.heal.notify_one();
        }
        Ok(())
    }

    fn fail(&mut self, error: &StoreError) {
        if self.log.allows(None) {
            tracing::error!("{error}");
        }
        self.store.roll_back(error);
        self.effects = Effects::default();
        self.open = Instances::new(&self.cluster);
        // Reading only is the result of an earlier fault, which says more.
        let earlier = self
            .signals
            .disk_fault()
            .filter(|_| matches!(error, StoreError::ReadOnly));
        let fault = earlier.unwrap_or_else(|| one_line(&error.to_string()));
        self.signals.set_disk_fault(Some(fault.clone()));
        if let Err(error) = self.refuse_all_sessions(&fault) {
            self.store.roll_back(&error);
        }
    }

    fn tick(&mut self) -> Result {
        self.store.check_in_place()?;
        if self.signals.disk_fault().is_some() && self.store.fragments().has_room() {
            self.store.recover()?;
            tracing::info!("the disk works again");
            self.signals.set_disk_fault(None);
            self.signals.catch_up.notify_one();
            self.effects.wakes_healer = true;
        }
        self.nudge_stalled();
        self.sweep()
    }

    /// Logs what a member did wrong, unless it has just been logged for something.
    fn complain(&self, member: Member, offence: impl std::fmt::Display) {
        if self.log.allows(Some(member)) {
            let name = self.roster.borrow().name_of(member);
            tracing::warn!("{} {offence}", mbf::quote(&name));
        }
    }
}
