//! Giving the engine work from the network's tasks.

use std::fmt;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use tokio::sync::{OwnedSemaphorePermit, oneshot, watch};

use super::Engine;
use crate::net::{Reason, Refusal};
use crate::store::Result;

pub(super) type Work = Box<dyn FnOnce(&mut Engine) -> Result + Send>;

pub(super) enum Job {
    Change(Work),
    /// Runs after the batch's flush, so it sees only what is durable.
    Query(Work),
    Stop,
}

/// The queue has no bound of its own: each job from a peer holds part of that peer's buffer.
pub(in crate::server) struct EngineHandle {
    jobs: mpsc::Sender<Job>,
    alive: watch::Receiver<()>,
}

impl Engine {
    pub(in crate::server) fn spawn(mut self) -> std::io::Result<(EngineHandle, JoinHandle<()>)> {
        let (jobs, queue) = mpsc::channel();
        let (heartbeat, alive) = watch::channel(());
        let thread = thread::Builder::new().name("store".into()).spawn(move || {
            let _heartbeat = heartbeat;
            self.run(&queue);
        })?;
        Ok((EngineHandle { jobs, alive }, thread))
    }
}

impl EngineHandle {
    pub(in crate::server) fn submit(
        &self,
        work: impl FnOnce(&mut Engine) -> Result + Send + 'static,
    ) {
        self.jobs.send(Job::Change(Box::new(work))).ok();
    }

    /// Submits a peer's request, which keeps its `room` until it has run.
    pub(in crate::server) fn submit_within(
        &self,
        room: OwnedSemaphorePermit,
        work: impl FnOnce(&mut Engine) -> Result + Send + 'static,
    ) {
        self.submit(move |engine| {
            let _room = room;
            work(engine)
        });
    }

    /// Submits a change, and says whether it became durable.
    pub(in crate::server) async fn commit(
        &self,
        work: impl FnOnce(&mut Engine) -> Result + Send + 'static,
    ) -> bool {
        let (committed, flushed) = oneshot::channel();
        self.submit(move |engine| {
            engine.effects.committed.push(committed);
            work(engine)
        });
        flushed.await.is_ok()
    }

    pub(in crate::server) async fn query<T: Send + 'static>(
        &self,
        read: impl FnOnce(&mut Engine) -> Result<T> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (answer, answered) = oneshot::channel();
        let work = move |engine: &mut Engine| read(engine).map(|value| drop(answer.send(value)));
        self.jobs.send(Job::Query(Box::new(work))).ok();
        answered
            .await
            .map_err(|_| Reason::Disk.because("cannot read its index"))
    }

    pub(in crate::server) fn stop(&self) {
        self.jobs.send(Job::Stop).ok();
    }

    /// Waits until the engine's thread has ended.
    pub(in crate::server) async fn gone(&self) {
        self.alive.clone().changed().await.ok();
    }
}

impl fmt::Debug for EngineHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EngineHandle").finish_non_exhaustive()
    }
}
