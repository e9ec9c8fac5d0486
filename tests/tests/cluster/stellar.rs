//! Stellar's policy, from puts with two organisations down to reads from the late ones.

use std::fs::File;
use std::io::{self, Read};

use monotone_tests::cluster::{TestCluster, eventually};
use monotone_tests::{STELLAR, sandbox};

use crate::STRIPE;

const LATE: [&str; 6] = ["f1", "f2", "f3", "g1", "g2", "g3"];
const KERNEL: [&str; 6] = ["c2", "c3", "f1", "f3", "g2", "g3"];

fn hash_of(cluster: &TestCluster, name: &str) -> String {
    let file = File::open(cluster.sandbox.path(name)).unwrap();
    blake3::Hasher::new()
        .update_reader(file)
        .unwrap()
        .finalize()
        .to_string()
}

fn put(cluster: &TestCluster, len: usize) -> String {
    let noise = blake3::Hasher::new()
        .update(&len.to_le_bytes())
        .finalize_xof();
    let mut file = File::create(cluster.sandbox.path("in")).unwrap();
    io::copy(&mut noise.take(len as u64), &mut file).unwrap();
    let id = hash_of(cluster, "in");
    let run = cluster
        .run(&["put", "in"])
        .exits(0)
        .says("f1, f2, f3, g1, g2, g3: no answer");
    assert_eq!(run.stdout().trim(), id);
    id
}

fn serves_all(cluster: &TestCluster, ids: &[String]) {
    for id in ids {
        cluster.run(&["get", id, "-o", "out", "--force"]).exits(0);
        assert_eq!(&hash_of(cluster, "out"), id);
    }
}

fn scenario(flags: &[&str], lens: &[usize]) {
    let mut cluster = TestCluster::init(sandbox!(), STELLAR, flags);
    let names = cluster.names();
    let all_but = |some: [&'static str; 6]| {
        names
            .iter()
            .filter(move |name| !some.contains(&name.as_str()))
    };
    cluster.start(all_but(LATE));
    eventually("a quorum is up", || cluster.status()["can_write"] == true);
    let ids: Vec<String> = lens.iter().map(|&len| put(&cluster, len)).collect();

    cluster.kill(&names);
    cluster.start(all_but(LATE));
    eventually("a quorum is up", || cluster.status()["can_write"] == true);
    serves_all(&cluster, &ids);

    let start = std::time::Instant::now();
    cluster.start(LATE);
    cluster.heals(ids.len());
    println!("the late nodes caught up in {:.1?}", start.elapsed());
    cluster.kill(all_but(KERNEL));
    serves_all(&cluster, &ids);
}

#[test]
fn files_survive_a_crash_of_all_and_reach_the_late_organisations() {
    scenario(&["--stripe-size", "65536"], &[0, 1, STRIPE, 3 * STRIPE + 5]);
}

#[test]
#[ignore = "needs 6 GiB of disk, and --release"]
fn so_do_files_of_up_to_a_gibibyte() {
    scenario(&[], &[0, 1, 4 << 20, (64 << 20) + 1, 1 << 30]);
}

#[test]
fn the_demo_reads_its_file_back() {
    let text = sandbox!().run(["demo", "--cluster"]).exits(0).stdout();
    assert!(
        text.contains("every byte is the same") && text.contains("has rebuilt"),
        "{text}"
    );
}
