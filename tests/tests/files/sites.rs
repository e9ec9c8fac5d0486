//! `--sites` with folders, and the sites file itself.

use monotone_tests::sandbox;

use crate::support::{Files, THREE_SITES, TWO_OF_THREE, in_both_formats};

const SITES: &str = "a = 'disks/één'\n\n[shared]\npath = 'disks/two'\nnodes = ['b', 'c']\n";

#[test]
fn each_node_goes_to_its_site_and_is_repaired_there() {
    let sandbox = sandbox!();
    sandbox.put("conf/sites.toml", SITES);
    sandbox.encode("f", b"spread out", TWO_OF_THREE, "--sites conf/sites.toml");
    let whole = sandbox.tree("conf/disks");
    let paths: Vec<_> = whole.keys().map(|path| path.to_str().unwrap()).collect();
    assert_eq!(paths, ["two/b/f.mec", "two/c/f.mec", "één/a/f.mec"]);

    sandbox.remove("conf/disks/één");
    sandbox
        .decodes("--sites conf/sites.toml", b"spread out")
        .says("één");
    sandbox.mec("verify --sites conf/sites.toml").exits(1);
    sandbox
        .mec("repair --sites conf/sites.toml")
        .exits(0)
        .says("is its disk mounted?");
    assert!(sandbox.tree("conf/disks") == whole);
}

#[test]
fn a_sites_file_is_read_as_people_save_it() {
    let sandbox = sandbox!();
    sandbox.write("sites.toml", SITES);
    sandbox.encode("f", b"data", "all of (a, b, c)", "--sites sites.toml");
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{}", SITES.replace('\n', "\r\n"));
    for saved in [
        marked.clone().into_bytes(),
        utf16(&marked),
        utf16(SITES),
        SITES.replace("path", "Path").into_bytes(),
    ] {
        sandbox.write("sites.toml", saved);
        sandbox.decodes("--sites sites.toml", b"data");
    }
    let windows_1252: Vec<u8> = format!("\n{SITES}").chars().map(|c| c as u8).collect();
    sandbox.write("sites.toml", &windows_1252);
    sandbox
        .decodes("--sites sites.toml", b"data")
        .says("sites.toml: line 2 is not UTF-8 and was read as Windows-1252");
    sandbox.write("sites.toml", [&windows_1252, "# é".as_bytes()].concat());
    sandbox
        .mec("verify --sites sites.toml")
        .exits(2)
        .says("the encoding is mixed");
}

#[test]
fn mistakes_are_named_and_secrets_are_not() {
    let sandbox = sandbox!();
    sandbox.write("f", "data");
    let too_long = "#".repeat((4 << 20) + 1);
    for (sites, complaint) in [
        ("", "names no site"),
        (&too_long, "at most 4194304 bytes"),
        ("a = 'x'\nb = 'y'", "no site is given for node c"),
        (
            "a = 'x'\n[other]\npath = 'y'\nnodes = ['a']",
            "node a is given a site twice",
        ),
        ("[a]\nnodes = ['a']", "needs one `path` or one `url`"),
        (
            "[a]\npath = 'x'\npassword = 'hunter2'",
            "unknown key `password`",
        ),
        ("[a]\npath = 'x'\npassword = hunter2", "line 3"),
        (
            "[a]\npath = 'x'\nnodes = 'hunter2'",
            "`nodes` must be a list",
        ),
        ("secret_key = 'hunter2'", "looks like a credential"),
        (
            "a =\u{a0}'x'",
            "line 1 is not TOML: it holds a no-break space",
        ),
        (r#"a = "C:\Users\x""#, "needs single quotes"),
        ("a = 's3://me:hunter2@bucket'", "site a"),
        #[cfg(feature = "buckets")]
        (
            "[a]\nurl = 's3://store'\nendpoint = 'http://127.0.0.1:1'\nretries = 101",
            "a number from 0 to 100",
        ),
    ] {
        sandbox.write("sites.toml", sites);
        let run = sandbox.run(["encode", "f", "-p", TWO_OF_THREE, "--sites", "sites.toml"]);
        assert!(!run.exits(2).says(complaint).stderr().contains("hunter2"));
    }
    assert_eq!(sandbox.tree("").len(), 2);
}

#[test]
fn fragments_at_the_wrong_site_are_not_intact() {
    in_both_formats(|format| {
        let sandbox = sandbox!();
        sandbox.write("sites.toml", THREE_SITES);
        sandbox.encode_in(format, "f", b"data", TWO_OF_THREE, "--sites sites.toml");
        sandbox.rename("B/b/f.mec", "A/b/f.mec");
        sandbox.rename("C/c/f.mec", "A/c/f.mec");
        sandbox.decodes("--sites sites.toml", b"data");
        sandbox.mec("verify --sites sites.toml").exits(1);
        sandbox.mec("repair --sites sites.toml").exits(0);
        sandbox.decodes("B C", b"data");
    });
}
