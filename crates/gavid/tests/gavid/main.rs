//! The state machines, one input at a time. Whole runs are in the `sim` crate.

mod config;
mod formats;
mod reading;
mod recovery;
mod voting;

use gavid::mbf::quorum::QuorumSystem;
use gavid::mec::Layout;
use gavid::{
    Bytes, Commitment, Config, Content, Disperser, FaultKind, Instance, Kind, Message, Peer,
    Protocol, Server, Share, Step,
};

const CLIENT: Peer = Peer::Client(0);
const FOUR: &str = "3 of (a, b, c, d)";

fn config_with(policy: &str, layout: &str, protocol: Protocol) -> Result<Config, gavid::Error> {
    let quorums = QuorumSystem::new(policy.parse().unwrap()).unwrap();
    Config::new(
        quorums,
        Layout::new(&layout.parse().unwrap()).unwrap(),
        protocol,
    )
}

/// 3 of 4. The layout lists the nodes backwards, so that mixing up the indices shows.
fn four(protocol: Protocol) -> Config {
    config_with(FOUR, "2 of (d, c, b, a)", protocol).unwrap()
}

fn instance() -> Instance {
    Instance::new(b"test").unwrap()
}

fn server(config: &Config, me: usize) -> Server {
    Server::new(config, instance(), me, CLIENT).unwrap()
}

fn request(config: &Config) -> Message {
    Message::new(config, &instance(), Kind::Retrieve, Content::Nothing).unwrap()
}

/// An encoded file, from which a test makes any peer's messages.
struct File {
    config: Config,
    data: Bytes,
    commitment: Commitment,
    sends: Vec<Message>,
}

impl File {
    fn new(config: &Config, data: impl Into<Bytes>) -> Self {
        let data = data.into();
        let (disperser, step) = Disperser::new(config, instance(), data.clone()).unwrap();
        Self {
            config: config.clone(),
            data,
            commitment: disperser.commitment(),
            sends: step.messages.into_iter().map(|sent| sent.message).collect(),
        }
    }

    fn send(&self, server: usize) -> Message {
        self.sends[server].clone()
    }

    fn share(&self, server: usize) -> Share {
        self.sends[server].share().unwrap().clone()
    }

    fn damaged_share(&self, server: usize) -> Share {
        let share = self.share(server);
        let mut fragment = share.fragment().to_vec();
        fragment[0] ^= 1;
        Share::new(self.commitment, share.proof().to_vec(), fragment.into())
    }

    fn carrying(&self, kind: Kind, share: Share) -> Message {
        Message::new(&self.config, &instance(), kind, Content::Share(share)).unwrap()
    }

    fn bare(&self, kind: Kind) -> Message {
        Message::new(
            &self.config,
            &instance(),
            kind,
            Content::Commitment(self.commitment),
        )
        .unwrap()
    }

    /// Gives `server` the honest votes of `voters`.
    fn vote(&self, server: &mut Server, kind: Kind, voters: &[usize]) -> Step {
        let mut step = Step::default();
        for &voter in voters {
            let vote = match self.sends[voter].share() {
                Some(share) if self.config.protocol().exchanges_fragments() => {
                    self.carrying(kind, share.clone())
                }
                _ => self.bare(kind),
            };
            step.extend(server.handle(Peer::Server(voter), vote));
        }
        step
    }
}

fn kinds(step: &Step) -> Vec<Kind> {
    step.messages
        .iter()
        .map(|sent| sent.message.kind())
        .collect()
}

/// The one fault in a step that holds nothing else.
#[track_caller]
fn only_fault(mut step: Step) -> FaultKind {
    let fault = step.faults.pop().expect("a fault");
    assert!(step.is_empty(), "{step:?}");
    fault.kind
}
