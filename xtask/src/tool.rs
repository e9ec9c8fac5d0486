//! Programs from crates.io that the chores need, kept under `target/`.

use std::env::consts::EXE_SUFFIX;
use std::path::PathBuf;

use anyhow::Result;
use xshell::{Shell, cmd};

/// Optimising a tool would take minutes, to save seconds.
const QUICK_BUILD: [&str; 3] = [
    "--debug",
    "--config=profile.dev.debug=false",
    r#"--config=profile.dev.package."*".opt-level=0"#,
];

/// The path of the program, which is built on first use.
pub(crate) fn install(sh: &Shell, name: &str, version: &str) -> Result<PathBuf> {
    let home = crate::target_dir(sh).join(format!("{name}-{version}"));
    let program = home.join(format!("bin/{name}{EXE_SUFFIX}"));
    if !program.exists() {
        cmd!(
            sh,
            "cargo install {name}@{version} --locked --root {home} {QUICK_BUILD...}"
        )
        .run()?;
    }
    Ok(program)
}
