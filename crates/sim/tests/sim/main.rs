//! The protocols under the simulator and under the model checker.

mod flaws;
mod limits;
mod model;
mod scenarios;
mod seeds;
mod traffic;

use sim::gavid::mbf::NodeSet;
use sim::gavid::mbf::quorum::QuorumSystem;
use sim::gavid::mec::Layout;
use sim::gavid::{Config, Protocol};
use sim::{Outcome, Report, Simulation};

const FOUR: &str = "3 of (a, b, c, d)";
const STELLAR: &str = "5 of (2 of (a1, a2, a3), 2 of (b1, b2, b3), 2 of (c1, c2, c3), \
    2 of (d1, d2, d3), 2 of (e1, e2, e3), 2 of (f1, f2, f3), 2 of (g1, g2, g3))";

/// The policy with the planner's layout for its kernels.
fn config(policy: &str, protocol: Protocol) -> Config {
    planned(
        QuorumSystem::new(policy.parse().unwrap()).unwrap(),
        protocol,
    )
}

fn planned(quorums: QuorumSystem, protocol: Protocol) -> Config {
    let layout = Layout::new(plan::plan(quorums.kernels()).unwrap().layout()).unwrap();
    Config::new(quorums, layout, protocol).unwrap()
}

/// `threshold of (n0, n1, ...)`.
fn flat(threshold: usize, nodes: usize) -> String {
    let names: Vec<_> = (0..nodes).map(|node| format!("n{node}")).collect();
    format!("{threshold} of ({})", names.join(", "))
}

fn set(config: &Config, names: &[&str]) -> NodeSet {
    config.quorums().policy().set_of(names).unwrap()
}

/// The report of a run that keeps every guarantee.
#[track_caller]
fn sound(simulation: &Simulation) -> Report {
    let report = simulation.run().unwrap();
    assert_eq!(report.violations(), [], "{simulation:?}");
    report
}

fn all_completed(report: &Report) -> bool {
    report
        .outcomes()
        .all(|(_, outcome)| matches!(outcome, Outcome::Stored | Outcome::Delivered))
}
