//! `cargo xtask verify` and `cargo xtask lint-extras`.

use anyhow::Result;
use xshell::{Shell, cmd};

/// Every check that needs only Rust and a C compiler, the quickest first.
pub(crate) fn workspace(sh: &Shell) -> Result<()> {
    cmd!(sh, "cargo fmt --all --check").run()?;
    cmd!(
        sh,
        "cargo clippy --locked --workspace --all-targets -- -D warnings"
    )
    .run()?;
    cmd!(sh, "cargo doc --locked --workspace --no-deps")
        .env("RUSTDOCFLAGS", "-D warnings")
        .run()?;
    test_under_a_cap(sh)?;
    Ok(cmd!(sh, "cargo test --locked --workspace --doc").run()?)
}

/// On Linux each process gets 2 GiB of memory, so that input past a limit is shown to be refused
/// before it is built.
fn test_under_a_cap(sh: &Shell) -> Result<()> {
    let cap = concat!(
        r#"--config=target.'cfg(target_os = "linux")'.runner = "#,
        r#"['sh', '-c', 'ulimit -d 2097152 && exec "$0" "$@"']"#,
    );
    // The tests of one process share its cap.
    let threads = std::thread::available_parallelism()?.get().min(4);
    let tests = cmd!(sh, "cargo test --locked --workspace --tests {cap}");
    let tests = tests.env("RUST_TEST_THREADS", threads.to_string());
    Ok(tests.arg("--no-fail-fast").run()?)
}

/// The packages that need more tools: see `CONTRIBUTING.md`.
pub(crate) fn extras(sh: &Shell) -> Result<()> {
    // One target folder lets them share what they have in common with the workspace.
    let _target = sh.push_env("CARGO_TARGET_DIR", crate::target_dir(sh));
    for package in ["bench", "fuzz"] {
        let _folder = sh.push_dir(package);
        cmd!(sh, "cargo fmt --check").run()?;
        cmd!(sh, "cargo clippy --locked --all-targets -- -D warnings").run()?;
    }
    Ok(())
}
