//! One run: the peers, and the loop that carries out their steps.

mod crashes;
mod reading;
mod setup;

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use gavid::{
    Config, Disperser, Instance, Kind, Message, Output, Peer, Reader, Role, Server, Step, Target,
};

use self::crashes::Disk;
use crate::judge::Judge;
use crate::liar::{Liar, Mail, Plot};
use crate::network::{Event, Network};
use crate::{Cheat, Report, Simulation};

/// Longer messages skip the trip through their encoding, which would copy each fragment n times.
const LONGEST_REENCODED: usize = 2048;

enum Node {
    Honest(Box<Honest>),
    Liar(Box<Liar>),
}

struct Honest {
    /// `None` while it is down.
    server: Option<Server>,
    disk: Disk,
    crashes_left: usize,
    /// Whether it keeps its share only on disk during the dispersal.
    unloads: bool,
}

pub(crate) struct World<'a> {
    simulation: &'a Simulation,
    config: &'a Config,
    instance: Instance,
    rng: Rng,
    network: Network,
    nodes: Vec<Node>,
    disperser: Disperser,
    cheat: Option<Cheat>,
    /// `None` if nobody lies.
    plot: Option<Rc<Plot>>,
    readers: BTreeMap<Peer, Reader>,
    judge: Judge<'a>,
    is_dispersing: bool,
}

impl World<'_> {
    pub(crate) fn run(mut self) -> Report {
        self.start();
        self.settle();
        self.spend_crashes();
        self.reload_shares();
        self.is_dispersing = false;
        let disks = self
            .nodes
            .iter()
            .filter_map(Node::honest)
            .map(|node| node.disk.size());
        self.judge.dispersal_ended(disks.sum());
        self.retrieve();
        self.heal();
        self.judge.verdict()
    }

    fn start(&mut self) {
        let disperser = self.simulation.disperser;
        for server in 0..self.nodes.len() {
            self.send_share(server, false);
        }
        for server in 0..self.nodes.len() {
            if let Node::Liar(liar) = &mut self.nodes[server] {
                let mail = liar.start(disperser);
                self.post_all(Peer::Server(server), mail);
            }
        }
        self.schedule_early_readers();
    }

    /// Has the disperser send a server its share, or whatever it sends instead.
    fn send_share(&mut self, server: usize, again: bool) {
        let (from, to) = (self.simulation.disperser, Peer::Server(server));
        match (self.cheat, self.plot.as_deref()) {
            (Some(Cheat::Silent), _) => {}
            (Some(Cheat::Partial), Some(plot)) if !plot.favours(to) => {}
            (Some(Cheat::TwoFiles), Some(plot)) => {
                let message = plot.file(plot.favours(to) != again).send_to(server).clone();
                self.post(from, to, Rc::new(message));
            }
            _ => self.carry_out(from, self.disperser.resend(server)),
        }
    }

    /// Runs until no event is left.
    fn settle(&mut self) {
        while let Some(event) = self.network.next() {
            match event {
                Event::Arrival { from, to, message } => self.deliver(from, to, &message),
                Event::Restart(server) => self.restart(server),
                Event::Approval(server) => self.approve(server),
                Event::Read(client) => self.read_early(client),
            }
        }
    }

    fn deliver(&mut self, from: Peer, to: Peer, message: &Message) {
        let message = message.clone();
        let step = match (message.recipient(), to) {
            (Role::Server, Peer::Server(server)) => return self.serve(server, from, message),
            (Role::Disperser, _) if to == self.simulation.disperser && self.cheat.is_none() => {
                self.disperser.handle(from, message)
            }
            (Role::Reader, _) => match self.readers.get_mut(&to) {
                Some(reader) => reader.handle(from, message),
                None => return,
            },
            _ => return,
        };
        self.carry_out(to, step);
    }

    fn serve(&mut self, server: usize, from: Peer, message: Message) {
        if let Node::Liar(liar) = &mut self.nodes[server] {
            let mail = liar.handle(from, message);
            self.post_all(Peer::Server(server), mail);
        } else if let Some(machine) = self.server_mut(server) {
            let step = machine.handle(from, message);
            self.carry_out_or_crash(server, step);
        }
    }

    fn approve(&mut self, server: usize) {
        if let Some(step) = self.server_mut(server).map(Server::approve) {
            self.judge.approved(server);
            self.carry_out_or_crash(server, step);
        }
    }

    /// Does what a step of an honest state machine asks for.
    fn carry_out(&mut self, me: Peer, mut step: Step) {
        if let Peer::Server(server) = me {
            self.persist(server, &mut step);
        }
        for sent in step.messages {
            let message = Rc::new(over_the_wire(sent.message));
            match sent.to {
                Target::Peer(to) => self.post(me, to, message),
                Target::OtherServers => {
                    for to in (0..self.nodes.len())
                        .map(Peer::Server)
                        .filter(|&to| to != me)
                    {
                        self.post(me, to, Rc::clone(&message));
                    }
                }
            }
        }
        for fault in step.faults {
            self.judge.blamed(fault);
        }
        for output in step.outputs {
            self.judge.output(me, &output);
            self.act_on(me, output);
        }
    }

    /// Plays a server's application.
    fn act_on(&mut self, me: Peer, output: Output) {
        match (me, output) {
            (Peer::Server(server), Output::Proposed(_))
                if !self.simulation.refusing.contains(server) =>
            {
                self.network.soon(Event::Approval(server));
            }
            (Peer::Server(server), Output::Rebuilt(share)) => self.supply(server, share),
            _ => {}
        }
    }

    fn post_all(&mut self, from: Peer, mail: Mail) {
        for (to, message) in mail {
            self.post(from, to, Rc::new(message));
        }
    }

    fn post(&mut self, from: Peer, to: Peer, message: Rc<Message>) {
        if from != to {
            self.count(from, to, &message);
        }
        self.network.send(from, to, message);
    }

    fn count(&mut self, from: Peer, to: Peer, message: &Message) {
        let (report, bytes) = (self.judge.report(), message.encoded_len() as u64);
        if [from, to].contains(&reading::MEASURED_READER) {
            report.retrieval.count(bytes);
        } else if self.is_dispersing && !matches!(message.kind(), Kind::Retrieve | Kind::Answer) {
            report.dispersal.count(bytes);
            if let Peer::Server(server) = to {
                report.received[server] += bytes;
            }
        }
    }

    /// The state machine of an honest server that is up.
    fn server_mut(&mut self, server: usize) -> Option<&mut Server> {
        self.nodes[server].honest_mut()?.server.as_mut()
    }

    fn server(&self, server: usize) -> Option<&Server> {
        self.nodes[server].honest()?.server.as_ref()
    }
}

impl Node {
    fn honest(&self) -> Option<&Honest> {
        match self {
            Self::Honest(node) => Some(node),
            Self::Liar(_) => None,
        }
    }

    fn honest_mut(&mut self) -> Option<&mut Honest> {
        match self {
            Self::Honest(node) => Some(node),
            Self::Liar(_) => None,
        }
    }
}

fn over_the_wire(message: Message) -> Message {
    if message.encoded_len() > LONGEST_REENCODED {
        return message;
    }
    Message::from_bytes(message.to_bytes().into()).expect("a message reads back")
}
