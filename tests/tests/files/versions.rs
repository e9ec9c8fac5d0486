//! Which version a name stands for: the rules of `docs/versions.md`.

use monotone_tests::{Sandbox, sandbox};

use crate::support::{
    Files, THREE_SITES, TWO_OF_THREE, V1, V2, at, cut_trailer, encoded_in, in_both_formats,
};

const TWO_OF_FOUR: &str = "2 of (a, b, c, d)";
const FEATURES: usize = 14;
const GENERATION: std::ops::Range<usize> = 30..38;

/// `f` as "old" in `out`, and then as "new" in `next`, with both ids.
fn two_versions(formats: [&str; 2], policies: [&str; 2]) -> (Sandbox, String, String) {
    let sandbox = sandbox!();
    let old = sandbox.encode_in(formats[0], "f", b"old", policies[0], "");
    let new = sandbox.encode_in(formats[1], "f", b"new", policies[1], "-o next");
    (sandbox, old, new)
}

/// Leaves only the header of a file of format 2, changed and with a hash that fits.
fn rewrite_header(file: &mut Vec<u8>, change: impl FnOnce(&mut [u8])) {
    let len = u32::from_le_bytes(file[10..14].try_into().unwrap());
    file.truncate(len as usize - 32);
    change(file);
    file.extend(blake3::hash(file).as_bytes());
}

#[test]
fn drafts_count_once_one_has_its_name_or_is_given_as_a_path() {
    in_both_formats(|format| {
        let (sandbox, ..) = two_versions([format; 2], ["all of (a, b, c)"; 2]);
        for node in ["a", "b", "c"] {
            sandbox.copy(
                &format!("next/{node}/f.mec"),
                &format!("out/{node}/.1.mec-part"),
            );
        }
        sandbox.decodes("out", b"old");
        sandbox.decodes(
            "out/a/.1.mec-part out/b/.1.mec-part out/c/.1.mec-part",
            b"new",
        );
        sandbox.rename("out/a/.1.mec-part", &at("a"));
        sandbox.decodes("out", b"new");
    });
}

#[test]
fn two_folders_are_one_set_to_decode_and_either_may_lie() {
    let (sandbox, old, new) = two_versions([V2; 2], [TWO_OF_THREE; 2]);
    sandbox
        .refuses("decode out next -o back", 2)
        .says(&old)
        .says(&new);
}

#[test]
fn two_folders_are_two_sets_to_verify_and_repair() {
    in_both_formats(|format| {
        let (sandbox, ..) = two_versions([format; 2], [TWO_OF_THREE; 2]);
        sandbox.mec("verify out next").exits(0);
        let whole = sandbox.tree("");
        sandbox.remove("out/a");
        sandbox.mec("verify out next").exits(1);
        sandbox.mec("repair .").exits(0);
        assert!(sandbox.tree("") == whole);
    });
}

#[test]
fn format_1_in_another_folder_is_neither_earlier_nor_later() {
    for formats in [[V1, V1], [V1, V2], [V2, V1]] {
        let (sandbox, old, new) = two_versions(formats, [TWO_OF_THREE; 2]);
        sandbox
            .refuses("decode out next -o back", 2)
            .says(&old)
            .says(&new);
    }
}

#[test]
fn a_version_from_a_clock_that_ran_ahead_is_outranked() {
    let (sandbox, ..) = two_versions([V2; 2], [TWO_OF_THREE; 2]);
    let future = 1_u64 << 62;
    sandbox.edit(&at("c"), |file| {
        rewrite_header(file, |header| {
            header[GENERATION].copy_from_slice(&future.to_le_bytes())
        });
    });
    let ahead = sandbox.read(at("c"));
    sandbox.encode("f", b"latest", TWO_OF_THREE, "--force");
    assert_eq!(
        sandbox.read(at("a"))[GENERATION],
        (future + 1).to_le_bytes()
    );
    sandbox.write(at("c"), ahead);
    sandbox.decodes("out", b"latest");
}

#[test]
fn in_format_1_the_later_is_the_one_in_the_others_places() {
    let (sandbox, old, _) = two_versions([V1; 2], ["2 of (a, b, c, d, e)", TWO_OF_THREE]);
    sandbox.copy_nodes("next", "out", &["a", "b", "c"]);
    // The reverse history, with three restored disks, would look the same.
    sandbox.refuses("decode out -o back", 2);
    sandbox.decodes(&format!("out --id {old}"), b"old");
    sandbox.remove("out/e");
    sandbox.decodes("out", b"new");
}

