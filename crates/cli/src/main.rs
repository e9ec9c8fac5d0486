//! The `mec` command.

fn main() -> std::process::ExitCode {
    monotone_cli::run()
}
