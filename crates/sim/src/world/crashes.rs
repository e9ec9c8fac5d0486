//! The disks of honest servers, which crash and restart from them.

use gavid::{Error, Kind, Peer, Persist, Server, Share, Step, Votes};

use super::World;
use crate::Guarantee;
use crate::network::Event;

/// What survives a crash.
#[derive(Debug, Default)]
pub(super) struct Disk(Persist);

impl Disk {
    pub(super) fn write(&mut self, persist: Persist) {
        self.0.share = persist.share.or(self.0.share.take());
        self.0.votes = persist.votes.or(self.0.votes.take());
    }

    pub(super) fn votes(&self) -> Option<&Votes> {
        self.0.votes.as_ref()
    }

    pub(super) fn share(&self) -> Option<&Share> {
        self.0.share.as_ref()
    }

    pub(super) fn size(&self) -> u64 {
        let votes = self.votes().map_or(0, |votes| votes.to_bytes().len());
        (votes + self.share().map_or(0, Share::size)) as u64
    }
}

impl World<'_> {
    /// Writes to a server's disk, and holds the step's messages against it.
    pub(super) fn persist(&mut self, server: usize, step: &mut Step) {
        let Some(node) = self.nodes[server].honest_mut() else {
            return;
        };
        node.disk.write(std::mem::take(&mut step.persist));
        if let Some(machine) = node.server.as_mut().filter(|_| node.unloads) {
            machine.unload_share();
        }
        for message in step.messages.iter_mut().map(|sent| &mut sent.message) {
            if let (true, Kind::Answer, Some(commitment)) =
                (node.unloads, message.kind(), message.commitment())
            {
                *message =
                    self.config
                        .answer(&self.instance, commitment, node.disk.share().cloned());
            }
            self.judge
                .said(server, message, node.disk.votes(), node.disk.share());
        }
    }

    /// Brings unloaded shares back, so that a server that seems to lack its share does.
    pub(super) fn reload_shares(&mut self) {
        for server in 0..self.nodes.len() {
            if self.nodes[server]
                .honest_mut()
                .is_some_and(|node| std::mem::take(&mut node.unloads))
            {
                self.boot(server);
            }
        }
    }

    /// Carries out a server's step, or only the start of it if the server crashes now.
    pub(super) fn carry_out_or_crash(&mut self, server: usize, mut step: Step) {
        // Steps that persist something are few, and a crash in one of them is the hard case.
        let odds = if step.persist.is_empty() {
            3 * self.nodes.len()
        } else {
            3
        };
        let crashes = self.crashes_left(server) > 0 && self.rng.usize(..odds) == 0;
        if crashes && self.rng.bool() {
            let share = step.persist.share.filter(|_| self.rng.bool());
            step = Step::default();
            step.persist.share = share;
        }
        self.carry_out(Peer::Server(server), step);
        if crashes {
            self.crash(server);
        }
    }

    /// Runs the crashes that the dispersal left over.
    pub(super) fn spend_crashes(&mut self) {
        for server in 0..self.nodes.len() {
            while self.crashes_left(server) > 0 {
                self.crash(server);
                self.settle();
            }
        }
    }

    fn crashes_left(&self, server: usize) -> usize {
        self.nodes[server]
            .honest()
            .map_or(0, |node| node.crashes_left)
    }

    fn crash(&mut self, server: usize) {
        if let Some(node) = self.nodes[server].honest_mut() {
            node.server = None;
            node.crashes_left -= 1;
            self.network.cut(server, || self.rng.bool());
            self.network.soon(Event::Restart(server));
        }
    }

    pub(super) fn restart(&mut self, server: usize) {
        self.boot(server);
        self.judge.report().restarts += 1;
        self.reconnect(server);
    }

    fn boot(&mut self, server: usize) {
        match (self.restore(server), self.nodes[server].honest_mut()) {
            (Ok(restored), Some(node)) => node.server = Some(restored),
            (Ok(_), None) => {}
            (Err(error), _) => {
                let detail = format!("{} cannot restart: {error}", self.judge.name(server));
                self.judge.report().violate(Guarantee::Durability, detail);
            }
        }
    }

    fn restore(&self, server: usize) -> Result<Server, Error> {
        let disk = self.nodes[server].honest().map(|node| &node.disk);
        let Some(votes) = disk.and_then(Disk::votes) else {
            return self.new_server(server);
        };
        let votes = Votes::from_bytes(&votes.to_bytes())?;
        let share = disk.and_then(Disk::share).cloned();
        let (instance, disperser) = (self.instance.clone(), self.simulation.disperser);
        Server::restore(self.config, instance, server, disperser, votes, share)
    }

    /// Has both ends of each of a server's links resend.
    fn reconnect(&mut self, server: usize) {
        let disperser = self.simulation.disperser;
        for other in 0..self.nodes.len() {
            self.resend(server, Peer::Server(other));
            if other != server {
                self.resend(other, Peer::Server(server));
            }
            if other == server || disperser == Peer::Server(server) {
                self.send_share(other, true);
            }
        }
        if matches!(disperser, Peer::Client(_)) {
            self.resend(server, disperser);
        }
        let readers = self.readers.iter_mut();
        let steps: Vec<_> = readers
            .map(|(&me, reader)| (me, reader.resend(server)))
            .collect();
        for (me, step) in steps {
            self.carry_out(me, step);
        }
    }

    fn resend(&mut self, server: usize, to: Peer) {
        if let Some(step) = self.server(server).map(|machine| machine.resend(to)) {
            self.carry_out(Peer::Server(server), step);
        }
    }
}
