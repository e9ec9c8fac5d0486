//! The checks. They see only what honest peers say and output, never their state.

mod verdict;

use std::collections::BTreeMap;

use blake3::Hash;
use gavid::mbf::quote;
use gavid::{
    Bytes, Commitment, Disperser, Fault, FaultKind, Instance, Kind, Message, Output, Peer, Share,
    Votes,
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
}

#[cfg(test)]
mod tests {
    use gavid::Server;

    use super::*;
    use crate::RandomPolicy;

    #[test]
    fn a_vote_that_is_not_persisted_or_contradicts_another_is_caught() {
        let config = RandomPolicy::new(0).config().clone();
        let (simulation, name) = (Simulation::new(&config, 0), Instance::new(b"").unwrap());
        // Each comes from a server that has forgotten everything.
        let [first, second] = ["one", "two"].map(|data| {
            let (_, sends) = Disperser::new(&config, name.clone(), data.into()).unwrap();
            let mut server = Server::new(&config, name.clone(), 0, Simulation::DISPERSER).unwrap();
            server.handle(Simulation::DISPERSER, sends.messages[0].message.clone())
        });
        let is_caught = |steps: &[&gavid::Step], persists: bool| {
            let mut judge = Judge::new(&simulation, vec![true; config.servers().len()], false, b"");
            for step in steps {
                let votes = step.persist.votes.as_ref().filter(|_| persists);
                judge.said(
                    0,
                    &step.messages[0].message,
                    votes,
                    step.persist.share.as_ref(),
                );
            }
            judge.report.violates(Guarantee::Durability)
        };
        assert!(!is_caught(&[&first, &first], true));
        assert!(is_caught(&[&first], false));
        assert!(is_caught(&[&first, &second], true));
    }
}
