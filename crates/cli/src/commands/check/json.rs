//! The report for programs.

use monotone_erasure::mbf::quorum::{Answer, Smallest};
use monotone_erasure::mbf::{Formula, NodeSet};
use serde_json::{Value, json};

use super::findings::{Findings, holds};

pub(super) fn report(policy: &Formula, findings: &Findings) -> Value {
    let names = |set: &NodeSet| Value::from_iter(policy.names_of(set));
    let sets = |sets: &[NodeSet]| Value::from_iter(sets.iter().map(names));
    let example = |smallest: &Smallest| json!({ "nodes": names(smallest.set()), "lower_bound": smallest.lower_bound() });
    let overlap = findings.overlap.smallest();
    let mut report = json!({
        "nodes": policy.nodes().len(),
        "intersecting": answer(holds(&findings.disjoint_pair)),
        "byzantine": answer(holds(&findings.disjoint_triple)),
        "smallest_quorum": answer(findings.quorum.size()),
        "smallest_kernel": answer(findings.kernel.size()),
        "smallest_overlap": answer(overlap.size()),
        "single_points_of_failure": names(&findings.single_points),
        "examples": {
            "quorum": example(&findings.quorum),
            "kernel": example(&findings.kernel),
            "overlap": example(overlap),
            "overlapping_quorums": sets(findings.overlap.quorums()),
            "disjoint_triple": found(&findings.disjoint_triple).map(|three| sets(three)),
        },
    });
    if let Some(honest) = &findings.honest {
        report["honest"] = json!({
            "consistent": answer(holds(&honest.inconsistency)),
            "available": answer(holds(&honest.unavailability)),
            "split_quorums": found(&honest.inconsistency).map(|two| sets(two)),
            "halting_set": found(&honest.unavailability).map(names),
        });
    }
    if let Some(set) = &findings.set {
        report["set"] = json!({
            "nodes": names(&set.nodes),
            "quorum": set.quorum,
            "kernel": set.kernel,
            "reliable": answer(set.reliable),
            "tolerated": answer(set.tolerated),
        });
    }
    report
}

fn answer(answer: Answer<impl Into<Value>>) -> Value {
    answer.map_or_else(|_| "unknown".into(), Into::into)
}

fn found<T>(search: &Answer<Option<T>>) -> Option<&T> {
    search.as_ref().ok()?.as_ref()
}
