//! What `encode --force` removes, and when a writer refuses.

use monotone_tests::sandbox;

use crate::support::{
    Files, THREE_SITES, TWO_OF_THREE, V1, V2, at, encoded, encoded_in, in_both_formats,
};

#[test]
fn force_removes_the_fragments_of_dropped_nodes_and_no_others() {
    for (old, new) in [(V1, V2), (V2, V2), (V2, V1), (V1, V1)] {
        let (sandbox, data) = encoded_in(old, "2 of (a, b, c, d)");
        sandbox.encode_in(old, "twin", &data, "c and d", "");
        sandbox.encode_in(new, "f", b"new", "2 of (a, b, e)", "--force");
        let left = Vec::from_iter(sandbox.tree("out").into_keys());
        let expected = ["a/f.mec", "b/f.mec", "c/twin.mec", "d/twin.mec", "e/f.mec"];
        assert_eq!(left, expected.map(std::path::PathBuf::from));
        assert_eq!(sandbox.decodes("out --name f", b"new").stderr(), "");
    }
}

#[test]
fn other_content_under_the_name_stops_an_encode_to_other_nodes() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.write("g", "other");
        sandbox.write("policy", "x and y");
        sandbox
            .refuses("encode g --name f -p policy -o out", 2)
            .says("--force");
        sandbox.encode_in(format, "f", &data, "x and y", "");
    });
}

#[test]
fn force_is_refused_while_nodes_out_of_reach_could_rebuild_the_old_version() {
    in_both_formats(|format| {
        let sandbox = sandbox!();
        sandbox.write("all.toml", THREE_SITES);
        sandbox.encode_in(format, "f", b"old", TWO_OF_THREE, "--sites all.toml");
        sandbox.write("f", "new");
        sandbox.write("policy", "1 of (a)");
        sandbox.write("one.toml", "a = 'A'");
        sandbox.write("two.toml", "a = 'A'\nb = 'B'");
        (sandbox.refuses("encode f -p policy --force --sites one.toml", 3))
            .says("could still be rebuilt from b and c");

        (sandbox
            .mec("encode f -p policy --force --sites two.toml")
            .exits(0))
        .says("may remain at c");
        assert!(sandbox.tree("B").is_empty());
        sandbox.decodes("--sites two.toml", b"new");
    });
}

/// Only Linux tells from outside that a process waits for a lock.
#[cfg(target_os = "linux")]
#[test]
fn a_repair_or_a_removal_that_is_overtaken_changes_nothing() {
    use std::fs::{self, File};
    use std::process::Stdio;
    use std::time::{Duration, Instant};

    use rustix::fs::{FlockOperation, flock};

    for job in ["repair out", "rm out --name f"] {
        let (sandbox, _) = encoded(TWO_OF_THREE);
        sandbox.encode("f", b"newer", TWO_OF_THREE, "-o next");
        sandbox.remove(&at("a"));
        let lock = File::open(sandbox.path("out")).unwrap();
        flock(&lock, FlockOperation::LockExclusive).unwrap();
        let mut command = sandbox.command(job.split(' '));
        command.stdout(Stdio::null()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let (pid, start) = (format!(" {} ", child.id()), Instant::now());
        while !fs::read_to_string("/proc/locks").unwrap().contains(&pid) {
            assert!(
                start.elapsed() < Duration::from_secs(10),
                "{job} does not wait"
            );
            std::thread::sleep(Duration::from_millis(5));
        }
        let newer = sandbox.tree("next");
        for node in ["a", "b", "c"] {
            fs::rename(
                sandbox.path(format!("next/{node}/f.mec")),
                sandbox.path(at(node)),
            )
            .unwrap();
        }
        flock(&lock, FlockOperation::Unlock).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(3), "{job}");
        assert!(sandbox.tree("out") == newer);
    }
}
