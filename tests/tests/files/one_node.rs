//! `mec repair --node`.

use monotone_tests::STELLAR;

use crate::support::{Files, TWO_OF_THREE, at, encoded_in, in_both_formats};

#[test]
fn a_node_is_rebuilt_from_its_group_alone() {
    in_both_formats(|format| {
        for are_gone in [false, true] {
            let (sandbox, _) = encoded_in(format, STELLAR);
            let wanted = sandbox.read(at("d2"));
            for path in sandbox
                .tree("out")
                .keys()
                .map(|path| path.to_str().unwrap())
            {
                match (path.starts_with('d'), are_gone) {
                    (true, _) => {}
                    (false, true) => sandbox.remove(&format!("out/{path}")),
                    (false, false) => sandbox.edit(&format!("out/{path}"), |bytes| bytes.fill(0)),
                }
            }
            let expected = sandbox.tree("out");
            sandbox.remove("out/d2");
            sandbox.mec("repair out --node d2").exits(0);
            assert!(sandbox.read(at("d2")) == wanted && sandbox.tree("out") == expected);
        }
    });
}

#[test]
fn a_node_whose_group_is_gone_is_rebuilt_from_the_rest() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, STELLAR);
        sandbox.remove("out/d1");
        sandbox.remove("out/d3");
        let expected = sandbox.tree("out");
        sandbox.remove("out/d2");
        sandbox.mec("repair out --node d2").exits(0);
        assert!(sandbox.tree("out") == expected);
    });
}

#[test]
fn under_a_flat_policy_only_that_node_is_written_for_every_file() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, "2 of (a, b, c, d, e)");
        sandbox.encode_in(format, "g", b"other", TWO_OF_THREE, "");
        sandbox.encode_in(format, "h", b"elsewhere", "x and y", "");
        sandbox.remove("out/d");
        sandbox.flip(&at("e"));
        let expected = sandbox.tree("out");
        sandbox.flip(&at("a"));
        sandbox.remove("out/a/g.mec");
        sandbox.mec("repair out --node a").exits(0);
        assert!(sandbox.tree("out") == expected);
    });
}

#[test]
fn a_node_that_is_unknown_or_beyond_repair_is_a_failure() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        sandbox.remove("out/a");
        sandbox.refuses("repair out --node z", 2).says("a, b and c");
        sandbox.remove("out/b");
        sandbox.refuses("repair out --node a", 1);
    });
}
