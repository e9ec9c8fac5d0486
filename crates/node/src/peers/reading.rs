//! Driving a `gavid::Reader`: its requests, its timer, and whom it should prefer.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use gavid::{Commitment, Message, Output, Peer, Reader, Step, Target};
use tokio::time::{Instant, timeout};

use super::patience::{Patience, Verdict};
use super::{Complaints, Peers};
use crate::name::Name;
use crate::net::{Frame, Link};

const FIRST_HEDGE: Duration = Duration::from_secs(1);
const SHORTEST_HEDGE: Duration = Duration::from_millis(400);
/// One lie counts as much against a node as this many slow or empty answers.
const LIE: u32 = 1000;

/// What past reads have taught us.
#[derive(Debug)]
pub(super) struct Pace {
    /// How often each node has let us down.
    strikes: Vec<AtomicU32>,
    /// How long to wait for an answer before asking others, in microseconds.
    hedge: AtomicU64,
}

impl Pace {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            strikes: (0..nodes).map(|_| AtomicU32::new(0)).collect(),
            hedge: AtomicU64::new(FIRST_HEDGE.as_micros() as u64),
        }
    }

    fn strike(&self, node: usize, weight: u32) {
        self.strikes[node].update(Relaxed, Relaxed, |strikes| strikes.saturating_add(weight));
    }

    fn hedge(&self) -> Duration {
        Duration::from_micros(self.hedge.load(Relaxed)).max(SHORTEST_HEDGE)
    }

    /// Moves the timer towards four times the usual answer.
    fn observe(&self, answer: Duration) {
        let goal = 4 * answer.as_micros() as u64;
        self.hedge
            .update(Relaxed, Relaxed, |hedge| (15 * hedge + goal) / 16);
    }
}

/// What to read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) name: Name,
    /// `None` to believe what a kernel says that it completed.
    pub(crate) commitment: Option<Commitment>,
    /// How long to go on while nothing arrives.
    pub(crate) timeout: Duration,
}

impl Peers {
    /// Reads one instance: its data for a client, and our own share for a node.
    ///
    /// `None` means that too few nodes helped. `complaints` gains those that were asked in vain.
    pub(crate) async fn read(&self, source: Source, complaints: &mut Complaints) -> Option<Output> {
        let mut reader = self.reader(source);
        let mut replies = FuturesUnordered::new();
        let mut step = reader.ask_few();
        let mut patience = Patience::new(source.timeout, self.received());
        loop {
            self.note_lies(&step, complaints);
            if let Some(output) = step.outputs.pop() {
                return Some(output);
            }
            for outgoing in step.messages {
                if let Target::Peer(Peer::Server(node)) = outgoing.to {
                    replies.push(self.retrieve(node, source.name, outgoing.message));
                }
            }
            step = match timeout(self.pace.hedge(), replies.next()).await {
                Ok(Some((node, Ok(answer)))) => {
                    patience.on_answer();
                    let from = Peer::Server(node);
                    // Checking, decoding and encoding again would hold up the network's thread.
                    let work =
                        tokio::task::spawn_blocking(move || (reader.handle(from, answer), reader));
                    let step;
                    (step, reader) = work.await.ok()?;
                    step
                }
                Ok(Some((node, Err(why)))) => {
                    self.pace.strike(node, 1);
                    complaints.insert(node, why);
                    reader.give_up_on(node)
                }
                Ok(None) => return None,
                Err(_) => {
                    let awaited = reader.waiting_for();
                    match patience.judge(&awaited, self.received()) {
                        Verdict::Wait => Step::default(),
                        Verdict::Widen => {
                            awaited.iter().for_each(|&node| self.pace.strike(node, 1));
                            reader.widen()
                        }
                        Verdict::GiveUp => {
                            let silent = |node| (node, "no answer".to_owned());
                            complaints.extend(awaited.into_iter().map(silent));
                            return None;
                        }
                    }
                }
            };
        }
    }

    fn received(&self) -> Vec<u64> {
        self.links.iter().map(Link::received).collect()
    }

    fn reader(&self, source: Source) -> Reader {
        // Healers start at different nodes, so that they spread their load.
        let (count, first) = (self.links.len(), self.me.unwrap_or(0));
        let mut order: Vec<usize> = (0..count).map(|place| (first + place) % count).collect();
        order.sort_by_cached_key(|&node| {
            (
                !self.link(node).is_up(),
                self.pace.strikes[node].load(Relaxed),
            )
        });
        let mut reader = Reader::new(self.cluster.config(source.name), source.name.instance())
            .preferring(&order);
        if let Some(commitment) = source.commitment {
            reader = reader.expecting(commitment);
        }
        match self.me {
            Some(me) => reader.rebuilding(me),
            None => reader,
        }
    }

    fn note_lies(&self, step: &Step, complaints: &mut Complaints) {
        for fault in &step.faults {
            if let Peer::Server(node) = fault.peer {
                self.pace.strike(node, LIE);
                complaints.insert(node, format!("lied: it {}", fault.kind));
            }
        }
    }

    async fn retrieve(
        &self,
        node: usize,
        name: Name,
        request: Message,
    ) -> (usize, Result<Message, String>) {
        let config = self.cluster.config(name);
        let limit = (1 + config.max_message_len()).max(crate::limits::MAX_REQUEST_LEN);
        let asked_at = Instant::now();
        let answer = match self.link(node).ask(&Frame::Message(request), limit).await {
            Ok(Frame::Message(answer)) if answer.share().is_none() && config.stores(node) => {
                Err("lacks its fragment, and has yet to heal".into())
            }
            Ok(Frame::Message(answer)) => {
                self.pace.observe(asked_at.elapsed());
                Ok(answer)
            }
            Ok(Frame::Refused(refusal)) => Err(refusal.to_string()),
            Ok(_) => Err("sent a malformed answer".into()),
            Err(error) => Err(error.to_string()),
        };
        (node, answer)
    }
}
