//! The `mec` command: arguments, printing and progress. The logic lives in `monotone-erasure`.

mod commands;
mod failure;
mod output;
mod policy;
mod progress;

use std::process::ExitCode;

use clap::Parser;

/// Runs `mec` on the arguments of this process and returns its exit code.
#[must_use]
pub fn run() -> ExitCode {
    match commands::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
