//! `mec check`.

mod json;
mod text;

use monotone_erasure::mbf::NodeSet;
use monotone_erasure::mbf::quorum::{Analysis, Answer, DEFAULT_BUDGET, Margins, Overlap, Smallest};

use super::node_list;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::policy::{self, PolicyOptions};

/// Say what a policy survives, and whether it is a safe quorum system
///
/// The exit code is 0 whatever the answer. A question that is not settled within the work budget
/// is answered with "unknown".
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec check '3 of (a, b, c, 2 of (d, e, f))' --set a,d")]
pub(crate) struct Args {
    #[arg(help = policy::HELP)]
    policy: String,
    /// Also say what this set is: names of nodes or groups, with commas between them
    #[arg(long, value_name = "NAMES")]
    set: Option<Vec<String>>,
    /// Check your own fail-prone system, given as a policy for the nodes that stay honest
    #[arg(long, value_name = "POLICY")]
    honest: Option<String>,
    /// The steps of work that each search may take
    #[arg(long, value_name = "STEPS", default_value_t = DEFAULT_BUDGET)]
    budget: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    policy_options: PolicyOptions,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        if self.policy == "-" && self.honest.as_deref() == Some("-") {
            return Err(Failure::usage(
                "only one of POLICY and --honest can be standard input",
            ));
        }
        let policy = self.policy_options.load(&self.policy)?;
        let set = self
            .set
            .map(|lists| node_list::read(&policy, "--set", &lists))
            .transpose()?;
        let mut analysis = Analysis::new(policy).with_budget(self.budget);
        if let Some(source) = &self.honest {
            // The import flags describe POLICY, and a written formula would refuse them.
            let honest = PolicyOptions::default().load(source)?;
            analysis = analysis.with_honest(honest).map_err(Failure::usage)?;
        }
        let findings = Findings::of(&analysis, set);
        if self.json {
            output::json(&json::report(analysis.policy(), &findings))
        } else {
            output::print(text::report(analysis.policy(), &findings))
        }
    }
}

/// Everything that either form of the report says.
struct Findings {
    disjoint_pair: Answer<Option<[NodeSet; 2]>>,
    disjoint_triple: Answer<Option<[NodeSet; 3]>>,
    quorum: Smallest,
    kernel: Smallest,
    overlap: Overlap,
    single_points: NodeSet,
    margins: Option<Margins>,
    honest: Option<HonestFindings>,
    set: Option<SetFindings>,
}

struct HonestFindings {
    inconsistency: Answer<Option<[NodeSet; 2]>>,
    unavailability: Answer<Option<NodeSet>>,
}

struct SetFindings {
    nodes: NodeSet,
    quorum: bool,
    kernel: bool,
    reliable: Answer<bool>,
    tolerated: Answer<bool>,
}

impl Findings {
    fn of(analysis: &Analysis, set: Option<NodeSet>) -> Self {
        Self {
            disjoint_pair: analysis.disjoint_quorums(),
            disjoint_triple: analysis.disjoint_triple(),
            quorum: analysis.smallest_quorum(),
            kernel: analysis.smallest_kernel(),
            overlap: analysis.smallest_overlap(),
            single_points: analysis.single_points_of_failure(),
            margins: analysis.margins(),
            honest: analysis.honest().map(|_| HonestFindings {
                inconsistency: analysis.inconsistency(),
                unavailability: analysis.unavailability(),
            }),
            set: set.map(|nodes| SetFindings {
                quorum: analysis.policy().is_satisfied_by(&nodes),
                kernel: analysis.kernels().is_satisfied_by(&nodes),
                reliable: analysis.is_reliable(&nodes),
                tolerated: analysis.is_tolerated(&nodes),
                nodes,
            }),
        }
    }
}

/// Whether a search for a counter-example proved that there is none.
fn holds<T>(counter_example: &Answer<Option<T>>) -> Answer<bool> {
    counter_example
        .as_ref()
        .map(Option::is_none)
        .map_err(|&unknown| unknown)
}
