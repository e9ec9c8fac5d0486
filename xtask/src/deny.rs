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
        let home = crate::target_dir(sh).join(format!("cargo-deny-{VERSION}"));
        let program = home.join(format!("bin/cargo-deny{}", std::env::consts::EXE_SUFFIX));
        if !program.exists() {
            // Optimising it would take minutes, to save a second.
            cmd!(
                sh,
                "cargo install cargo-deny@{VERSION} --locked --debug --root {home}"
            )
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .run()?;
        }
        cmd!(sh, "cargo fetch --locked").run()?;
        cmd!(sh, "{program} --offline check licenses bans sources").run()?;
        if self.advisories {
            cmd!(sh, "{program} check advisories").run()?;
        }
        Ok(())
    }
}
