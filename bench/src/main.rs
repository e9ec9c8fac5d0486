//! Times `mec` beside other erasure coders: one process, one thread, the same buffers.

mod case;
mod chart;
mod contender;
mod measure;
mod report;
mod workload;

use std::io::{self, Write};

use anyhow::{Result, ensure};
use clap::Parser;

use case::{Case, Op};
use report::Report;

/// Time encoding and decoding beside ISA-L, reed-solomon-simd and reed-solomon-erasure
#[derive(Debug, Parser)]
#[command(
    after_help = "Example:\n  cargo xtask bench coding --op encode --shape '[14,10]' --bytes 1048576"
)]
struct Args {
    /// Only this operation
    #[arg(long)]
    op: Option<Op>,
    /// Only these shapes, by name or by family: flat, stellar, avx2 or wide
    #[arg(long)]
    shape: Vec<String>,
    /// Only inputs of these sizes
    #[arg(long)]
    bytes: Vec<usize>,
    /// Our backend, instead of the fastest
    #[arg(long)]
    backend: Option<String>,
    /// Cut shards at any even length, instead of at whole cache lines
    #[arg(long)]
    unaligned: bool,
    /// Print one line of JSON for each case
    #[arg(long)]
    json: bool,
    /// Rewrite the figures and the chart of docs/performance.md
    #[arg(long, conflicts_with_all = ["op", "shape", "bytes", "backend", "unaligned"])]
    update_docs: bool,
}

impl Args {
    fn selects(&self, case: &Case) -> bool {
        let is_named = |name: &String| *name == case.shape() || name == case.family.name();
        self.op.is_none_or(|op| op == case.op)
            && (self.shape.is_empty() || self.shape.iter().any(is_named))
            && (self.bytes.is_empty() || self.bytes.contains(&case.bytes))
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    let backend = match &args.backend {
        Some(name) => mec::backend::by_name(name)?,
        None => mec::backend::best(),
    };
    let cases: Vec<_> = Case::all().filter(|case| args.selects(case)).collect();
    ensure!(!cases.is_empty(), "no case matches these filters");

    let mut out = io::stdout();
    let mut report = Report::new(backend.name());
    for case in cases {
        let mut workload = workload::Workload::new(case, if args.unaligned { 2 } else { 64 });
        let contenders = contender::all(&workload, &backend)?;
        let outcome = measure::race(&mut workload, contenders)?;
        match args.json {
            true => writeln!(out, "{}", outcome.to_json())?,
            false => writeln!(out, "{outcome}")?,
        }
        report.outcomes.push(outcome);
    }
    if !args.json {
        writeln!(out, "\n{}", report.targets())?;
    }
    if args.update_docs {
        report.update_docs(measure::copy_speed())?;
    }
    Ok(())
}
