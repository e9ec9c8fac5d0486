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
        let lock = File::open(sandbox.path("out/b")).unwrap();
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

#[cfg(unix)]
#[test]
fn a_user_may_guard_jobs_with_a_lock_on_the_folder() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    let guard = std::fs::File::open(sandbox.path("out")).unwrap();
    guard.lock().unwrap();
    sandbox.encode("f", b"newer", TWO_OF_THREE, "--force");
    sandbox.remove(&at("a"));
    sandbox.mec("repair out").exits(0);
    sandbox.mec("rm out --name f").exits(0);
}

#[cfg(unix)]
#[test]
fn a_second_way_to_a_new_fragment_is_not_taken_for_an_old_one() {
    in_both_formats(|format| {
        let (sandbox, data) = (sandbox!(), monotone_tests::random_bytes(1, 300_000));
        sandbox.write("sites.toml", "a = 'X'\nb = 'Y'\nc = 'X'");
        std::fs::create_dir(sandbox.path("X")).unwrap();
        std::os::unix::fs::symlink("X", sandbox.path("Y")).unwrap();
        sandbox.encode_in(format, "f", &data, TWO_OF_THREE, "--sites sites.toml");
        for node in ["a", "b"] {
            sandbox.edit(&format!("X/{node}/f.mec"), |file| file.truncate(51_000));
        }
        sandbox.encode_in(
            format,
            "f",
            &data,
            TWO_OF_THREE,
            "--sites sites.toml --force",
        );
        sandbox.mec("verify X").exits(0);
    });
}

#[test]
fn a_copy_in_a_folder_that_is_no_nodes_is_never_deleted() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    sandbox.copy(&at("a"), "out/keep/f.mec");
    sandbox.encode("f", b"newer", TWO_OF_THREE, "--force");
    sandbox
        .mec("rm out --name f")
        .exits(0)
        .says("kept out/keep/f.mec");
    assert_eq!(sandbox.tree("out").len(), 1);
}

#[test]
fn sites_that_are_not_mounted_must_not_keep_enough_of_the_old_version() {
    let (sandbox, policy) = (sandbox!(), "2 of (a, b, c, d)");
    sandbox.write("sites.toml", "a = 'A'\nb = 'B'\nc = 'C'\nd = 'D'");
    sandbox.encode("f", b"old", policy, "--sites sites.toml");
    sandbox.remove("C");
    sandbox.remove("D");
    sandbox.write("f", "new");
    for policy in [policy, "2 of (a, b)"] {
        let args = "f --sites sites.toml --force --allow-missing";
        sandbox
            .try_encode(policy, args)
            .exits(3)
            .says("from c and d");
    }
    sandbox.decodes("A B", b"old");
}

#[test]
fn an_empty_pipe_replaces_not_even_what_cannot_be_read() {
    let sandbox = sandbox!();
    sandbox.put(&at("a"), b"MEC-FRAG\x03\0 from a later release");
    let args = [
        "encode",
        "-",
        "--name",
        "f",
        "-p",
        TWO_OF_THREE,
        "-o",
        "out",
        "-f",
    ];
    let before = sandbox.tree("out");
    monotone_tests::Run::of(&mut sandbox.command(args), b"")
        .exits(2)
        .says("the input is empty");
    assert!(sandbox.tree("out") == before);
}

#[test]
fn rm_reaches_a_site_within_another() {
    let sandbox = sandbox!();
    sandbox.write("sites.toml", "a = 'S'\nb = 'S/u'\nc = 'S/v'");
    sandbox.encode("f", b"data", TWO_OF_THREE, "--sites sites.toml");
    sandbox.mec("rm --sites sites.toml --name f").exits(0);
    assert!(sandbox.tree("S").is_empty());
}

#[test]
fn a_ruin_outside_the_known_nodes_is_kept_and_stops_an_empty_pipe() {
    let (sandbox, _) = encoded_in(V1, TWO_OF_THREE);
    for node in ["a", "b", "c"] {
        sandbox.edit(&at(node), crate::support::cut_trailer);
    }
    let before = sandbox.tree("out");
    let args = [
        "encode", "-", "--name", "f", "-p", "x or y", "-o", "out", "-f",
    ];
    monotone_tests::Run::of(&mut sandbox.command(args), b"").exits(2);
    sandbox.encode("f", b"newer", "x or y", "--force");
    assert!(
        before
            .keys()
            .all(|path| sandbox.path("out").join(path).exists())
    );
}
