//! `mec encode FOLDER` and `mec decode --unpack`.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use monotone_tests::{Run, Sandbox, random_bytes, sandbox};

use crate::support::{Files, TWO_OF_THREE, encoded, in_both_formats};

fn with_docs() -> Sandbox {
    let sandbox = sandbox!();
    sandbox.put("docs/.hidden", "");
    sandbox.put("docs/a/first", "first");
    sandbox.put(
        &format!("docs/d\u{e9}ep/{}/big", "n".repeat(200)),
        random_bytes(1, 300_000),
    );
    sandbox
}

#[test]
fn a_folder_comes_back_under_its_name_with_links_and_modes() {
    in_both_formats(|format| {
        let sandbox = with_docs();
        fs::create_dir(sandbox.path("docs/empty")).unwrap();
        symlink("a/first", sandbox.path("docs/link")).unwrap();
        fs::set_permissions(
            sandbox.path("docs/a/first"),
            fs::Permissions::from_mode(0o700),
        )
        .unwrap();
        let encode = sandbox.try_encode(TWO_OF_THREE, &format!("docs/ -o out --format {format}"));
        let id = encode.exits(0).stdout();
        sandbox.remove("out/a");
        sandbox
            .mec("decode out --name docs --unpack -o back")
            .exits(0);
        assert!(sandbox.tree("back") == sandbox.tree("docs"));
        assert!(sandbox.path("back/empty").is_dir() && sandbox.path("back/link").is_symlink());
        assert_eq!(
            sandbox.path("back/a/first").metadata().unwrap().mode() & 0o777,
            0o700
        );

        let tar = sandbox.mec("decode out -o -").exits(0);
        assert_eq!(&tar.bytes()[257..262], b"ustar");
        assert_eq!(blake3::hash(tar.bytes()).to_string(), id.trim());
    });
}

#[test]
fn a_site_inside_the_folder_is_refused() {
    let sandbox = with_docs();
    symlink("docs/a", sandbox.path("link")).unwrap();
    sandbox.write("sites.toml", "a = 'A'\nb = 'B'\nc = 'docs/C'");
    let before = sandbox.tree("");
    for target in [
        "-o docs",
        "-o docs/out",
        "-o link/out",
        "--sites sites.toml",
    ] {
        let run = sandbox.try_encode(TWO_OF_THREE, &format!("docs {target}"));
        run.exits(2).says("put the fragments elsewhere");
    }
    assert!(sandbox.tree("") == before);
    sandbox
        .try_encode(TWO_OF_THREE, "docs -o docs-out")
        .exits(0);
}

#[test]
fn the_current_folder_is_stored_under_its_own_name_and_can_be_unpacked_into() {
    let sandbox = with_docs();
    let run_in = |folder: &str, args: &str| {
        let mut command = sandbox.command(args.split(' '));
        Run::of(command.current_dir(sandbox.path(folder)), b"").exits(0)
    };
    sandbox.write("policy", TWO_OF_THREE);
    run_in("docs", "encode . -p ../policy -o ../out");
    assert!(
        sandbox
            .mec("ls out")
            .exits(0)
            .stdout()
            .ends_with("  docs  (folder)\n")
    );
    fs::create_dir(sandbox.path("back")).unwrap();
    run_in("back", "decode ../out --unpack -o .");
    assert!(sandbox.tree("back") == sandbox.tree("docs"));
}

#[test]
fn a_lost_stripe_leaves_nothing_unpacked() {
    in_both_formats(|format| {
        let sandbox = with_docs();
        let args = format!("docs -o out --stripe-size 16K --format {format}");
        sandbox.try_encode("a and b", &args).exits(0);
        sandbox.flip("out/a/docs.mec");
        sandbox.refuses("decode out --unpack -o back", 1);
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
        sandbox.put("back/a/first", "precious");
        sandbox.refuses("decode out --unpack -o back --force", 1);
    });
}

#[test]
fn unpacking_replaces_files_only_by_force_and_keeps_the_others() {
    let sandbox = with_docs();
    sandbox.try_encode(TWO_OF_THREE, "docs -o out").exits(0);
    sandbox.put("back/a/first", "precious");
    sandbox.put("back/a/other", "other");
    sandbox
        .refuses("decode out --unpack -o back", 2)
        .says("--force");
    sandbox.mec("decode out --unpack -o back --force").exits(0);
    sandbox.put("docs/a/other", "other");
    assert!(sandbox.tree("back") == sandbox.tree("docs"));
}

#[test]
fn a_file_that_is_no_tar_stream_is_not_unpacked() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    sandbox.refuses("decode out --unpack -o back", 2);
    sandbox
        .refuses("decode out --unpack -o -", 2)
        .says("needs a folder");
}
