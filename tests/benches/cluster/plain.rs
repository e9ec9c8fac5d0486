//! The yardstick: as many bytes as a put sends, to as many processes, over the same QUIC settings,
//! each written to a file and flushed once. Nothing is read, coded, hashed or voted on.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use monotone_erasure::node::{Cluster, Config, transport};
use monotone_tests::cluster::{Process, TestCluster};
use monotone_tests::random_bytes;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;

/// The argument that makes the benchmark's own program a receiver.
pub(crate) const SINK: &str = "--sink";
const CHUNK: usize = 1 << 20;

pub(crate) struct Plain {
    _sinks: Vec<Process>,
    /// A cluster that never runs, and lends its keys, ports and folders.
    idle: TestCluster,
    chunk: &'static [u8],
    runtime: Runtime,
}

impl Plain {
    pub(crate) fn start(idle: TestCluster) -> Result<Self> {
        let mut sinks = Vec::new();
        for node in idle.names() {
            let mut command = Command::new(std::env::current_exe()?);
            command.arg(SINK).arg(idle.path(&node, "node.toml"));
            let sink = sinks.push_mut(Process(
                command
                    .stdin(Stdio::piped())
                    .stdout(Stdio::piped())
                    .spawn()?,
            ));
            let mut ready = BufReader::new(sink.0.stdout.take().context("no pipe")?);
            ensure!(
                ready.read_line(&mut String::new())? > 0,
                "a receiver did not start"
            );
        }
        Ok(Self {
            _sinks: sinks,
            idle,
            chunk: random_bytes(0, CHUNK).leak(),
            runtime: Runtime::new()?,
        })
    }

    /// Connects, and sends each node as many bytes as its fragment of a file of `len` bytes has.
    pub(crate) fn transfer(&self, len: usize) -> Result<Duration> {
        let (cluster, config) = (self.idle.file(), self.idle.config(None));
        let layout = cluster.layout();
        self.runtime.block_on(async {
            let start = Instant::now();
            let endpoint = transport::outgoing(address(&cluster, &layout.nodes()[0])?)?;
            let mut transfers = JoinSet::new();
            for (position, node) in layout.nodes().iter().enumerate() {
                let key = cluster.key_of(node).context("no key")?;
                let handshake =
                    transport::dial(&endpoint, address(&cluster, node)?, config.key(), key)?;
                transfers.spawn(send(
                    handshake,
                    self.chunk,
                    layout.fragment_len(position, len),
                ));
            }
            transfers
                .join_all()
                .await
                .into_iter()
                .collect::<Result<()>>()
                .map(|()| start.elapsed())
        })
    }
}

fn address(cluster: &Cluster, node: &str) -> Result<SocketAddr> {
    Ok(cluster.address_of(node).context("no address")?.parse()?)
}

async fn send(handshake: quinn::Connecting, chunk: &'static [u8], len: usize) -> Result<()> {
    let (mut send, mut recv) = handshake.await?.open_bi().await?;
    for start in (0..len).step_by(CHUNK) {
        send.write_chunk(chunk[..CHUNK.min(len - start)].into())
            .await?;
    }
    send.finish()?;
    ensure!(
        recv.read_to_end(8).await? == (len as u64).to_le_bytes(),
        "bytes were lost"
    );
    Ok(())
}

/// Receives for one node, until the benchmark ends.
pub(crate) fn sink(path: &Path) -> Result<()> {
    let config = Config::load(path)?;
    let cluster = config.cluster()?;
    let me = cluster
        .nodes()
        .iter()
        .find(|node| cluster.key_of(node) == Some(config.key().public()));
    let address = address(&cluster, me.context("no node")?)?;
    std::thread::spawn(|| {
        std::io::stdin().lines().count();
        std::process::exit(0);
    });
    Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(async {
            let endpoint = transport::listen(address, config.key(), |_| true)?;
            println!("listening");
            // Each transfer leaves a new file behind, as each put does.
            for number in 0_u64.. {
                let connection = endpoint.accept().await.context("closed")?.await?;
                receive(&connection, &path.with_file_name(number.to_string())).await?;
                tokio::spawn(async move { connection.closed().await });
            }
            Ok(())
        })
}

/// Writes on a second thread, as a node does.
async fn receive(connection: &quinn::Connection, path: &Path) -> Result<()> {
    let (mut send, mut recv) = connection.accept_bi().await?;
    let (chunks, mut queue) = tokio::sync::mpsc::channel::<Vec<u8>>(8);
    let mut file = File::create(path)?;
    let writer = tokio::task::spawn_blocking(move || {
        while let Some(chunk) = queue.blocking_recv() {
            file.write_all(&chunk)?;
        }
        file.sync_data().and_then(|()| file.metadata())
    });
    let mut chunk = Vec::with_capacity(CHUNK);
    while let Some(piece) = recv.read_chunk(CHUNK - chunk.len(), true).await? {
        chunk.extend_from_slice(&piece.bytes);
        if chunk.len() == CHUNK {
            chunks
                .send(std::mem::replace(&mut chunk, Vec::with_capacity(CHUNK)))
                .await?;
        }
    }
    chunks.send(chunk).await?;
    drop(chunks);
    Ok(send.write_all(&writer.await??.len().to_le_bytes()).await?)
}
