//! `mec plan`.

use monotone_erasure::mec::Layout;
use monotone_erasure::plan::Planner;
use monotone_tests::{Run, STELLAR, sandbox};
use serde_json::{Value, json};

fn plan(policy: &str, flags: &[&str]) -> Run {
    let sandbox = sandbox!();
    Run::of(
        sandbox.command(["plan", "-"]).args(flags),
        policy.as_bytes(),
    )
}

fn values(policy: &str, flags: &[&str], keys: &[&str]) -> Value {
    let report = plan(policy, &[flags, &["--json"]].concat()).exits(0).json();
    keys.iter().map(|&key| report[key].clone()).collect()
}

fn stake(nodes: u64) -> String {
    let stakes: Vec<_> = (1..=nodes)
        .map(|n| format!("n{n}: {}", 1_000_000_007 / n))
        .collect();
    format!(">2/3 of ({})", stakes.join(", "))
}

#[test]
fn the_report_shows_the_tree_the_idle_nodes_and_the_alternatives() {
    let policy = "home = 2 of (nas, usb, tape)\n 3 of (aws, gcp, azure, home, any of (x, y, z))";
    insta::assert_snapshot!(plan(policy, &[]).exits(0).stdout());
}

#[test]
fn a_plan_that_is_not_optimal_shows_its_gap_and_each_nodes_total() {
    let policy = "(a and b) or (a and c) or (b and c)";
    insta::assert_snapshot!(plan(policy, &["--method", "kronecker"]).exits(0).stdout());
}

fn assert_reports(policy: &str, flags: &[&str], text: &str) {
    let run = plan(policy, flags).exits(0);
    assert!(run.stdout().contains(text), "{}", run.stdout());
}

#[test]
fn the_choice_of_layouts_says_what_a_repair_reads() {
    assert_reports(STELLAR, &[], "reads 2 fragments, 0.2 times the file\n");
    assert_reports(STELLAR, &[], "reads 10 fragments, as much as the file\n");
    let flat = &values(STELLAR, &[], &["flat_alternative"])[0];
    let repair = |fragments: u32, read: &str| json!({ "fragments": fragments, "read": read, "nodes_tried": 21, "irreplaceable": 0 });
    assert_eq!(flat["layered_repair"], repair(2, "1/5"));
    assert_eq!(flat["repair"], repair(10, "1"));
}

#[test]
fn nodes_that_cannot_be_rebuilt_or_were_not_tried_are_counted() {
    assert_reports(
        "all of (a, any of (b, c))",
        &["--method", "kronecker", "--cost", "a=2"],
        "reads 1 fragment, 0.5 times the file; 1 node cannot be rebuilt\n",
    );
    assert_reports(
        "all of (a, all of (b, c))",
        &["--method", "kronecker"],
        "no node can be rebuilt from the others\n",
    );
    let groups = Vec::from_iter((0..1000).map(|i| format!("2 of (a{i}, b{i}, c{i})")));
    assert_reports(
        &format!("700 of ({})", groups.join(", ")),
        &[],
        "reads 1400 fragments, as much as the file (349 of 3000 nodes tried)",
    );
}

#[test]
fn json_has_exact_numbers_as_strings() {
    let keys = [
        "nodes",
        "method",
        "layout",
        "expansion",
        "lower_bound",
        "optimal",
        "k",
        "m",
        "shares",
    ];
    let shares = json!({ "a": "1", "b": "1", "c": "0", "d": "0", "e": "0" });
    assert_eq!(
        values("2 of (a, b, 1 of (c, d, e))", &[], &keys),
        json!([
            5,
            "fa-layered",
            "1 of (a, b)",
            "2",
            "2",
            true,
            "1",
            "2",
            shares
        ])
    );
    let keys = ["expansion", "reed_solomon"];
    assert_eq!(
        values(STELLAR, &["--kernel"], &keys),
        json!(["7/2", { "nodes": 21, "needed": 6, "expansion": "7/2" }])
    );
}

#[test]
fn prices_and_caps_are_decimals_fractions_or_percentages() {
    for cap in ["a=b=0.25", "a=b=1/4", "a=b=25%"] {
        let flags = ["--cost", "c=2.5", "--max-share", cap];
        assert_eq!(
            values(
                "\"a=b\" and c",
                &flags,
                &["expansion", "cost", "lower_bound", "objective"]
            ),
            json!(["1", "17/8", "17/8", "cost"])
        );
    }
}

