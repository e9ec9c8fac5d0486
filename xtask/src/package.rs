//! `cargo xtask package`: what a registry would hold must be enough to build and run.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const REQUIRED_FILES: [&str; 3] = ["README.md", "LICENSE-MIT", "LICENSE-APACHE"];

pub(crate) fn run(sh: &Shell) -> Result<()> {
    let unpublished = ["--exclude=xtask", "--exclude=monotone-tests"];
    cmd!(
        sh,
        "cargo package --locked --allow-dirty --no-verify --workspace {unpublished...}"
    )
    .run()?;

    let outside = tempfile::tempdir()?;
    let mut patches = String::from("[patch.crates-io]\n");
    let mut packages = Vec::new();
    for folder in sh.read_dir("crates")? {
        let name = format!(
            "monotone-{}",
            folder.file_name().unwrap_or_default().display()
        );
        let package = unpack(sh, &name, outside.path())?;
        patches += &format!("{name}.path = \"{name}-{VERSION}\"\n");
        packages.push(package);
    }
    sh.write_file(outside.path().join(".cargo/config.toml"), patches)?;

    let target = outside.path().join("target");
    let _target = sh.push_env("CARGO_TARGET_DIR", &target);
    let _debug = sh.push_env("CARGO_PROFILE_DEV_DEBUG", "false");
    for package in &packages {
        run_examples(sh, package)?;
    }
    let _folder = sh.push_dir(outside.path().join(format!("monotone-cli-{VERSION}")));
    cmd!(sh, "cargo build --quiet").run()?;
    let mec = target.join("debug/mec");
    Ok(cmd!(sh, "{mec} demo").run()?)
}

fn unpack(sh: &Shell, name: &str, into: &Path) -> Result<PathBuf> {
    let archive = crate::target_dir(sh).join(format!("package/{name}-{VERSION}.crate"));
    cmd!(sh, "tar -xzf {archive} -C {into}").quiet().run()?;
    let package = into.join(format!("{name}-{VERSION}"));
    for file in REQUIRED_FILES {
        ensure!(package.join(file).is_file(), "{name} lacks {file}");
    }
    Ok(package)
}

/// Each example sees its own crate alone, as a user's project would.
fn run_examples(sh: &Shell, package: &Path) -> Result<()> {
    let _folder = sh.push_dir(package);
    if !sh.path_exists("examples") {
        return Ok(());
    }
    for example in sh.read_dir("examples")? {
        let name = example.file_stem().unwrap_or_default();
        // This one is the long run of `cargo xtask soak`.
        if name != "soak" {
            cmd!(sh, "cargo run --quiet --example {name}").run()?;
        }
    }
    Ok(())
}