#[test]
fn the_later_replaces_the_earlier_once_the_other_nodes_cannot_rebuild_that() {
    let (sandbox, old, new) = two_versions([V2; 2], [TWO_OF_FOUR; 2]);
    sandbox.copy_nodes("next", "out", &["a", "b"]);
    sandbox
        .refuses("decode out -o back", 2)
        .says(&old)
        .says(&new);
    sandbox.refuses("repair out", 2);

    sandbox.copy_nodes("next", "out", &["c"]);
    sandbox.decodes("out", b"new");
    let stale = sandbox.read(at("d"));
    sandbox.mec("repair out").exits(0);
    assert!(
        sandbox
            .tree("out/d")
            .into_values()
            .eq([sandbox.read("next/d/f.mec"), stale])
    );
}

#[test]
fn one_site_cannot_pass_off_a_version_of_its_own() {
    for forged in ["1 of (a)", "2 of (a, b, c)"] {
        let sandbox = sandbox!();
        sandbox.write("sites.toml", THREE_SITES);
        let id = sandbox.encode("f", b"true", TWO_OF_THREE, "--sites sites.toml");
        sandbox.encode("f", b"forged", forged, "-o A --force");
        sandbox.refuses("decode --sites sites.toml -o back", 2);
        sandbox.refuses("decode A B C -o back", 2);
        sandbox.decodes(&format!("--sites sites.toml --id {id}"), b"true");
        sandbox.remove("B/b");
        sandbox.refuses("decode --sites sites.toml -o back", 2);
    }
}

#[test]
fn two_nodes_at_one_site_do_not_second_each_other() {
    let sandbox = sandbox!();
    sandbox.write(
        "sites.toml",
        "c = 'C'\n[both]\npath = 'AB'\nnodes = ['a', 'b']",
    );
    sandbox.encode("f", b"old", TWO_OF_THREE, "--sites sites.toml");
    sandbox.encode("f", b"new", TWO_OF_THREE, "-o next");
    sandbox.copy_nodes("next", "AB", &["a", "b"]);
    sandbox.refuses("decode --sites sites.toml -o back", 2);
    sandbox.refuses("decode AB C -o back", 2);
}

#[test]
fn a_version_needs_no_second_where_the_earlier_lies_nowhere_else() {
    let (sandbox, ..) = two_versions([V2; 2], ["1 of (a)"; 2]);
    sandbox.copy(&at("a"), "next/a/spare.mec");
    sandbox.decodes("next", b"new");
}

/// Two encodings of one content, each of which has two of the four nodes.
fn one_id_twice(first_format: &str) -> (Sandbox, Vec<u8>) {
    let (sandbox, data) = encoded_in(first_format, TWO_OF_FOUR);
    sandbox.encode("f", &data, TWO_OF_FOUR, "-o next");
    sandbox.copy_nodes("next", "out", &["a", "b"]);
    (sandbox, data)
}

#[test]
fn versions_with_one_id_are_decoded() {
    in_both_formats(|format| {
        let (sandbox, data) = one_id_twice(format);
        sandbox.decodes("out", &data);
    });
}

#[test]
fn versions_with_one_id_are_repaired() {
    in_both_formats(|format| {
        let (sandbox, _) = one_id_twice(format);
        sandbox.mec("repair out").exits(0);
        sandbox.mec("verify out").exits(0);
    });
}

#[test]
fn a_lost_latest_version_fails_and_lists_the_older_by_date_and_id() {
    let (sandbox, old, _) = two_versions([V2; 2], [TWO_OF_FOUR, "2 of (a, b, e)"]);
    let listing = sandbox.mec("ls out --json").exits(0).json();
    let date = listing["files"][0]["date"].as_str().unwrap();
    sandbox.copy_nodes("next", "out", &["e"]);
    sandbox.remove("out/a");
    sandbox.remove("out/b");
    (sandbox.refuses("decode out --name f -o back", 1))
        .says("the newest version is lost")
        .says(&format!("{old}  f, 3 bytes, {date}"));
    sandbox.refuses("repair out", 1);
    sandbox.mec("verify out").exits(1);
    sandbox.decodes(&format!("out --id {old}"), b"old");
}

#[test]
fn losing_the_new_version_after_a_change_of_policy_never_gives_the_old() {
    for (format, code) in [(V1, 2), (V2, 1)] {
        let sandbox = sandbox!();
        sandbox.encode_in(format, "f", b"old", TWO_OF_FOUR, "");
        sandbox.encode_in(format, "f", b"new", "2 of (a, b, e)", "-o next");
        sandbox.copy_nodes("next", "out", &["e"]);
        sandbox.remove("out/a");
        sandbox.remove("out/b");
        sandbox.refuses("decode out --name f -o back", code);
        sandbox.refuses("repair out", 1);
    }
}