#[test]
fn a_group_prices_its_nodes_and_the_alternatives_are_priced_too() {
    let flags = ["--cost", "cloud=10", "--cost", "b=4"];
    let report = plan("cloud = 2 of (a, b, c)\n cloud or d", &flags)
        .exits(0)
        .stdout();
    assert!(report.contains("Cost:      13 for each byte"), "{report}");
    assert!(report.contains("at a cost of 25\n"), "{report}");
}

#[test]
fn bad_flags_are_refused_with_their_cause() {
    for (flags, cause) in [
        (&["--cost", "a"][..], "expected a node, then ="),
        (&["--cost", "a=1/0"], "0 below the line"),
        (&["--cost", "a=-1"], "--cost"),
        (&["--cost", "a=1", "--cost", "a=2"], "twice for a"),
        (&["--max-share", "z=1"], "z, which is no node"),
        (
            &["--max-share", "a=0", "--max-share", "b=0.5"],
            "a and b must be able",
        ),
        (&["--max-symbols", "49153"], "at most 49152"),
        (&["--max-share", "a=50"], "more than the whole file"),
        (&["--max-share", "a=10GB"], "such as 1/4"),
        (&["--method", "fa"], "a appears more than once"),
        (&["--method", "best"], "fa-layered"),
        (&["--effort", "1001"], "--effort"),
    ] {
        plan("(a and b) or (a and c) or (b and c)", flags)
            .exits(2)
            .says(cause);
    }
}

#[test]
fn a_limit_that_is_too_small_names_one_that_works() {
    plan(&stake(300), &["--kernel", "--max-symbols", "8"])
        .exits(2)
        .says("--max-symbols 37,");
    plan(&stake(300), &["--kernel", "--max-symbols", "37"]).exits(0);
}

#[test]
fn a_long_access_set_that_falls_short_is_named_in_full() {
    let nodes: Vec<_> = (1..=20).map(|n| format!("n{n}")).collect();
    let caps: Vec<_> = nodes
        .iter()
        .map(|node| format!("--max-share={node}=4%"))
        .collect();
    let caps: Vec<_> = caps.iter().map(String::as_str).collect();
    plan(&nodes.join(" and "), &caps)
        .exits(2)
        .says("only 4/5")
        .says(&nodes.join(", "));
}

#[test]
fn a_large_layout_fits_the_screen_unless_all_is_asked_for() {
    let group = |o| format!("2 of (a{o}, b{o}, c{o})");
    let groups = format!(
        "700 of ({})",
        (0..1000).map(group).collect::<Vec<_>>().join(", ")
    );
    for (policy, last) in [(groups, "c999"), (stake(300), "n300")] {
        let short = plan(&policy, &["--max-symbols", "1000"]).exits(0).stdout();
        assert!(
            short.lines().count() < 75 && !short.contains(last),
            "{short}"
        );
        let long = plan(&policy, &["--max-symbols", "1000", "--all"])
            .exits(0)
            .stdout();
        assert!(long.contains(last));
    }
}

#[test]
fn a_layout_too_wide_to_code_comes_with_a_warning() {
    assert_eq!(Planner::MAX_SYMBOLS, Layout::MAX_GATE_SYMBOLS);
    plan(&stake(5), &["--method", "kronecker"])
        .exits(0)
        .says("cannot be coded");
}

#[test]
fn a_stake_list_is_compared_with_symbols_shared_by_stake() {
    let policy = "67 of (a: 40, b: 25, c: 20, d: 10, e: 4, f: 1)";
    // No set of these stakes adds up to 67 or 68.
    assert_eq!(
        values(policy, &[], &["reed_solomon_by_stake"]),
        json!([{ "nodes": 6, "symbols": 100, "needed": 69, "exact": true, "expansion": "100/69" }])
    );
    assert_eq!(
        values(STELLAR, &[], &["reed_solomon_by_stake"]),
        json!([null])
    );

    for (flags, row) in [(&[][..], "[4096,"), (&["--svg", "-"], "of 4096 by stake")] {
        let shown = plan(&stake(50), flags).exits(0).stdout();
        let mut codes = shown.lines().filter(|line| line.contains("Reed-Solomon"));
        assert!(shown.contains(row), "{shown}");
        assert!(codes.all(|line| line.contains("by stake")), "{shown}");
    }
}
