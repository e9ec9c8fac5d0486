//! Feeding the state machines, carrying out their steps, and repeating lost votes.

use gavid::{Message, Output, Peer, Server, Step, Target};

use super::Engine;
use crate::config::Member;
use crate::name::Name;
use crate::net::{Frame, Reason};
use crate::store::{Part, Result, StoreError};

/// Each instance hears from one client only, its owner.
pub(super) const OWNER: Peer = Peer::Client(0);

impl Engine {
    pub(in crate::server) fn on_vote(&mut self, node: usize, name: Name, vote: Message) -> Result {
        if self.open.get(name).is_none() && !self.may_open(name)? {
            return Ok(());
        }
        let (voter, bytes) = (
            Member::Node(node),
            vote.share().map_or(0, gavid::Share::size),
        );
        if !self.open.admits(voter, name, bytes) {
            self.complain(voter, "has too much open, so some of its votes are dropped");
            return Ok(());
        }
        self.step(name, voter, |server| {
            server.handle(Peer::Server(node), vote)
        })
    }

    /// Whether a vote can still matter to an instance that is not in memory.
    fn may_open(&mut self, name: Name) -> Result<bool> {
        Ok(self.roster.borrow().is_client(&name.upload.owner)
            && !is_over(&self.store.part(name)?)
            && self.store.entry(name.upload)?.is_none())
    }

    pub(in crate::server) fn on_ask(&mut self, node: usize, name: Name) -> Result {
        if !self.signals.outboxes[node].is_flowing() {
            return Ok(());
        }
        let step = match self.open.get(name) {
            Some(open) => open.server.resend(Peer::Server(node)),
            None if self.store.part(name)?.votes.is_none() => return Ok(()),
            None => self.load(name)?.resend(Peer::Server(node)),
        };
        self.queue(name, step.messages);
        Ok(())
    }

    /// A link is back, so whatever was sent on the old one may be lost.
    pub(in crate::server) fn on_connect(&mut self, node: usize) -> Result {
        for name in self.open.names() {
            self.nudge(name, node);
        }
        self.signals.catch_up.notify_one();
        self.effects.wakes_healer = true;
        Ok(())
    }

    pub(super) fn nudge_stalled(&mut self) {
        for name in self
            .open
            .stalled(|upload| self.sessions.contains_key(&upload))
        {
            self.nudge_all(name);
        }
    }

    fn nudge_all(&mut self, name: Name) {
        (0..self.cluster.nodes().len()).for_each(|node| self.nudge(name, node));
    }

    /// Repeats our votes to a node, and asks for its own.
    fn nudge(&mut self, name: Name, node: usize) {
        if let Some(open) = self
            .open
            .get(name)
            .filter(|_| self.signals.outboxes[node].is_flowing())
        {
            self.queue(name, open.server.resend(Peer::Server(node)).messages);
            self.effects
                .to_nodes
                .push((Some(node), Frame::Ask(name).encode()));
        }
    }

    /// Brings an unfinished instance back into memory, and asks for the votes that it has lost.
    pub(super) fn revive(&mut self, name: Name) -> Result {
        let me = Member::Node(self.me);
        if self.open.get(name).is_none() && self.open.admits(me, name, 0) && self.may_open(name)? {
            let server = self.load(name)?;
            self.open.insert(name, server, me);
            self.nudge_all(name);
        }
        Ok(())
    }

    pub(super) fn new_server(&self, name: Name) -> Server {
        let config = self.cluster.config(name);
        Server::new(config, name.instance(), self.me, OWNER).expect("we are one of the servers")
    }

    /// The state machine as it last persisted itself.
    pub(super) fn load(&mut self, name: Name) -> Result<Server> {
        let Some(votes) = self.store.part(name)?.votes else {
            return Ok(self.new_server(name));
        };
        let config = self.cluster.config(name);
        let share = match config.protocol().exchanges_fragments() {
            true => self.store.share(name)?,
            false => None,
        };
        let restore = |share| {
            Server::restore(
                config,
                name.instance(),
                self.me,
                OWNER,
                votes.clone(),
                share,
            )
        };
        restore(share)
            .or_else(|_| restore(None))
            .map_err(|_| StoreError::malformed())
    }

    /// Gives an instance one input on behalf of `member`, and does all that follows from it.
    pub(super) fn step(
        &mut self,
        name: Name,
        member: Member,
        input: impl FnOnce(&mut Server) -> Step,
    ) -> Result {
        if self.open.get(name).is_none() {
            let server = self.load(name)?;
            self.open.insert(name, server, member);
        }
        let mut step = self.open.feed(name, member, input);
        if let Some(share) = &step.persist.share {
            self.store.put_share(name, share)?;
        }
        if let Some(votes) = step.persist.votes.clone() {
            self.store.put_votes(name, votes)?;
        }
        let has_ended = |output: &Output| matches!(output, Output::Aborted(_));
        let is_complete = self
            .open
            .get(name)
            .is_some_and(|open| open.server.completed().is_some());
        if is_complete || step.outputs.iter().any(has_ended) {
            self.open.remove(name);
        }
        if is_complete && name.is_manifest() && !self.catalogue(name.upload)? {
            // Without the manifest we could not list the file, so the client must not count us yet.
            step.messages
                .retain(|outgoing| outgoing.to != Target::Peer(OWNER));
        }
        self.queue(name, step.messages);
        for fault in step.faults {
            self.on_fault(name, fault);
        }
        for output in step.outputs {
            if let Output::Proposed(share) = output {
                self.propose(name.upload, &share)?;
            }
        }
        match is_complete && !name.is_manifest() {
            true => self.advance_gate(name.upload),
            false => Ok(()),
        }
    }

    fn on_fault(&mut self, name: Name, fault: gavid::Fault) {
        let offence = format!("{} for {name}", fault.kind);
        match fault.peer {
            Peer::Server(node) => self.complain(Member::Node(node), offence),
            _ => self.reject(name.upload, Reason::Invalid, offence),
        }
    }

    fn queue(&mut self, name: Name, messages: Vec<gavid::Outgoing>) {
        for outgoing in messages {
            let frame = Frame::Message(outgoing.message);
            match outgoing.to {
                Target::OtherServers => self.effects.to_nodes.push((None, frame.encode())),
                Target::Peer(Peer::Server(node)) => {
                    self.effects.to_nodes.push((Some(node), frame.encode()))
                }
                Target::Peer(_) => self.effects.to_clients.push((name.upload, frame)),
            }
        }
    }
}

fn is_over(part: &Part) -> bool {
    part.votes
        .as_ref()
        .is_some_and(|votes| votes.completed().or(votes.aborted()).is_some())
}
