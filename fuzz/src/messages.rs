//! The protocols' wire messages, and the votes that a server persists.

use std::sync::LazyLock;

use gavid::{Bytes, Config, Disperser, Instance, Message, Peer, Protocol, Reader, Server, Votes};
use mbf::quorum::QuorumSystem;
use mec::Layout;

use crate::{Target, golden};

const SERVERS: usize = 4;
const CLIENT: Peer = Peer::Client(0);

pub const MESSAGES: Target = Target {
    name: "messages",
    check: check_message,
    seeds: || {
        let mut seeds = golden(include_str!(
            "../../crates/gavid/tests/gavid/golden/messages.txt"
        ));
        for config in CONFIGS.iter() {
            let instance = Instance::new(b"fuzz").unwrap();
            let (_, step) = Disperser::new(config, instance, "monotone".into()).unwrap();
            seeds.extend(step.messages.iter().map(|sent| sent.message.to_bytes()));
        }
        seeds
    },
};

pub const VOTES: Target = Target {
    name: "votes",
    check: |input| {
        if let Ok(votes) = Votes::from_bytes(input) {
            assert_eq!(votes.to_bytes(), input);
        }
    },
    seeds: || {
        golden(include_str!(
            "../../crates/gavid/tests/gavid/golden/votes.txt"
        ))
    },
};

/// Each protocol as the golden messages have it, so that they get past the check of their context.
static CONFIGS: LazyLock<Vec<Config>> = LazyLock::new(|| {
    let quorums = QuorumSystem::new("3 of (a, b, c, d)".parse().unwrap()).unwrap();
    let layout = Layout::new(&"2 of (d, c, b, a)".parse().unwrap()).unwrap();
    let config = Config::new(quorums, layout, Protocol::Lean)
        .unwrap()
        .with_epoch(b"golden");
    Protocol::ALL
        .iter()
        .map(|&protocol| config.with_protocol(protocol))
        .collect()
});

/// What is accepted has one encoding, and the state machines bear it from every peer.
fn check_message(input: &[u8]) {
    let Ok(message) = Message::from_bytes(Bytes::copy_from_slice(input)) else {
        return;
    };
    assert_eq!(message.to_bytes(), input);
    assert_eq!(message.encoded_len(), input.len());
    for config in CONFIGS
        .iter()
        .filter(|config| config.protocol() == message.protocol())
    {
        let instance = message.instance();
        let mut server = Server::new(config, instance.clone(), 0, CLIENT).unwrap();
        let mut reader = Reader::new(config, instance.clone());
        let _ = reader.ask_all();
        for peer in (0..=SERVERS).map(Peer::Server).chain([CLIENT]) {
            let step = server.handle(peer, message.clone());
            for sent in step.messages {
                let bytes = sent.message.to_bytes();
                assert_eq!(Message::from_bytes(bytes.into()).unwrap(), sent.message);
            }
            let _ = reader.handle(peer, message.clone());
        }
    }
}
