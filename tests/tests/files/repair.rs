//! `mec repair` restores fragments byte for byte and loses nothing.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use monotone_tests::{STELLAR, random_bytes, sandbox};

use crate::support::{
    Files, STRIPE, TWO_OF_THREE, V1, V2, at, cut_trailer, encoded_in, in_both_formats,
};

#[test]
fn many_files_are_restored_and_healthy_fragments_are_not_touched() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, STELLAR);
        sandbox.encode_in(format, "twin", &data, STELLAR, "");
        sandbox.encode_in(format, "empty", b"", "2 of (a1, b1, z)", "");
        let whole = sandbox.tree("out");
        let stamp = || {
            sandbox
                .path(at("g3"))
                .metadata()
                .map(|file| (file.ino(), file.ctime_nsec()))
                .unwrap()
        };
        let before = stamp();
        sandbox.remove("out/a1");
        sandbox.remove("out/c2/twin.mec");
        sandbox.flip(&at("b2"));
        sandbox.write(at("d1"), "");
        sandbox.edit(&at("e3"), |bytes| bytes.truncate(3000));

        let report = sandbox.mec("repair out").exits(0).stdout();
        assert_eq!(report.matches("wrote").count(), 7, "{report}");
        assert!(sandbox.tree("out") == whole);
        assert_eq!(stamp(), before);
        assert!(
            !sandbox
                .mec("repair out")
                .exits(0)
                .stdout()
                .contains("wrote")
        );
    });
}

#[test]
fn every_fragment_may_be_damaged_at_once() {
    let (sandbox, _) = encoded_in(V1, TWO_OF_THREE);
    let whole = sandbox.tree("out");
    for (stripe, node) in ["a", "b", "c"].into_iter().enumerate() {
        sandbox.hurt(&at(node), stripe);
    }
    sandbox.mec("repair out").exits(0);
    assert!(sandbox.tree("out") == whole);
}

#[test]
fn a_lost_file_is_left_as_it_is_while_others_are_repaired() {
    let (sandbox, _) = encoded_in(V1, TWO_OF_THREE);
    sandbox.encode_in(V1, "g", b"other", TWO_OF_THREE, "");
    sandbox.hurt(&at("a"), 3);
    sandbox.hurt(&at("b"), 3);
    let expected = sandbox.tree("out");
    sandbox.remove("out/c/g.mec");
    sandbox.mec("repair out").exits(1).says("stripe 3");
    assert!(sandbox.tree("out") == expected);
}

#[test]
fn neighbours_restore_a_fragment_of_a_file_that_is_lost() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, STELLAR);
        for node in ["a1", "a3"] {
            sandbox.copy(&at(node), &format!("local/{node}/f.mec"));
        }
        sandbox.copy(&at("a2"), "wanted");
        assert!(
            sandbox
                .mec("repair local")
                .exits(1)
                .stdout()
                .contains("partly repaired")
        );
        assert_eq!(sandbox.read("local/a2/f.mec"), sandbox.read("wanted"));
        assert_eq!(fs::read_dir(sandbox.path("local")).unwrap().count(), 3);
    });
}

#[test]
fn a_stray_in_the_way_is_kept_under_another_name() {
    in_both_formats(|format| {
        let sandbox = sandbox!();
        sandbox.encode_in(format, "f", b"older", TWO_OF_THREE, "-o older");
        let id = sandbox.encode_in(format, "f", b"current", TWO_OF_THREE, "");
        let right = sandbox.read(at("a"));
        sandbox.copy("older/a/f.mec", &at("a"));
        if format == V1 {
            // The stray may be what is left of a later version.
            sandbox
                .mec("verify out")
                .exits(1)
                .says("may be the current one");
            sandbox.refuses("repair out", 1).says("--id");
            sandbox.mec(&format!("repair out --id {id}")).exits(0);
        } else {
            sandbox.mec("verify out").exits(1).says("left over");
            sandbox.mec("repair out").exits(0);
        }
        let folder = Vec::from_iter(sandbox.tree("out/a").into_values());
        assert!(folder == [right, sandbox.read("older/a/f.mec")]);
        sandbox
            .mec("verify out")
            .exits(0)
            .says(".mec-old was set aside");
    });
}

#[test]
fn fragments_in_each_others_folders_are_put_right() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        let (a, b) = (sandbox.read(at("a")), sandbox.read(at("b")));
        sandbox.write(at("a"), &b);
        sandbox.write(at("b"), &a);
        sandbox.decodes("out", &data);
        sandbox.mec("verify out").exits(1).says("out of place");
        sandbox.mec("repair out").exits(0);
        assert!(sandbox.read(at("a")) == a && sandbox.read(at("b")) == b);
    });
}

