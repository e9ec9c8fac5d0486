//! Readers during and after the dispersal, and servers that heal.

use gavid::{Claims, Peer, Reader, Server, Share};

use super::crashes::Disk;
use super::{Node, World};
use crate::Guarantee;
use crate::network::Event;

/// The reader whose result and traffic are reported.
pub(super) const MEASURED_READER: Peer = Peer::Client(1);
/// These start while the dispersal runs. Liars tell even and odd clients different things.
const EARLY_READERS: [Peer; 2] = [Peer::Client(2), Peer::Client(3)];
/// This one hears from one kernel of honest servers alone.
const KERNEL_READER: Peer = Peer::Client(4);

impl World<'_> {
    pub(super) fn schedule_early_readers(&mut self) {
        for client in EARLY_READERS {
            self.network.soon(Event::Read(client));
        }
    }

    pub(super) fn read_early(&mut self, client: Peer) {
        let mut reader = self.new_reader();
        let step = reader.ask_all();
        self.readers.insert(client, reader);
        self.judge.started_reading(client);
        self.carry_out(client, step);
    }

    pub(super) fn retrieve(&mut self) {
        self.read(MEASURED_READER, self.new_reader());
        self.judge.report().retrieved = self.judge.got_the_input(MEASURED_READER);
    }

    /// Rebuilds missing shares, then those of a server that loses its disk, and reads from a kernel.
    pub(super) fn heal(&mut self) {
        for server in 0..self.nodes.len() {
            self.judge.report().healed += usize::from(self.rebuild(server));
        }
        if let Some((&victim, rest)) = self.whole_servers().split_first()
            && self.is_kernel(rest)
        {
            self.replace_disk(victim);
        }
        let whole = self.whole_servers();
        if self.is_kernel(&whole) {
            self.read_from_a_kernel(&whole);
        }
    }

    /// The honest servers that have completed and lack nothing, in any order.
    fn whole_servers(&mut self) -> Vec<usize> {
        let is_whole = |server: &Server| server.completed().is_some() && !server.lacks_share();
        let mut whole: Vec<usize> = (0..self.nodes.len())
            .filter(|&server| self.server(server).is_some_and(is_whole))
            .collect();
        self.rng.shuffle(&mut whole);
        whole
    }

    /// Runs a reader that asks few servers, and more whenever the network falls silent.
    fn read(&mut self, me: Peer, mut reader: Reader) {
        let mut step = reader.ask_few();
        self.readers.insert(me, reader);
        self.judge.started_reading(me);
        while !step.is_empty() {
            self.carry_out(me, step);
            self.settle();
            step = self
                .readers
                .get_mut(&me)
                .map(Reader::widen)
                .unwrap_or_default();
        }
        self.readers.remove(&me);
    }

    fn new_reader(&self) -> Reader {
        Reader::new(self.config, self.instance.clone())
    }

    /// Whether the server lacked its share and has it now.
    fn rebuild(&mut self, server: usize) -> bool {
        let needy = self.server(server).filter(|machine| machine.lacks_share());
        let Some(commitment) = needy.and_then(Server::completed) else {
            return false;
        };
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        self.rng.shuffle(&mut order);
        let reader = self.new_reader().expecting(commitment).preferring(&order);
        self.read(Peer::Server(server), reader.rebuilding(server));
        self.server(server)
            .is_some_and(|machine| !machine.lacks_share())
    }

    pub(super) fn supply(&mut self, server: usize, share: Share) {
        match self.server_mut(server).map(|machine| machine.supply(share)) {
            Some(Ok(step)) => self.carry_out(Peer::Server(server), step),
            Some(Err(error)) => {
                let detail = format!(
                    "{} rebuilt a share in vain: {error}",
                    self.judge.name(server)
                );
                self.judge.report().violate(Guarantee::Correctness, detail);
            }
            None => {}
        }
    }

    /// Empties a server's disk. It asks the others what they completed, and the liars answer first.
    fn replace_disk(&mut self, server: usize) {
        let mut claims = Claims::new(self.config);
        for (other, node) in self.nodes.iter().enumerate() {
            if let Node::Liar(liar) = node
                && let Some(lie) = liar.claim()
            {
                claims.add(other, lie);
            }
        }
        for other in (0..self.nodes.len()).filter(|&other| other != server) {
            if let Some(completed) = self.server(other).and_then(Server::completed) {
                claims.add(other, completed);
            }
        }
        let (Some(&believed), Ok(mut fresh)) = (claims.believed(), self.new_server(server)) else {
            return;
        };
        let step = fresh.adopt(believed).unwrap_or_default();
        if let Some(node) = self.nodes[server].honest_mut() {
            (node.server, node.disk) = (Some(fresh), Disk::default());
        }
        self.judge.lost_its_disk(server);
        self.carry_out(Peer::Server(server), step);
        self.rebuild(server);
    }

    /// Reads from a minimal kernel among `servers`.
    fn read_from_a_kernel(&mut self, servers: &[usize]) {
        let mut kernel = servers.to_vec();
        for index in (0..kernel.len()).rev() {
            let spare = kernel.swap_remove(index);
            if !self.is_kernel(&kernel) {
                kernel.push(spare);
            }
        }
        let mut reader = self.new_reader();
        for outsider in (0..self.nodes.len()).filter(|server| !kernel.contains(server)) {
            let step = reader.give_up_on(outsider);
            self.carry_out(KERNEL_READER, step);
        }
        self.read(KERNEL_READER, reader);
    }

    fn is_kernel(&self, servers: &[usize]) -> bool {
        self.config
            .quorums()
            .is_kernel(&servers.iter().copied().collect())
    }
}
