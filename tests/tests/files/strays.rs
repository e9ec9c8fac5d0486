//! Fragments that are renamed, duplicated or left over.

use std::fs;

use monotone_tests::{random_bytes, sandbox};

use crate::support::{
    Files, STRIPE, TWO_OF_THREE, V1, at, cut_trailer, encoded_in, in_both_formats,
};

#[test]
fn names_do_not_matter_and_duplicates_do_not_count_twice() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.copy(&at("c"), "heap/one");
        sandbox.copy(&at("c"), "heap/a/f.mec");
        sandbox.write("heap/notes.txt", "nothing to do with it");
        sandbox
            .mec("decode heap -o -")
            .exits(1)
            .says("found c; adding a would be enough");
        sandbox.copy(&at("b"), "heap/deep/down/two.jpg");
        assert_eq!(sandbox.decodes("heap", &data).stderr(), "");
    });
}

#[test]
fn two_damaged_copies_of_one_fragment_make_a_whole() {
    let (sandbox, data) = encoded_in(V1, "a and b");
    sandbox.copy(&at("a"), "out/spare");
    sandbox.hurt(&at("a"), 1);
    sandbox.hurt("out/spare", 2);
    sandbox.decodes("out", &data);
}

#[test]
fn leftovers_of_another_file_version_or_policy_are_named_and_ignored() {
    in_both_formats(|format| {
        let (sandbox, data) = (sandbox!(), random_bytes(1, 10 * STRIPE - 77));
        let mut older = data.clone();
        older[5 * STRIPE] ^= 1;
        let older_id = sandbox.encode_in(format, "f", &older, TWO_OF_THREE, "-o older");
        sandbox.encode_in(format, "f", &data, "3 of (a, b, c, d)", "-o policy");
        sandbox.encode_in(format, "f", &data, TWO_OF_THREE, "");
        sandbox.encode_in(format, "g", b"another file", TWO_OF_THREE, "-o other");
        sandbox.copy("older/a/f.mec", &at("a"));
        sandbox.copy("policy/d/f.mec", &at("d"));
        let choice = if format == V1 {
            // The fragment at `a` may be what is left of a later version.
            sandbox.refuses("decode out -o back", 2).says(&older_id);
            format!("--id {}", blake3::hash(&data))
        } else {
            (sandbox.decodes("out", &data))
                .says(&format!("out/a/f.mec is left over from file {older_id}"))
                .says("out/d/f.mec is left over from another policy");
            "--name f".to_owned()
        };

        sandbox.copy("other/b/g.mec", "out/b/g.mec");
        sandbox.mec("decode out -o -").exits(2).says("--name");
        sandbox.decodes(&format!("out {choice}"), &data);
    });
}

#[test]
fn an_older_fragment_without_its_trailer_poisons_nothing() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    let mut older = data.clone();
    older[5 * STRIPE] ^= 1;
    sandbox.encode_in(V1, "f", &older, TWO_OF_THREE, "-o older");
    sandbox.copy("older/a/f.mec", &at("a"));
    sandbox.edit(&at("a"), cut_trailer);
    sandbox.decodes("out", &data);
    sandbox.remove("out/c");
    let short = sandbox.mec("decode out -o -").exits(1).says("stripe 5");
    assert!(short.bytes() == &data[..5 * STRIPE]);
}

#[test]
fn two_files_that_can_be_rebuilt_need_an_id() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    let (id, other) = (blake3::hash(&data).to_string(), random_bytes(9, 9000));
    let other_id = sandbox.encode_in(V1, "g", &other, TWO_OF_THREE, "");
    sandbox
        .mec("decode out -o back")
        .exits(2)
        .says(&id)
        .says(&other_id)
        .says("--id");
    assert!(!sandbox.path("back").exists());
    assert_eq!(
        sandbox.decodes(&format!("out --id {id}"), &data).stderr(),
        ""
    );
    sandbox.decodes(&format!("out --id {}", other_id.to_uppercase()), &other);
    sandbox.decodes("out --name g", &other);
    sandbox
        .mec("decode out --name typo -o -")
        .exits(1)
        .says("typo");
    sandbox
        .mec(&format!("decode out -o - --id {}", "0".repeat(64)))
        .exits(1)
        .says("no fragment of file 000");
    sandbox
        .mec("decode out -o - --id 12ab")
        .exits(2)
        .says("64 hexadecimal digits");

    sandbox.hurt("out/a/g.mec", 1);
    sandbox.hurt("out/b/g.mec", 1);
    sandbox.mec("decode out -o -").exits(2).says(&other_id);
    sandbox.decodes("out --name f", &data);
}

#[test]
fn one_file_under_two_policies_is_pieced_together_from_both() {
    let (sandbox, data) = encoded_in(V1, "a and b");
    sandbox
        .run([
            "encode",
            "f",
            "--policy",
            "x and y",
            "--format",
            V1,
            "--stripe-size",
            "8K",
            "-o",
            "out",
        ])
        .exits(0);
    sandbox.hurt(&at("a"), 1);
    sandbox.hurt(&at("x"), 2);
    sandbox.hurt(&at("b"), 9);
    sandbox.decodes("out", &data);
}

#[test]
fn a_replacement_that_was_killed_between_two_renames_can_be_rebuilt() {
    in_both_formats(|format| {
        let policy = "3 of (a, b, c, d)";
        let (sandbox, _) = encoded_in(format, policy);
        let newer = random_bytes(5, 20_000);
        sandbox.encode_in(format, "f", &newer, policy, "-o newer");
        for (node, name) in [
            ("a", "f.mec"),
            ("b", "f.mec"),
            ("c", ".1.mec-part"),
            ("d", ".2.mec-part"),
        ] {
            sandbox.copy(
                &format!("newer/{node}/f.mec"),
                &format!("out/{node}/{name}"),
            );
        }
        sandbox.decodes("out", &newer);
        sandbox
            .mec("verify out")
            .exits(1)
            .says(".1.mec-part is from a job that has not finished");
        sandbox.mec("repair out").exits(0);
        assert_eq!(
            fs::read(sandbox.path(at("d"))).unwrap(),
            sandbox.read("newer/d/f.mec")
        );
    });
}

#[test]
fn a_replacement_that_was_killed_before_any_rename_does_not_count() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "f", b"newer", TWO_OF_THREE, "-o newer");
        for node in ["a", "b", "c"] {
            sandbox.copy(
                &format!("newer/{node}/f.mec"),
                &format!("out/{node}/.1.mec-part"),
            );
        }
        sandbox.decodes("out", &data);
        sandbox.mec("verify out").exits(0);
    });
}
