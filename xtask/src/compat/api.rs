//! The release's API against today's.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::merge;
use super::workspace::Workspace;

/// It must read the rustdoc JSON of the toolchain in `rust-toolchain.toml`.
const VERSION: &str = "0.51.0";

/// What cargo-semver-checks passes when it runs rustdoc itself.
const RUSTDOC_FLAGS: &str = "-Zunstable-options --output-format=json \
    --document-private-items --document-hidden-items --cap-lints=allow";

pub(super) fn check(
    sh: &Shell,
    release: &Workspace,
    today: &Workspace,
    scratch: &Path,
) -> Result<()> {
    check_features(release, today)?;
    let old = describe(sh, release, scratch, "release.json")?;
    let new = describe(sh, today, scratch, "today.json")?;
    let program = crate::tool::install(sh, "cargo-semver-checks", VERSION)?;
    let check = cmd!(sh, "{program} semver-checks --release-type minor");
    let check = check.arg("--baseline-rustdoc").arg(old);
    Ok(check.arg("--current-rustdoc").arg(new).run()?)
}

/// Rustdoc's output does not name features, so the tool cannot see one go.
fn check_features(release: &Workspace, today: &Workspace) -> Result<()> {
    for old in &release.packages {
        let (name, new) = (&old.name, &today.package(&old.name)?.features);
        for feature in old.features.keys() {
            ensure!(
                new.contains_key(feature),
                "{name} has lost its feature {feature}"
            );
        }
        for feature in old.features.get("default").into_iter().flatten() {
            let is_default = new["default"].contains(feature);
            ensure!(is_default, "{name} no longer has {feature} by default");
        }
    }
    Ok(())
}

/// Writes all of a workspace's libraries to one file of rustdoc JSON.
fn describe(sh: &Shell, workspace: &Workspace, scratch: &Path, file: &str) -> Result<PathBuf> {
    let target = scratch.join("rustdoc");
    let _folder = sh.push_dir(&workspace.root);
    let _target = sh.push_env("CARGO_TARGET_DIR", &target);
    // Both workspaces build here, to share their dependencies. Cargo would take the crates of
    // one for those of the other.
    cmd!(sh, "cargo clean --quiet --workspace").run()?;
    sh.remove_path(target.join("doc"))?;
    cmd!(
        sh,
        "cargo doc --quiet --locked --no-deps --lib --all-features"
    )
    .args((workspace.packages.iter()).map(|package| format!("-p{}", package.name)))
    .env("RUSTC_BOOTSTRAP", "1")
    .env("RUSTDOCFLAGS", RUSTDOC_FLAGS)
    .run()?;

    let mut crates = Vec::new();
    for library in workspace.packages.iter().flat_map(|it| it.targets("lib")) {
        let json = sh.read_file(target.join(format!("doc/{}.json", library.name)))?;
        crates.push(serde_json::from_str(&json)?);
    }
    let path = scratch.join(file);
    sh.write_file(&path, serde_json::to_vec(&merge::as_modules(crates)?)?)?;
    Ok(path)
}
