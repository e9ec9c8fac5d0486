//! How much of the page's width each part of the policy claims.

use monotone_erasure::mbf::{Formula, Term};

/// Up to this many leaves are all equally wide.
const CROWD: usize = 200;
/// A largest share of this many times the mean would be a thin spike above a flat line.
const SKEW: f64 = 8.0;
/// In a crowd, the nodes that store nothing get at most this much beside those that do.
const IDLE_PART: f64 = 0.125;

pub(super) struct Widths {
    nodes: Vec<f64>,
    gates: Vec<f64>,
    /// Whether a node is as wide as its share is large.
    pub(super) follow_shares: bool,
    pub(super) squeeze_idle: bool,
}

impl Widths {
    pub(super) fn new(policy: &Formula, shares: &[f64]) -> Self {
        let storing = shares.iter().filter(|&&share| share > 0.0).count() as f64;
        let idle = shares.len() as f64 - storing;
        let mean = shares.iter().sum::<f64>() / storing;
        let is_crowd = policy.leaf_count() > CROWD;
        let follow_shares = is_crowd && shares.iter().any(|&share| share > SKEW * mean);
        let squeeze_idle = is_crowd && idle > IDLE_PART * storing;
        let claim = |&share: &f64| match share > 0.0 {
            true if follow_shares => share / mean,
            false if squeeze_idle => IDLE_PART * storing / idle,
            _ => 1.0,
        };
        let mut widths = Self {
            nodes: shares.iter().map(claim).collect(),
            gates: Vec::new(),
            follow_shares,
            squeeze_idle,
        };
        for gate in policy.gates() {
            let claim = gate.children().map(|(child, _)| widths.of(child)).sum();
            widths.gates.push(claim);
        }
        widths
    }

    /// A claim, which means something only beside the others.
    pub(super) fn of(&self, term: Term<'_>) -> f64 {
        match term {
            Term::Node(node) => self.nodes[node],
            Term::Gate(gate) => self.gates[gate.index()],
        }
    }
}
