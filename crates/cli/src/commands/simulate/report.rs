//! A simulation's report, as text and as JSON.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use monotone_erasure::gavid::{Config, Peer};
use monotone_erasure::mbf;
use monotone_erasure::sim::{Report, Simulation, Traffic};
use serde_json::{Map, Value, json};

use crate::output;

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
        let faults = report
            .faults()
            .map(|fault| json!({ "node": self.name(fault.peer), "fault": fault.kind.to_string() }));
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
        let names = peers.iter().filter_map(|&peer| self.name(peer));
        match (
            names.clone().count(),
            peers.contains(&Simulation::DISPERSER),
        ) {
            (0, _) => "the disperser".to_owned(),
            (_, true) => format!("the disperser, {}", mbf::list(names)),
            (_, false) => mbf::list(names),
        }
    }

    /// A node's name. A client has none.
    fn name(&self, peer: Peer) -> Option<&str> {
        match peer {
            Peer::Server(node) => Some(&self.config.servers()[node]),
            Peer::Client(_) => None,
        }
    }

    /// What happened to whom, as labels and texts.
    fn events(&self) -> Vec<(&'static str, String)> {
        let report = self.report;
        let mut lines = Vec::new();
        let outcomes = report.outcomes();
        for (end, nodes) in grouped(outcomes.map(|(node, end)| (end.name(), Peer::Server(node)))) {
            lines.push((end, self.names(&nodes)));
        }
        for (kind, peers) in grouped(report.faults().map(|fault| (fault.kind, fault.peer))) {
            lines.push(("caught", format!("{} {kind}", self.names(&peers))));
        }
        if report.restarts() > 0 {
            lines.push(("restarted", output::count(report.restarts(), "time")));
        }
        if report.healed() > 0 {
            lines.push(("healed", output::count(report.healed(), "node")));
        }
        let retrieved = if report.retrieved() { "yes" } else { "no" };
        lines.push(("retrieved", retrieved.to_owned()));
        for violation in report.violations() {
            lines.push(("BROKEN", violation.to_string()));
        }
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
