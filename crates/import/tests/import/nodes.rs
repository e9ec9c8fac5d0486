use import::Setting;

use crate::{NODES, Outcome, edited, read, read_with};

const TOP_TIER: &str = r#"2 of (2 of (Boötes, "North (EU)"), 1 of (GSOUTH2, South))"#;

fn view(list: &str, node: &str) -> Outcome {
    read_with(list, |options| options.node = Some(node.into()))
}

/// A list in which each node announces 1 of the given keys.
fn list(nodes: &[(&str, &[&str])]) -> String {
    let node = |(key, set): &(&str, &[&str])| serde_json::json!({"publicKey": key, "quorumSet": {"threshold": 1, "validators": set}});
    serde_json::Value::from_iter(nodes.iter().map(node)).to_string()
}

#[test]
fn the_top_tier_is_the_largest_set_that_its_nodes_announce_in_any_order() {
    let outcome = read(NODES)
        .gives(TOP_TIER)
        .notes("of 9 nodes and took its top tier of 4");
    let text = format!("{:#}", outcome.imported().formula());
    assert!(
        text.ends_with("2 of (north.example, south.example)"),
        "{text}"
    );
    read(format!("{{\"nodes\": {NODES}}}")).gives(TOP_TIER);
}

#[test]
fn without_one_top_tier_a_node_is_asked_for() {
    let others = list(&[
        ("a+/=", &["b", "c"]),
        ("b", &["a+/=", "c"]),
        ("c", &["a+/=", "b"]),
    ]);
    read(&others).asks_for(Setting::Node, "no top tier");
    view(&others, "a+/=")
        .gives("1 of (b, c)")
        .notes("leaves that node out");
    read(list(&[("a", &["a"]), ("b", &["b"])])).asks_for(Setting::Node, "more than one top tier");
    read(list(&[("a", &["a", "unlisted"])])).asks_for(Setting::Node, "no top tier");
    read(list(&[("a", &[])])).fails("no node in this Stellar list has a quorum set");
}

#[test]
fn a_node_is_found_by_key_or_name() {
    for node in ["GNORTH1", "North (EU)", "BOÖTES"] {
        view(NODES, node).gives(TOP_TIER);
    }
    view(NODES, "GWAT")
        .gives(r#"2 of (GUNLISTED, "North (EU)", South)"#)
        .warns("no entry for GUNLISTED");
    view(NODES, "South").asks_for(Setting::Node, "GSOUTH1 and GWATCHER");
    view(NODES, "north").asks_for(Setting::Node, "there are \"North (EU)\"");
    for node in ["GMISSING", "GHUGE", "GNULL"] {
        view(NODES, node).asks_for(Setting::Node, "announces no quorum set");
    }
}

#[test]
fn keys_that_share_a_name_stay_apart() {
    read(edited(NODES, "Boötes", "South"))
        .gives(r#"2 of (2 of ("North (EU)", "South (GNORTH)"), 1 of (GSOUTH2, "South (GSOUTH)"))"#);
    read(edited(NODES, "Boötes", "North (EU)")).gives(
        r#"2 of (2 of ("North (EU) (GNORTH)", "North (EU) (GNORTH) (2)"), 1 of (GSOUTH2, South))"#,
    );
}

#[test]
fn a_bad_set_fails_only_those_who_ask_for_it() {
    let bad = edited(
        NODES,
        r#""threshold": 2, "validators": ["GNORTH1", "GS"#,
        r#""threshold": 4, "validators": ["GNORTH1", "GS"#,
    );
    read(&bad).gives(TOP_TIER);
    view(&bad, "GWATCHER").fails("a threshold of 4 cannot be met");
    view(&list(&[("a", &["b", "b"])]), "a").fails("holds `b` twice");
    read(list(&[("a", &["a"]), ("a", &["a"])])).fails("`a` is listed twice");
}
