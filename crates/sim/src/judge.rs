//! The checks. They see only what honest peers say and output, never their state.

use std::collections::BTreeMap;

use blake3::Hash;
use gavid::mbf::quote;
use gavid::{
    Bytes, Commitment, Disperser, Fault, FaultKind, Instance, Kind, Message, Output, Peer,
    Protocol, Share, Votes,
};

use crate::{Guarantee, Outcome, Report, Simulation};

/// What a reader or a receiver ended with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reading {
    Data(Hash),
    Share,
    Invalid,
}

/// What one honest server has done.
#[derive(Clone, Debug, Default)]
struct Record {
    /// The commitment in its first message of each kind.
    said: BTreeMap<Kind, Commitment>,
    outcome: Option<Outcome>,
    approved: bool,
}

pub(crate) struct Judge<'a> {
    simulation: &'a Simulation,
    /// `None` for a liar.
    servers: Vec<Option<Record>>,
    disperser_is_honest: bool,
    dispersed: bool,
    input: Hash,
    /// Each reader, and its result once it has one.
    readers: BTreeMap<Peer, Option<Reading>>,
    /// The first data that anyone got, with the commitment of its true encoding.
    first_data: Option<(Hash, Option<Commitment>)>,
    someone_found_it_invalid: bool,
    report: Report,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(
        simulation: &'a Simulation,
        is_honest: Vec<bool>,
        disperser_is_honest: bool,
        input: &[u8],
    ) -> Self {
        Self {
            simulation,
            report: Report {
                received: vec![0; is_honest.len()],
                ..Report::default()
            },
            servers: is_honest
                .into_iter()
                .map(|honest| honest.then(Record::default))
                .collect(),
            disperser_is_honest,
            dispersed: false,
            input: blake3::hash(input),
            readers: BTreeMap::new(),
            first_data: None,
            someone_found_it_invalid: false,
        }
    }

    pub(crate) fn report(&mut self) -> &mut Report {
        &mut self.report
    }

    pub(crate) fn name(&self, server: usize) -> String {
        quote(&self.simulation.config.servers()[server]).to_string()
    }

    /// An honest server sends a message while its disk holds `votes` and `share`.
    pub(crate) fn said(
        &mut self,
        server: usize,
        message: &Message,
        votes: Option<&Votes>,
        share: Option<&Share>,
    ) {
        let kind = message.kind();
        let (Some(record), Some(commitment), Kind::Echo | Kind::Ready | Kind::Done) =
            (&mut self.servers[server], message.commitment(), kind)
        else {
            return;
        };
        let contradicts = *record.said.entry(kind).or_insert(commitment) != commitment;
        // An ECHO that can still matter promises a stored share, and DONE a stored completion.
        let is_persisted = votes.is_some_and(|votes| match kind {
            Kind::Done => votes.completed() == Some(commitment),
            _ => share.is_some() || kind == Kind::Ready || !self.simulation.config.stores(server),
        });
        if contradicts || !is_persisted {
            let sin = if contradicts {
                "contradicts its earlier one"
            } else {
                "is not persisted"
            };
            let detail = format!("the {kind} of {} {sin}", self.name(server));
            self.report.violate(Guarantee::Durability, detail);
        }
    }

    pub(crate) fn approved(&mut self, server: usize) {
        if let Some(record) = &mut self.servers[server] {
            record.approved = true;
        }
    }

    /// The server will output once more.
    pub(crate) fn lost_its_disk(&mut self, server: usize) {
        if let Some(record) = &mut self.servers[server] {
            record.outcome = None;
        }
    }

    pub(crate) fn blamed(&mut self, fault: Fault) {
        let as_disperser = matches!(
            fault.kind,
            FaultKind::NoCodeword | FaultKind::Equivocation(Kind::Send)
        );
        let cheats = fault.peer == self.simulation.disperser && !self.disperser_is_honest;
        let lies = matches!(fault.peer, Peer::Server(server) if self.servers[server].is_none());
        if !(lies || cheats && as_disperser) {
            let who = match fault.peer {
                Peer::Server(server) => self.name(server),
                Peer::Client(_) => "a client".to_owned(),
            };
            let detail = format!("{who} is honest, yet is said to have {}", fault.kind);
            self.report.violate(Guarantee::Evidence, detail);
        }
        self.report.faults.insert(fault);
    }

    pub(crate) fn started_reading(&mut self, reader: Peer) {
        self.readers.insert(reader, None);
    }

    pub(crate) fn got_the_input(&self, reader: Peer) -> bool {
        self.readers.get(&reader) == Some(&Some(Reading::Data(self.input)))
    }

    pub(crate) fn output(&mut self, peer: Peer, output: &Output) {
        let reading = match output {
            Output::Stored(_) => return self.ended(peer, Outcome::Stored),
            Output::Aborted(_) => return self.ended(peer, Outcome::Abort),
            Output::Delivered(data) => {
                self.saw(data);
                return self.ended(peer, Outcome::Delivered);
            }
            Output::Dispersed(_) => return self.dispersed = true,
            Output::Retrieved(data) => Reading::Data(self.saw(data)),
            Output::Rebuilt(_) => Reading::Share,
            Output::Invalid(_) => Reading::Invalid,
            _ => return,
        };
        self.someone_found_it_invalid |= reading == Reading::Invalid;
        self.readers.insert(peer, Some(reading));
    }

    fn ended(&mut self, peer: Peer, outcome: Outcome) {
        if let Peer::Server(server) = peer
            && let Some(record) = &mut self.servers[server]
            && record.outcome.replace(outcome).is_some()
        {
            let detail = format!("{} ended twice", self.name(server));
            self.report.violate(Guarantee::Durability, detail);
        }
    }

    fn saw(&mut self, data: &Bytes) -> Hash {
        let hash = blake3::hash(data);
        let config = &self.simulation.config;
        let (first, _) = self.first_data.get_or_insert_with(|| {
            let encoded =
                Instance::new(b"").and_then(|name| Disperser::new(config, name, data.clone()));
            (
                hash,
                encoded.ok().map(|(disperser, _)| disperser.commitment()),
            )
        });
        if *first != hash {
            self.report.violate(
                Guarantee::Correctness,
                "two honest peers got different data",
            );
        }
        hash
    }

    fn honest(&self) -> impl Iterator<Item = (usize, &Record)> {
        let servers = self.servers.iter().enumerate();
        servers.filter_map(|(server, record)| Some((server, record.as_ref()?)))
    }

    /// The commitment that an honest server told the disperser it had completed.
    fn completed(&self, server: usize) -> Option<Commitment> {
        self.servers[server]
            .as_ref()?
            .said
            .get(&Kind::Done)
            .copied()
    }

    fn first_completion(&self) -> Option<(usize, Commitment)> {
        self.honest()
            .find_map(|(server, _)| Some((server, self.completed(server)?)))
    }

    /// No message of the dispersal is left, and no server has healed yet.
    pub(crate) fn dispersal_ended(&mut self, bytes_stored: u64) {
        self.report.bytes_stored = bytes_stored;
        let outcome = |(server, record): (usize, &Option<Record>)| {
            let record = record
                .as_ref()
                .filter(|_| !self.simulation.faulty.contains(server))?;
            Some(record.outcome.unwrap_or(Outcome::Pending))
        };
        self.report.outcomes = self.servers.iter().enumerate().map(outcome).collect();
        self.check(Guarantee::Termination, Self::termination);
        self.check(Guarantee::Agreement, Self::agreement);
        self.check(Guarantee::Approval, Self::approval);
    }

    pub(crate) fn verdict(mut self) -> Report {
        self.check(Guarantee::Availability, Self::availability);
        self.check(Guarantee::Correctness, Self::correctness);
        self.report
    }

    /// `breach` says how the guarantee was broken, if it was.
    fn check(&mut self, guarantee: Guarantee, breach: fn(&Self) -> Option<String>) {
        if let Some(detail) = breach(self) {
            self.report.violate(guarantee, detail);
        }
    }

    fn is_gated(&self) -> bool {
        self.simulation.config.protocol() == Protocol::Whole
    }

    fn termination(&self) -> Option<String> {
        let is_willing = |server: usize| {
            self.servers[server].is_some()
                && !(self.is_gated() && self.simulation.refusing.contains(server))
        };
        let is_refused = self.honest().any(|(server, _)| !is_willing(server))
            && !self
                .simulation
                .config
                .quorums()
                .policy()
                .evaluate(is_willing);
        if !self.disperser_is_honest || is_refused {
            return None;
        }
        match self
            .honest()
            .find(|&(server, _)| self.completed(server).is_none())
        {
            Some((server, _)) => Some(format!("{} never completed", self.name(server))),
            None => (!self.dispersed).then(|| "the disperser never heard from a quorum".to_owned()),
        }
    }

    fn agreement(&self) -> Option<String> {
        let (first, commitment) = self.first_completion()?;
        let (other, _) = self
            .honest()
            .find(|&(s, _)| self.completed(s) != Some(commitment))?;
        let did = self
            .completed(other)
            .map_or("did not", |_| "completed something else");
        Some(format!(
            "{} completed, and {} {did}",
            self.name(first),
            self.name(other)
        ))
    }

    fn approval(&self) -> Option<String> {
        let (server, _) = self.first_completion().filter(|_| self.is_gated())?;
        let may_have = |server: usize| self.servers[server].as_ref().is_none_or(|r| r.approved);
        let is_approved = self.simulation.config.quorums().policy().evaluate(may_have);
        (!is_approved).then(|| format!("{} completed what no quorum approved", self.name(server)))
    }

    fn availability(&self) -> Option<String> {
        let kernels = self.simulation.config.quorums().kernels();
        let is_due = kernels.evaluate(|server| self.completed(server).is_some());
        let is_stuck = self.readers.values().any(Option::is_none);
        (is_due && is_stuck).then(|| "a kernel completed, and a reader never finished".to_owned())
    }

    fn correctness(&self) -> Option<String> {
        let completed = self.first_completion().map(|(_, commitment)| commitment);
        let is_checked_early = self.simulation.config.protocol().exchanges_fragments();
        let breach = match (self.first_data, self.someone_found_it_invalid) {
            (Some(_), true) => "one reader got data, and another found that there is none",
            (Some((hash, _)), _) if self.disperser_is_honest && hash != self.input => {
                "the data that came back is not the input"
            }
            (Some((_, encoded)), _) if encoded != completed => {
                "the data that came back is not what the servers completed"
            }
            (None, true) if self.disperser_is_honest || is_checked_early => {
                "a reader found that there is no data, where there must be"
            }
            _ => return None,
        };
        Some(breach.to_owned())
    }
}
