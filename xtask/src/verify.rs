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
    // This runs the doc tests too.
    cmd!(sh, "cargo test --locked --workspace --no-fail-fast").run()?;
    Ok(())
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
