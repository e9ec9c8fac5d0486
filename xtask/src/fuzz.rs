//! `cargo xtask fuzz`.

use anyhow::{Result, bail};
use xshell::Shell;

/// Fuzz the parsers
#[derive(Debug, clap::Args)]
pub(crate) struct Args {}

impl Args {
    pub(crate) fn run(self, _sh: &Shell) -> Result<()> {
        bail!("there are no fuzz targets yet")
    }
}
