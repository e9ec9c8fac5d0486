//! `cargo xtask deny`.

use anyhow::Result;
use xshell::{Shell, cmd};

const VERSION: &str = "0.22.2";

/// Check the licences, versions and sources of dependencies against deny.toml
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Check for security advisories too, which needs the internet
    #[arg(long)]
    advisories: bool,
}

impl Args {
    pub(crate) fn run(self, sh: &Shell) -> Result<()> {
        let program = crate::tool::install(sh, "cargo-deny", VERSION)?;
        cmd!(sh, "cargo fetch --locked").run()?;
        cmd!(sh, "{program} --offline check licenses bans sources").run()?;
        if self.advisories {
            cmd!(sh, "{program} check advisories").run()?;
        }
        Ok(())
    }
}
