//! `cargo xtask bench files [GIB...] [--runs N] [--dir FOLDER] [--no-peers]`: whole commands under
//! Stellar's policy and two flat ones, beside a plain copy of as many bytes as each writes.
//!
//! Inputs are in the page cache, and every time includes flushing the output to disk.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use monotone_tests::STELLAR;

const MEC: &str = env!("CARGO_BIN_EXE_mec-under-test");
const GIB: f64 = (1u64 << 30) as f64;
/// Each with its name, and an access set with as much parity in it as can be. The first node of
/// each policy is `a1`.
const POLICIES: [(&str, &str, &str); 3] = [
    ("Stellar", STELLAR, "c2 c3 d2 d3 e2 e3 f2 f3 g2 g3"),
    ("2 of 3", "2 of (a1, b, c)", "b c"),
    ("4 of 6", "4 of (a1, b, c, d, e, f)", "c d e f"),
];
/// The size at which the slow peers run.
const PEER_GIB: f64 = 1.0;

struct Settings {
    sizes: Vec<f64>,
    runs: usize,
    folder: PathBuf,
    has_peers: bool,
}

fn settings() -> Result<Settings> {
    let mut settings = Settings {
        sizes: Vec::new(),
        runs: 3,
        folder: std::env::temp_dir(),
        has_peers: true,
    };
    let mut args = std::env::args().skip(1);
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--bench" => {}
            "--no-peers" => settings.has_peers = false,
            "--runs" => settings.runs = args.next().context("--runs takes a number")?.parse()?,
            "--dir" => settings.folder = args.next().context("--dir takes a folder")?.into(),
            size => settings.sizes.push(
                size.parse()
                    .with_context(|| format!("{size} is no size in GiB"))?,
            ),
        }
    }
    ensure!(settings.runs > 0, "--runs must be at least 1");
    if settings.sizes.is_empty() {
        settings.sizes = vec![0.5, 1.0, 5.0];
    }
    Ok(settings)
}

