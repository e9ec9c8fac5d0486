//! Nothing is more open than the input, and its owner can always read it.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use monotone_tests::{Sandbox, sandbox};

use crate::support::{Files, TWO_OF_THREE, V1, V2, at, in_both_formats};

fn mode(sandbox: &Sandbox, path: &str) -> String {
    let mode = sandbox.path(path).metadata().unwrap().permissions().mode();
    format!("{:o}", mode & 0o7777)
}

fn with_input(mode: u32) -> Sandbox {
    let sandbox = sandbox!();
    sandbox.write("f", "secret");
    chmod(&sandbox, "f", mode);
    sandbox
}

fn chmod(sandbox: &Sandbox, path: &str, mode: u32) {
    fs::set_permissions(sandbox.path(path), fs::Permissions::from_mode(mode)).unwrap();
}

fn under_umask(sandbox: &Sandbox, umask: &str, args: &str) {
    let mut args = Vec::from_iter(args.split(' '));
    if args[0] == "encode" {
        args.extend(["-p", TWO_OF_THREE, "-o", "out"]);
    }
    sandbox.after(&format!("umask {umask}"), &args).exits(0);
}

/// The modes of a fragment, of a repaired one and of the decoded file.
fn modes(sandbox: &Sandbox, umask: &str, encode: &str) -> [String; 3] {
    under_umask(sandbox, umask, encode);
    sandbox.remove("out/a");
    under_umask(sandbox, umask, "repair out");
    under_umask(sandbox, umask, "decode out -o back");
    ["out/b/f.mec", "out/a/f.mec", "back"].map(|path| mode(sandbox, path))
}

#[test]
fn the_input_and_the_umask_limit_fragments_repairs_and_outputs() {
    // Format 1 records no mode, so its output has that of the fragments.
    for (input, umask, fragment, output) in [
        (0o600, "022", "600", "600"),
        (0o400, "022", "600", "400"),
        (0o640, "000", "640", "640"),
        (0o755, "022", "644", "755"),
        (0o4755, "022", "644", "755"),
        (0o666, "027", "640", "640"),
        (0o755, "077", "600", "700"),
    ] {
        for (format, output) in [(V1, fragment), (V2, output)] {
            let found = modes(
                &with_input(input),
                umask,
                &format!("encode f --format {format}"),
            );
            assert_eq!(
                found,
                [fragment, fragment, output],
                "{input:o} under umask {umask} in format {format}"
            );
        }
    }
}

#[test]
fn what_comes_from_a_pipe_is_private() {
    in_both_formats(|format| {
        let found = modes(
            &sandbox!(),
            "000",
            &format!("encode - --name f --format {format}"),
        );
        assert_eq!(found, ["600"; 3]);
    });
}

#[test]
fn a_folder_is_as_private_as_what_it_may_hold() {
    let sandbox = sandbox!();
    sandbox.put("f/key", "secret");
    chmod(&sandbox, "f/key", 0o600);
    assert_eq!(modes(&sandbox, "022", "encode f"), ["600"; 3]);
}

#[test]
fn replacing_an_open_file_closes_it() {
    in_both_formats(|format| {
        let sandbox = with_input(0o644);
        let encode = format!("encode f --force --format {format}");
        assert_eq!(modes(&sandbox, "022", &encode), ["644"; 3]);
        chmod(&sandbox, "f", 0o600);
        under_umask(&sandbox, "022", &encode);
        under_umask(&sandbox, "022", "decode out -o back --force");
        assert_eq!(
            [mode(&sandbox, &at("a")), mode(&sandbox, "back")],
            ["600"; 2]
        );
    });
}

#[test]
fn a_repaired_fragment_is_as_closed_as_its_peers() {
    in_both_formats(|format| {
        let sandbox = with_input(0o644);
        under_umask(&sandbox, "022", &format!("encode f --format {format}"));
        sandbox.remove("out/a");
        chmod(&sandbox, &at("b"), 0o600);
        under_umask(&sandbox, "022", "repair out");
        assert_eq!(mode(&sandbox, &at("a")), "600");
    });
}
