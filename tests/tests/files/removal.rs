//! `mec rm`.

use monotone_tests::sandbox;

use crate::support::{Files, THREE_SITES, TWO_OF_THREE, at, encoded, encoded_in, in_both_formats};

#[test]
fn every_version_goes_and_other_names_and_copies_stay() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
        sandbox.encode_in(format, "twin", &data, TWO_OF_THREE, "");
        sandbox.encode_in(format, "f.txt", b"other", TWO_OF_THREE, "");
        sandbox.copy(&at("a"), "out/a/spare");
        sandbox.copy_nodes("out", "out/2025", &["a", "b"]);
        let mut expected = sandbox.tree("out");
        for path in ["a/f.mec", "b/f.mec", "c/f.mec"] {
            expected.remove(std::path::Path::new(path));
        }
        sandbox.encode_in(format, "f", b"rival", "1 of (z)", "-o next");
        sandbox.copy_nodes("next", "out", &["z"]);

        let run = sandbox
            .mec("rm out --name f")
            .exits(0)
            .says("kept out/2025/a/f.mec");
        assert_eq!(run.stdout(), "f: deleted 4 fragment files\n");
        assert!(sandbox.tree("out") == expected);
    });
}

#[test]
fn nothing_goes_without_a_name_that_is_stored() {
    let (sandbox, _) = encoded(TWO_OF_THREE);
    sandbox.refuses("rm out", 2).says("--name");
    sandbox.refuses("rm out --name typo", 1).says("typo");
    sandbox.refuses("rm out/a/f.mec --name f", 2);
    sandbox
        .refuses("rm . --name f", 2)
        .says("nothing was deleted");
}

#[test]
fn sites_lose_a_file_unless_those_out_of_reach_could_rebuild_it() {
    in_both_formats(|format| {
        let sandbox = sandbox!();
        sandbox.write("all.toml", THREE_SITES);
        sandbox.write("one.toml", "a = 'A'");
        sandbox.write("two.toml", "a = 'A'\nb = 'B'");
        sandbox.encode_in(format, "f", b"data", TWO_OF_THREE, "--sites all.toml");
        (sandbox.refuses("rm --sites one.toml --name f", 3))
            .says("could still be rebuilt from b and c");

        let left = || ["A", "B", "C"].map(|site| sandbox.tree(site).len());
        (sandbox.mec("rm --sites two.toml --name f").exits(0)).says("may remain at c");
        assert_eq!(left(), [0, 0, 1]);
        sandbox.mec("rm --sites all.toml --name f").exits(0);
        assert_eq!(left(), [0, 0, 0]);
    });
}
