//! `cargo xtask windows`: the command must compile for Windows. Nothing is linked or run.

use std::env::join_paths;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

const TARGET: &str = "x86_64-pc-windows-gnu";

pub(crate) fn run(sh: &Shell) -> Result<()> {
    let scratch = crate::target_dir(sh).join("windows");
    let mut check = cmd!(
        sh,
        "cargo check --locked --package monotone-cli --target {TARGET}"
    )
    .env("CARGO_TARGET_DIR", &scratch);
    let library = cmd!(sh, "rustc --print target-libdir --target {TARGET}").read()?;
    if !sh.path_exists(library) {
        let usr = debian_compiler(sh, &scratch).with_context(|| {
            format!("there is no standard library for Windows; run `rustup target add {TARGET}`")
        })?;
        let libraries = join_paths([usr.join("lib"), usr.join("lib/x86_64-linux-gnu")])?;
        check = (check.arg("-Zbuild-std=std"))
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTC", usr.join("bin/rustc"))
            .env("LD_LIBRARY_PATH", libraries);
    }
    Ok(check.run()?)
}

/// Unpacks Debian 12's compiler, which comes with the source of its standard library. Installing it
/// would put a second `rustc` on the path.
fn debian_compiler(sh: &Shell, scratch: &Path) -> Result<PathBuf> {
    let usr = scratch.join("usr");
    if !usr.exists() {
        let download = tempfile::tempdir_in(sh.create_dir(scratch)?)?;
        let _folder = sh.push_dir(download.path());
        let mut packages = ["rust-web-src", "rustc-web", "libstd-rust-web-dev"]
            .map(String::from)
            .to_vec();
        // These two have versions in their names.
        for prefix in ["libstd-rust-web-", "libllvm"] {
            let user = &packages[packages.len() - 1];
            let needs = cmd!(sh, "apt-cache depends {user}").read()?;
            let mut others = needs.split_whitespace().skip(1);
            let needed = others.find(|name| name.starts_with(prefix));
            packages.push(
                needed
                    .with_context(|| format!("{user} needs no {prefix}"))?
                    .to_owned(),
            );
        }
        cmd!(sh, "apt-get download -qq {packages...}").run()?;
        for package in sh.read_dir(".")? {
            cmd!(sh, "dpkg --extract {package} .").quiet().run()?;
        }
        std::fs::rename(download.path().join("usr"), &usr)?;
    }
    Ok(usr)
}
