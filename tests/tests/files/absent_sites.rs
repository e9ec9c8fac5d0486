//! `mec encode --allow-missing`, with folders.

use std::fs;

use monotone_tests::{Sandbox, sandbox};

use crate::support::{Files, THREE_SITES, TWO_OF_THREE};

fn mounted(sites: &[&str]) -> Sandbox {
    let sandbox = sandbox!();
    sandbox.write("sites.toml", THREE_SITES);
    sandbox.write("f", "data");
    for site in sites {
        fs::create_dir(sandbox.path(site)).unwrap();
    }
    sandbox
}

#[test]
fn a_missing_folder_is_named_and_left_to_a_repair() {
    let sandbox = mounted(&["A", "C"]);
    let args = "f --sites sites.toml --allow-missing";
    (sandbox
        .try_encode(TWO_OF_THREE, &format!("{args} --format 1"))
        .exits(2))
    .says("format 1 needs every site");
    sandbox
        .try_encode(TWO_OF_THREE, args)
        .exits(0)
        .says("missing at b,");
    assert!(!sandbox.path("B").exists());
    sandbox.decodes("--sites sites.toml", b"data");
    sandbox.mec("verify --sites sites.toml").exits(1);

    fs::create_dir(sandbox.path("B")).unwrap();
    sandbox.mec("repair --sites sites.toml").exits(0);
    sandbox.mec("verify --sites sites.toml").exits(0);
    sandbox.decodes("A B", b"data");
}

#[test]
fn a_site_that_cannot_be_written_is_left_out_only_on_request() {
    let sandbox = mounted(&["A", "B", "C"]);
    sandbox.write("B/b", "in the way of the node's folder");
    sandbox
        .try_encode(TWO_OF_THREE, "f --sites sites.toml")
        .exits(3);
    assert!(sandbox.tree("A").is_empty());
    let run = sandbox.try_encode(TWO_OF_THREE, "f --sites sites.toml --allow-missing");
    run.exits(0).says("missing at b,");
    sandbox.decodes("A C", b"data");
}

#[test]
fn nothing_is_stored_if_the_rest_do_not_satisfy_the_policy() {
    for (sites, policy) in [(&["A"][..], TWO_OF_THREE), (&["B", "C"], "a and (b or c)")] {
        let sandbox = mounted(sites);
        let run = sandbox.try_encode(policy, "f --sites sites.toml --allow-missing");
        run.exits(3).says("nothing was stored");
        assert_eq!(sandbox.tree("").len(), 2);
    }
}
