//! The repository's chores. Run `cargo xtask --help`.

mod bench;
mod compat;
mod deny;
mod fuzz;
mod package;
mod tool;
mod verify;
mod windows;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;
use xshell::{Shell, cmd};

/// The repository's chores.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check format, clippy, tests, doc tests and docs
    Verify,
    /// Check format and clippy in bench/ and fuzz/, which lie outside the workspace
    LintExtras,
    Deny(deny::Args),
    Compat(compat::Args),
    /// Check that the command compiles for Windows; needs MinGW's C compiler
    Windows,
    /// Check our answers against independent vectors and real policy files
    Conformance {
        /// The folder that holds vectors/ and corpus/
        folder: PathBuf,
        /// Run only these of plans, quorums and corpus
        suites: Vec<String>,
    },
    Bench(bench::Args),
    /// Run the protocols on many more simulated networks than the tests do
    #[command(disable_help_flag = true)]
    Soak {
        /// Passed on to the run
        #[arg(allow_hyphen_values = true)]
        args: Vec<String>,
    },
    Fuzz(fuzz::Args),
    /// Package every published crate, then build and run them outside the checkout
    Package,
}

fn main() -> Result<()> {
    let task = Task::parse();
    let sh = Shell::new()?;
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent();
    sh.change_dir(root.context("xtask lies in the workspace")?);
    match task {
        Task::Verify => verify::workspace(&sh),
        Task::LintExtras => verify::extras(&sh),
        Task::Deny(args) => args.run(&sh),
        Task::Compat(args) => args.run(&sh),
        Task::Windows => windows::run(&sh),
        Task::Conformance { folder, suites } => conformance(&sh, &folder, &suites),
        Task::Bench(args) => args.run(&sh),
        Task::Soak { args } => {
            let soak = "run --locked --release --package monotone-sim --example soak";
            Ok(cmd!(sh, "cargo")
                .args(soak.split(' '))
                .arg("--")
                .args(args)
                .run()?)
        }
        Task::Fuzz(args) => args.run(&sh),
        Task::Package => package::run(&sh),
    }
}

fn conformance(sh: &Shell, folder: &Path, suites: &[String]) -> Result<()> {
    let folder = std::path::absolute(folder)?;
    // The same selection as the tests have, so that their build is reused.
    cmd!(sh, "cargo test --locked --workspace --no-run --quiet").run()?;
    let program = target_dir(sh).join("debug/conformance");
    Ok(cmd!(sh, "{program} {folder} {suites...}").run()?)
}

/// Where Cargo builds the workspace.
fn target_dir(sh: &Shell) -> PathBuf {
    let chosen = sh.var_os("CARGO_TARGET_DIR");
    sh.current_dir().join(chosen.unwrap_or("target".into()))
}
