//! No acknowledged file is ever lost, whatever dies or fills up.

use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use monotone_tests::cluster::{FOUR, TestCluster, eventually};
use monotone_tests::{Run, random_bytes, sandbox};

use crate::STRIPE;

const SEED: u64 = 0x5eed;
const FILES: usize = 12;

/// Puts files until `FILES` of them have been acknowledged, and gives those.
fn put_files(cluster: &RwLock<TestCluster>, acknowledged: &AtomicUsize, seed: u64) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut files = Vec::new();
    for _ in 0..10 * FILES {
        if acknowledged.load(Ordering::Relaxed) >= FILES {
            break;
        }
        let file = random_bytes(rng.u64(..), rng.usize(..30 * STRIPE));
        let protocol = if rng.u8(..4) == 0 { "gavid-h" } else { "lean" };
        let mut put = cluster
            .read()
            .unwrap()
            .command(&["put", "-", "--protocol", protocol]);
        if !Run::of(&mut put, &file).stdout().is_empty() {
            files.push(file);
            acknowledged.fetch_add(1, Ordering::Relaxed);
        }
    }
    files
}

/// The seed fixes the files and who is killed when; the scheduler does the rest.
#[test]
fn random_kills_during_puts_lose_no_acknowledged_file() {
    let cluster = RwLock::new(TestCluster::running(sandbox!(), FOUR));
    let names = cluster.read().unwrap().names();
    let acknowledged = AtomicUsize::new(0);
    let mut rng = fastrand::Rng::with_seed(SEED);
    let files: Vec<Vec<u8>> = std::thread::scope(|scope| {
        let (cluster, acknowledged) = (&cluster, &acknowledged);
        let writers = [1, 2]
            .map(|writer| scope.spawn(move || put_files(cluster, acknowledged, SEED + writer)));
        // The pauses grow, so that even a very slow machine gets some work done between kills.
        for round in (1..).take_while(|_| !writers.iter().all(|writer| writer.is_finished())) {
            std::thread::sleep(Duration::from_millis(rng.u64(..100 * round)));
            let count = [1, 1, 1, 2, 4][rng.usize(..5)];
            let victims = rng.choose_multiple(&names, count);
            cluster.write().unwrap().kill(&victims);
            std::thread::sleep(Duration::from_millis(rng.u64(..200)));
            cluster.write().unwrap().start(&victims);
        }
        writers
            .into_iter()
            .flat_map(|writer| writer.join().unwrap())
            .collect()
    });
    assert!(files.len() >= FILES);

    // With no time to heal, a crash of all and the loss of one node must still cost nothing.
    let mut cluster = cluster.into_inner().unwrap();
    cluster.kill(&names);
    cluster.start(rng.choose_multiple(&names, 3));
    for file in &files {
        eventually("the file comes back", || {
            cluster.try_get(file).bytes() == file
        });
    }
}

/// A limit on the size of files makes writes fail as a full disk does, and needs no privilege.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_no_acknowledgement() {
    use rustix::process::{Resource, Rlimit, getrlimit, prlimit};

    let mut cluster = TestCluster::running(sandbox!(), FOUR);
    let limit_disks = |cluster: &TestCluster, nodes: &[&str], current| {
        let limit = Rlimit {
            current,
            ..getrlimit(Resource::Fsize)
        };
        for node in nodes {
            prlimit(Some(cluster.pid(node)), Resource::Fsize, limit).unwrap();
        }
    };
    let (old, new) = (random_bytes(1, 2 * STRIPE), random_bytes(2, 80 * STRIPE));
    cluster.put(&old);
    cluster.heals(1);

    // First the fragments find no room, and then not even the index.
    for room in [2 << 20, 0] {
        eventually("the disks have room", || {
            cluster.status()["can_write"] == true
        });
        limit_disks(&cluster, &["a", "b"], Some(room));
        let run = cluster.try_put(&new, &[]).exits(3).says("File too large");
        assert_eq!(run.stdout(), "");
        cluster.try_get(&new).exits(1);
    }
    eventually("the status says so", || {
        cluster.status()["can_write"] == false
    });
    cluster.kill(["c", "d"]);
    cluster.serves(&old);
    cluster.start(["c", "d"]);

    limit_disks(&cluster, &["a"], None);
    eventually("a has recovered", || cluster.status()["can_write"] == true);
    cluster.put(&new).says("b: cannot");
    limit_disks(&cluster, &["b"], None);
    cluster.heals(2);
    cluster.kill(["c", "d"]);
    cluster.serves(&old);
    cluster.serves(&new);
}
