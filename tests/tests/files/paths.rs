//! Odd names and odd files.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

use monotone_tests::{Sandbox, sandbox};

use crate::support::{Files, TWO_OF_THREE, at, encoded, encoded_in, in_both_formats};

fn make_fifo(sandbox: &Sandbox, name: &str) {
    assert!(
        Command::new("mkfifo")
            .arg(sandbox.path(name))
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn every_node_gets_its_own_folder_inside_the_target() {
    in_both_formats(|format| {
        let long = "n".repeat(300);
        let names = [
            "../up",
            "a/b",
            "a_b",
            "CON",
            "nul.txt",
            "Node",
            "node",
            ".",
            "..",
            "/abs",
            "a\\\\b",
            "x.",
            "\u{e9}",
            "e\u{301}",
            "\\u001b[2J",
            &long,
        ];
        let policy = format!("12 of (\"{}\")", names.join("\", \""));
        let (sandbox, data) = encoded_in(format, &policy);
        let whole = sandbox.tree("out");
        assert_eq!(sandbox.tree("").len(), names.len() + 1);
        assert!(whole.keys().all(|path| path.components().count() == 2));
        let folders: HashSet<_> = whole
            .keys()
            .map(|path| path.parent().unwrap().to_str().unwrap().to_lowercase())
            .collect();
        assert_eq!(folders.len(), names.len());
        assert!(folders.contains("a_b") && !folders.contains("con") && !folders.contains("\u{e9}"));

        whole
            .keys()
            .take(4)
            .for_each(|path| sandbox.remove(&format!("out/{}", path.display())));
        sandbox.decodes("out", &data);
        sandbox.mec("repair out").exits(0);
        assert!(sandbox.tree("out") == whole);
    });
}

#[test]
fn long_and_non_utf8_file_names_work() {
    in_both_formats(|format| {
        let mut names = vec![vec![b'x'; 255], [vec![b'x'; 254], vec![b'y']].concat()];
        if cfg!(target_os = "linux") {
            names.push(b"caf\xe9\n.txt".to_vec());
        }
        let sandbox = sandbox!();
        for name in names.iter().map(|name| OsStr::from_bytes(name)) {
            sandbox.write(name, name.as_bytes());
            let run = |args: &str| {
                sandbox.run(
                    args.split(';')
                        .map(|arg| if arg == "NAME" { name } else { arg.as_ref() }),
                )
            };
            run(&format!(
                "encode;NAME;-p;2 of (a, b, c);-o;out;--format;{format}"
            ))
            .exits(0);
            fs::remove_file(sandbox.path(name)).unwrap();
            sandbox.remove("out/b");
            run("repair;out").exits(0);
            run("decode;out/b;out/c;--name;NAME;-o;NAME").exits(0);
            assert_eq!(sandbox.read(name), name.as_bytes());
        }
        sandbox.write("f", "");
        sandbox
            .run(["encode", "f", "--name", "../f", "-p", "a or b", "-o", "out"])
            .exits(2);
    });
}

#[test]
fn nothing_is_overwritten_without_force() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.remove("out/a");
        sandbox.write("f", "newer");
        let before = sandbox.tree("");
        sandbox
            .run(["encode", "f", "-p", TWO_OF_THREE, "-o", "out"])
            .exits(2)
            .says("--force");
        sandbox
            .mec("decode out -o f")
            .exits(2)
            .says("f already exists");
        assert!(sandbox.tree("") == before);

        fs::set_permissions(sandbox.path("f"), fs::Permissions::from_mode(0o600)).unwrap();
        sandbox.mec("decode out -o f --force").exits(0);
        assert_eq!(sandbox.read("f"), data);
        assert_eq!(
            sandbox.path("f").metadata().unwrap().permissions().mode() & 0o777,
            0o600
        );
        sandbox.encode_in(format, "f", b"newer", TWO_OF_THREE, "--force");
        assert_eq!(sandbox.decodes("out", b"newer").stderr(), "");
    });
}

#[test]
fn devices_pipes_and_links_are_written_to_and_not_replaced() {
    let (sandbox, data) = encoded(TWO_OF_THREE);
    make_fifo(&sandbox, "fifo");
    let fifo = sandbox.path("fifo");
    let reader = std::thread::spawn(move || fs::read(fifo).unwrap());
    sandbox.mec("decode out -o fifo").exits(0);
    assert!(
        sandbox
            .path("fifo")
            .metadata()
            .unwrap()
            .file_type()
            .is_fifo()
    );
    assert_eq!(reader.join().unwrap(), data);

    sandbox.mec("decode out -o /dev/null").exits(0);
    assert_eq!(
        sandbox.mec("decode out -o /dev/stdout").exits(0).bytes(),
        data
    );
    sandbox.write("target", "old");
    symlink("target", sandbox.path("link")).unwrap();
    sandbox.mec("decode out -o link --force").exits(0);
    assert!(sandbox.path("link").is_symlink() && sandbox.read("target") == data);
}

#[test]
fn a_search_follows_links_and_survives_loops_and_pipes() {
    let (sandbox, data) = encoded("all of (a, b, c)");
    fs::rename(sandbox.path("out/a"), sandbox.path("other-disk")).unwrap();
    symlink("../other-disk", sandbox.path("out/a")).unwrap();
    symlink("..", sandbox.path("out/b/up")).unwrap();
    symlink("itself.mec", sandbox.path("out/c/itself.mec")).unwrap();
    make_fifo(&sandbox, "out/c/pipe.mec");
    sandbox
        .decodes("out out/b gone", &data)
        .says("cannot read gone")
        .says("itself.mec");
    sandbox.mec("verify out").exits(0);
}

#[test]
fn a_fragment_that_cannot_be_read_counts_as_lost() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.remove(&at("a"));
        // Permissions would not stop root.
        symlink("f.mec", sandbox.path(at("a"))).unwrap();
        sandbox
            .decodes("out", &data)
            .says("cannot read out/a/f.mec");
        sandbox.mec("repair out").exits(0);
        sandbox.mec("verify out").exits(0);
    });
}

#[test]
fn wrong_paths_get_a_clear_answer() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    let encode = |file, folder| sandbox.run(["encode", file, "-p", TWO_OF_THREE, "-o", folder]);
    encode("absent", "new").exits(2).says("cannot read absent");
    encode("f", "f").exits(2).says("takes a folder");
    sandbox
        .mec("decode out -o out --force")
        .exits(2)
        .says("names a folder");
    sandbox
        .mec("decode out -o new/back")
        .exits(3)
        .says("cannot write new/back");
    assert!(!sandbox.path("new").exists());
}

#[test]
fn a_decode_never_replaces_a_fragment() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        symlink("out/c/f.mec", sandbox.path("link")).unwrap();
        let before = sandbox.tree("out");
        for output in ["out/a/f.mec", "./out/a/../b/f.mec", "link"] {
            let decode = sandbox.mec(&format!("decode out --force -o {output}"));
            decode.exits(2).says("is a fragment");
        }
        assert!(sandbox.tree("out") == before);
    });
}
