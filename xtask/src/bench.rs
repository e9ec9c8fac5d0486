//! `cargo xtask bench`.

use anyhow::Result;
use xshell::{Shell, cmd};

/// Measure speed and memory beside the peers
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    benchmark: Benchmark,
    /// Passed on to the benchmark
    #[arg(allow_hyphen_values = true)]
    args: Vec<String>,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Benchmark {
    /// Encoding and decoding in memory; needs nasm, autoconf, automake, libtool and libclang
    Coding,
    /// The planner on large policies and stake lists
    Plan,
    /// `mec encode` and `mec decode` beside a plain copy
    Files,
    /// How much scattered damage a stored file outlasts, beside `par2`
    Rot,
    /// `mec put` and `mec get` beside a plain QUIC transfer
    Cluster,
}

impl Args {
    pub(crate) fn run(self, sh: &Shell) -> Result<()> {
        let in_tests = |name| cmd!(sh, "cargo bench --locked -p monotone-tests --bench {name}");
        let command = match self.benchmark {
            Benchmark::Coding => cmd!(
                sh,
                "cargo run --locked --release --manifest-path bench/Cargo.toml"
            ),
            Benchmark::Plan => in_tests("plan"),
            Benchmark::Files => in_tests("files"),
            Benchmark::Rot => in_tests("rot"),
            Benchmark::Cluster => in_tests("cluster"),
        };
        Ok(command.arg("--").args(self.args).run()?)
    }
}
