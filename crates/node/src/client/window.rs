//! The stripes of a put that are in flight, and how long each waits for slow nodes.
//!
//! A stripe may leave once a quorum has completed it. It stays a little longer for nodes that are
//! up, since sending a fragment is far cheaper than healing it. That wait is bounded for each
//! stripe and for the put as a whole, so no node can hold a put up.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use gavid::{Disperser, Output, Peer, Step};
use mbf::NodeSet;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, interval, timeout};

use super::feed::{Feed, Sends};
use crate::limits::MAX_REQUEST_LEN;
use crate::name::{Name, Upload};
use crate::net::{Frame, LinkState, Packet, Reason};
use crate::peers::{Complaints, Peers};
use crate::{Error, Problems, Protocol};

/// The fragments in flight take about this many bytes.
const WINDOW_BYTES: usize = 80 << 20;
const MAX_STRIPES_IN_FLIGHT: usize = 16;
/// Under `gavid-h` each node holds all fragments of each stripe in flight.
const EXCHANGES_IN_FLIGHT: usize = 2;
/// How long one dispersal waits for a connected node.
const GRACE: Duration = Duration::from_secs(2);
/// How long after the start a node that has not connected is still expected.
const DIAL_GRACE: Duration = Duration::from_millis(300);
/// How long the nodes that are up may be short of a quorum, as while one restarts.
const OUTAGE: Duration = Duration::from_secs(10);
const ABANDON_TIMEOUT: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(50);

/// One instance in flight.
pub(super) struct Dispersal {
    name: Name,
    disperser: Disperser,
    sends: Arc<[Packet]>,
    /// The nodes that have flushed their share.
    taken: NodeSet,
    /// Whether a quorum has completed it.
    is_dispersed: bool,
}

impl Dispersal {
    /// `step` is the disperser's first, with a SEND for each node in turn.
    pub(super) fn new(name: Name, disperser: Disperser, step: Step) -> Self {
        let sends = step
            .messages
            .into_iter()
            .map(|send| Frame::Message(send.message).encode());
        Self {
            name,
            disperser,
            sends: sends.collect(),
            taken: NodeSet::default(),
            is_dispersed: false,
        }
    }

    /// The nodes that still owe their acknowledgement. For a stripe, holding it is enough.
    fn owing(&self) -> NodeSet {
        let mut owing = self.taken.complement(self.sends.len());
        if self.name.is_manifest() || !self.is_dispersed {
            owing.extend(self.disperser.missing());
        }
        owing
    }
}

pub(super) struct Window {
    peers: Arc<Peers>,
    upload: Upload,
    timeout: Duration,
    in_flight: VecDeque<Dispersal>,
    sends: watch::Sender<Sends>,
    /// The nodes that have refused for good, and why.
    refused: Complaints,
    /// The nodes that are not waited for, until they take something that is still in flight.
    lagging: NodeSet,
    /// The nodes that have not acknowledged something which has left the window.
    skipped: NodeSet,
    /// How many more replies of each node count as progress, so that none can fake it for ever.
    credit: Vec<u64>,
    start: Instant,
    last_progress: Instant,
    last_quorum: Instant,
    /// Since when the oldest dispersal has waited for stragglers alone.
    straggling_since: Option<Instant>,
    /// For how long all of the window has waited for stragglers alone.
    held_up: Duration,
}

impl Window {
    pub(super) fn new(peers: Arc<Peers>, upload: Upload, timeout: Duration) -> Self {
        let now = Instant::now();
        Self {
            credit: vec![0; peers.cluster.nodes().len()],
            peers,
            upload,
            timeout,
            in_flight: VecDeque::new(),
            sends: watch::Sender::default(),
            refused: Complaints::new(),
            lagging: NodeSet::default(),
            skipped: NodeSet::default(),
            start: now,
            last_progress: now,
            last_quorum: now,
            straggling_since: None,
            held_up: Duration::ZERO,
        }
    }

