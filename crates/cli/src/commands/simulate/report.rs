//! A simulation's report, as text and as JSON.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use monotone_erasure::gavid::{Config, Peer};
use monotone_erasure::mbf::quote;
use monotone_erasure::sim::{Report, Traffic};
use serde_json::{Map, Value, json};

use crate::output;

/// The most nodes that one line of text names.
const SHOWN: usize = 25;

pub(super) struct Run<'a> {
    pub(super) config: &'a Config,
    pub(super) report: &'a Report,
    pub(super) size: u64,
    pub(super) tolerated: Option<bool>,
}

impl Run<'_> {
    pub(super) fn json(&self) -> Value {
        let (report, names) = (self.report, self.config.servers());
        let outcomes = report
            .outcomes()
            .map(|(node, outcome)| (names[node].clone(), json!(outcome.name())));
        let received = names
            .iter()
            .cloned()
            .zip(report.bytes_received().iter().map(|bytes| json!(bytes)));
        let faults = report.faults().map(|fault| {
            let node = match fault.peer {
                Peer::Server(node) => Some(&names[node]),
                Peer::Client(_) => None,
            };
            json!({ "node": node, "fault": fault.kind.to_string() })
        });
        let violations = report.violations().iter().map(|violation| {
            json!({ "guarantee": violation.guarantee.name(), "detail": violation.detail })
        });
        json!({
            "protocol": self.config.protocol().name(),
            "nodes": names.len(),
            "size": self.size,
            "tolerated": self.tolerated,
            "outcomes": outcomes.collect::<Map<_, _>>(),
            "retrieved": report.retrieved(),
            "messages": report.dispersal().messages,
            "bytes_sent": report.dispersal().bytes,
            "bytes_stored": report.bytes_stored(),
            "bytes_received": received.collect::<Map<_, _>>(),
            "retrieval": {
                "messages": report.retrieval().messages,
                "bytes_sent": report.retrieval().bytes,
            },
            "restarts": report.restarts(),
            "healed": report.healed(),
            "faults": faults.collect::<Vec<_>>(),
            "violations": violations.collect::<Vec<_>>(),
        })
    }

    fn bytes(&self, bytes: u64) -> String {
        match self.size {
            0 => output::size(bytes).to_string(),
            size => format!(
                "{} ({:.2} x the file)",
                output::size(bytes),
                bytes as f64 / size as f64
            ),
        }
    }

    fn traffic(&self, traffic: Traffic) -> String {
        let messages = output::count(traffic.messages as usize, "message");
        format!("{} in {messages}", self.bytes(traffic.bytes))
    }

    fn names(&self, peers: &[Peer]) -> String {
        let name = |peer: &Peer| match *peer {
            Peer::Server(node) => quote(&self.config.servers()[node]).to_string(),
            Peer::Client(_) => "the disperser".to_owned(),
        };
        let shown = peers
            .iter()
            .take(SHOWN)
            .map(name)
            .collect::<Vec<_>>()
            .join(", ");
        match peers.len().saturating_sub(SHOWN) {
            0 => shown,
            more => format!("{shown} and {more} more"),
        }
    }

    /// The lines about what happened to whom, each as a label and a text.
    fn events(&self) -> Vec<(&'static str, String)> {
        let report = self.report;
        let outcomes = grouped(
            report
                .outcomes()
                .map(|(node, end)| (end.name(), Peer::Server(node))),
        );
        let faults = grouped(report.faults().map(|fault| (fault.kind, fault.peer)));
        let mut lines = Vec::new();
        lines.extend(
            outcomes
                .iter()
                .map(|(&outcome, nodes)| (outcome, self.names(nodes))),
        );
        lines.extend(
            faults
                .iter()
                .map(|(kind, peers)| ("caught", format!("{} {kind}", self.names(peers)))),
        );
        for (label, count, noun) in [
            ("restarted", report.restarts(), "time"),
            ("healed", report.healed(), "node"),
        ] {
            if count > 0 {
                lines.push((label, output::count(count, noun)));
            }
        }
        let retrieved = if report.retrieved() {
            "yes, the same bytes"
        } else {
            "no"
        };
        lines.push(("retrieved", retrieved.to_owned()));
        lines.extend(
            report
                .violations()
                .iter()
                .map(|violation| ("BROKEN", violation.to_string())),
        );
        if report.violations().is_empty() {
            lines.push(("guarantees", "all held".to_owned()));
        }
        lines
    }

    fn costs(&self) -> Vec<(&'static str, String)> {
        let most = self
            .report
            .bytes_received()
            .iter()
            .copied()
            .max()
            .unwrap_or(0);
        vec![
            ("dispersal", self.traffic(self.report.dispersal())),
            ("per node", format!("{} received at most", self.bytes(most))),
            ("on disk", self.bytes(self.report.bytes_stored())),
            ("retrieval", self.traffic(self.report.retrieval())),
        ]
    }
}

impl Display for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = output::count(self.config.servers().len(), "node");
        writeln!(
            f,
            "{} of {} on {nodes}",
            self.config.protocol(),
            output::size(self.size)
        )?;
        for block in [self.events(), self.costs()] {
            writeln!(f)?;
            for (label, text) in block {
                writeln!(f, "{label:<11} {text}")?;
            }
        }
        Ok(())
    }
}

fn grouped<K: Ord>(pairs: impl Iterator<Item = (K, Peer)>) -> BTreeMap<K, Vec<Peer>> {
    let mut groups = BTreeMap::<K, Vec<Peer>>::new();
    for (key, peer) in pairs {
        groups.entry(key).or_default().push(peer);
    }
    groups
}
