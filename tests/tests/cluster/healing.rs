//! Nodes that lost or damaged their data get it back.

use std::fs;
use std::path::Path;

use monotone_tests::cluster::{FOUR, TestCluster, eventually};
use monotone_tests::{random_bytes, sandbox};

use crate::STRIPE;

fn cluster_with(file: &[u8]) -> TestCluster {
    let cluster = TestCluster::running(sandbox!(), FOUR);
    cluster.put(file);
    cluster.heals(1);
    cluster
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

type Harm = fn(data: &Path, fragments: &Path);

const HARMS: [(&str, Harm); 7] = [
    ("wiped", |data, _| fs::remove_dir_all(data).unwrap()),
    ("no fragments", |_, fragments| {
        fs::remove_file(fragments).unwrap()
    }),
    ("flipped bit", |_, fragments| {
        edit(fragments, |bytes| bytes[40_000] ^= 1)
    }),
    ("cut fragments", |_, fragments| {
        edit(fragments, |bytes| bytes.truncate(50_000))
    }),
    ("no index", |data, _| {
        fs::remove_file(data.join("index.redb")).unwrap()
    }),
    ("cut index", |data, _| {
        edit(&data.join("index.redb"), |bytes| bytes.truncate(5000))
    }),
    ("rotten index", |data, _| {
        edit(&data.join("index.redb"), |bytes| bytes[4096..].fill(0x5a))
    }),
];

#[test]
fn a_node_starts_after_any_damage_and_restores_its_fragments_byte_for_byte() {
    let file = random_bytes(1, 3 * STRIPE + 100);
    let mut cluster = cluster_with(&file);
    let fragments = cluster.fragment_files("a").remove(0);
    let original = fs::read(&fragments).unwrap();
    for (name, harm) in HARMS {
        assert!(cluster.terminate("a").success());
        harm(&cluster.path("a", "data"), &fragments);
        cluster.start(["a"]);
        eventually(name, || {
            fs::read(&fragments).is_ok_and(|bytes| bytes == original)
        });
        cluster.logs("a", "rebuilt");
        cluster.heals(1);
    }
    cluster.kill(["b", "c"]);
    cluster.serves(&file);
}

#[test]
fn damage_under_a_running_node_is_named_on_read_and_healed() {
    let file = random_bytes(2, 2 * STRIPE);
    let mut cluster = cluster_with(&file);
    let fragments = cluster.fragment_files("a").remove(0);
    let original = fs::read(&fragments).unwrap();
    // With only a kernel up, the reader cannot avoid the damaged node.
    cluster.kill(["c", "d"]);
    edit(&fragments, |bytes| bytes[40_000] ^= 1);
    let run = cluster
        .try_get(&file)
        .exits(1)
        .says("stripe 1")
        .says("\n  a: ");
    assert!(
        run.bytes() == &file[..STRIPE],
        "only checked bytes are written"
    );

    cluster.start(["c"]);
    cluster.serves(&file);
    eventually("a has healed", || fs::read(&fragments).unwrap() == original);
}

#[test]
fn a_node_whose_data_is_deleted_while_it_runs_heals() {
    let file = random_bytes(3, 2 * STRIPE);
    let mut cluster = cluster_with(&file);
    fs::rename(cluster.path("a", "data"), cluster.path("a", "gone")).unwrap();
    cluster.logs("a", "its file was removed");
    cluster.heals(1);
    cluster.kill(["a", "b", "c"]);
    cluster.start(["a"]);
    cluster.serves(&file);
}