    /// Disperses all that comes, and gives the nodes that missed some of it.
    pub(super) async fn run(
        mut self,
        dispersals: mpsc::Receiver<Dispersal>,
    ) -> Result<Problems, Error> {
        let result = self.drive(dispersals).await;
        if result.is_err() {
            let request = Frame::Abandon(self.upload);
            let abandon = |node| self.peers.link(node).ask(&request, MAX_REQUEST_LEN);
            timeout(
                ABANDON_TIMEOUT,
                join_all(self.peers.up().iter().map(abandon)),
            )
            .await
            .ok();
        }
        result.map(|()| self.problems(&self.skipped, "was too slow"))
    }

    async fn drive(&mut self, mut dispersals: mpsc::Receiver<Dispersal>) -> Result<(), Error> {
        let (_feeds, mut replies) = self.start_feeds();
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let (has_room, is_held_up, before) =
                (self.has_room(), self.is_held_up(), Instant::now());
            tokio::select! {
                next = dispersals.recv(), if has_room => {
                    self.push(next.ok_or_else(|| Error::invalid("the file did not end"))?);
                }
                Some((node, reply)) = replies.recv() => self.on_reply(node, reply),
                _ = ticks.tick() => {}
            }
            if is_held_up {
                self.held_up += before.elapsed();
            }
            if self.release() {
                return Ok(());
            }
            self.check_prospects()?;
        }
    }

    fn start_feeds(&self) -> (JoinSet<()>, mpsc::Receiver<(usize, Frame)>) {
        let (replies, receiver) = mpsc::channel(64);
        let feed = |node| Feed {
            peers: self.peers.clone(),
            node,
            upload: self.upload,
            sends: self.sends.subscribe(),
            replies: replies.clone(),
        };
        (
            self.peers.others().map(|node| feed(node).run()).collect(),
            receiver,
        )
    }

    fn has_room(&self) -> bool {
        let size = match self.upload.protocol {
            Protocol::Lean => (WINDOW_BYTES / self.peers.cluster.coded_stripe_len())
                .clamp(2, MAX_STRIPES_IN_FLIGHT),
            Protocol::GavidH => EXCHANGES_IN_FLIGHT,
        };
        self.in_flight.len() < size
            && !self
                .in_flight
                .back()
                .is_some_and(|last| last.name.is_manifest())
    }

    fn is_held_up(&self) -> bool {
        !self.has_room()
            && self
                .in_flight
                .iter()
                .all(|dispersal| dispersal.is_dispersed)
    }

    fn push(&mut self, dispersal: Dispersal) {
        if self.in_flight.is_empty() {
            self.last_progress = Instant::now();
        }
        self.credit.iter_mut().for_each(|credit| *credit += 3);
        self.sends
            .send_modify(|sends| sends.push_back((dispersal.name, dispersal.sends.clone())));
        self.in_flight.push_back(dispersal);
    }

    fn find(&mut self, name: Name) -> Option<&mut Dispersal> {
        self.in_flight
            .iter_mut()
            .find(|dispersal| dispersal.name == name)
    }

    fn on_reply(&mut self, node: usize, reply: Frame) {
        match reply {
            Frame::Taken(name) => {
                if self
                    .find(name)
                    .is_some_and(|dispersal| dispersal.taken.insert(node))
                {
                    self.lagging.remove(node);
                }
            }
            Frame::Message(done) => self.on_done(node, done),
            Frame::Refused(refusal) if refusal.reason != Reason::Busy => {
                self.refused.insert(node, refusal.to_string());
            }
            _ => return,
        }
        if self.credit[node] > 0 {
            self.credit[node] -= 1;
            self.last_progress = Instant::now();
        }
    }

    fn on_done(&mut self, node: usize, done: gavid::Message) {
        let Some(dispersal) = Name::of(&done).and_then(|name| self.find(name)) else {
            return;
        };
        let step = dispersal.disperser.handle(Peer::Server(node), done);
        if let [Output::Dispersed(_)] = step.outputs[..] {
            dispersal.is_dispersed = true;
            // A manifest completes only after its stripes, whose own DONEs may then never come.
            if dispersal.name.is_manifest() {
                self.in_flight
                    .iter_mut()
                    .for_each(|stripe| stripe.is_dispersed = true);
            }
        }
        if let Some(fault) = step.faults.first() {
            self.refused
                .insert(node, format!("lied: it {}", fault.kind));
        }
    }

    /// Lets go of the oldest dispersals, and says whether the manifest was among them.
    fn release(&mut self) -> bool {
        while let Some(oldest) = self.in_flight.front().filter(|oldest| oldest.is_dispersed) {
            let (name, owing) = (oldest.name, oldest.owing());
            let awaited: Vec<usize> = owing
                .iter()
                .filter(|&node| self.is_expected(node))
                .collect();
            if !awaited.is_empty() && self.has_patience() {
                break;
            }
            self.lagging.extend(awaited);
            self.skipped.extend(owing.iter());
            self.in_flight.pop_front();
            self.sends.send_modify(|sends| drop(sends.pop_front()));
            self.straggling_since = None;
            self.last_progress = Instant::now();
            if name.is_manifest() {
                return true;
            }
        }
        false
    }

    fn is_expected(&self, node: usize) -> bool {
        !self.refused.contains_key(&node)
            && !self.lagging.contains(node)
            && match self.peers.link(node).state() {
                LinkState::Up(_) => true,
                LinkState::Dialling => self.start.elapsed() < DIAL_GRACE,
                LinkState::Down(_) => false,
            }
    }

    /// Stragglers may double the time of a put, and add one `GRACE`.
    fn has_patience(&mut self) -> bool {
        let since = *self.straggling_since.get_or_insert_with(Instant::now);
        let is_spent = 2 * self.held_up > self.start.elapsed() + GRACE;
        since.elapsed() < GRACE && !(is_spent && self.is_held_up())
    }

    /// Fails once it is clear that no quorum will complete the upload.
    fn check_prospects(&mut self) -> Result<(), Error> {
        let (quorums, count) = (self.peers.cluster.quorums(), self.credit.len());
        let willing = NodeSet::from_iter(self.refused.keys().copied()).complement(count);
        let waiting = self
            .in_flight
            .iter()
            .find(|dispersal| !dispersal.is_dispersed);
        if waiting.is_none() || quorums.is_quorum(&willing.intersection(&self.peers.up())) {
            self.last_quorum = Instant::now();
        }
        let is_stored = self
            .in_flight
            .back()
            .is_some_and(|last| last.name.is_manifest() && last.is_dispersed);
        let (why, silent) = match waiting {
            _ if is_stored => return Ok(()),
            _ if !quorums.is_quorum(&willing) => ("too many nodes refused it", NodeSet::default()),
            Some(_) if self.last_quorum.elapsed() > OUTAGE => {
                ("the nodes that are left are no quorum", NodeSet::default())
            }
            Some(waiting) if self.last_progress.elapsed() > self.timeout => {
                let untaken = waiting.taken.complement(count);
                let is_cause = !quorums.is_quorum(&waiting.taken);
                (
                    "no quorum completed it in time",
                    if is_cause { untaken } else { waiting.owing() },
                )
            }
            _ => return Ok(()),
        };
        let absent = NodeSet::from_iter(self.peers.absent().into_keys());
        let problems = self.problems(&silent.union(&absent), "did not acknowledge");
        Err(Error::unavailable(
            format_args!("cannot store the file: {why}"),
            problems,
        ))
    }

    /// The best explanation for each of `nodes` and for each node that refused.
    fn problems(&self, nodes: &NodeSet, otherwise: &str) -> Problems {
        let mut absent = self.peers.absent();
        let explain = |node| {
            (
                node,
                absent.remove(&node).unwrap_or_else(|| otherwise.to_owned()),
            )
        };
        let mut complaints: Complaints = nodes.iter().map(explain).collect();
        complaints.extend(self.refused.clone());
        self.peers.cluster.problems(&complaints)
    }
}
