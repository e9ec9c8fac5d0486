//! `mec check`.

mod findings;
mod json;
mod text;

use monotone_erasure::mbf::quorum::{Analysis, DEFAULT_BUDGET};

use self::findings::Findings;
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