fn main() -> Result<()> {
    let settings = settings()?;
    println!(
        "{} cores, median of {} runs",
        std::thread::available_parallelism()?,
        settings.runs
    );
    println!(
        "| GiB | Command | Seconds | Seconds a GiB | Times the copy | Peak MiB |\n|---|---|---|---|---|---|"
    );
    for &gib in &settings.sizes {
        let folder = tempfile::tempdir_in(&settings.folder)?;
        let bench = Bench::new(folder.path(), gib)?;
        for (name, policy, survivors) in POLICIES {
            let rounds: Vec<_> = (0..settings.runs)
                .map(|_| bench.round(policy, survivors))
                .collect::<Result<_>>()?;
            let [encode, encode_copy, whole, one_lost, most_lost, decode_copy] =
                std::array::from_fn(|step| median(rounds.iter().map(|round| round[step])));
            for (command, cost, copy) in [
                ("copy of the fragments' bytes", encode_copy, encode_copy),
                ("`mec encode`", encode, encode_copy),
                ("copy of the file", decode_copy, decode_copy),
                ("`mec decode`", whole, decode_copy),
                ("`mec decode`, a node lost", one_lost, decode_copy),
                ("`mec decode`, most lost", most_lost, decode_copy),
            ] {
                bench.print(&format!("{name}: {command}"), cost, copy);
            }
            let is_peers_size = gib == PEER_GIB || settings.sizes.len() == 1;
            if settings.has_peers && is_peers_size && policy == STELLAR {
                bench.peers(encode_copy, decode_copy)?;
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    peak_kib: Option<u64>,
}

/// The median time, and the highest peak.
fn median(costs: impl Iterator<Item = Cost>) -> Cost {
    let mut costs: Vec<_> = costs.collect();
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Cost {
        peak_kib: costs.iter().filter_map(|cost| cost.peak_kib).max(),
        ..costs[costs.len() / 2]
    }
}

struct Bench<'a> {
    folder: &'a Path,
    gib: f64,
    len: u64,
    id: blake3::Hash,
}

impl<'a> Bench<'a> {
    fn new(folder: &'a Path, gib: f64) -> Result<Self> {
        let (len, path) = ((gib * GIB) as u64, folder.join("input"));
        write_flushed(blake3::Hasher::new().finalize_xof().take(len), &path)?;
        Ok(Self {
            folder,
            gib,
            len,
            id: hash(&path)?,
        })
    }

    /// Encode, its copy, decodes from all nodes, from all but one and from `survivors`, and their copy.
    fn round(&self, policy: &str, survivors: &str) -> Result<[Cost; 6]> {
        let encode = self.run(MEC, ["encode", "input", "--policy", policy, "-o", "out"])?;
        let fragments =
            fs::read_dir(self.folder.join("out"))?.map(|node| Ok(node?.path().join("input.mec")));
        let fragments: Vec<PathBuf> = fragments.collect::<io::Result<_>>()?;
        let lens: Vec<u64> = fragments
            .iter()
            .map(|path| Ok(path.metadata()?.len()))
            .collect::<io::Result<_>>()?;
        let encode_copy = self.copy(&lens)?;

        fragments.iter().try_for_each(|path| hash(path).map(drop))?;
        let decode = |counts: &dyn Fn(&Path) -> bool| -> Result<Cost> {
            let nodes = fragments.iter().filter_map(|path| path.parent());
            let args = ["decode", "-o", "output"].map(Path::new).into_iter();
            let cost = self.run(MEC, args.chain(nodes.filter(|node| counts(node))))?;
            self.check_output().map(|()| cost)
        };
        let whole = decode(&|_| true)?;
        let one_lost = decode(&|node| !node.ends_with("a1"))?;
        let most_lost = decode(&|node| survivors.split(' ').any(|name| node.ends_with(name)))?;
        let decode_copy = self.copy(&[self.len])?;
        self.clear()?;
        Ok([encode, encode_copy, whole, one_lost, most_lost, decode_copy])
    }

    /// Copies the start of the input into a file of each length, as `cp` and then `sync` would.
    fn copy(&self, lens: &[u64]) -> Result<Cost> {
        let (folder, start) = (self.folder.join("copy"), Instant::now());
        fs::create_dir(&folder)?;
        let mut copies = Vec::new();
        for (index, &len) in lens.iter().enumerate() {
            let mut copy = File::create(folder.join(index.to_string()))?;
            io::copy(
                &mut File::open(self.folder.join("input"))?.take(len),
                &mut copy,
            )?;
            copies.push(copy);
        }
        copies.iter().try_for_each(File::sync_all)?;
        let seconds = start.elapsed().as_secs_f64();
        drop(copies);
        fs::remove_dir_all(folder)?;
        rustix::fs::sync();
        Ok(Cost {
            seconds,
            peak_kib: None,
        })
    }

    /// The same job as flat Reed-Solomon, 10 of 21. `par2` writes only the parity.
    fn peers(&self, encode_copy: Cost, decode_copy: Cost) -> Result<()> {
        let flushed = |program, args: Vec<String>| -> Result<Cost> {
            let (cost, start) = (self.run(program, args)?, Instant::now());
            rustix::fs::sync();
            Ok(Cost {
                seconds: cost.seconds + start.elapsed().as_secs_f64(),
                ..cost
            })
        };
        let words = |text: &str| text.split(' ').map(str::to_owned).collect::<Vec<_>>();
        if is_installed("zfec") {
            self.print(
                "`zfec`",
                flushed("zfec", words("-q -k 10 -m 21 input"))?,
                encode_copy,
            );
            let mut args = words("-o output");
            args.extend((11..21).map(|share| format!("input.{share}_21.fec")));
            self.print("`zunfec`", flushed("zunfec", args)?, decode_copy);
            self.check_output()?;
            self.clear()?;
        }
        if is_installed("par2") {
            self.print(
                "`par2 create`",
                flushed("par2", words("create -q -b10 -c11 parity input"))?,
                encode_copy,
            );
            self.clear()?;
        }
        Ok(())
    }

    fn run(
        &self,
        program: &str,
        args: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Cost> {
        let mut command = Command::new(program);
        command
            .args(args.into_iter().map(Into::into))
            .current_dir(self.folder)
            .stdout(Stdio::null());
        let (start, mut child, mut peak_kib) = (Instant::now(), command.spawn()?, None);
        loop {
            match child.try_wait()? {
                Some(status) if status.success() => break,
                Some(status) => bail!("{program} ended with {status}"),
                None => peak_kib = peak_kib.max(peak_of(child.id())),
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(Cost {
            seconds: start.elapsed().as_secs_f64(),
            peak_kib,
        })
    }

    fn check_output(&self) -> Result<()> {
        let output = self.folder.join("output");
        ensure!(
            hash(&output)? == self.id,
            "the output differs from the input"
        );
        fs::remove_file(output)?;
        rustix::fs::sync();
        Ok(())
    }

    /// Removes all but the input.
    fn clear(&self) -> Result<()> {
        for entry in fs::read_dir(self.folder)? {
            match entry?.path() {
                path if path.ends_with("input") => {}
                path if path.is_dir() => fs::remove_dir_all(path)?,
                path => fs::remove_file(path)?,
            }
        }
        rustix::fs::sync();
        Ok(())
    }

    fn print(&self, command: &str, cost: Cost, copy: Cost) {
        let (gib, seconds) = (self.gib, cost.seconds);
        let peak = cost
            .peak_kib
            .map_or_else(String::new, |kib| kib.div_ceil(1024).to_string());
        println!(
            "| {gib} | {command} | {seconds:.2} | {:.2} | {:.2} | {peak} |",
            seconds / gib,
            seconds / copy.seconds
        );
    }
}

fn write_flushed(mut content: impl Read, path: &Path) -> Result<()> {
    let mut file = io::BufWriter::with_capacity(1 << 20, File::create(path)?);
    io::copy(&mut content, &mut file)?;
    file.flush()?;
    Ok(file.get_ref().sync_all()?)
}

fn hash(path: &Path) -> Result<blake3::Hash> {
    Ok(blake3::Hasher::new()
        .update_reader(File::open(path)?)?
        .finalize())
}

fn is_installed(program: &str) -> bool {
    Command::new(program).arg("--help").output().is_ok()
}

/// The most memory that a running process has held, where the system tells.
fn peak_of(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    line.split_whitespace().next()?.parse().ok()
}
