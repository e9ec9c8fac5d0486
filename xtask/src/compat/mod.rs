//! `cargo xtask compat`: programs written for the release keep working.

mod api;
mod examples;
mod merge;
mod workspace;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use self::workspace::Workspace;

/// The commit of the latest release.
const RELEASE: &str = "b189f7096a01a82205e545cafaa8bf40cf182a71";

/// Check today's crates against the release's API, and run its examples on them
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The one check to run [default: both]
    only: Option<Check>,
    /// The commit to compare with
    #[arg(long, value_name = "COMMIT", default_value = RELEASE)]
    against: String,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Check {
    /// The public items and features, with cargo-semver-checks
    Api,
    /// The release's examples, built and run
    Examples,
}

impl Args {
    pub(crate) fn run(self, sh: &Shell) -> Result<()> {
        let scratch = crate::target_dir(sh).join("compat");
        let exported = scratch.join("release");
        export(sh, &self.against, &exported)?;
        let release = Workspace::at(sh, &exported)?;
        let today = Workspace::at(sh, &sh.current_dir())?;
        if self.only != Some(Check::Examples) {
            api::check(sh, &release, &today, &scratch)?;
        }
        if self.only != Some(Check::Api) {
            examples::run(sh, &release, &today, &scratch)?;
        }
        Ok(())
    }
}

fn export(sh: &Shell, commit: &str, into: &Path) -> Result<()> {
    let archive = cmd!(sh, "git archive {commit}").ignore_status().output();
    let archive = archive.context("the release is read from git")?;
    ensure!(
        archive.status.success(),
        "cannot read the commit {commit}: {}\n\
         This check needs a git clone with its history. In a shallow one, run `git fetch --unshallow`.",
        String::from_utf8_lossy(&archive.stderr).trim()
    );
    sh.remove_path(into)?;
    sh.create_dir(into)?;
    // Cargo goes by times, so the files of an older commit must look new.
    let unpack = cmd!(sh, "tar -xmf - -C {into}").stdin(archive.stdout);
    Ok(unpack.quiet().run()?)
}
