use import::limits::*;
use mbf::limits::MAX_DEPTH;

use crate::read;

fn nested(depth: usize) -> String {
    format!("{}1{}", r#"{"or":["#.repeat(depth), "]}".repeat(depth))
}

#[test]
fn absurd_input_is_refused() {
    read("(".repeat(1_000_000)).fails("deeper than the limit");
    read("[".repeat(1_000_000)).fails("nests more than");
    read(format!("HTTP_PORT=1\nA={}", "[".repeat(100_000))).fails("cannot read the TOML");
    read(format!("[QUORUM_SET{}]", ".a".repeat(100_000))).fails("cannot read the TOML");
    read("1\n1e999999999\n").fails("line 2, column 1: a number");
    read("1e-1000\n1e1000\n").fails("past the limit");
    read(r#"[{"activatedStake": 1e999999999}]"#).fails("past the limit");
    read("1e1200\n".repeat(56_000)).fails("numbers written out");
    read("1e-1200\n".repeat(56_000)).fails("numbers written out");
}

#[test]
fn named_parts_cannot_multiply_or_chain_without_bound() {
    let parts = |count: usize, members: fn(usize) -> String| {
        let part = |i| format!(r#""p{i}": {{"or": [{}]}}, "#, members(i + 1));
        let parts: String = (0..count).map(part).collect();
        format!(r#"{{{parts}"access-structure": "p0"}}"#)
    };
    read(parts(60, |next| format!(r#""p{next}", "p{next}""#))).fails("more than the limit");
    read(parts(5000, |next| format!(r#""p{next}""#))).fails("deeper than the limit");
}

#[test]
fn sizes_are_bounded() {
    read(vec![b' '; MAX_INPUT_BYTES + 1]).fails("past the limit of 64 MiB");
    let config = "[QUORUM_SET]\n#";
    let config = config.to_owned() + &"x".repeat(MAX_CONFIG_BYTES + 1 - config.len());
    read(config).fails("at most 2 MiB");
    let table = |columns: usize| format!("name,stake\na,1{}", ",".repeat(columns - 2));
    read(table(MAX_COLUMNS)).gives("1 of (a)");
    read(table(MAX_COLUMNS + 1)).fails("columns");
}

#[test]
fn entries_are_bounded() {
    read("1\n".repeat(MAX_ENTRIES + 1)).fails("at most 1000000 rows");
    read(format!("[{}0]", "0,".repeat(MAX_ENTRIES))).fails("more than 1000000 entries");
}

#[test]
fn json_nesting_is_bounded() {
    assert_eq!(
        read(nested(MAX_DEPTH)).imported().formula().gates().len(),
        MAX_DEPTH
    );
    read(nested(MAX_DEPTH + 1)).fails("deeper than the limit");
    let arrays = |depth| format!("{}{}", "[".repeat(depth), "]".repeat(depth));
    read(arrays(MAX_JSON_DEPTH)).fails("this JSON is no");
    read(arrays(MAX_JSON_DEPTH + 1)).fails("nests more than");
    let padding = "1".repeat(MAX_JSON_WORK / 512);
    read("[".repeat(512) + &padding).fails("too deeply for its size");
}