#[test]
fn a_repair_after_a_smaller_policy_restores_the_current_version() {
    in_both_formats(|format| {
        // Both orders, so that the order of the ids cannot decide.
        for (old, new) in [(b"one", b"two"), (b"two", b"one")] {
            let sandbox = sandbox!();
            sandbox.encode_in(format, "f", old, "2 of (a, b, c, d, e)", "");
            let unplugged = &["d"];
            sandbox.copy_nodes("out", "unplugged", unplugged);
            let id = sandbox.encode_in(format, "f", new, TWO_OF_THREE, "--force");
            sandbox.copy_nodes("unplugged", "out", unplugged);
            let whole = sandbox.tree("out");
            sandbox.remove("out/a");
            sandbox.mec("repair out").exits(0);
            sandbox.mec(&format!("verify out --id {id}")).exits(0);
            assert!(sandbox.tree("out") == whole);
        }
    });
}

#[test]
fn an_id_makes_an_older_version_current_and_sets_its_rivals_aside() {
    let (sandbox, old, new) = two_versions([V2; 2], [TWO_OF_FOUR; 2]);
    sandbox.copy_nodes("next", "out", &["a", "b"]);
    sandbox.mec(&format!("repair out --id {old}")).exits(0);
    sandbox.decodes("out", b"old");
    sandbox.mec("verify out").exits(0);
    let files = sandbox.tree("out").into_keys();
    assert_eq!(
        files
            .filter(|path| path.extension().unwrap() == "mec-old")
            .count(),
        2
    );
    sandbox.decodes(&format!("out --id {new}"), b"new");
}

#[test]
fn a_fragment_that_needs_a_newer_release_is_never_passed_over() {
    let (sandbox, old, _) = two_versions([V2; 2], [TWO_OF_THREE, "1 of (z)"]);
    sandbox.copy_nodes("next", "out", &["z"]);
    sandbox.edit(&at("z"), |file| {
        rewrite_header(file, |header| header[14] = 1)
    });
    sandbox
        .refuses("decode out -o back", 2)
        .says("newer release");
    sandbox.decodes(&format!("out --id {old}"), b"old");
}

#[test]
fn a_fragment_whose_version_cannot_be_read_is_never_passed_over() {
    for format in [V1, V2] {
        let (sandbox, old, _) = two_versions([format, V1], [TWO_OF_THREE, "1 of (z)"]);
        sandbox.copy_nodes("next", "out", &["z"]);
        sandbox.edit(&at("z"), cut_trailer);
        sandbox.refuses("decode out -o back", 2).says("out/z/f.mec");
        sandbox.decodes(&format!("out --id {old}"), b"old");
    }
}

#[test]
fn a_newer_format_under_any_file_name_keeps_an_older_version_from_counting() {
    let (sandbox, ..) = two_versions([V2; 2], [TWO_OF_FOUR; 2]);
    sandbox.encode("g", b"other", TWO_OF_FOUR, "");
    sandbox.copy("next/c/f.mec", "out/c/added.mec");
    sandbox.edit("out/c/added.mec", |file| {
        rewrite_header(file, |header| header[FEATURES] = 1)
    });
    sandbox.remove(&at("d"));
    sandbox
        .refuses("decode out --name f -o back", 2)
        .says("newer release");
    sandbox.refuses("repair out --name f", 2);
    sandbox.rename("out/c/added.mec", &at("d"));
    sandbox
        .try_encode(TWO_OF_THREE, "f -o out --force")
        .exits(2);
    sandbox.decodes("out --name g", b"other");
}

#[test]
fn a_name_finds_its_successor_under_any_file_name() {
    let (sandbox, ..) = two_versions([V2; 2], [TWO_OF_THREE; 2]);
    for node in ["a", "b", "c"] {
        sandbox.copy(
            &format!("next/{node}/f.mec"),
            &format!("out/{node}/latest.mec"),
        );
    }
    sandbox.decodes("out --name f", b"new");
}

#[test]
fn two_whole_versions_in_one_folder_are_not_intact() {
    let (sandbox, _, new) = two_versions([V2; 2], [TWO_OF_THREE, "2 of (x, y, z)"]);
    sandbox.copy_nodes("next", "out", &["x", "y", "z"]);
    sandbox.mec("verify out").exits(1).says("in doubt");
    sandbox.refuses("repair out", 2);
    sandbox.mec(&format!("repair out --id {new}")).exits(0);
    sandbox.mec("verify out").exits(0);
    sandbox.decodes("out", b"new");
}

