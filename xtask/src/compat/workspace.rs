//! The published packages of a checkout, as `cargo metadata` describes them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use xshell::{Shell, cmd};

#[derive(Deserialize)]
pub(super) struct Workspace {
    #[serde(rename = "workspace_root")]
    pub(super) root: PathBuf,
    pub(super) packages: Vec<Package>,
}

#[derive(Deserialize)]
pub(super) struct Package {
    pub(super) name: String,
    pub(super) manifest_path: PathBuf,
    pub(super) edition: String,
    pub(super) features: BTreeMap<String, Vec<String>>,
    pub(super) dependencies: Vec<Dependency>,
    targets: Vec<Target>,
    publish: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub(super) struct Dependency {
    pub(super) name: String,
    pub(super) rename: Option<String>,
    pub(super) req: String,
    pub(super) path: Option<PathBuf>,
    pub(super) optional: bool,
    pub(super) uses_default_features: bool,
    pub(super) features: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct Target {
    pub(super) name: String,
    pub(super) src_path: PathBuf,
    kind: Vec<String>,
}

impl Workspace {
    pub(super) fn at(sh: &Shell, root: &Path) -> Result<Self> {
        let _folder = sh.push_dir(root);
        let json = cmd!(sh, "cargo metadata --no-deps --format-version 1").read()?;
        let mut workspace: Self = serde_json::from_str(&json)?;
        workspace.packages.retain(|it| it.publish.is_none());
        Ok(workspace)
    }

    pub(super) fn package(&self, name: &str) -> Result<&Package> {
        let package = self.packages.iter().find(|package| package.name == name);
        package.with_context(|| format!("the released package {name} is gone"))
    }
}

impl Package {
    /// Its targets of one kind, such as `lib` or `example`.
    pub(super) fn targets(&self, kind: &str) -> impl Iterator<Item = &Target> {
        (self.targets.iter()).filter(move |target| target.kind == [kind])
    }
}
