//! `mec decode --salvage`.

use crate::support::{Files, LONG_STRIPE, V2, at, encoded_long, in_both_formats};

#[test]
fn holes_are_zeros_and_are_listed() {
    in_both_formats(|format| {
        let (sandbox, mut data) = encoded_long(format);
        for stripe in [0, 2, 3] {
            sandbox.wipe(&at("a"), stripe);
            sandbox.wipe(&at("b"), stripe);
            data[stripe * LONG_STRIPE..][..LONG_STRIPE].fill(0);
        }
        sandbox.wipe(&at("c"), 4);
        sandbox.refuses("decode out -o back", 1).says("--salvage");
        let run = sandbox.mec("decode out --salvage -o back").exits(1);
        run.says(":\n  0..131072\n  262144..524288\n");
        assert!(sandbox.read("back") == data);
        assert!(sandbox.mec("decode out --salvage -o -").exits(1).bytes() == data);
    });
}

#[test]
fn a_lost_last_stripe_keeps_the_length() {
    in_both_formats(|format| {
        let (sandbox, mut data) = encoded_long(format);
        sandbox.wipe(&at("a"), 5);
        sandbox.wipe(&at("b"), 5);
        data[5 * LONG_STRIPE..].fill(0);
        let run = sandbox.mec("decode out --salvage -o -").exits(1);
        assert!(run.says(&format!("655360..{}", data.len())).bytes() == data);
    });
}

#[test]
fn a_file_whose_end_is_gone_everywhere_gives_its_start() {
    let (sandbox, data) = encoded_long(V2);
    for node in ["a", "b", "c"] {
        sandbox.edit(&at(node), |bytes| bytes.truncate(bytes.len() * 7 / 12));
    }
    sandbox.refuses("decode out -o back", 1);
    let run = sandbox.mec("decode out --salvage -o back").exits(1);
    run.says("the end is lost");
    let back = sandbox.read("back");
    let (start, rest) = back.split_at(3 * LONG_STRIPE);
    assert!(data.starts_with(start) && rest.iter().all(|&byte| byte == 0));
}

#[test]
fn a_file_that_is_whole_is_no_failure() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_long(format);
        assert_eq!(sandbox.decodes("out --salvage", &data).stderr(), "");
        sandbox.remove("out/a");
        sandbox.decodes("out --salvage", &data);
    });
}

#[test]
fn a_total_loss_leaves_the_output_alone() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_long(format);
        sandbox.write("back", "precious");
        sandbox.refuses("decode out/c --salvage -o back --force", 1);
    });
}