#[test]
fn of_two_whole_versions_neither_displaces_the_other_unasked() {
    in_both_formats(|format| {
        let policy = "2 of (a, b, c, d)";
        let (sandbox, data) = encoded_in(format, policy);
        let id = sandbox.encode_in(format, "f", &random_bytes(7, 5000), policy, "-o newer");
        sandbox.copy("newer/a/f.mec", &at("a"));
        sandbox.copy("newer/b/f.mec", &at("b"));
        let mixed = sandbox.tree("out");
        sandbox.mec("repair out").exits(2).says("--id");
        assert!(sandbox.tree("out") == mixed);
        sandbox.mec(&format!("repair out --id {id}")).exits(0);
        assert_eq!(sandbox.read(at("d")), sandbox.read("newer/d/f.mec"));
        sandbox.decodes(&format!("out --id {}", blake3::hash(&data)), &data);
    });
}

#[test]
fn the_ruins_of_a_similar_file_are_not_overwritten() {
    let (sandbox, mut data) = encoded_in(V1, TWO_OF_THREE);
    data[5 * STRIPE] ^= 1;
    sandbox.encode_in(V1, "g", &data, TWO_OF_THREE, "");
    for node in ["a", "b", "c"] {
        sandbox.edit(&format!("out/{node}/g.mec"), cut_trailer);
    }
    let before = sandbox.tree("out");
    sandbox
        .mec("repair out")
        .exits(1)
        .says("g.mec has lost its manifest");
    assert!(sandbox.tree("out") == before);
}

#[test]
fn a_missing_fragment_goes_beside_its_peers() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "f", b"last year's", TWO_OF_THREE, "-o out/2025");
        let whole = sandbox.tree("out");
        sandbox.remove("out/2025/b");
        sandbox.mec("repair out").exits(0);
        assert!(sandbox.tree("out") == whole);
    });
}

#[test]
fn a_missing_fragment_never_goes_into_another_nodes_folder() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, "any of (a, b, c)");
        sandbox.remove(&at("b"));
        sandbox.remove(&at("c"));
        std::os::unix::fs::symlink("out/a", sandbox.path("link")).unwrap();
        let before = sandbox.tree("out");
        for paths in ["out/a", "link", "out/a/../a"] {
            let repair = sandbox.mec(&format!("repair {paths}"));
            repair.exits(2).says("the folder above");
        }
        assert!(sandbox.tree("out") == before);
    });
}

#[test]
fn the_owner_can_read_a_repaired_fragment() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        sandbox.flip(&at("a"));
        let path = sandbox.path(at("a"));
        fs::set_permissions(&path, fs::Permissions::from_mode(0o000)).unwrap();
        sandbox.mec("repair out").exits(0);
        assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o600);
    });
}

#[test]
fn a_truncated_fragment_that_two_versions_share_is_never_overwritten() {
    let policy = "2 of (a, b, c, d)";
    let (sandbox, older) = encoded_in(V1, policy);
    let newer = [&older[..], b"one more line"].concat();
    let id = sandbox.encode_in(V1, "f", &newer, policy, "-o newer");
    sandbox.copy("newer/a/f.mec", &at("a"));
    sandbox.copy("newer/b/f.mec", &at("b"));
    sandbox.edit(&at("a"), cut_trailer);
    let mixed = sandbox.tree("out");
    sandbox.mec("repair out").exits(2);
    assert!(sandbox.tree("out") == mixed);
    sandbox
        .mec(&format!("repair out --id {}", blake3::hash(&older)))
        .exits(0);
    sandbox.decodes(&format!("out --id {id}"), &newer);
}

#[test]
fn a_renamed_fragment_in_another_nodes_folder_counts_as_missing() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        fs::rename(sandbox.path(at("b")), sandbox.path("out/a/other.mec")).unwrap();
        sandbox.mec("verify out").exits(1).says("out of place");
        sandbox.mec("repair out").exits(0);
        assert_eq!(sandbox.read(at("b")), sandbox.read("out/a/other.mec"));
    });
}

#[test]
fn what_a_change_of_policy_leaves_behind_is_a_leftover() {
    // In format 2, a version that the other nodes can rebuild is not replaced.
    for (format, unplugged) in [(V1, &["c", "d"][..]), (V2, &["c"])] {
        let (sandbox, data) = encoded_in(format, "2 of (a, b, c, d)");
        sandbox.copy_nodes("out", "unplugged", unplugged);
        sandbox.encode_in(format, "f", &data, "2 of (a, b, e)", "--force");
        sandbox.copy_nodes("unplugged", "out", unplugged);
        let whole = sandbox.tree("out");
        sandbox
            .mec("verify out")
            .exits(0)
            .says("out/c/f.mec is left over from another policy");
        sandbox.remove("out/e");
        sandbox.mec("repair out").exits(0);
        assert!(sandbox.tree("out") == whole);
    }
}
