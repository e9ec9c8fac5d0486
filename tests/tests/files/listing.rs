//! `mec ls`.

use monotone_tests::sandbox;
use serde_json::json;

use crate::support::{
    Files, THREE_SITES, TWO_OF_THREE, V1, at, encoded, encoded_long, in_both_formats,
};

#[test]
fn each_name_has_a_line_with_its_id_size_and_date() {
    let sandbox = sandbox!();
    let new = sandbox.encode("new", &[7; 2048], TWO_OF_THREE, "");
    let old = sandbox.encode_in(V1, "old", &[8; 3072], TWO_OF_THREE, "");
    let listing = sandbox.mec("ls out --json").exits(0).json();
    let date = listing["files"][0]["date"].as_str().unwrap();
    assert_eq!(
        date.replace(|c: char| c.is_ascii_digit(), "0"),
        "0000-00-00T00:00:00Z"
    );
    assert!(date > "2025");
    let file = |name, id, length, date| {
        json!({
            "name": name, "id": id, "length": length, "date": date,
            "folder": false, "standing": "current", "enough_fragments": true,
        })
    };
    assert_eq!(
        listing["files"],
        json!([
            file("new", &new, "2048", Some(date)),
            file("old", &old, "3072", None)
        ])
    );

    let text = sandbox.mec("ls out").exits(0).stdout();
    let words = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
    assert_eq!(
        Vec::from_iter(text.lines().map(words)),
        [
            format!("{new} 2.00 KiB {date} new"),
            format!("{old} 3.00 KiB - old")
        ]
    );
    let one = sandbox.mec("ls out --name old").exits(0).stdout();
    assert!(one.lines().eq(text.lines().skip(1)));
}

#[test]
fn a_listing_needs_no_record() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_long(format);
        let before = sandbox.mec("ls out").exits(0).stdout();
        for node in ["a", "b", "c"] {
            (0..6).for_each(|stripe| sandbox.wipe(&at(node), stripe));
        }
        assert_eq!(sandbox.mec("ls out").exits(0).stdout(), before);
    });
}

#[test]
fn versions_at_sites_are_marked_as_replaced_or_short_of_fragments() {
    let sandbox = sandbox!();
    sandbox.write("sites.toml", THREE_SITES);
    let old = sandbox.encode("f", b"old", TWO_OF_THREE, "--sites sites.toml");
    let stale = sandbox.read("C/c/f.mec");
    let new = sandbox.encode("f", b"new", TWO_OF_THREE, "--sites sites.toml --force");
    sandbox.write("C/c/f.mec", stale);
    let text = sandbox.mec("ls --sites sites.toml").exits(0).stdout();
    let line = |id: &str| text.lines().find(|line| line.starts_with(id)).unwrap();
    assert!(line(&new).ends_with("  f"), "{text}");
    assert!(
        line(&old).ends_with("  f  (replaced, too few fragments)"),
        "{text}"
    );
}

#[test]
fn an_empty_folder_lists_nothing_and_one_that_is_missing_fails() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    sandbox.put("empty/notes", "no fragment");
    assert_eq!(
        sandbox.mec("ls empty --json").exits(0).json(),
        json!({ "files": [] })
    );
    let run = sandbox.mec("ls out unmounted").exits(3).says("unmounted");
    assert_eq!(run.stdout().lines().count(), 1);
}
