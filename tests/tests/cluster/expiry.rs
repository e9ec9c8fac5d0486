//! Unfinished uploads expire, and nothing else does, whatever becomes of the index.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use monotone_tests::cluster::{FOUR, Process, TestCluster, eventually};
use monotone_tests::{random_bytes, sandbox};

use crate::STRIPE;

const ALL: [&str; 4] = ["a", "b", "c", "d"];
const INDEX: &str = "data/index.redb";

fn hasty_cluster(nodes: &[&str]) -> TestCluster {
    let mut cluster = TestCluster::init(sandbox!(), FOUR, &["--stripe-size", "65536"]);
    for node in ALL {
        let config = fs::File::options()
            .append(true)
            .open(cluster.path(node, "node.toml"));
        writeln!(config.unwrap(), "expire_after_secs = 1").unwrap();
    }
    cluster.start(nodes);
    cluster
}

/// A put that has been given `start`, of which `nodes` hold something, and waits for more.
fn begin_put(cluster: &TestCluster, nodes: &[&str], start: &[u8]) -> Process {
    let files = |node: &&str| cluster.fragment_files(node).len();
    let expected: Vec<_> = nodes.iter().map(|node| files(node) + 1).collect();
    let mut command = cluster.command(&["put", "-"]);
    let command = command.stdin(Stdio::piped()).stdout(Stdio::null());
    let put = Process(command.spawn().unwrap());
    put.0.stdin.as_ref().unwrap().write_all(start).unwrap();
    eventually("the put has begun", || {
        nodes.iter().map(files).eq(expected.iter().copied())
    });
    put
}

/// Leaves an upload unfinished and waits until it expires, as anything older then had its turn.
fn outlast_expiry(cluster: &TestCluster, nodes: &[&str]) {
    drop(begin_put(cluster, nodes, &random_bytes(9, STRIPE)));
    for node in nodes {
        cluster.logs(node, "has expired");
    }
}

#[test]
fn unfinished_uploads_expire_even_after_a_crash_and_acknowledged_ones_never_do() {
    let mut cluster = hasty_cluster(&ALL);
    let kept = random_bytes(1, 2 * STRIPE);
    cluster.put(&kept);
    cluster.heals(1);
    let put = begin_put(&cluster, &ALL, &random_bytes(2, 2 * STRIPE));
    cluster.kill(ALL);
    drop(put);
    cluster.start(ALL);
    let names = |node| {
        fs::read_dir(cluster.path(node, "data/fragments"))
            .unwrap()
            .count()
    };
    eventually("those stripes have expired", || ALL.map(names) == [1; 4]);
    cluster.serves(&kept);
    assert_eq!(cluster.status()["whole"], true);
}

#[test]
fn a_cluster_that_has_lost_every_index_is_not_called_whole() {
    let mut cluster = hasty_cluster(&ALL);
    cluster.put(&random_bytes(1, 1000));
    cluster.heals(1);
    cluster.kill(ALL);
    for node in ALL {
        fs::remove_file(cluster.path(node, INDEX)).unwrap();
    }
    cluster.start(ALL);
    let status = cluster.status();
    assert!(
        status["can_read"] == true && status["whole"].is_null(),
        "{status}"
    );
}

#[test]
fn nodes_that_lose_their_index_keep_their_fragments_and_the_status_says_so() {
    let mut cluster = hasty_cluster(&ALL);
    let file = random_bytes(1, 2 * STRIPE + 7);
    cluster.put(&file);
    cluster.heals(1);
    cluster.kill(ALL);
    let harmed = ["a", "b", "c"];
    let [a, b, c] = harmed.map(|node| cluster.path(node, INDEX));
    let indexes = [&a, &b, &c].map(|path| fs::read(path).unwrap());
    fs::remove_file(a).unwrap();
    fs::write(b, &indexes[1][..5000]).unwrap();
    fs::write(c, random_bytes(2, indexes[2].len())).unwrap();
    cluster.start(ALL);
    outlast_expiry(&cluster, &ALL);
    cluster.logs("a", "the index is lost");
    cluster.logs("a", "keeping fragments");
    let kept = cluster.fragment_files("a").remove(0);
    cluster.logs("a", kept.file_name().unwrap().to_str().unwrap());

    let status = cluster.status();
    assert!(
        status["unconfirmed"] == 1 && status["whole"] == false,
        "{status}"
    );
    let text = cluster.run(&["status"]).exits(0).stdout().to_owned();
    assert!(
        text.contains("may be missing") && !text.contains("nothing is missing"),
        "{text}"
    );

    cluster.kill(["d"]);
    let text = cluster.run(&["status"]).exits(0).stdout().to_owned();
    assert!(text.contains("list no file"), "{text}");

    cluster.kill(ALL);
    for (node, index) in harmed.into_iter().zip(indexes) {
        fs::write(cluster.path(node, INDEX), index).unwrap();
    }
    cluster.start(harmed);
    cluster.serves(&file);
}

#[test]
fn data_folders_from_the_middle_of_a_put_keep_what_a_single_node_may_list() {
    let up = ["a", "b", "c"];
    let mut cluster = hasty_cluster(&up);
    cluster.put(&random_bytes(1, 2 * STRIPE));
    cluster.kill(up);
    // As in a snapshot from before the first commit: the upload is marked open, and has no rows.
    let kept = ["a", "b"].map(|node| {
        let fragments = cluster.fragment_files(node).remove(0);
        fs::write(fragments.with_extension("open"), "").unwrap();
        fs::remove_file(cluster.path(node, INDEX)).unwrap();
        fragments
    });
    // Only c still knows of the file. First it is down, and then it answers.
    for up in [&["a", "b", "d"][..], &ALL] {
        cluster.start(up);
        outlast_expiry(&cluster, up);
        assert!(kept.iter().all(|file| file.exists()), "with {up:?}");
        cluster.kill(up);
    }
}
