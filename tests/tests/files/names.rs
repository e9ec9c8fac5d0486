//! A name or an id gives that file or fails.

use monotone_tests::sandbox;

use crate::support::{Files, TWO_OF_THREE, V1, V2, at, encoded_in, in_both_formats};

#[test]
fn the_header_names_a_fragment_and_in_format_1_its_file_does() {
    for (format, name, other) in [(V1, "g", "f"), (V2, "f", "g")] {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        for node in ["a", "b", "c"] {
            sandbox.rename(&at(node), &format!("out/{node}/g.mec"));
        }
        sandbox.decodes(&format!("out --name {name}"), &data);
        sandbox.refuses(&format!("decode out --name {other} -o back"), 1);
    }
}

#[test]
fn the_drafts_of_another_file_never_answer_to_a_name() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "photo", b"photo", TWO_OF_THREE, "-o killed");
        for node in ["a", "b", "c"] {
            let draft = format!("out/{node}/.000000000000000{node}.mec-part");
            sandbox.copy(&format!("killed/{node}/photo.mec"), &draft);
        }
        sandbox.decodes("out --name f", &data);
        sandbox.refuses("decode out --name absent -o back", 1);
        sandbox.remove(&at("a"));
        sandbox.remove(&at("b"));
        sandbox.refuses("decode out --name f -o back", 1);
        sandbox.refuses("decode out -o back", 1);
    });
}

#[test]
fn several_names_need_a_choice_even_if_one_is_lost_and_are_repaired_apart() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        let lost = sandbox.encode_in(format, "g", b"other", TWO_OF_THREE, "");
        sandbox.remove("out/a/g.mec");
        sandbox.remove("out/b/g.mec");
        (sandbox.refuses("decode out -o back", 2))
            .says(&lost)
            .says(&blake3::hash(&data).to_string());
        sandbox.decodes("out --name f", &data);
        sandbox.refuses("decode out --name g -o back", 1);

        let expected = sandbox.tree("out");
        sandbox.remove(&at("c"));
        sandbox.mec("repair out").exits(1);
        assert!(sandbox.tree("out") == expected);
    });
}

#[test]
fn a_name_is_not_intact_because_another_has_its_content() {
    // In format 1 the two have the same fragments, so one restores the other.
    for (format, code) in [(V1, 0), (V2, 1)] {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "twin", &data, TWO_OF_THREE, "");
        sandbox.decodes("out", &data);
        sandbox.remove("out/a/twin.mec");
        sandbox.remove("out/b/twin.mec");
        sandbox.mec("verify out").exits(1);
        sandbox.mec("repair out").exits(code);
        sandbox.mec("verify out").exits(code);
        sandbox.mec("decode out --name twin -o back").exits(code);
    }
}

#[test]
fn twelve_digits_of_an_id_choose_a_file() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        let id = sandbox.encode_in(format, "g", b"other", TWO_OF_THREE, "");
        for digits in [12, 13, 63] {
            (sandbox.decodes(&format!("out --id {}", &id[..digits]), b"other")).says(&id);
        }
        sandbox.refuses(&format!("decode out -o back --id {}", &id[..11]), 2);
        let wrong = if &id[12..13] == "0" { 1 } else { 0 };
        sandbox.refuses(&format!("decode out -o back --id {}{wrong}", &id[..12]), 1);

        sandbox.remove("out/a");
        sandbox
            .mec(&format!("repair out --id {}", &id[..12]))
            .exits(0);
        sandbox
            .mec(&format!("verify out --id {}", &id[..12]))
            .exits(0);
        assert!(!sandbox.path(at("a")).exists());
    });
}

#[test]
fn fragments_in_a_trash_folder_count_only_if_it_is_named() {
    in_both_formats(|format| {
        let sandbox = sandbox!();
        sandbox.encode_in(format, "f", b"kept", TWO_OF_THREE, "");
        for trash in [
            ".Trash-1000/files",
            ".Trashes/501",
            "$RECYCLE.BIN/S-1",
            "#recycle",
        ] {
            let folder = format!("out/{trash}");
            std::fs::create_dir_all(sandbox.path(&folder)).unwrap();
            sandbox.encode_in(
                format,
                "f",
                b"binned",
                TWO_OF_THREE,
                &format!("-o {folder}"),
            );
            assert_eq!(sandbox.decodes("out", b"kept").stderr(), "");
            assert_eq!(sandbox.mec("ls out").exits(0).stdout().lines().count(), 1);
            sandbox.decodes(&folder, b"binned");
        }
        sandbox.copy(&at("a"), "out/.Trash/a/f.mec");
        sandbox.remove("out/a");
        sandbox.mec("verify out").exits(1);
    });
}
