//! The release's examples, as a user's project that depends on today's crates.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use xshell::{Shell, cmd};

use super::workspace::{Dependency, Package, Workspace};

pub(super) fn run(
    sh: &Shell,
    release: &Workspace,
    today: &Workspace,
    scratch: &Path,
) -> Result<()> {
    let _folder = sh.push_dir(sh.create_dir(scratch.join("examples"))?);
    let _target = sh.push_env("CARGO_TARGET_DIR", "target");
    let (mut members, mut programs) = (Vec::new(), Vec::new());
    for package in &release.packages {
        let mut bins = Vec::new();
        for example in package.targets("example") {
            let name = format!("{}-{}", package.name, example.name);
            bins.push(json!({ "name": name, "path": example.src_path }));
            programs.push(name);
        }
        if !bins.is_empty() {
            let name = format!("{}-examples", package.name);
            let manifest = json!({
                "package": { "name": name, "edition": package.edition },
                "bin": bins,
                "dependencies": dependencies(package, today)?,
            });
            sh.write_file(format!("{name}/Cargo.toml"), toml::to_string(&manifest)?)?;
            members.push(name);
        }
    }
    ensure!(!programs.is_empty(), "the release has no examples");

    let manifest = json!({
        "workspace": { "resolver": "3", "members": members },
        "profile": { "dev": { "debug": false } },
    });
    sh.write_file("Cargo.toml", toml::to_string(&manifest)?)?;
    sh.copy_file(today.root.join("Cargo.lock"), "Cargo.lock")?;
    cmd!(sh, "cargo build --quiet --workspace").run()?;
    for name in &programs {
        // Left to itself, this one tries thousands of policies.
        let policies = name.ends_with("-soak").then_some("1");
        let program = sh.current_dir().join("target/debug").join(name);
        cmd!(sh, "{program} {policies...}").ignore_stdout().run()?;
    }
    println!("the release's {} examples still run", programs.len());
    Ok(())
}

/// What the package's examples could name at the release, with our own crates as they are today.
fn dependencies(package: &Package, today: &Workspace) -> Result<BTreeMap<String, Value>> {
    let folder = |name| anyhow::Ok(json!(today.package(name)?.manifest_path.parent()));
    let mut table = BTreeMap::new();
    for dependency in package.dependencies.iter().filter(|it| !it.optional) {
        let Dependency { name, rename, .. } = dependency;
        let mut entry = json!({
            "package": name,
            "features": dependency.features,
            "default-features": dependency.uses_default_features,
        });
        match dependency.path {
            Some(_) => entry["path"] = folder(name)?,
            None => entry["version"] = json!(dependency.req),
        }
        table.insert(rename.as_ref().unwrap_or(name).clone(), entry);
    }
    for library in package.targets("lib") {
        table.retain(|_, entry| entry["package"] != package.name);
        let entry = json!({ "package": package.name, "path": folder(&package.name)? });
        table.insert(library.name.clone(), entry);
    }
    Ok(table)
}
