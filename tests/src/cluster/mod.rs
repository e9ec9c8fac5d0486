//! Real `mec node` processes on loopback.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use monotone_erasure::node::{Cluster, Config};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::{Run, Sandbox};

/// Any 3 of `a` to `d` are a quorum, and any 2 a kernel.
pub const FOUR: &str = "3 of (a, b, c, d)";

/// Long enough for anything on a loaded machine.
const DEADLINE: Duration = Duration::from_secs(180);
const PORTS_PER_BLOCK: u16 = 64;

/// Polls until `is_met`, and panics if that takes far too long.
#[track_caller]
pub fn eventually(goal: &str, mut is_met: impl FnMut() -> bool) {
    let start = Instant::now();
    let mut pause = Duration::from_millis(20);
    while !is_met() {
        assert!(start.elapsed() < DEADLINE, "gave up waiting until {goal}");
        std::thread::sleep(pause);
        pause = Duration::from_millis(500).min(2 * pause);
    }
}

/// A block of loopback UDP ports that no other test will take, even while its nodes are down.
#[derive(Debug)]
pub struct Ports {
    /// The first port.
    pub base: u16,
    /// The TCP port of the same number serves as a lock between processes.
    _lock: TcpListener,
}

impl Ports {
    /// Reserves a block below the ports that the system hands out by itself.
    #[must_use]
    pub fn reserve() -> Self {
        let try_block = |base: u16| {
            let lock = TcpListener::bind((Ipv4Addr::LOCALHOST, base)).ok()?;
            let is_free = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
            (base..base + PORTS_PER_BLOCK)
                .all(is_free)
                .then_some(Self { base, _lock: lock })
        };
        let blocks = (0..1000).map(|_| 20_032 + PORTS_PER_BLOCK * fastrand::u16(..190));
        blocks
            .into_iter()
            .find_map(try_block)
            .expect("some ports are free")
    }
}

/// A child that is killed when this is dropped.
#[derive(Debug)]
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// A cluster in the folder `cluster` of a sandbox. Its methods panic on failure.
///
/// The nodes stop when it is dropped, or when the process that started them dies.
#[derive(Debug)]
pub struct TestCluster {
    processes: BTreeMap<String, Process>,
    /// Where the commands run.
    pub sandbox: Sandbox,
    /// The nodes have the first of these, and the rest are spare.
    pub ports: Ports,
}

impl TestCluster {
    /// Runs `mec cluster init` with these further flags, and starts no node.
    #[must_use]
    pub fn init(sandbox: Sandbox, policy: &str, flags: &[&str]) -> Self {
        let ports = Ports::reserve();
        let base = ports.base.to_string();
        let args = [
            "cluster",
            "init",
            policy,
            "-o",
            "cluster",
            "--base-port",
            &base,
        ];
        sandbox.run(args.iter().chain(flags)).exits(0);
        Self {
            processes: BTreeMap::new(),
            sandbox,
            ports,
        }
    }

    /// A running cluster whose stripes have 64 KiB, so that small files have many.
    #[must_use]
    pub fn running(sandbox: Sandbox, policy: &str) -> Self {
        let mut cluster = Self::init(sandbox, policy, &["--stripe-size", "65536"]);
        cluster.start(cluster.names());
        cluster
    }

    /// The cluster file as it is now.
    #[must_use]
    pub fn file(&self) -> Cluster {
        Cluster::load(self.sandbox.path("cluster/cluster.toml")).expect("a cluster file")
    }

    /// The names of all nodes.
    #[must_use]
    pub fn names(&self) -> Vec<String> {
        self.file().nodes().to_vec()
    }

    /// A path in a node's folder.
    #[must_use]
    pub fn path(&self, node: &str, name: &str) -> PathBuf {
        self.sandbox.path(format!("cluster/{node}/{name}"))
    }

    /// A node's config, or the client's for `None`.
    #[must_use]
    pub fn config(&self, node: Option<&str>) -> Config {
        let client = || self.sandbox.path("cluster/client.toml");
        Config::load(node.map_or_else(client, |node| self.path(node, "node.toml")))
            .expect("a config")
    }

    /// What a node has logged since its last start.
    #[must_use]
    pub fn log(&self, node: &str) -> String {
        fs::read_to_string(self.path(node, "log")).unwrap_or_default()
    }

    /// Waits until a node has logged `text`.
    #[track_caller]
    pub fn logs(&self, node: &str, text: &str) {
        eventually(&format!("{node} logs {text:?}"), || {
            self.log(node).contains(text)
        });
    }