#[test]
fn files_that_were_set_aside_second_nothing() {
    let (sandbox, old, _) = two_versions([V2; 2], [TWO_OF_THREE; 2]);
    sandbox.copy("next/a/f.mec", &at("a"));
    sandbox.copy("next/b/f.mec", "out/b/f.mec.00000000.mec-old");
    sandbox.refuses("decode out -o back", 2).says(&old);
}

#[test]
fn the_last_generation_is_refused_and_never_repeated() {
    let (sandbox, ..) = two_versions([V2; 2], [TWO_OF_THREE; 2]);
    sandbox.edit(&at("c"), |file| {
        rewrite_header(file, |header| header[GENERATION].fill(0xff))
    });
    (sandbox
        .try_encode(TWO_OF_THREE, "f -o out --force")
        .exits(2))
    .says("out/c/f.mec claims the last generation");
}

#[test]
fn drafts_of_format_1_do_not_outrank_format_2() {
    let (sandbox, ..) = two_versions([V1, V2], [TWO_OF_THREE; 2]);
    for node in ["b", "c"] {
        sandbox.rename(&at(node), &format!("out/{node}/.1.mec-part"));
    }
    sandbox.copy_nodes("next", "out", &["b", "c"]);
    sandbox.refuses("decode out -o back", 2);
}

#[test]
fn format_1_in_the_places_of_format_2_is_not_the_later() {
    let (sandbox, ..) = two_versions([V1, V2], ["2 of (a, b)", "2 of (a, c)"]);
    sandbox.copy_nodes("next", "out", &["c"]);
    sandbox.refuses("decode out -o back", 2);
}

#[test]
fn an_older_encoding_of_the_same_content_does_not_hide_a_lost_one() {
    let sandbox = sandbox!();
    sandbox.encode("f", b"same", "1 of (a)", "");
    sandbox.encode("f", b"same", "3 of (a, b, c)", "-o next");
    sandbox.copy_nodes("next", "out", &["b", "c"]);
    sandbox.decodes("out", b"same");
    sandbox.mec("verify out").exits(1);
}

#[test]
fn a_site_with_enough_nodes_of_its_own_makes_good_a_fragment_that_is_cut_short() {
    let (sandbox, data) = (sandbox!(), monotone_tests::random_bytes(1, 100_000));
    sandbox.write(
        "sites.toml",
        "c = 'C'\n[both]\npath = 'AB'\nnodes = ['a', 'b']",
    );
    sandbox.encode("f", &data, TWO_OF_THREE, "--sites sites.toml");
    sandbox.edit("C/c/f.mec", |file| file.truncate(20_000));
    sandbox.decodes("--sites sites.toml", &data);
    sandbox.mec("repair --sites sites.toml").exits(0);
    sandbox.decodes("AB/a C", &data);
}

#[test]
fn a_lone_seal_does_not_lend_its_id_to_files_that_are_cut_short() {
    let (sandbox, data) = (sandbox!(), monotone_tests::random_bytes(1, 100_000));
    sandbox.encode("f", &data, TWO_OF_THREE, "");
    sandbox.encode("f", b"evil", "1 of (a)", "-o evil");
    sandbox.copy("evil/a/f.mec", "out/a/f.mec-old");
    for node in ["b", "c"] {
        sandbox.edit(&at(node), |file| file.truncate(20_000));
    }
    sandbox.edit(&at("a"), |file| {
        let header_len = u32::from_le_bytes(file[10..14].try_into().unwrap()) as usize;
        let mut end = file.split_off(file.len() - 118 - header_len);
        end.truncate(header_len + 86);
        end[header_len + 22..][..32].copy_from_slice(blake3::hash(b"evil").as_bytes());
        end.extend(blake3::hash(&end).as_bytes());
        file.truncate(20_000);
        file.extend(end);
    });
    sandbox.refuses("decode out --name f -o back", 1);
}

#[test]
fn a_ruin_raises_a_doubt_only_in_its_own_folder_and_an_id_settles_it() {
    let (sandbox, _, new) = two_versions([V1, V2], ["2 of (x, y)", TWO_OF_THREE]);
    sandbox.edit(&at("x"), cut_trailer);
    sandbox.remove("out/y");
    sandbox.remove("next/a");
    sandbox.mec("repair .").exits(1);
    sandbox.mec("verify next").exits(0);

    sandbox.copy(&at("x"), "next/x/f.mec");
    sandbox.refuses("decode next -o back", 2);
    sandbox.mec(&format!("repair next --id {new}")).exits(0);
    sandbox.decodes("next", b"new");
}
