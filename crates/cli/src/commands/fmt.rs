//! `mec fmt`.

use crate::failure::Outcome;
use crate::output;
use crate::policy::{self, PolicyOptions};

/// Print a policy in the policy language, for editing
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mec fmt stellar-core.cfg > stellar.policy")]
pub(crate) struct Args {
    #[arg(help = policy::HELP)]
    policy: String,
    #[command(flatten)]
    options: PolicyOptions,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let policy = self.options.load(&self.policy)?;
        output::print(format_args!("{policy:#}"))
    }
}
