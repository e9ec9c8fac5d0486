//! `mec check`.

use monotone_tests::{STELLAR, sandbox};
use serde_json::{Value, json};

const TEN: &str = "(a, b, c, d, e, f, g, h, i, j)";

fn check(args: &[&str]) -> String {
    sandbox!()
        .run([&["check"], args].concat())
        .exits(0)
        .stdout()
}

fn check_json(args: &[&str]) -> Value {
    serde_json::from_str(&check(&[args, &["--json"]].concat())).unwrap()
}

fn values(report: &Value, keys: &[&str]) -> Value {
    keys.iter().map(|&key| report[key].clone()).collect()
}

fn set_is(report: &Value) -> Value {
    values(
        &report["set"],
        &["quorum", "kernel", "reliable", "tolerated"],
    )
}

#[test]
fn says_what_stellar_survives() {
    insta::assert_snapshot!(check(&[STELLAR, "--set", "a1,a2,a3,b1,b2,b3"]));
    let report = check_json(&[STELLAR, "--set", "a1, b1", "--set", "c1"]);
    let verdicts = values(&report, &["nodes", "intersecting", "byzantine"]);
    assert_eq!(verdicts, json!([21, true, false]));
    let sizes = values(
        &report,
        &["smallest_quorum", "smallest_kernel", "smallest_overlap"],
    );
    assert_eq!(sizes, json!([10, 6, 3]));
    assert_eq!(set_is(&report), json!([false, false, false, false]));
}

#[test]
fn shows_two_disjoint_quorums_and_still_succeeds() {
    insta::assert_snapshot!(check(&["2 of (a, b, c, d)"]));
    let report = check_json(&["2 of (a, b, c, d)"]);
    let verdicts = values(&report, &["intersecting", "byzantine", "smallest_overlap"]);
    assert_eq!(verdicts, json!([false, false, 0]));
}

#[test]
fn names_single_points_of_failure_and_the_stake_that_may_fail() {
    let text = check(&[">2/3 of (whale: 40, a: 25, b: 20, c: 15, idle: 0)"]);
    assert!(text.contains("Single points of failure: whale\n"), "{text}");
    assert!(
        text.contains("up to 33% of the weight (33 of 100)"),
        "{text}"
    );
}

#[test]
fn a_fail_prone_system_of_ones_own_decides_what_is_reliable() {
    let (policy, one_fault) = (format!("7 of {TEN}"), format!("9 of {TEN}"));
    let plain = check_json(&[&policy, "--set", "a,b,c,d,e"]);
    assert_eq!(set_is(&plain), json!([false, true, false, false]));
    let own = check_json(&[&policy, "--set", "a,b,c,d,e", "--honest", &one_fault]);
    assert_eq!(set_is(&own), json!([false, true, true, false]));
    assert_eq!(
        values(&own["honest"], &["consistent", "available"]),
        json!([true, true])
    );
}

#[test]
fn shows_how_a_fail_prone_system_breaks() {
    insta::assert_snapshot!(check(&[
        "3 of (a, b, c, d)",
        "--honest",
        "2 of (a, b, c, d)"
    ]));
}

#[test]
fn says_unknown_when_the_budget_runs_out() {
    // Taking the roomier side first does not find the even split, 3 + 3 against 2 + 2 + 2.
    let policy = "6 of (a: 3, b: 3, c: 2, d: 2, e: 2)";
    assert_eq!(check_json(&[policy])["intersecting"], false);
    let report = check_json(&[policy, "--budget", "0"]);
    let answers = values(&report, &["intersecting", "smallest_overlap"]);
    assert_eq!(answers, json!(["unknown", "unknown"]));
    assert!(check(&[policy, "--budget", "0"]).contains("is unknown"));
}

#[test]
fn a_set_may_name_groups_and_nodes_with_odd_names() {
    let policy = "eu = 2 of (a, b, c)\n2 of (eu, \"x, y\", \"cold tape\")";
    let members = |list| check_json(&[policy, "--set", list])["set"]["nodes"].clone();
    assert_eq!(
        members("eu, cold tape"),
        json!(["a", "b", "c", "cold tape"])
    );
    assert_eq!(members("x, y"), json!(["x, y"]));
    assert_eq!(members("a, \"x, y\""), json!(["a", "x, y"]));
    assert_eq!(members(""), json!([]));
}

#[test]
fn refuses_names_that_the_policy_lacks() {
    let run = |flag, value| sandbox!().run(["check", "a and b", flag, value]).exits(2);
    run("--set", "a,z").says("z, which is no node");
    run("--honest", "a and z").says("z, which is no node");
}

#[test]
fn import_flags_are_for_the_policy_and_not_for_the_honest_nodes() {
    let sandbox = sandbox!();
    sandbox.write("stake.csv", "name,stake\na,1\nb,1\nc,1\nd,1\ne,1\n");
    let policy = ["check", "stake.csv", "--threshold", ">3/4", "--json"];
    let run = sandbox.run([&policy[..], &["--honest", "all of (a, b, c, d)"]].concat());
    let verdicts = values(&run.exits(0).json()["honest"], &["consistent", "available"]);
    assert_eq!(verdicts, json!([true, true]));
}
