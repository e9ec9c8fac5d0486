//! Puts and gets on clusters of 4 and 21 processes, beside a plain QUIC transfer of the coded bytes.
//!
//! `cargo xtask bench cluster [MIB]` takes the size of the large file, 256 by default. It
//! needs 40 times that in the temporary folder.

#[path = "cluster/plain.rs"]
mod plain;

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use monotone_erasure::node::{Client, Protocol};
use monotone_tests::cluster::{FOUR, TestCluster};
use monotone_tests::{STELLAR, random_bytes, sandbox};

use self::plain::Plain;

const ROUNDS: usize = 5;
const SMALL_ROUNDS: usize = 21;
const SMALL_LEN: usize = 4096;
const MIB: f64 = (1 << 20) as f64;

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args()
        .skip(1)
        .filter(|arg| arg != "--bench")
        .collect();
    let mebibytes: usize = match &args[..] {
        [role, config] if role == plain::SINK => return plain::sink(config.as_ref()),
        [] => 256,
        _ => args
            .concat()
            .parse()
            .context("the only argument is a size in MiB")?,
    };
    println!(
        "Medians of {ROUNDS} rounds for {mebibytes} MiB, and of {SMALL_ROUNDS} for {SMALL_LEN} bytes."
    );
    for policy in [FOUR, STELLAR] {
        let mut cluster = TestCluster::init(sandbox!(), policy, &[]);
        cluster.start(cluster.names());
        cluster.heals(0);
        let plain = Plain::start(TestCluster::init(sandbox!(), policy, &[]))?;
        println!("\n{} nodes", cluster.names().len());
        small(&cluster, &plain)?;
        large(&cluster, &plain, mebibytes << 20)?;
    }
    Ok(())
}

fn large(cluster: &TestCluster, plain: &Plain, len: usize) -> Result<()> {
    let (mut plains, mut puts, mut gets) = (Vec::new(), Vec::new(), Vec::new());
    let mut client_peak = 0;
    for round in 0..ROUNDS {
        let id = write_input(cluster, round, len)?;
        plains.push(plain.transfer(len)?);
        let (time, peak) = watch(cluster.command(&["put", "in"]))?;
        puts.push(time);
        let (time, other_peak) = watch(cluster.command(&["get", &id, "-o", "out", "--force"]))?;
        gets.push(time);
        client_peak = client_peak.max(peak).max(other_peak);
        let copy = blake3::Hasher::new()
            .update_reader(File::open(cluster.sandbox.path("out"))?)?
            .finalize();
        ensure!(copy.to_string() == id, "the file came back changed");
    }
    let rate = |times| len as f64 / MIB / median(times).as_secs_f64();
    let (plain, put, get) = (rate(plains), rate(puts), rate(gets));
    println!(
        "  large, MiB of the file a second: plain QUIC {plain:.0}, put {put:.0}, get {get:.0}"
    );
    println!("  put / plain QUIC: {:.2} (the goal is 0.5)", put / plain);
    let pids = cluster
        .names()
        .into_iter()
        .map(|node| cluster.pid(&node).as_raw_nonzero().get() as u32);
    match pids.filter_map(peak_kib).max() {
        Some(node_peak) => println!(
            "  peak resident MiB: client {}, largest node {} (the limit is 256)",
            client_peak / 1024,
            node_peak / 1024
        ),
        None => println!("  peak memory is measured on Linux only"),
    }
    Ok(())
}

fn small(cluster: &TestCluster, plain: &Plain) -> Result<()> {
    let client = Client::connect(&cluster.config(None))?;
    let mut times: [Vec<Duration>; 5] = Default::default();
    for round in 0..SMALL_ROUNDS {
        let id = write_input(cluster, round, SMALL_LEN)?;
        times[0].push(plain.transfer(SMALL_LEN)?);
        times[1].push(timed(|| cluster.run(&["put", "in"]).exits(0)).0);
        times[2].push(timed(|| cluster.run(&["get", &id, "-o", "-"]).exits(0)).0);
        let file = random_bytes(!(round as u64), SMALL_LEN);
        let (time, stored) = timed(|| client.put(&file[..], Protocol::Lean));
        let (id, mut copy) = (stored?.id(), Vec::new());
        times[3].push(time);
        times[4].push(timed(|| client.get(id, &mut copy)).0);
        ensure!(copy == file, "the file came back changed");
    }
    let [plain, put, get, warm_put, warm_get] =
        times.map(|times| 1e3 * median(times).as_secs_f64());
    println!(
        "  small, ms with connecting:       plain QUIC {plain:.1}, put {put:.1}, get {get:.1}"
    );
    println!("  small, ms on a connected client: put {warm_put:.1}, get {warm_get:.1}");
    Ok(())
}

/// Writes and flushes the file `in`, so that it costs the next measurement nothing. Gives its id.
fn write_input(cluster: &TestCluster, round: usize, len: usize) -> Result<String> {
    let content = random_bytes(round as u64, len);
    cluster.sandbox.write("in", &content);
    File::open(cluster.sandbox.path("in"))?.sync_all()?;
    Ok(blake3::hash(&content).to_string())
}

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed(), result)
}

/// Runs a command, and gives its time and its peak memory in KiB. Warnings are shown, since a put
/// that left a node out has done less than the plain transfer.
fn watch(mut command: Command) -> Result<(Duration, u64)> {
    let start = Instant::now();
    let mut child = command.stdout(Stdio::null()).spawn()?;
    let mut peak = 0;
    loop {
        peak = peak.max(peak_kib(child.id()).unwrap_or(0));
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} failed");
            return Ok((start.elapsed(), peak));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn peak_kib(pid: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    status
        .split_once("VmHWM:")?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}
