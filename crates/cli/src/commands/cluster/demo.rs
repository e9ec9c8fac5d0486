//! `mec demo --cluster`: real processes on loopback, some of which come to harm.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use monotone_erasure::mbf::{Formula, list};
use monotone_erasure::node::{Client, Config, Protocol, Setup, SetupFiles, Status};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::commands::plan::PlanOptions;
use crate::commands::stellar::POLICY;
use crate::failure::{Failure, Outcome};
use crate::output;

/// With `CORRUPTED`, these are two whole organisations, which is what the policy tolerates.
const KILLED: [&str; 4] = ["a3", "b1", "b2", "b3"];
/// A reader turns to the first node of the policy first.
const CORRUPTED: &str = "a1";
const FILE_LEN: usize = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(60);

/// A node's process, which is killed when this is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Its fields are dropped in order: the folder outlasts the processes.
struct Demo {
    client: Client,
    processes: BTreeMap<String, Process>,
    files: SetupFiles,
    interrupted: Arc<AtomicBool>,
    _folder: tempfile::TempDir,
}

pub(in crate::commands) fn demo() -> Outcome {
    let mut demo = Demo::start()?;
    let mut file = vec![0; FILE_LEN];
    fastrand::fill(&mut file);
    let id = demo.client.put(&file[..], Protocol::Lean)?.id();
    demo.wait_until("every node holds its fragments", is_healed)?;
    output::print(format_args!(
        "2. Stored a file of {} as\n   {id}",
        output::size(FILE_LEN as u64)
    ))?;

    demo.processes
        .retain(|name, _| !KILLED.contains(&name.as_str()));
    demo.corrupt(CORRUPTED)?;
    output::print(format_args!(
        "3. Killed {}, and overwrote the fragments of {CORRUPTED} with noise.\n   \
         The policy tolerates any faults in two organisations.",
        list(KILLED)
    ))?;

    let mut copy = Vec::new();
    let read = demo.client.get(id, &mut copy)?;
    if copy != file {
        return Err(Failure::damaged("the file came back changed"));
    }
    output::print("4. Read the file back, and every byte is the same.")?;
    read.problems()
        .lines()
        .try_for_each(|line| output::print(format_args!("   {line}")))?;

    demo.wait_until("the damage is healed", is_healed)?;
    output::print(format_args!(
        "5. {CORRUPTED} has rebuilt its fragments from the other nodes.\n\n\
         To run a cluster of your own, see `mec cluster init --help`."
    ))
}

fn is_healed(status: &Status) -> bool {
    let files = &status.listing.files;
    !files.is_empty() && files.iter().all(|file| file.unhealed.is_empty())
}

fn failed(action: &str) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::io(format_args!("cannot {action}: {error}"))
}

impl Demo {
    fn start() -> Outcome<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, interrupted.clone())
                .map_err(failed("handle signals"))?;
        }
        let policy: Formula = POLICY.parse().map_err(Failure::usage)?;
        let plan = PlanOptions::default().plan_kernels(&policy)?;
        let folder = tempfile::tempdir().map_err(failed("make a temporary folder"))?;
        let port = free_ports(policy.nodes().len() as u16)?;
        let files = Setup::new(policy, plan.layout().clone())
            .base_port(port)
            .write(folder.path())?;
        let start = |(name, config): (&str, &Path)| Ok((name.to_owned(), start_node(config)?));
        let processes = files.nodes().map(start).collect::<io::Result<_>>();
        let demo = Self {
            processes: processes.map_err(failed("start a node"))?,
            client: Client::connect(&Config::load(folder.path().join("client.toml"))?)?,
            files,
            interrupted,
            _folder: folder,
        };
        demo.wait_until("all nodes are up", |status| {
            status.nodes.iter().all(|node| node.is_up)
        })?;
        output::print(format_args!(
            "1. Started {} servers on loopback, under Stellar's policy: a quorum is 5 of the 7\n   \
             organisations a to g, each with 2 of its 3 nodes. They store {} times each file.",
            demo.processes.len(),
            plan.expansion(),
        ))?;
        Ok(demo)
    }

    fn wait_until(&self, goal: &str, is_met: impl Fn(&Status) -> bool) -> Outcome {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if self.interrupted.load(Ordering::Relaxed) {
                return Err(Failure::io("interrupted"));
            }
            if is_met(&self.client.status()) {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(200));
        }
        Err(Failure::io(format_args!("gave up waiting until {goal}")))
    }

    fn corrupt(&self, node: &str) -> Outcome {
        for (_, config) in self.files.nodes().filter(|(name, _)| *name == node) {
            let folder = Config::load(config)?.data_folder().join("fragments");
            overwrite_with_noise(&folder).map_err(failed("damage the fragments"))?;
        }
        Ok(())
    }
}

fn start_node(config: &Path) -> io::Result<Process> {
    let mut command = Command::new(std::env::current_exe()?);
    command
        .args(["node", "--stop-on-eof", "--log", "off"])
        .arg(config);
    command.stdin(Stdio::piped()).spawn().map(Process)
}

fn overwrite_with_noise(folder: &Path) -> io::Result<()> {
    for file in fs::read_dir(folder)? {
        let file = file?;
        let mut noise = vec![0; file.metadata()?.len() as usize];
        fastrand::fill(&mut noise);
        fs::write(file.path(), noise)?;
    }
    Ok(())
}

/// The first of `count` free ports, below those that the system hands out by itself.
fn free_ports(count: u16) -> Outcome<u16> {
    let is_free = |port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    (0..100)
        .map(|_| fastrand::u16(10_000..20_000))
        .find(|&first| (first..first + count).all(is_free))
        .ok_or_else(|| Failure::io("cannot find free UDP ports on loopback"))
}
