//! Verifiable dispersal, retrieval and reliable broadcast for any Byzantine quorum system.
//!
//! These are the protocols of section 8 of "Monotone Erasure Codes" (Bammert, Cimatti, Alpos, Losa
//! and Cachin, arXiv 2605.22426), as state machines with no I/O, clock or threads. A [`Disperser`]
//! sends each [`Server`] a fragment, the servers agree on a [`Commitment`] to all fragments, and a
//! [`Reader`] gets the data back. Each input returns a [`Step`]: what to persist, what to send,
//! results, and who misbehaved.
//!
//! [`guarantees`] states what they promise, what they need from you, and why that is enough.
//!
//! ```
//! use std::collections::VecDeque;
//!
//! use gavid::{Config, Disperser, Instance, Output, Peer, Protocol, Reader, Role, Server, Target};
//! use gavid::{mbf::quorum::QuorumSystem, mec::Layout};
//!
//! let quorums = QuorumSystem::new("3 of (a, b, c, d)".parse()?)?;
//! let layout = Layout::new(plan::plan(quorums.kernels())?.layout())?;
//! let config = Config::new(quorums, layout, Protocol::Lean)?;
//! let (name, client) = (Instance::new(b"block 7")?, Peer::Client(0));
//!
//! let servers = (0..4).map(|me| Server::new(&config, name.clone(), me, client));
//! let mut servers = servers.collect::<Result<Vec<_>, _>>()?;
//! let (mut disperser, first) = Disperser::new(&config, name.clone(), "some data".into())?;
//! let mut reader = Reader::new(&config, name);
//!
//! let mut steps = VecDeque::from([(client, first), (client, reader.ask_all())]);
//! let mut outputs = Vec::new();
//! while let Some((from, step)) = steps.pop_front() {
//!     // A real server makes `step.persist` durable here.
//!     outputs.extend(step.outputs);
//!     for sent in step.messages {
//!         let peers = match sent.to {
//!             Target::Peer(peer) => vec![peer],
//!             Target::OtherServers => (0..4).map(Peer::Server).filter(|&p| p != from).collect(),
//!         };
//!         for to in peers {
//!             let message = sent.message.clone();
//!             let next = match (to, message.recipient()) {
//!                 (Peer::Server(index), Role::Server) => servers[index].handle(from, message),
//!                 (_, Role::Disperser) => disperser.handle(from, message),
//!                 _ => reader.handle(from, message),
//!             };
//!             steps.push_back((to, next));
//!         }
//!     }
//! }
//! assert!(outputs.contains(&Output::Dispersed(disperser.commitment())));
//! assert!(outputs.contains(&Output::Retrieved("some data".into())));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod guarantees;

mod claims;
mod config;
mod disperser;
mod error;
mod fault;
mod fields;
mod flaw;
mod instance;
mod message;
mod protocol;
mod reader;
mod server;
mod step;
mod votes;
mod wire;

pub use bytes::Bytes;
pub use {commit, mbf, mec, shard};

pub use claims::Claims;
pub use config::Config;
pub use disperser::Disperser;
pub use error::Error;
pub use fault::{Fault, FaultKind};
#[cfg(feature = "deliberate-flaws")]
#[doc(hidden)]
pub use flaw::Flaw;
pub use instance::{Instance, Peer};
pub use message::{Content, Kind, Message, Role};
pub use protocol::Protocol;
pub use reader::Reader;
pub use server::Server;
pub use shard::{Commitment, Share};
pub use step::{Outgoing, Output, Persist, Step, Target};
pub use votes::Votes;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
