//! A storage cluster: GAVID over QUIC with a durable store, and its client.
//!
//! [`Setup`] writes a cluster's files, a [`Node`] is one server, and a [`Client`] stores and reads
//! files. The protocols are the state machines of `monotone-gavid`; this crate gives them a
//! network, a disk and a clock. All calls block, and each node or client runs its own threads, so
//! async code should call them from a blocking task.
//!
//! ```no_run
//! use node::{Client, Config, Node, Protocol, Setup};
//!
//! // Any 3 of 4 servers are a quorum, so any 2 are a kernel and must be able to decode.
//! let policy = "3 of (a, b, c, d)".parse()?;
//! let layout = "2 of (a, b, c, d)".parse()?;
//! let files = Setup::new(policy, layout).write("cluster")?;
//!
//! let mut nodes = Vec::new();
//! for (_name, path) in files.nodes() {
//!     nodes.push(Node::start(&Config::load(path)?)?);
//! }
//!
//! let client = Client::connect(&Config::load("cluster/client.toml")?)?;
//! let id = client.put(&b"hello"[..], Protocol::Lean)?.id();
//! let mut copy = Vec::new();
//! client.get(id, &mut copy)?;
//! assert_eq!(copy, b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod client;
mod config;
mod entry;
mod error;
mod fields;
mod key;
pub mod limits;
mod name;
mod net;
mod peers;
mod server;
mod store;
#[cfg(test)]
mod tests;

pub use archive::{ErrorKind, FileId};
pub use client::{Client, FileInfo, Listing, NodeStatus, Status, Transfer};
pub use config::{Cluster, Config, Setup, SetupFiles};
pub use error::{Error, Problem, Problems};
pub use key::{PublicKey, SecretKey};
pub use name::Protocol;
pub use server::Node;

/// The bare authenticated transport, for this project's own tests, benchmarks and fuzzing. It may change.
#[doc(hidden)]
pub mod transport {
    pub use crate::net::endpoint::{dial, listen, outgoing};

    /// Parses what follows a frame's length, and encodes it again if it is a frame.
    #[must_use]
    pub fn reencode_frame(bytes: &[u8]) -> Option<Vec<u8>> {
        let packet = crate::net::Frame::decode(&bytes.to_vec().into())
            .ok()?
            .encode();
        Some([&packet.head[size_of::<u32>()..], &packet.fragment].concat())
    }
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
