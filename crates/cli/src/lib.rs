//! The `mec` command: arguments, printing and progress. The logic lives in `monotone-erasure`.

mod commands;
mod failure;
mod numbers;
mod output;
mod panics;
mod policy;
mod progress;

use std::process::ExitCode;

use clap::Parser;

/// Runs `mec` on the arguments of this process and returns its exit code.
///
/// This is the whole of a program's `main`: it sets the panic hook and handles signals.
#[must_use]
pub fn run() -> ExitCode {
    panics::hide_the_solvers();
    match commands::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            failure.message().into_iter().for_each(output::error);
            failure.exit_code()
        }
    }
}
