//! Times `mec` beside other erasure coders, in one process and on one thread.

mod case;
mod chart;
mod contender;
mod docs;
mod measure;
mod memory;
mod report;
mod workload;

use std::io::{self, Write};

use anyhow::{Result, ensure};
use clap::Parser;

use case::{Case, Family, Op};
use memory::LINE;
use report::Report;
use workload::Workload;

/// Time encoding and decoding beside ISA-L, reed-solomon-simd, reed-solomon-erasure and rusty_erasure
#[derive(Debug, Parser)]
#[command(
    after_help = "Example:\n  cargo xtask bench coding --op encode-plain --shape '[14,10]' --bytes 1000000"
)]
struct Args {
    /// Only these operations; encode and decode run only if named here, or with --json
    #[arg(long)]
    op: Vec<Op>,
    /// Only these shapes, by name or by family: flat, stellar, avx2 or wide
    #[arg(long)]
    shape: Vec<String>,
    /// Only inputs of these sizes
    #[arg(long)]
    bytes: Vec<usize>,
    /// Our backend, instead of the fastest
    #[arg(long)]
    backend: Option<String>,
    /// Give every case shards of whole, aligned cache lines, instead of ordinary allocations
    #[arg(long, conflicts_with = "unaligned")]
    aligned: bool,
    /// In encode and decode, cut shards at any even length instead of at whole cache lines
    #[arg(long)]
    unaligned: bool,
    /// Time mec::ReedSolomon on the peers' buffers instead of mec::Coder, in the cases that it serves
    #[arg(long, conflicts_with_all = ["unaligned", "json"])]
    reed_solomon: bool,
    /// Print one line of JSON for each case
    #[arg(long)]
    json: bool,
    /// Rewrite the figures and the chart of docs/performance.md, and the figures of README.md
    #[arg(long, conflicts_with_all = ["op", "shape", "bytes", "backend", "aligned", "unaligned", "reed_solomon"])]
    update_docs: bool,
}

impl Args {
    fn selects(&self, case: &Case) -> bool {
        let is_named = |name: &String| *name == case.shape() || name == case.family.name();
        let is_default = self.json || self.unaligned || !case.op.is_padded();
        let is_numbered =
            case.family != Family::Stellar && (case.op == Op::EncodePlain || case.op.is_steady());
        (self.op.contains(&case.op) || self.op.is_empty() && is_default)
            && (is_numbered || !self.reed_solomon)
            && (self.shape.is_empty() || self.shape.iter().any(is_named))
            && (self.bytes.is_empty() || self.bytes.contains(&case.bytes))
    }

    fn workloads(&self, case: Case) -> Vec<Workload> {
        match case.op.is_padded() {
            true if self.unaligned => vec![Workload::padded(case, 2)],
            false if !self.aligned && self.reed_solomon => vec![Workload::peers(case)],
            false if !self.aligned => vec![Workload::ours(case), Workload::peers(case)],
            _ => vec![Workload::padded(case, LINE)],
        }
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    let backend = match &args.backend {
        Some(name) => mec::backend::by_name(name)?,
        None => mec::backend::best(),
    };
    let cases: Vec<_> = Case::all()
        .into_iter()
        .filter(|case| args.selects(case))
        .collect();
    ensure!(!cases.is_empty(), "no case matches these filters");

    let mut out = io::stdout();
    let mut report = Report::new(backend.name());
    for case in cases {
        let mut works = args.workloads(case);
        let contenders = contender::all(&works[works.len() - 1], &backend, args.reed_solomon)?;
        let outcome = measure::race(&mut works, contenders)?;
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
        docs::update(&report, measure::copy_speed())?;
    }
    Ok(())
}
