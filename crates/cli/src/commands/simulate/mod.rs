//! `mec simulate`.

mod report;
mod values;

use monotone_erasure::gavid::{Config, Protocol};
use monotone_erasure::mbf::NodeSet;
use monotone_erasure::mbf::quorum::QuorumSystem;
use monotone_erasure::mec::Layout;
use monotone_erasure::sim::{Adversary, Cheat, Simulation};

use self::report::Run;
use self::values::{node, one_of};
use super::files::sizes;
use super::node_list;
use super::plan::PlanOptions;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::policy::PolicyOptions;

/// Past this many nodes a run takes seconds.
const SLOW_NODES: usize = 500;

/// Disperse and retrieve a file on a simulated network, with liars if you like
///
/// POLICY gives the quorums, and the layout is planned for their kernels. Each run checks the
/// protocol's guarantees, and reports any that faults beyond the tolerated ones have broken.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  \
    mec simulate '3 of (a, b, c, d)' --protocol gavid-h --faulty b --adversary corrupt")]
pub(crate) struct Args {
    /// A policy file, `-` for standard input, or the policy itself
    policy: String,
    /// The protocol
    #[arg(long, value_name = "P", default_value = "lean", ignore_case = true)]
    #[arg(value_parser = one_of(Protocol::ALL, Protocol::name))]
    protocol: Protocol,
    /// The length of the file, such as 4096, 64KiB or 4MiB
    #[arg(long, value_name = "BYTES", default_value = "1MiB", value_parser = sizes::bytes)]
    size: u64,
    /// The nodes or named groups that misbehave, separated by commas
    #[arg(long, value_name = "NODES")]
    faulty: Vec<String>,
    /// What the faulty nodes do
    #[arg(long, value_name = "A", default_value = "silent", ignore_case = true)]
    #[arg(value_parser = one_of(Adversary::ALL, Adversary::name))]
    adversary: Adversary,
    /// The node that disperses, in place of a client. A faulty one cheats to match the adversary
    #[arg(long, value_name = "NODE")]
    disperser: Option<String>,
    /// Make the disperser cheat in this way
    #[arg(long, value_name = "C", ignore_case = true, value_parser = one_of(Cheat::ALL, Cheat::name))]
    cheat: Option<Cheat>,
    /// Crash and restart honest nodes this many times
    #[arg(long, value_name = "N", default_value_t = 0)]
    restarts: usize,
    /// Delay, reorder and duplicate messages by this seed. Without it they arrive in order
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Your own fail-prone system, as a policy for the nodes that stay honest
    #[arg(long, value_name = "POLICY")]
    honest: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    plan: PlanOptions,
    #[command(flatten)]
    reading: PolicyOptions,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let quorums = self.quorums()?;
        let faulty = node_list::read(quorums.policy(), "--faulty", &self.faulty)?;
        let config = self.config(quorums)?;
        if config.servers().len() > SLOW_NODES {
            output::note("each node sends to each, so with this many the run takes a while");
        }
        let report = self
            .simulation(&config, &faulty)?
            .run()
            .map_err(Failure::usage)?;
        let run = Run {
            config: &config,
            report: &report,
            size: self.size,
            tolerated: self.is_tolerated(config.quorums(), &faulty),
        };
        if run.tolerated == Some(false) {
            output::warn("the faulty nodes are not a tolerated set, so no guarantee need hold");
        }
        if self.json {
            output::json(&run.json())?;
        } else {
            output::print(&run)?;
        }
        match report.violations().first() {
            Some(violation) if run.tolerated == Some(true) => Err(Failure::damaged(format_args!(
                "a guarantee broke under tolerated faults, which is a bug in mec: {violation}"
            ))),
            _ => Ok(()),
        }
    }

    fn quorums(&self) -> Outcome<QuorumSystem> {
        let policy = self.reading.load(&self.policy)?;
        Simulation::check_server_count(policy.nodes().len()).map_err(Failure::usage)?;
        match &self.honest {
            Some(honest) => {
                QuorumSystem::with_honest(policy, PolicyOptions::default().load(honest)?)
            }
            None => QuorumSystem::new(policy),
        }
        .map_err(Failure::usage)
    }

    fn config(&self, quorums: QuorumSystem) -> Outcome<Config> {
        let plan = self.plan.plan_kernels(quorums.policy())?;
        let layout = Layout::new(plan.layout()).map_err(Failure::usage)?;
        let config = Config::new(quorums, layout, self.protocol).map_err(Failure::usage)?;
        Ok(config.with_max_len(self.size.max(Config::DEFAULT_MAX_LEN)))
    }

    fn simulation(&self, config: &Config, faulty: &NodeSet) -> Outcome<Simulation> {
        let mut simulation = Simulation::new(config, self.size)
            .faulty(faulty.clone(), self.adversary)
            .restarts(self.restarts);
        if let Some(seed) = self.seed {
            simulation = simulation.seed(seed);
        }
        if let Some(cheat) = self.cheat {
            simulation = simulation.cheat(cheat);
        }
        if let Some(name) = &self.disperser {
            simulation =
                simulation.disperser(node(config.quorums().policy(), "--disperser", name)?);
        }
        Ok(simulation)
    }

    /// `None` if the search ran out of its budget.
    fn is_tolerated(&self, quorums: &QuorumSystem, faulty: &NodeSet) -> Option<bool> {
        if self.adversary == Adversary::Crash {
            return Some(true);
        }
        quorums.analysis().is_tolerated(faulty).ok()
    }
}