    /// The files in which a node keeps fragments.
    #[must_use]
    pub fn fragment_files(&self, node: &str) -> Vec<PathBuf> {
        let files = fs::read_dir(self.path(node, "data/fragments"))
            .into_iter()
            .flatten();
        let paths = files.flatten().map(|file| file.path());
        paths.filter(|path| path.extension().is_none()).collect()
    }

    /// Starts nodes, and waits until they listen.
    pub fn start(&mut self, nodes: impl IntoIterator<Item = impl AsRef<str>>) {
        let nodes: Vec<String> = nodes
            .into_iter()
            .map(|node| node.as_ref().to_owned())
            .collect();
        for node in &nodes {
            let log = File::create(self.path(node, "log")).expect("a log");
            let mut command = self.sandbox.command(["node", "--stop-on-eof"]);
            command
                .arg(self.path(node, "node.toml"))
                .stdin(Stdio::piped())
                .stderr(log);
            self.processes.insert(
                node.clone(),
                Process(command.spawn().expect("the node starts")),
            );
        }
        for node in &nodes {
            eventually(&format!("{node} listens"), || {
                assert!(self.is_alive(node), "{node} ended: {}", self.log(node));
                self.log(node).contains("listens on")
            });
        }
    }

    /// Kills nodes as `kill -9` does.
    pub fn kill(&mut self, nodes: impl IntoIterator<Item = impl AsRef<str>>) {
        for node in nodes {
            self.processes.remove(node.as_ref());
        }
    }

    /// Whether a node was started and has not ended.
    pub fn is_alive(&mut self, node: &str) -> bool {
        let process = self.processes.get_mut(node);
        process.is_some_and(|process| matches!(process.0.try_wait(), Ok(None)))
    }

    /// The process id of a running node.
    #[must_use]
    pub fn pid(&self, node: &str) -> Pid {
        Pid::from_child(&self.processes[node].0)
    }

    /// Sends a running node a signal.
    pub fn signal(&self, node: &str, signal: Signal) {
        kill_process(self.pid(node), signal).expect("the node runs");
    }

    /// Stops a node with SIGTERM.
    pub fn terminate(&mut self, node: &str) -> ExitStatus {
        self.signal(node, Signal::TERM);
        eventually(&format!("{node} stops"), || !self.is_alive(node));
        let mut process = self.processes.remove(node).expect("the node ran");
        process.0.wait().expect("the node has ended")
    }

    /// A client command with its `--client`.
    #[must_use]
    pub fn command(&self, args: &[&str]) -> Command {
        self.sandbox
            .command(args.iter().chain(&["--client", "cluster/client.toml"]))
    }

    /// Runs a client command.
    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args), b"")
    }

    /// Runs `mec put -` with these further flags.
    pub fn try_put(&self, content: &[u8], flags: &[&str]) -> Run {
        Run::of(&mut self.command(&[&["put", "-"], flags].concat()), content)
    }

    /// Stores a file, and checks that its hash is all that is printed.
    #[track_caller]
    pub fn put(&self, content: &[u8]) -> Run {
        let run = self.try_put(content, &[]).exits(0);
        assert_eq!(run.stdout(), format!("{}\n", blake3::hash(content)));
        run
    }

    /// Runs `mec get -o -` for the file with this content.
    pub fn try_get(&self, content: &[u8]) -> Run {
        self.run(&["get", &blake3::hash(content).to_hex(), "-o", "-"])
    }

    /// Checks that a file comes back whole.
    #[track_caller]
    pub fn serves(&self, content: &[u8]) -> Run {
        let run = self.try_get(content).exits(0);
        assert!(run.bytes() == content, "the file came back changed");
        run
    }

    /// What `mec status --json` prints.
    #[must_use]
    pub fn status(&self) -> Value {
        self.run(&["status", "--json"]).json()
    }

    /// Waits until every running node is up and holds its part of at least `files` files.
    #[track_caller]
    pub fn heals(&self, files: usize) {
        eventually("the cluster has healed", || {
            let status = self.status();
            let nodes = status["nodes"].as_array().expect("a list of nodes");
            nodes.iter().filter(|node| node["up"] == true).count() == self.processes.len()
                && status["files"].as_u64() >= Some(files as u64)
                && status["unhealed"].as_array().is_some_and(Vec::is_empty)
        });
    }
}

impl Drop for TestCluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            for node in self.processes.keys() {
                eprintln!("--- log of {node}\n{}", self.log(node));
            }
        }
    }
}
