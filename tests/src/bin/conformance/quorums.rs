//! Quorum systems against `vectors/quorums.jsonl`, and the analysis of `vectors/large.jsonl`.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use monotone_erasure::mbf::access::{self, Budget};
use monotone_erasure::mbf::quorum::{Analysis, QuorumSystem};
use monotone_erasure::mbf::{Formula, NodeSet};
use serde::Deserialize;

use crate::report::{Report, json_lines};

/// Unknown keys are refused, so that none goes unchecked.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Small {
    kind: String,
    policy: Formula,
    quorums: usize,
    kernels: usize,
    smallest_kernel: usize,
    smallest_overlap: usize,
    intersecting: bool,
    byzantine: bool,
    tolerated: Option<Vec<Vec<String>>>,
    reliable: Option<Vec<Vec<String>>>,
}

#[derive(Deserialize)]
struct Large {
    name: String,
    policy: Formula,
    repeats: bool,
}

pub(crate) fn run(folder: &Path, report: &mut Report) -> Result<()> {
    let rows: Vec<Small> = json_lines(&folder.join("vectors/quorums.jsonl"))?;
    for (line, row) in (1..).zip(&rows) {
        let name = format!("quorums.jsonl:{line} ({})", row.kind);
        report.case(name, check_small(row));
    }
    for row in json_lines::<Large>(&folder.join("vectors/large.jsonl"))? {
        report.case(format_args!("quorums of {}", row.name), check_large(&row));
    }
    Ok(())
}

fn same<T: PartialEq + Debug>(what: &str, ours: T, expected: T) -> Result<()> {
    ensure!(ours == expected, "{what} is {ours:?}, not {expected:?}");
    Ok(())
}

fn check_small(row: &Small) -> Result<()> {
    let analysis = Analysis::new(row.policy.clone());
    let count =
        |formula| access::minimal_sets(formula, &mut Budget::default()).map(|sets| sets.len());
    same("quorums", count(analysis.policy()), Some(row.quorums))?;
    same("kernels", count(analysis.kernels()), Some(row.kernels))?;
    let (kernel, overlap) = (analysis.smallest_kernel(), analysis.smallest_overlap());
    same("smallest_kernel", kernel.size()?, row.smallest_kernel)?;
    same(
        "smallest_overlap",
        overlap.smallest().size()?,
        row.smallest_overlap,
    )?;
    same(
        "intersecting",
        analysis.disjoint_quorums()?.is_none(),
        row.intersecting,
    )?;
    same(
        "byzantine",
        analysis.disjoint_triple()?.is_none(),
        row.byzantine,
    )?;
    let system = QuorumSystem::new(row.policy.clone());
    same(
        "acceptance by the protocols",
        system.is_ok(),
        row.intersecting,
    )?;
    system.map_or(Ok(()), |system| check_every_set(&system, row))
}

/// The row lists the maximal tolerated and minimal reliable sets, which decide all others.
fn check_every_set(system: &QuorumSystem, row: &Small) -> Result<()> {
    let sets = |lists: &Option<Vec<Vec<String>>>| -> Result<BTreeSet<NodeSet>> {
        let lists = lists.as_ref().context("the row lists no sets")?;
        lists
            .iter()
            .map(|names| Ok(row.policy.set_of(names)?))
            .collect()
    };
    let (tolerated, reliable) = (sets(&row.tolerated)?, sets(&row.reliable)?);
    let nodes = row.policy.nodes().len();
    for mask in 0..1_u32 << nodes {
        let set: NodeSet = (0..nodes).filter(|node| mask >> node & 1 == 1).collect();
        let is_tolerated = tolerated.iter().any(|most| set.is_subset(most));
        let is_reliable = reliable.iter().any(|least| least.is_subset(&set));
        let ours = (
            system.analysis().is_tolerated(&set)?,
            system.analysis().is_reliable(&set)?,
            system.is_reliable(&set),
        );
        let what = format!("(tolerated, reliable, reliable to the protocols) of {set:?}");
        same(&what, ours, (is_tolerated, is_reliable, is_reliable))?;
    }
    Ok(())
}

/// These rows hold no answers about quorums. So every set found must be what it is said to be, the
/// answers must agree with each other, and without repeats none may be unknown.
fn check_large(row: &Large) -> Result<()> {
    let analysis = Analysis::new(row.policy.clone());
    let (quorum, kernel) = (analysis.smallest_quorum(), analysis.smallest_kernel());
    let (overlap, triple) = (analysis.smallest_overlap(), analysis.disjoint_triple());
    let is_quorum = |set: &NodeSet| row.policy.is_satisfied_by(set);
    ensure!(is_quorum(quorum.set()), "the smallest quorum is none");
    let rest = kernel.set().complement(row.policy.nodes().len());
    ensure!(!is_quorum(&rest), "the smallest kernel misses a quorum");
    let [first, second] = overlap.quorums();
    ensure!(
        is_quorum(first) && is_quorum(second),
        "the overlap is not of quorums"
    );
    same(
        "the overlap",
        overlap.smallest().set(),
        &first.intersection(second),
    )?;
    if let Ok(Some(three @ [a, b, c])) = &triple {
        let is_shown = three.iter().all(is_quorum) && a.intersection(b).is_disjoint(c);
        ensure!(is_shown, "the three disjoint quorums are not that");
    }
    let accepted = QuorumSystem::new(row.policy.clone()).is_ok();
    same(
        "acceptance by the protocols",
        accepted,
        !first.is_disjoint(second),
    )?;
    let sizes = [quorum.size(), kernel.size(), overlap.smallest().size()];
    let is_settled = triple.is_ok() && sizes.iter().all(Result::is_ok);
    ensure!(is_settled || row.repeats, "an answer is unknown");
    Ok(())
}
