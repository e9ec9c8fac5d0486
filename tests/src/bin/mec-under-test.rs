//! The `mec` command, built in this package so that Cargo hands the tests a fresh one.

fn main() -> std::process::ExitCode {
    monotone_cli::run()
}
