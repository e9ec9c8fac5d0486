//! `put`, `get`, `ls` and `status` as a user meets them.

use std::process::Stdio;

use monotone_tests::cluster::{FOUR, TestCluster, eventually};
use monotone_tests::{random_bytes, sandbox};
use rustix::process::Signal;
use serde_json::json;

use crate::STRIPE;

#[test]
fn both_protocols_store_files_of_every_shape() {
    let mut cluster = TestCluster::running(sandbox!(), FOUR);
    let mut files = Vec::new();
    for (seed, protocol) in [(1, "lean"), (2, "gavid-h")] {
        for len in [0, 1, STRIPE - 1, STRIPE, STRIPE + 1, 20 * STRIPE] {
            let file = random_bytes(seed, len);
            cluster.try_put(&file, &["--protocol", protocol]).exits(0);
            files.push(file);
        }
    }
    // The empty file was put twice.
    cluster.heals(files.len() - 1);
    cluster.kill(["a", "b"]);
    for file in &files {
        cluster.serves(file);
    }
}

#[test]
fn get_overwrites_only_when_forced_and_leaves_nothing_after_a_failure() {
    let cluster = TestCluster::running(sandbox!(), FOUR);
    cluster.sandbox.write("in", "new");
    let id = cluster.run(&["put", "in"]).exits(0).stdout();
    cluster.sandbox.write("out", "old");
    cluster
        .run(&["get", id.trim(), "-o", "out"])
        .exits(2)
        .says("--force");

    let unknown = blake3::hash(b"unknown").to_string();
    cluster
        .run(&["get", &unknown, "-o", "out", "--force"])
        .exits(1)
        .says("has no file");
    cluster.run(&["get", &unknown, "-o", "other"]).exits(1);
    assert_eq!(cluster.sandbox.read("out"), b"old");
    assert!(!cluster.sandbox.path("other").exists());

    cluster
        .run(&["get", id.trim(), "-o", "out", "--force"])
        .exits(0);
    assert_eq!(cluster.sandbox.read("out"), b"new");
    cluster
        .run(&["put", "absent"])
        .exits(2)
        .says("no file absent");
    cluster
        .run(&["put", "cluster"])
        .exits(2)
        .says("is a folder");
}

#[test]
fn a_file_that_is_put_at_once_by_several_is_listed_once() {
    let cluster = TestCluster::running(sandbox!(), FOUR);
    let file = random_bytes(3, 3 * STRIPE);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| cluster.put(&file));
        }
    });
    cluster.heals(1);
    cluster.serves(&file);
    let id = blake3::hash(&file).to_string();
    let listing = cluster.run(&["ls", "--json"]).exits(0).json();
    let [listed] = &listing["files"].as_array().unwrap()[..] else {
        panic!("not one file: {listing}");
    };
    let facts = [
        &listed["id"],
        &listed["size"],
        &listed["owners"],
        &listed["readable"],
    ];
    assert_eq!(
        facts,
        [
            &json!(id),
            &json!(file.len()),
            &json!(["client"]),
            &json!(true)
        ]
    );
    assert!(
        cluster
            .run(&["ls"])
            .stdout()
            .starts_with(&format!("{id}   192.00 KiB"))
    );
}

#[test]
fn with_only_a_kernel_up_reads_work_and_writes_name_the_missing() {
    let mut cluster = TestCluster::running(sandbox!(), FOUR);
    cluster.put(b"kept");
    cluster.heals(1);
    assert!(
        ["b", "d"]
            .iter()
            .all(|node| cluster.terminate(node).success())
    );
    cluster.serves(b"kept");
    let status = std::thread::scope(|scope| {
        scope.spawn(|| {
            cluster
                .try_put(b"more", &[])
                .exits(3)
                .says("no quorum")
                .says("b, d: no answer")
        });
        scope.spawn(|| assert_eq!(cluster.run(&["ls"]).exits(0).stdout().lines().count(), 1));
        cluster.run(&["status"]).exits(0).stdout()
    });
    assert!(
        status.contains("Reads:   possible") && status.contains("Writes:  impossible"),
        "{status}"
    );

    cluster.start(["b"]);
    cluster.put(b"more").says("d: no answer");
    cluster.serves(b"more");
}

#[test]
fn commands_against_a_cluster_that_is_down_name_its_nodes() {
    let cluster = TestCluster::init(sandbox!(), FOUR, &[]);
    let id = blake3::hash(b"").to_string();
    let commands: [&[&str]; 4] = [
        &["put", "-"],
        &["get", &id, "-o", "-"],
        &["ls"],
        &["status"],
    ];
    std::thread::scope(|scope| {
        for args in commands {
            scope.spawn(|| cluster.run(args).exits(3).says("a, b, c"));
        }
    });
}

#[test]
fn a_node_that_freezes_stalls_neither_a_put_nor_a_get() {
    let cluster = TestCluster::running(sandbox!(), FOUR);
    let file = random_bytes(4, 100 * STRIPE);
    let mut put = cluster.command(&["put", "-"]);
    let mut put = put
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut input = put.stdin.take().unwrap();
    std::io::Write::write_all(&mut input, &file[..STRIPE]).unwrap();
    eventually("a has a fragment", || {
        !cluster.fragment_files("a").is_empty()
    });
    cluster.signal("a", Signal::STOP);
    std::io::Write::write_all(&mut input, &file[STRIPE..]).unwrap();
    drop(input);
    assert!(put.wait().unwrap().success());
    cluster.serves(&file);
    cluster.signal("a", Signal::CONT);
    cluster.heals(1);
}

#[test]
fn a_node_that_stores_nothing_still_makes_up_the_quorum() {
    let mut cluster = TestCluster::init(sandbox!(), FOUR, &["--max-share", "d=0"]);
    assert_eq!(cluster.file().layout().index_of("d"), None);
    cluster.start(["a", "b", "d"]);
    for protocol in ["lean", "gavid-h"] {
        cluster
            .try_put(protocol.as_bytes(), &["--protocol", protocol])
            .exits(0);
    }
    cluster.start(["c"]);
    cluster.heals(2);
    cluster.kill(["a", "b"]);
    cluster.serves(b"lean");
    cluster.serves(b"gavid-h");
    assert!(cluster.fragment_files("d").is_empty());
}

#[test]
fn a_file_past_the_limit_is_refused_before_it_is_sent() {
    let cluster = TestCluster::init(sandbox!(), FOUR, &["--stripe-size", "1024"]);
    let limit = cluster.file().max_file_len();
    std::fs::File::create(cluster.sandbox.path("in"))
        .unwrap()
        .set_len(limit + 1)
        .unwrap();
    let run = cluster.run(&["put", "in"]);
    run.exits(2).says("limit of 268435456 bytes");
}
