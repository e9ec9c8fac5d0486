//! The main path.

use std::fs;
use std::os::unix::fs::MetadataExt;

use monotone_tests::{Run, STELLAR, random_bytes, sandbox};

use crate::support::{
    Files, STRIPE, TWO_OF_THREE, V1, at, encoded, encoded_in, files_below, in_both_formats,
};

#[test]
fn the_demo_loses_all_that_the_policy_allows_and_leaves_nothing_behind() {
    let sandbox = sandbox!();
    let run = Run::of(
        sandbox.command(["demo"]).env("TMPDIR", sandbox.path("")),
        b"",
    );
    let shown = run.exits(0).stdout();
    for fact in [
        "expansion 2.10",
        "Backend",
        "from the 10 fragments left",
        "iB/s",
        "identical",
    ] {
        assert!(shown.contains(fact), "no {fact:?} in {shown}");
    }
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 0);
}

#[test]
fn stellar_stores_little_decodes_from_ten_nodes_and_not_from_nine() {
    let (sandbox, data) = (sandbox!(), random_bytes(2, 48 << 20));
    sandbox.write("f", &data);
    let id = sandbox
        .run(["encode", "f", "--policy", STELLAR, "-o", "out"])
        .exits(0)
        .stdout();
    assert_eq!(id.trim(), blake3::hash(&data).to_string());
    let files = files_below(&sandbox.path("out"));
    let on_disk = files
        .iter()
        .map(|file| file.metadata().unwrap())
        .map(|file| file.len().max(file.blocks() * 512));
    assert!(on_disk.sum::<u64>() as f64 <= 2.12 * data.len() as f64);

    let nine = "out/c2 out/c3 out/d1 out/d3 out/e2 out/e3 out/f2 out/f3 out/g3";
    sandbox
        .mec(&format!("decode {nine} -o back"))
        .exits(1)
        .says("adding g1 would be enough");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
    sandbox
        .mec(&format!("decode {nine} out/g2 -o back"))
        .exits(0);
    assert!(sandbox.read("back") == data);
}

#[test]
fn awkward_contents_come_back_without_the_first_fragment() {
    in_both_formats(|format| {
        let mut trailing_zeros = random_bytes(3, 5000);
        trailing_zeros.resize(3 * STRIPE, 0);
        let repeating = b"ab".repeat(3 * STRIPE);
        for data in [
            vec![],
            vec![0],
            vec![7],
            vec![0; STRIPE],
            vec![0; STRIPE + 1],
            trailing_zeros,
            repeating,
        ] {
            let sandbox = sandbox!();
            sandbox.encode_in(format, "f", &data, TWO_OF_THREE, "");
            sandbox.remove("out/a");
            sandbox.mec("decode out -o back").exits(0);
            assert_eq!(sandbox.read("back"), data);
        }
    });
}

#[test]
fn pipes_on_both_ends_give_the_same_fragments_and_file() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    let args = [
        "encode",
        "-",
        "--name",
        "f",
        "--stripe-size",
        "4KiB",
        "-p",
        TWO_OF_THREE,
        "-o",
        "piped",
        "--format",
        V1,
    ];
    Run::of(&mut sandbox.command(args), &data).exits(0);
    assert!(sandbox.tree("piped") == sandbox.tree("out"));
    sandbox.decodes("piped", &data);
    sandbox
        .mec("encode - --policy - -o both")
        .exits(2)
        .says("cannot both");
}

#[test]
fn every_backend_gives_the_same_fragments() {
    let (sandbox, _) = encoded_in(V1, STELLAR);
    let encode = |backend: &str| {
        let args = [
            "encode",
            "f",
            "--stripe-size",
            "4096",
            "--policy",
            STELLAR,
            "-o",
            backend,
            "--format",
            V1,
        ];
        Run::of(sandbox.command(args).env("MEC_BACKEND", backend), b"")
    };
    for backend in ["portable", "galois_2p8"] {
        encode(backend).exits(0);
        assert!(sandbox.tree(backend) == sandbox.tree("out"));
    }
    encode("abacus").exits(2).says("abacus").says("portable");
}

#[test]
fn every_backend_repairs_the_same_fragments_in_format_2() {
    let (sandbox, _) = encoded(STELLAR);
    let whole = sandbox.tree("out");
    for backend in ["portable", "galois_2p8"] {
        for node in ["a1", "a2", "g2", "g3"] {
            sandbox.remove(&at(node));
        }
        let mut repair = sandbox.command(["repair", "out"]);
        Run::of(repair.env("MEC_BACKEND", backend), b"").exits(0);
        assert!(sandbox.tree("out") == whole);
    }
}

#[test]
fn a_range_needs_only_its_own_stripes() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    for node in ["a", "b", "c"] {
        for stripe in [0, 3, 8] {
            sandbox.hurt(&at(node), stripe);
        }
    }
    let clean = sandbox.decodes("out --range 4KiB..12KiB", &data[STRIPE..3 * STRIPE]);
    assert_eq!(clean.stderr(), "");
    sandbox.decodes("out --range 20000+5000", &data[20_000..25_000]);
    sandbox.decodes("out --range 5000-5000", &data[5000..=5000]);
    sandbox.decodes("out --range 40000..1G", &data[40_000..]);
    sandbox.decodes("out --range 5000..5000", b"");
    sandbox
        .mec("decode out --range 4096..12289 -o part")
        .exits(1)
        .says("stripe 3");
    sandbox
        .mec("decode out --range 1M.. -o part")
        .exits(2)
        .says("the file has 40883 bytes");
    assert!(!sandbox.path("part").exists());
}

#[test]
fn a_node_that_stores_nothing_gets_no_folder() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, "a or (a and b)");
        assert!(sandbox.path("out/a").exists() && !sandbox.path("out/b").exists());
        sandbox.decodes("out", &data);
    });
}

#[test]
fn more_nodes_than_open_files() {
    in_both_formats(|format| {
        let nodes: Vec<_> = (0..300).map(|node| format!("n{node}")).collect();
        let policy = format!("200 of ({})", nodes.join(", "));
        let (sandbox, data) = (sandbox!(), random_bytes(4, 150_000));
        sandbox.write("f", &data);
        let limited = |args: &[&str]| sandbox.limited("-n 32", args).exits(0);
        limited(&[
            "encode",
            "f",
            "--policy",
            &policy,
            "--stripe-size",
            "64K",
            "--format",
            format,
            "-o",
            "out",
        ]);
        let whole = sandbox.tree("out");
        nodes[..100]
            .iter()
            .for_each(|node| sandbox.remove(&format!("out/{node}")));
        assert!(limited(&["decode", "out", "-o", "-"]).bytes() == data);
        limited(&["repair", "out"]);
        limited(&["verify", "out"]);
        assert!(sandbox.tree("out") == whole);
    });
}
