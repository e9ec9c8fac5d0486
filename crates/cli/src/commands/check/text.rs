//! The report for people.

use monotone_erasure::mbf::quorum::{Answer, Margins, Smallest, Unknown};
use monotone_erasure::mbf::{self, BigRational, BigUint, Formula, NodeSet, Term};

use super::findings::{Findings, HonestFindings, SetFindings, holds};
use crate::numbers::at_most;
use crate::output::count;

/// Past this many names, a list says how many more there are.
const NAMES_SHOWN: usize = 40;

pub(super) fn report(policy: &Formula, findings: &Findings) -> String {
    let report = Report { policy, findings };
    let sections = [
        Some(report.verdict()),
        Some(report.survival()),
        Some(report.smallest_sets()),
        findings.honest.as_ref().map(|honest| report.honest(honest)),
        findings.set.as_ref().map(|set| report.set(set)),
    ];
    let sections = sections.into_iter().flatten().map(|lines| lines.join("\n"));
    sections.collect::<Vec<_>>().join("\n\n")
}

struct Report<'a> {
    policy: &'a Formula,
    findings: &'a Findings,
}

impl Report<'_> {
    fn verdict(&self) -> Vec<String> {
        let nodes = count(self.policy.nodes().len(), "node");
        let subject = format!("This policy of {nodes}");
        match &self.findings.disjoint_pair {
            Ok(None) => vec![
                format!("{subject} is a safe quorum system: every two quorums share a node."),
                self.canonical_verdict().to_owned(),
            ],
            Ok(Some([first, second])) => vec![
                format!("{subject} is NOT a safe quorum system. Two quorums share no node:"),
                format!("  {}", self.names(first)),
                format!("  {}", self.names(second)),
                "It can protect files, but the protocols and clusters refuse it.".to_owned(),
            ],
            Err(Unknown) => vec![format!(
                "{subject} may not be a safe quorum system: whether every two quorums share a \
                 node is unknown (see --budget)."
            )],
        }
    }

    fn canonical_verdict(&self) -> &'static str {
        match holds(&self.findings.disjoint_triple) {
            Ok(true) => "So do every three, so any set that it survives stopping may also lie.",
            Ok(false) => {
                "Some three do not, so there are sets that it survives stopping but not lying."
            }
            Err(Unknown) => "Whether every three do is unknown (see --budget).",
        }
    }

    fn survival(&self) -> Vec<String> {
        let Findings {
            kernel, overlap, ..
        } = self.findings;
        let stopping = kernel.lower_bound().saturating_sub(1);
        let lying = stopping.min(overlap.smallest().lower_bound().saturating_sub(1));
        let any = |nodes| (nodes > 0).then(|| format!("any {}", count(nodes, "node")));
        let mut survived = failures(any(stopping), any(lying));
        if let Some(margins) = &self.findings.margins {
            survived.extend(self.group_survival(margins));
        }
        if !survived.is_empty() {
            survived.insert(0, "It survives".to_owned());
        }
        let single_points = self.names(&self.findings.single_points);
        survived.push(format!("Single points of failure: {single_points}"));
        survived
    }

    fn group_survival(&self, margins: &Margins) -> Vec<String> {
        let Term::Gate(root) = self.policy.root() else {
            return Vec::new();
        };
        let has_groups = self.policy.gates().len() > 1;
        let total = &margins.total;
        let describe = |weight: &BigUint| match (root.has_unit_weights(), has_groups) {
            _ if *weight == BigUint::ZERO => None,
            (true, false) => None,
            (true, true) => Some(format!("any {weight} of its {total} top-level members")),
            (false, _) => {
                let members = if has_groups {
                    "top-level members"
                } else {
                    "nodes"
                };
                let share = at_most(&BigRational::new(
                    (weight * 100_u32).into(),
                    total.clone().into(),
                ));
                Some(format!(
                    "{members} with up to {share}% of the weight ({weight} of {total})"
                ))
            }
        };
        failures(
            describe(&margins.stopped),
            margins.byzantine.as_ref().and_then(describe),
        )
    }

    fn smallest_sets(&self) -> Vec<String> {
        let Findings {
            quorum,
            kernel,
            overlap,
            ..
        } = self.findings;
        let mut lines = vec![
            self.smallest("Smallest quorum", quorum),
            self.smallest("Smallest set that can halt it by stopping", kernel),
        ];
        if !overlap.smallest().set().is_empty() {
            lines.push(self.smallest(
                "Smallest set that can split it by lying",
                overlap.smallest(),
            ));
            lines.push("  which is all that these quorums share:".to_owned());
            lines.extend(self.quorums(overlap.quorums()));
        }
        lines
    }

    fn smallest(&self, title: &str, smallest: &Smallest) -> String {
        let found = count(smallest.set().len(), "node");
        let size = match smallest.size() {
            Ok(_) => found,
            Err(Unknown) => format!(
                "unknown, from {} to {found} (see --budget); the smallest found is",
                smallest.lower_bound()
            ),
        };
        format!("{title}: {size}\n  {}", self.names(smallest.set()))
    }

    fn honest(&self, honest: &HonestFindings) -> Vec<String> {
        let consistent = holds(&honest.inconsistency);
        let available = holds(&honest.unavailability);
        let verdict = match (consistent, available) {
            (Ok(true), Ok(true)) => "is safe under this policy",
            (Ok(false), _) | (_, Ok(false)) => "is NOT safe under this policy",
            _ => "is not proved safe under this policy",
        };
        let mut lines = vec![format!("Your fail-prone system {verdict}.")];
        lines.push(row(
            "consistent",
            consistent,
            "every two quorums share an honest node",
        ));
        if let Ok(Some(quorums @ [first, second])) = &honest.inconsistency {
            let shared = self.names(&first.intersection(second));
            lines.push(format!(
                "    all that these quorums share may fail: {shared}"
            ));
            lines.extend(self.quorums(quorums).map(|line| format!("  {line}")));
        }
        lines.push(row(
            "available",
            available,
            "the honest nodes are always a quorum",
        ));
        if let Ok(Some(faulty)) = &honest.unavailability {
            lines.push(format!(
                "    these may fail together, and halt it: {}",
                self.names(faulty)
            ));
        }
        lines
    }

    fn set(&self, set: &SetFindings) -> Vec<String> {
        let tolerated = match self.findings.honest {
            Some(_) => "your fail-prone system lets all of them fail",
            None => "the system is safe and live though all of them lie",
        };
        vec![
            format!("The set: {}", self.names(&set.nodes)),
            row("quorum", Ok(set.quorum), "they satisfy the policy"),
            row(
                "kernel",
                Ok(set.kernel),
                "they meet every quorum, so their loss halts it",
            ),
            row(
                "reliable",
                set.reliable,
                "the honest ones among them are always a kernel",
            ),
            row("tolerated", set.tolerated, tolerated),
        ]
    }

    fn quorums(&self, quorums: &[NodeSet]) -> impl Iterator<Item = String> {
        quorums
            .iter()
            .map(|quorum| format!("    {}", self.names(quorum)))
    }

    fn names(&self, set: &NodeSet) -> String {
        let names = mbf::abridge(self.policy.names_of(set).map(mbf::quote), NAMES_SHOWN);
        match set.len() {
            0 => "(none)".to_owned(),
            1..=NAMES_SHOWN => names,
            _ => names + " (see --json)",
        }
    }
}

/// A line for who may stop and one for who may lie, or one line for both.
fn failures(stopping: Option<String>, lying: Option<String>) -> Vec<String> {
    if stopping == lying {
        return Vec::from_iter(lying.map(|who| format!("  {who} stopping or lying")));
    }
    let lines = [(stopping, "stopping"), (lying, "lying")].into_iter();
    lines
        .filter_map(|(who, failure)| Some(format!("  {} {failure}", who?)))
        .collect()
}

fn row(term: &str, answer: Answer<bool>, meaning: &str) -> String {
    let answer = answer.map_or("unknown", |yes| if yes { "yes" } else { "no" });
    format!("  {term:<10}  {answer:<7}  (yes if {meaning})")
}
