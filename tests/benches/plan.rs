//! `cargo xtask bench plan [DIR]`: how long planning takes, checking included, on one thread.

#[path = "../src/bin/conformance/plans/cases.rs"]
mod cases;

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use monotone_erasure::mbf::{Builder, Formula, Part};
use monotone_erasure::plan::{self, Error};

use cases::{Case, Expected, float};

fn main() -> Result<()> {
    let folder = std::env::args().skip(1).find(|arg| !arg.starts_with("--"));
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folder = repository.join(folder.as_deref().unwrap_or("../shared"));

    println!(
        "{:42} {:>7} {:>9} {:>9} {:>9} {:>8} {:>5}",
        "case", "nodes", "expansion", "bound", "reference", "seconds", "goal"
    );
    let mut misses = 0;
    for case in cases::large(&folder)? {
        misses += usize::from(!time(&case, 5.0)?);
    }
    for case in cases::selections(&folder)? {
        misses += usize::from(!time(&case, 10.0)?);
    }
    for case in cases::stakes(&folder)? {
        let goal = if case.policy.nodes().len() <= 1000 {
            1.0
        } else {
            10.0
        };
        misses += usize::from(!time(&case, goal)?);
    }
    for (shape, widths) in [("narrow", 2..8), ("wide", 10..200)] {
        let [small, large] = [10_000, 100_000].map(|nodes| time_tree(nodes, &widths));
        let (small, large) = (small?, large?);
        println!(
            "random tree, {shape} gates: {small:.3} s for 10,000 nodes, {large:.3} s for 100,000 \
            (goal 1), {:.1} times as long",
            large / small
        );
        misses += usize::from(large >= 1.0);
    }
    println!("goals missed: {misses}");
    Ok(())
}

/// Prints one case, and says whether it met its goal.
fn time(case: &Case, goal: f64) -> Result<bool> {
    let start = Instant::now();
    let result = case.planner.plan(&case.policy);
    let seconds = start.elapsed().as_secs_f64();
    let reference = match &case.expected {
        Expected::Exactly(optimum) | Expected::Near(optimum) => Some(float(optimum)),
        Expected::Searched(_, searched) => *searched,
    };
    let (found, verdict) = match result {
        Err(Error::TooFewSymbols {
            enough: Some(enough),
        }) if reference.is_none() => (format!("needs {enough}"), Ok(())),
        result => {
            let plan = result?;
            let (expansion, bound) = (float(plan.expansion()), float(plan.lower_bound()));
            (format!("{expansion:9.4} {bound:9.4}"), case.judge(&plan))
        }
    };
    let reference = reference.map_or("none".to_owned(), |number| format!("{number:.4}"));
    let (name, nodes) = (&case.name, case.policy.nodes().len());
    println!("{name:42} {nodes:7} {found:>19} {reference:>9} {seconds:8.3} {goal:5}");
    if let Err(error) = &verdict {
        println!("  MISSED: {error}");
    }
    Ok(verdict.is_ok() && seconds < goal)
}

/// The best of three runs on a random partitioned tree.
fn time_tree(nodes: usize, widths: &std::ops::Range<usize>) -> Result<f64> {
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        let policy = random_tree(nodes, widths)?;
        let start = Instant::now();
        let plan = plan::plan(&policy)?;
        best = best.min(start.elapsed().as_secs_f64());
        ensure!(plan.is_optimal(), "the tree of {nodes} nodes is not proved");
    }
    Ok(best)
}

/// Groups nodes, then groups, and so on; each gate needs more than half of its children.
fn random_tree(nodes: usize, widths: &std::ops::Range<usize>) -> Result<Formula> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut builder = Builder::new();
    let leaves = (0..nodes).map(|node| builder.node(&format!("n{node}")));
    let mut level: Vec<Part> = leaves.collect::<Result<_, _>>()?;
    while level.len() > 1 {
        let mut rest = std::mem::take(&mut level).into_iter();
        while rest.len() > 0 {
            let width = random.usize(widths.clone()).min(rest.len());
            let threshold = random.usize(width / 2 + 1..=width.min(width * 3 / 4 + 1));
            let children = rest.by_ref().take(width).map(|child| (child, 1u32));
            level.push(builder.gate(threshold, children)?);
        }
    }
    Ok(builder.finish(level[0])?)
}
