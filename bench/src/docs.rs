//! Writes the figures into the manual and the README.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::case::{Family, Op, SIZES, size_name};
use crate::chart;
use crate::report::{Outcome, Report, WORST_GOAL, figure};

const BEGIN: &str = "<!-- Written by `cargo xtask bench coding --update-docs` from here... -->";
const END: &str = "<!-- ...to here. -->";

pub fn update(report: &Report, copy_speed: f64) -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let machine = format!("{}, one thread, backend {}", cpu_name(), report.backend);
    let mut sections = vec![
        format!("Measured on {machine}.\n"),
        report.targets(),
        "![Coding speed beside the fastest peer](coding-speed.svg)\n".to_owned(),
    ];
    sections.extend(Op::PLAIN.map(|op| table(report, op)));
    sections.extend([
        other_cases(report),
        losses(report),
        bandwidth(report, copy_speed),
    ]);
    replace(&root.join("docs/performance.md"), &sections.join("\n"))?;
    replace(&root.join("README.md"), &headlines(report, &machine))?;
    Ok(fs::write(
        root.join("docs/coding-speed.svg"),
        chart::draw(report, &machine),
    )?)
}

/// Replaces what stands between the markers.
fn replace(path: &Path, figures: &str) -> Result<()> {
    let page =
        fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let parts = page
        .split_once(BEGIN)
        .and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    let (before, after) = parts.with_context(|| format!("{} lacks its markers", path.display()))?;
    Ok(fs::write(
        path,
        format!("{before}{BEGIN}\n\n{figures}\n{END}{after}"),
    )?)
}

fn headlines(report: &Report, machine: &str) -> String {
    let mut table = format!("| On {machine} | Our speed over the fastest peer's |\n|---|--:|\n");
    for summary in report.summaries() {
        table += &format!("| {} | {:.2} |\n", summary.name, summary.ratio);
    }
    table
}

fn cell(outcome: &Outcome) -> String {
    let (peer, speed) = outcome.fastest_peer();
    let mark = match peer {
        "reed-solomon-simd" => " (s)",
        "reed-solomon-erasure" => " (e)",
        "rusty_erasure" => " (r)",
        _ => "",
    };
    format!("{} / {}{mark}", figure(outcome.ours), figure(speed))
}

fn table(report: &Report, op: Op) -> String {
    let (title, sizes) = (op.title(), SIZES.map(size_name).join(" | "));
    let mut table =
        format!("| {title}, GB/s: ours / fastest peer | {sizes} |\n|---|--:|--:|--:|--:|\n");
    for family in [Family::Flat, Family::Stellar, Family::Avx2] {
        for row in report
            .select(op, family)
            .collect::<Vec<_>>()
            .chunks(SIZES.len())
        {
            let cells: Vec<_> = row.iter().map(|outcome| cell(outcome)).collect();
            table += &format!("| `{}` | {} |\n", row[0].case.shape(), cells.join(" | "));
        }
    }
    table
}

fn other_cases(report: &Report) -> String {
    let mut table = "| Other cases | GB/s: ours / fastest peer |\n|---|--:|\n".to_owned();
    for outcome in report.plain() {
        if outcome.case.op == Op::Shard || outcome.case.family == Family::Wide {
            table += &format!("| {} | {} |\n", outcome.title(), cell(outcome));
        }
    }
    table
}

fn losses(report: &Report) -> String {
    let lost = report
        .plain()
        .filter(|outcome| outcome.ratio() < WORST_GOAL);
    let lost: Vec<_> = lost
        .map(|outcome| format!("{} ({:.2})", outcome.title(), outcome.ratio()))
        .collect();
    let list = if lost.is_empty() {
        "none in this run".to_owned()
    } else {
        lost.join(", ")
    };
    let behind = report
        .plain()
        .filter(|outcome| outcome.ratio() < 1.0)
        .count();
    let all = report.plain().count();
    format!("**A peer is faster in {behind} of the {all} cases.** Below {WORST_GOAL}: {list}.\n")
}

fn bandwidth(report: &Report, copy_speed: f64) -> String {
    let encodes = [Family::Flat, Family::Stellar]
        .into_iter()
        .flat_map(|family| report.select(Op::EncodePlain, family));
    let share = |Outcome { case, ours, .. }: &Outcome| {
        let traffic = ours * case.total as f64 / case.data as f64;
        format!(
            "`{}` {:.0}%",
            case.shape(),
            100.0 * traffic / (2.0 * copy_speed)
        )
    };
    let shares: Vec<_> = encodes
        .filter(|outcome| !outcome.case.is_cached())
        .map(share)
        .collect();
    format!(
        "**Distance to memory bandwidth.** A copy of the largest size reads and writes {} GB/s in all.\n\
         Encoding that size moves this share of that: {}.\n",
        figure(2.0 * copy_speed),
        shares.join(", ")
    )
}

fn cpu_name() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => format!("an {} processor", std::env::consts::ARCH),
    }
}
