//! `mec simulate`.

use monotone_tests::{Run, STELLAR, sandbox};
use serde_json::{Value, json};

const FOUR: &str = "3 of (a, b, c, d)";

fn simulate(policy: &str, options: &str) -> Run {
    sandbox!().run(
        ["simulate", policy]
            .into_iter()
            .chain(options.split_whitespace()),
    )
}

fn report(policy: &str, options: &str) -> Value {
    simulate(policy, &format!("--json {options}"))
        .exits(0)
        .json()
}

#[test]
fn each_protocol_survives_two_byzantine_organisations() {
    for (protocol, adversary, outcome) in [
        ("gavid", "silent", "stored"),
        ("gavid-h", "corrupt", "stored"),
        ("broadcast", "equivocate", "delivered"),
        ("lean", "mixed", "stored"),
    ] {
        let faults = format!("--faulty b1,b2,b3,f1,f2,f3 --adversary {adversary}");
        let report = report(
            STELLAR,
            &format!("--protocol {protocol} --size 5000 --seed 1 {faults}"),
        );
        let outcomes = report["outcomes"].as_object().unwrap();
        assert_eq!(outcomes.len(), 15);
        assert!(outcomes.values().all(|seen| seen == outcome) && !outcomes.contains_key("b1"));
        assert_eq!(
            (&report["retrieved"], &report["violations"]),
            (&json!(true), &json!([]))
        );
    }
}

#[test]
fn the_dispersal_and_the_retrieval_are_counted_apart() {
    let report = report(FOUR, "--protocol lean --size 1MiB");
    let mebibytes = |bytes: &Value| bytes.as_u64().unwrap() >> 20;
    assert_eq!(
        (&report["messages"], &report["retrieval"]["messages"]),
        (&json!(32), &json!(4))
    );
    assert_eq!(mebibytes(&report["bytes_sent"]), 2);
    assert_eq!(mebibytes(&report["bytes_stored"]), 2);
    assert_eq!(mebibytes(&report["retrieval"]["bytes_sent"]), 1);
}

#[test]
fn a_disperser_cheats_only_if_it_is_faulty() {
    let options = "--protocol gavid --size 100 --faulty d --adversary corrupt --disperser";
    assert_eq!(report(FOUR, &format!("{options} a"))["retrieved"], true);
    let cheated = report(FOUR, &format!("{options} d"));
    assert_eq!(
        cheated["outcomes"],
        json!({"a": "abort", "b": "abort", "c": "abort"})
    );
    assert_eq!(cheated["retrieved"], false);
}

#[test]
fn the_text_names_the_liar() {
    let text = simulate(
        FOUR,
        "--protocol gavid-h --size 100 --faulty a --adversary flood",
    )
    .exits(0)
    .stdout();
    for line in [
        "stored      b, c and d",
        "caught      a named two commitments in ECHO",
        "guarantees  all held",
    ] {
        assert!(text.lines().any(|seen| seen == line), "{text}");
    }
}

#[test]
fn too_many_faults_get_a_warning_and_a_report_of_what_broke() {
    let run = simulate(FOUR, "--size 10 --faulty a,b --json")
        .exits(0)
        .says("not a tolerated set");
    let report = run.json();
    assert_eq!(report["outcomes"], json!({"c": "pending", "d": "pending"}));
    assert_eq!(report["violations"][0]["guarantee"], "termination");
}

#[test]
fn a_given_fail_prone_system_decides_what_is_tolerated() {
    let policy = "5 of (a, b, c, d, e, f, g)";
    let with = |honest| {
        sandbox!().run([
            "simulate", policy, "--size", "10", "--faulty", "a,b", "--json", "--honest", honest,
        ])
    };
    assert_eq!(with(policy).exits(0).json()["tolerated"], true);
    assert_eq!(
        with("6 of (a, b, c, d, e, f, g)").exits(0).json()["tolerated"],
        false
    );
    with("4 of (a, b, c, d, e, f, g)")
        .exits(2)
        .says("fail-prone system breaks");
}

#[test]
fn faulty_nodes_may_be_named_by_their_group() {
    let policy = "east = 2 of (e1, e2, e3)\n3 of (east, a, b, c)";
    let report = report(policy, "--size 10 --faulty east");
    assert_eq!(
        report["outcomes"],
        json!({"a": "stored", "b": "stored", "c": "stored"})
    );
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    simulate("2 of (a, b, c, d)", "")
        .exits(2)
        .says("share no node");
    simulate(FOUR, "--faulty a,x").exits(2).says("--faulty");
    simulate(FOUR, "--disperser x").exits(2).says("--disperser");
    simulate(FOUR, "--protocol paxos").exits(2).says("gavid-h");
    simulate(FOUR, "--size lots").exits(2).says("--size");
    simulate(FOUR, "--size 1000GiB")
        .exits(2)
        .says("choose a smaller size");
}
