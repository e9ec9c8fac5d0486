//! `mec completions`.

use clap_complete::Shell;

use crate::failure::Outcome;
use crate::output;

/// Print a completion script for your shell
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  mec completions bash > ~/.local/share/bash-completion/completions/mec"
)]
pub(crate) struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub(crate) fn run(self, mut mec: clap::Command) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut mec, "mec", &mut script);
        // Scripts may hold tabs, and none of the user's text, so they skip `output::print`.
        std::io::Write::write_all(&mut std::io::stdout(), &script).map_err(output::stdout_failure)
    }
}
