//! `cargo xtask conformance DIR [SUITE...]`: our answers against independent vectors and real files.

mod corpus;
mod plans;
mod quorums;
mod report;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use report::Report;

type Suite = fn(&Path, &mut Report) -> Result<()>;

const SUITES: [(&str, Suite); 3] = [
    ("plans", plans::run),
    ("quorums", quorums::run),
    ("corpus", corpus::run),
];

fn main() -> Result<ExitCode> {
    let mut args = std::env::args().skip(1);
    let folder = args.next().map(PathBuf::from);
    let folder = folder.context("name the folder that holds vectors/ and corpus/")?;
    let chosen: Vec<String> = args.collect();
    for name in &chosen {
        let known = SUITES.iter().any(|(suite, _)| suite == name);
        ensure!(known, "there is no suite named {name}");
    }
    let mut report = Report::default();
    for (name, suite) in SUITES {
        if chosen.is_empty() || chosen.iter().any(|wanted| wanted == name) {
            report.suite(name, |report| suite(&folder, report))?;
        }
    }
    Ok(report.finish())
}
