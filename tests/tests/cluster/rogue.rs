//! A peer that speaks the documented wire format by itself, and so can also break its rules.

use std::net::SocketAddr;

use monotone_erasure::gavid::{self, Commitment, Content, Instance, Kind, Message, Protocol};
use monotone_erasure::node::{Cluster, SecretKey, transport};
use quinn::{Connection, ConnectionError, RecvStream, SendStream};

pub(crate) const MESSAGE: u8 = 1;
pub(crate) const GREETING: u8 = 2;
pub(crate) const HEALTH: u8 = 3;
pub(crate) const LIST: u8 = 4;
pub(crate) const VOTES: u8 = 6;
pub(crate) const UPLOAD: u8 = 8;
pub(crate) const TAKEN: u8 = 9;
pub(crate) const REFUSED: u8 = 11;

pub(crate) fn runtime() -> tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(1).enable_all().build().unwrap()
}

pub(crate) fn frame(kind: u8, body: &[u8]) -> Vec<u8> {
    [&(1 + body.len() as u32).to_le_bytes()[..], &[kind], body].concat()
}

/// The next frame's kind and body.
pub(crate) async fn read_frame(recv: &mut RecvStream) -> Option<Vec<u8>> {
    let mut len = [0; 4];
    recv.read_exact(&mut len).await.ok()?;
    let mut frame = vec![0; u32::from_le_bytes(len) as usize];
    recv.read_exact(&mut frame).await.ok().map(|()| frame)
}

/// The name of a `lean` upload.
pub(crate) fn upload(owner: &SecretKey, nonce: u8) -> Vec<u8> {
    [&owner.public().as_bytes()[..], &[nonce; 16], &[1]].concat()
}

pub(crate) fn stripe(upload: &[u8], index: u64) -> Instance {
    Instance::new(&[upload, &index.to_be_bytes()].concat()).unwrap()
}

pub(crate) fn lean(cluster: &Cluster) -> gavid::Config {
    let config = gavid::Config::new(
        cluster.quorums().clone(),
        cluster.layout().clone(),
        Protocol::Lean,
    );
    config.unwrap().with_epoch(cluster.epoch())
}

/// An ECHO for something that nobody sent.
pub(crate) fn echo(config: &gavid::Config, instance: &Instance) -> Vec<u8> {
    let content = Content::Commitment(Commitment::new([7; 32].into(), 1));
    frame(
        MESSAGE,
        &Message::new(config, instance, Kind::Echo, content)
            .unwrap()
            .to_bytes(),
    )
}

pub(crate) fn address(cluster: &Cluster, node: &str) -> SocketAddr {
    cluster.address_of(node).unwrap().parse().unwrap()
}

/// A connection to one node of a test's own cluster.
#[derive(Clone)]
pub(crate) struct Rogue {
    pub(crate) connection: Connection,
    preamble: Vec<u8>,
}

impl Rogue {
    pub(crate) async fn connect(cluster: &Cluster, key: &SecretKey, node: &str) -> Self {
        Self::connect_at(address(cluster, node), cluster, key, node).await
    }

    pub(crate) async fn connect_at(
        address: SocketAddr,
        cluster: &Cluster,
        key: &SecretKey,
        node: &str,
    ) -> Self {
        let endpoint = transport::outgoing(address).unwrap();
        let handshake = transport::dial(&endpoint, address, key, cluster.key_of(node).unwrap());
        let preamble = [&b"MECN\x01"[..], cluster.epoch()].concat();
        Self {
            connection: handshake.unwrap().await.unwrap(),
            preamble,
        }
    }

    /// Opens a stream, and sends these bytes after its preamble.
    pub(crate) async fn open(&self, bytes: &[u8]) -> Option<(SendStream, RecvStream)> {
        let (mut send, recv) = self.connection.open_bi().await.ok()?;
        send.write_all(&[&self.preamble, bytes].concat())
            .await
            .ok()?;
        Some((send, recv))
    }

    pub(crate) async fn is_greeted(&self) -> bool {
        match self.open(&frame(GREETING, &[])).await {
            Some((_send, mut recv)) => read_frame(&mut recv).await == Some(vec![HEALTH, 0]),
            None => false,
        }
    }

    /// Waits for the node to hang up, and gives its code and its reason.
    pub(crate) async fn dismissal(&self) -> (u64, String) {
        match self.connection.closed().await {
            ConnectionError::ApplicationClosed(close) => (
                close.error_code.into(),
                String::from_utf8_lossy(&close.reason).into_owned(),
            ),
            other => panic!("the node did not hang up: {other}"),
        }
    }
}
