//! Slips of a backup's user, which must neither cost data nor pass for success.

use std::fs;

use monotone_tests::{Run, sandbox};

use crate::support::{Files, TWO_OF_THREE, at, encoded_in, in_both_formats};

#[test]
fn an_empty_pipe_replaces_nothing() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        let pipe = |name: &str, input: &[u8]| {
            let args = ["encode", "-", "--name", name, "-f", "-p", TWO_OF_THREE];
            Run::of(
                sandbox
                    .command(args)
                    .args(["-o", "out", "--format", format]),
                input,
            )
        };
        let before = sandbox.tree("out");
        pipe("f", b"").exits(2).says("the input is empty");
        assert!(sandbox.tree("out") == before);

        pipe("new", b"").exits(0);
        sandbox.decodes("out --name new", b"");
        pipe("f", b"x").exits(0);
        sandbox.decodes("out --name f", b"x");
        sandbox.encode_in(format, "f", b"", TWO_OF_THREE, "--force");
        sandbox.decodes("out --name f", b"");
    });
}

#[test]
fn decode_spares_a_fragment_that_it_did_not_search() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "g", b"other", TWO_OF_THREE, "");
        sandbox.copy("out/a/g.mec", "renamed");
        sandbox.copy("out/a/g.mec", "cut.mec");
        sandbox.edit("cut.mec", |bytes| bytes.truncate(bytes.len() / 2));
        let before = sandbox.tree("");
        for output in ["out/a/g.mec", "renamed", "cut.mec"] {
            let run = sandbox.mec(&format!("decode out --name f -f -o {output}"));
            run.exits(2).says("is a fragment");
        }
        assert!(sandbox.tree("") == before);
        sandbox.mec("decode out --name f -f -o g").exits(0);
        assert!(sandbox.read("g") == data);
    });
}

#[test]
fn a_destination_that_is_no_local_folder_is_refused() {
    let sandbox = sandbox!();
    sandbox.write("f", "data");
    let encode = |flag, place| sandbox.run(["encode", "f", "-p", "1 of (a)", flag, place]);
    encode("-o", "s3://bucket/x").exits(2).says("sites file");
    for (place, why) in [
        ("me@nas:/backup", "another machine"),
        ("remote:backup", "another machine"),
        ("b2:2026-photos", "another machine"),
        ("10.0.0.1:/export", "another machine"),
        (r"\\nas\backup", "another machine"),
        ("$HOME/backup", "variable"),
        ("disks/${USER}", "variable"),
        ("%USERPROFILE%/backup", "variable"),
        ("~me/backup", "variable"),
    ] {
        encode("-o", place).exits(2).says(why);
        sandbox.write("sites.toml", format!("a = '{place}'"));
        let run = encode("--sites", "sites.toml").exits(2).says(why);
        assert!(!run.stderr().contains(place));
    }
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);

    fs::create_dir(sandbox.path("nas:made")).unwrap();
    for place in [
        "nas:made",
        "./nas:x",
        "Photos: 2024",
        "2026-01-02T03:04",
        "5$",
        "50%",
        "caf%C3%A9",
    ] {
        encode("-o", place).exits(0);
        let run = sandbox.run(["decode", place, "-o", "-"]);
        assert_eq!(run.exits(0).bytes(), b"data");
    }
}

#[test]
fn a_lost_site_with_an_odd_name_does_not_stop_a_restore() {
    let sandbox = sandbox!();
    sandbox.write("sites.toml", "a = 'A'\nb = 'B'\nc = '$Backup'");
    fs::create_dir(sandbox.path("$Backup")).unwrap();
    sandbox.encode("f", b"data", TWO_OF_THREE, "--sites sites.toml");
    sandbox.remove("$Backup");
    sandbox.decodes("--sites sites.toml", b"data");
    sandbox
        .mec("repair --sites sites.toml")
        .exits(2)
        .says("make it first");
}

#[test]
fn an_empty_mount_point_draws_a_warning() {
    let sandbox = sandbox!();
    sandbox.write("sites.toml", "a = 'A'\nb = 'B'\nc = 'C'");
    sandbox.write("f", "data");
    for site in ["A", "B", "C"] {
        fs::create_dir(sandbox.path(site)).unwrap();
    }
    let args = [
        "encode",
        "f",
        "-f",
        "-p",
        TWO_OF_THREE,
        "--sites",
        "sites.toml",
    ];
    assert_eq!(sandbox.run(args).exits(0).stderr(), "");
    sandbox.remove("C/c");
    sandbox.run(args).exits(0).says("the site C is empty");
}

#[test]
fn verify_fails_when_a_path_could_not_be_searched() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        let run = sandbox.mec("verify out unmounted");
        run.exits(3).says("1 place could not be searched");
        let report = sandbox.mec("verify out unmounted --json").exits(3).json();
        assert_eq!(report["intact"], false);
        sandbox.flip(&at("a"));
        sandbox.mec("verify out unmounted").exits(1);
    });
}

#[test]
fn the_companions_that_macos_writes_are_no_damage() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        let mut companion = vec![0, 5, 0x16, 7, 0, 2, 0, 0];
        companion.resize(4096, 0);
        sandbox.put("out/a/._f.mec", &companion);
        assert_eq!(sandbox.mec("verify out").exits(0).stderr(), "");
        sandbox.mec("repair out").exits(0);
        // This may be all that is left of a file called `._f`.
        sandbox.put("out/a/._f.mec", [0; 4096]);
        sandbox.mec("verify out").exits(1);
    });
}

#[test]
fn a_quiet_verify_prints_only_what_is_wrong() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "sound", b"other", TWO_OF_THREE, "");
        sandbox.put("out/a/.f.mec-part", "left by a killed job");
        let run = sandbox.mec("verify out --quiet").exits(0);
        assert_eq!(run.stdout() + &run.stderr(), "");
        sandbox.remove(&at("b"));
        let report = sandbox.mec("verify out -q").exits(1).stdout();
        assert!(report.contains("b: missing") && !report.contains("sound"));
    });
}
