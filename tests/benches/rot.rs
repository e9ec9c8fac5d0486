//! `cargo xtask bench rot`: how much scattered damage a file outlasts at 1.5 times its size, beside
//! `par2`.
//!
//! Each trial zeroes sectors at random in every stored file, which for `par2` is the file and its
//! recovery files. It counts if the tool's own check says that it can repair them. One repair is
//! also run and timed, and must give the file back.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use monotone_tests::random_bytes;

const MEC: &str = env!("CARGO_BIN_EXE_mec-under-test");
const FILE_LEN: usize = 16 << 20;
const SECTOR: usize = 4096;
/// One sector in so many is zeroed.
const RATES: [usize; 6] = [1024, 128, 32, 16, 8, 4];
const TIMED_RATE: usize = 32;
const TRIALS: u64 = 10;

/// A way to store the file `data` in the folder `stored`.
#[derive(Clone, Copy)]
enum Tool {
    Mec {
        policy: &'static str,
        format: &'static str,
    },
    Par2 {
        blocks: &'static str,
    },
}

const fn mec(policy: &'static str, format: &'static str) -> Tool {
    Tool::Mec { policy, format }
}

const TOOLS: [(&str, Tool); 5] = [
    ("`mec`, 2 of 3", mec("2 of (a, b, c)", "2")),
    ("`mec`, 4 of 6", mec("4 of (a, b, c, d, e, f)", "2")),
    ("`mec --format 1`, 2 of 3", mec("2 of (a, b, c)", "1")),
    (
        "`par2`, its default of 2,000 blocks",
        Tool::Par2 { blocks: "-b2000" },
    ),
    ("`par2`, blocks of 4 KiB", Tool::Par2 { blocks: "-s4096" }),
];

impl Tool {
    fn store(self, folder: &Path) -> Result<bool> {
        Ok(match self {
            Self::Mec { policy, format } => {
                let args = [
                    "encode", "data", "-p", policy, "--format", format, "-o", "stored",
                ];
                run(folder, MEC, &args)? == Some(0)
            }
            Self::Par2 { blocks } => {
                fs::create_dir(folder.join("stored"))?;
                fs::rename(folder.join("data"), folder.join("stored/data"))?;
                run(
                    folder,
                    "par2",
                    &[
                        "create",
                        "-r50",
                        "-n1",
                        blocks,
                        "stored/data.par2",
                        "stored/data",
                    ],
                )? == Some(0)
            }
        })
    }

    fn can_repair(self, folder: &Path) -> Result<bool> {
        Ok(match self {
            Self::Mec { .. } => run(folder, MEC, &["decode", "stored", "-o", "-"])? == Some(0),
            Self::Par2 { .. } => {
                matches!(
                    run(folder, "par2", &["verify", "stored/data.par2"])?,
                    Some(0 | 1)
                )
            }
        })
    }

    fn repair(self, folder: &Path) -> Result<bool> {
        let program = match self {
            Self::Mec { .. } => run(folder, MEC, &["repair", "stored"]),
            Self::Par2 { .. } => run(folder, "par2", &["repair", "stored/data.par2"]),
        };
        Ok(program? == Some(0))
    }
}

fn main() -> Result<()> {
    let rates = RATES.map(|rate| format!("1 in {rate}")).join(" | ");
    println!("| Stored with | Size | Encode, s | Repair, s | {rates} |");
    println!("|---{}|", "|--:".repeat(3 + RATES.len()));
    let has_par2 = Command::new("par2").arg("--help").output().is_ok();
    for (name, tool) in TOOLS {
        if has_par2 || matches!(tool, Tool::Mec { .. }) {
            println!("| {name} | {} |", row(tool)?.join(" | "));
        }
    }
    Ok(())
}

fn row(tool: Tool) -> Result<Vec<String>> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    fs::write(folder.join("data"), random_bytes(1, FILE_LEN))?;
    let start = Instant::now();
    ensure!(tool.store(folder)?, "storing failed");
    let encode = start.elapsed().as_secs_f64();
    let whole = files_below(&folder.join("stored"))?;
    let size = whole.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() as f64 / FILE_LEN as f64;

    let mut survived = Vec::new();
    for rate in RATES {
        let mut count = 0;
        for seed in 0..TRIALS {
            rot(&whole, rate, seed)?;
            count += u64::from(tool.can_repair(folder)?);
        }
        survived.push(count.to_string());
    }
    rot(&whole, TIMED_RATE, 0)?;
    let start = Instant::now();
    let repair = match tool.repair(folder)? {
        true => format!("{:.2}", start.elapsed().as_secs_f64()),
        false => "fails".to_owned(),
    };
    // `par2` mends the file, and leaves its recovery files as they are.
    let mended = whole
        .iter()
        .filter(|(path, _)| path.extension().is_none_or(|it| it != "par2"));
    for (path, bytes) in mended.filter(|_| repair != "fails") {
        ensure!(
            fs::read(path)? == *bytes,
            "{} is not as it was",
            path.display()
        );
    }
    Ok([
        vec![format!("{size:.2}"), format!("{encode:.2}"), repair],
        survived,
    ]
    .concat())
}

fn rot(files: &[(PathBuf, Vec<u8>)], rate: usize, seed: u64) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(seed);
    for (path, bytes) in files {
        let mut bytes = bytes.clone();
        let sectors = bytes
            .chunks_mut(SECTOR)
            .filter(|_| random.usize(..rate) == 0);
        sectors.for_each(|sector| sector.fill(0));
        fs::write(path, bytes)?;
    }
    Ok(())
}

fn files_below(folder: &Path) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        match entry?.path() {
            path if path.is_dir() => files.extend(files_below(&path)?),
            path => files.push((path.clone(), fs::read(path)?)),
        }
    }
    files.sort();
    Ok(files)
}

fn run(folder: &Path, program: &str, args: &[&str]) -> Result<Option<i32>> {
    let mut command = Command::new(program);
    command.args(args).current_dir(folder);
    Ok(command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()?
        .code())
}
