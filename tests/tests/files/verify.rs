//! What `mec verify` reports.

use monotone_tests::{STELLAR, sandbox};
use serde_json::json;

use crate::support::{
    Files, TWO_OF_THREE, V1, at, cut_trailer, encoded_in, in_both_formats, record_offset,
};

#[test]
fn an_intact_file_shows_its_margin() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, STELLAR);
        let report = sandbox.mec("verify out").exits(0).stdout();
        assert!(report.contains("21 of 21 fragments intact"), "{report}");
        let json = sandbox.mec("verify out --json").exits(0).json();
        assert_eq!(json["intact"], true);
        // Two nodes in each of three organisations.
        assert_eq!(json["files"][0]["fatal_losses"], 6);
    });
}

#[test]
fn damage_is_reported_by_node_and_stripe() {
    let (sandbox, _) = encoded_in(V1, "2 of (a, b, c, d, e)");
    sandbox.remove("out/a");
    [2, 3, 7]
        .into_iter()
        .for_each(|stripe| sandbox.hurt(&at("b"), stripe));
    sandbox.edit(&at("c"), |bytes| bytes.truncate(record_offset(bytes, 8)));
    sandbox.edit(&at("d"), |bytes| bytes[12] ^= 1);

    let report = sandbox.mec("verify out").exits(1).stdout();
    for line in [
        "a: missing",
        "b: damaged in stripes 2-3, 7",
        "c: damaged in stripes 8-9 and its header or trailer",
    ] {
        assert!(report.contains(line), "no {line:?} in {report}");
    }
    let json = sandbox.mec("verify out --json").exits(1).json();
    let (file, nodes) = (
        &json["files"][0],
        json["files"][0]["nodes"].as_array().unwrap(),
    );
    let states: Vec<_> = nodes
        .iter()
        .map(|node| node["state"].as_str().unwrap())
        .collect();
    assert_eq!(
        states,
        ["missing", "damaged", "damaged", "damaged", "intact"]
    );
    assert_eq!(nodes[1]["damaged_stripes"], json!([[2, 3], [7, 7]]));
    // No stripe has lost more than two of the five.
    assert_eq!(
        (&file["state"], &file["fatal_losses"]),
        (&json!("damaged"), &json!(2))
    );
}

#[test]
fn the_fatal_set_is_fatal_and_no_smaller_one_is() {
    let (sandbox, data) = encoded_in(V1, STELLAR);
    ["out/a1", "out/a2", "out/b3"]
        .iter()
        .for_each(|node| sandbox.remove(node));
    sandbox.hurt(&at("c1"), 4);
    let json = sandbox.mec("verify out --json").exits(1).json();
    let fatal = json["files"][0]["fatal_set"].as_array().unwrap();
    assert_eq!(fatal.len(), 2);
    for node in fatal {
        sandbox.decodes("out", &data);
        sandbox.remove(&at(node.as_str().unwrap()));
    }
    sandbox.mec("decode out -o -").exits(1);
    let json = sandbox.mec("verify out --json").exits(1).json();
    assert_eq!(json["files"][0]["state"], "lost");
    assert_eq!(json["files"][0]["lost_stripes"], json!([[4, 4]]));
}

#[test]
fn the_last_copy_of_the_manifest_counts_in_the_margin() {
    let (sandbox, _) = encoded_in(V1, TWO_OF_THREE);
    sandbox.edit(&at("a"), cut_trailer);
    sandbox.edit(&at("b"), |bytes| bytes.push(0));
    sandbox.edit(&at("c"), cut_trailer);
    let json = sandbox.mec("verify out --json").exits(1).json();
    assert_eq!(json["files"][0]["fatal_set"], json!(["b"]));
}

#[test]
fn each_of_many_files_is_judged_alone_even_with_equal_content() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "twin", &data, TWO_OF_THREE, "");
        sandbox.encode_in(format, "gone", b"other", TWO_OF_THREE, "");
        ["out/a/twin.mec", "out/a/gone.mec", "out/b/gone.mec"]
            .iter()
            .for_each(|file| sandbox.remove(file));
        let json = sandbox.mec("verify out --json").exits(1).json();
        let files = json["files"].as_array().unwrap().iter();
        let states: Vec<_> = files
            .map(|file| json!([file["name"], file["state"]]))
            .collect();
        assert_eq!(
            json!(states),
            json!([["f", "intact"], ["gone", "lost"], ["twin", "damaged"]])
        );
        sandbox.mec("verify out --name f").exits(0);
    });
}

#[test]
fn nothing_to_verify_is_no_success() {
    let sandbox = sandbox!();
    sandbox
        .mec("verify .")
        .exits(1)
        .says("found no fragment file");
    assert_eq!(
        sandbox.mec("verify . --json").exits(1).json()["intact"],
        false
    );
    sandbox.mec("verify nowhere").exits(2).says("nowhere");
}
