//! `cargo xtask fuzz`: libFuzzer on the stable toolchain.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

/// The coverage that libFuzzer steers by. These are the flags of cargo-fuzz without its sanitizer,
/// which needs a nightly compiler.
const INSTRUMENTATION: &str = "-Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters \
    -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

/// An input of a few kilobytes that takes this long or this much memory is a finding too.
const BOUNDS: [&str; 3] = ["-max_len=8192", "-timeout=20", "-rss_limit_mb=1024"];

/// Fuzz the parsers; needs a C++ compiler
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The one target to run [default: each in turn]
    target: Option<String>,
    /// How long each target runs
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
    /// Run the target on this one input, such as a finding
    #[arg(
        long,
        value_name = "FILE",
        requires = "target",
        conflicts_with = "seconds"
    )]
    replay: Option<PathBuf>,
}

impl Args {
    pub(crate) fn run(self, sh: &Shell) -> Result<()> {
        let program = build(sh)?;
        let listing = cmd!(sh, "{program}")
            .env_remove("FUZZ_TARGET")
            .ignore_stderr()
            .read()?;
        let mut targets: Vec<&str> = listing.lines().collect();
        if let Some(wanted) = self.target.as_deref() {
            let known = targets.join(", ");
            ensure!(
                targets.contains(&wanted),
                "there is no target {wanted}, only {known}"
            );
            targets = vec![wanted];
        }
        if let Some(input) = self.replay {
            let input = std::path::absolute(input)?;
            let replay = cmd!(sh, "{program} {BOUNDS...} {input}");
            return Ok(replay.env("FUZZ_TARGET", targets[0]).run()?);
        }
        let mut failed = Vec::new();
        for target in targets {
            if !search(sh, &program, target, self.seconds)? {
                failed.push(target);
            }
        }
        ensure!(failed.is_empty(), "findings in {}", failed.join(", "));
        Ok(())
    }
}

fn build(sh: &Shell) -> Result<PathBuf> {
    // With the target named, build scripts and macros are built without the instrumentation.
    let host = cmd!(sh, "rustc --print host-tuple").read()?;
    let folder = crate::target_dir(sh);
    cmd!(
        sh,
        "cargo build --manifest-path fuzz/Cargo.toml --profile fuzz"
    )
    .args(["--target", &host, "--target-dir"])
    .arg(&folder)
    .env("RUSTFLAGS", INSTRUMENTATION)
    .run()?;
    Ok(folder.join(host).join("fuzz/monotone-fuzz"))
}

/// Fuzzes one target, prints the outcome, and says whether nothing was found.
fn search(sh: &Shell, program: &Path, target: &str, seconds: u32) -> Result<bool> {
    let corpus = sh.create_dir(format!("fuzz/corpus/{target}"))?;
    sh.create_dir("fuzz/artifacts")?;
    let output = cmd!(
        sh,
        "{program} {BOUNDS...} -print_final_stats=1 -verbosity=0"
    )
    .arg(format!("-max_total_time={seconds}"))
    .arg(format!("-artifact_prefix=fuzz/artifacts/{target}-"))
    .arg(&corpus)
    .env("FUZZ_TARGET", target)
    .env("FUZZ_SEEDS", &corpus)
    .ignore_status()
    .output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        println!(
            "{log}\n{target}: FAILED; see it again with `cargo xtask fuzz {target} --replay FILE`"
        );
        return Ok(false);
    }
    let mut lines = log.lines();
    let runs = lines.find_map(|line| line.strip_prefix("stat::number_of_executed_units:"));
    let runs = runs.context("libFuzzer printed no statistics")?.trim();
    let kept = sh.read_dir(corpus)?.len();
    println!("{target}: nothing found in {runs} executions; {kept} inputs in the corpus");
    Ok(true)
}
