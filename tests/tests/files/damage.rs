//! Damage costs only the stripes that it touches.

use monotone_tests::{STELLAR, sandbox};

use crate::support::{
    Files, STRIPE, TWO_OF_THREE, V1, at, cut_trailer, encoded_in, in_both_formats, record_offset,
};

#[test]
fn a_file_comes_back_when_every_fragment_has_flipped_bits() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    for stripe in 0..10 {
        sandbox.hurt(&at(["a", "b", "c"][stripe % 3]), stripe);
    }
    sandbox.decodes("out", &data).says("out/a/f.mec is damaged");
}

#[test]
fn only_the_bytes_before_a_lost_stripe_get_out() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    sandbox.hurt(&at("a"), 6);
    sandbox.hurt(&at("c"), 6);
    let piped = sandbox.mec("decode out -o -").exits(1);
    assert!(piped.bytes() == &data[..6 * STRIPE]);
    piped.says("stripe 6 is intact at b; adding a would be enough");

    sandbox.put("keep/back", "precious");
    sandbox.mec("decode out -o keep/back --force").exits(1);
    assert_eq!(
        Vec::from_iter(sandbox.tree("keep").into_values()),
        [b"precious"]
    );
}

#[test]
fn truncated_files_give_their_records_under_one_surviving_manifest() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    sandbox.edit(&at("a"), |bytes| {
        bytes.truncate(record_offset(bytes, 5) + 70)
    });
    sandbox.edit(&at("b"), cut_trailer);
    (0..5).for_each(|stripe| sandbox.hurt(&at("c"), stripe));
    sandbox.decodes("out", &data);
}

#[test]
fn a_file_without_header_trailer_or_name_still_gives_its_records() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    sandbox.remove("out/a");
    sandbox.edit(&at("b"), |bytes| {
        let (len, third) = (bytes.len(), record_offset(bytes, 2));
        bytes[..third].fill(0);
        cut_trailer(bytes);
        bytes.resize(len, 0xff);
    });
    sandbox.copy(&at("b"), "rescued");
    sandbox.decodes("rescued out/c --range 8192..", &data[8192..]);
    sandbox.decodes("out --range 8192..", &data[8192..]);
}

#[test]
fn the_first_or_last_bytes_of_every_fragment_may_be_hurt() {
    in_both_formats(|format| {
        let changes: [fn(&mut Vec<u8>); 8] = [
            |bytes| bytes.resize(5 << 20, 0),
            |bytes| bytes[0] ^= 1,
            |bytes| bytes[8] ^= 2,
            |bytes| *bytes.last_mut().unwrap() ^= 0x80,
            |bytes| bytes.truncate(bytes.len() - 50),
            |bytes| bytes.extend([0; 512]),
            |bytes| drop(bytes.drain(..30)),
            |bytes| drop(bytes.splice(..0, *b"\xef\xbb\xbf")),
        ];
        for change in changes {
            let (sandbox, data) = encoded_in(format, TWO_OF_THREE);
            let whole = sandbox.tree("out");
            ["a", "b", "c"]
                .iter()
                .for_each(|node| sandbox.edit(&at(node), change));
            sandbox.decodes("out", &data);
            sandbox.mec("verify out").exits(1);
            sandbox.mec("repair out").exits(0);
            assert!(sandbox.tree("out") == whole);
        }
    });
}

#[test]
fn bytes_lost_in_the_middle_cost_one_stripe() {
    let (sandbox, data) = encoded_in(V1, TWO_OF_THREE);
    for (node, stripe) in [("a", 2), ("b", 4), ("c", 7)] {
        sandbox.edit(&at(node), |bytes| {
            let offset = record_offset(bytes, stripe);
            bytes.drain(offset + 100..offset + 300);
        });
    }
    sandbox.decodes("out", &data);
}

#[test]
fn without_any_manifest_nothing_is_guessed() {
    let (sandbox, _) = encoded_in(V1, TWO_OF_THREE);
    for node in ["a", "b", "c"] {
        sandbox.edit(&at(node), cut_trailer);
    }
    let run = sandbox
        .mec("decode out -o -")
        .exits(1)
        .says("out/b/f.mec has lost its manifest");
    assert!(run.bytes().is_empty());
    sandbox.mec("verify out").exits(1);
    sandbox.mec("repair out").exits(1);
}

#[test]
fn empty_and_garbled_fragment_files_are_passed_over() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_in(format, STELLAR);
        sandbox.write(at("a1"), "");
        sandbox.write(at("b1"), "x");
        sandbox.edit(&at("c2"), |bytes| bytes.reverse());
        sandbox.decodes("out", &data);
    });
}

#[test]
fn a_fragment_file_inside_a_fragment_file_is_only_content() {
    in_both_formats(|format| {
        let (sandbox, _) = encoded_in(format, TWO_OF_THREE);
        let inner = sandbox.read(at("a"));
        sandbox.write("g", &inner);
        sandbox
            .run([
                "encode",
                "g",
                "--policy",
                "x or y",
                "-o",
                "outer",
                "--method",
                "kronecker",
                "--format",
                format,
            ])
            .exits(0);
        sandbox.edit("outer/x/g.mec", cut_trailer);
        assert_eq!(sandbox.decodes("outer", &inner).stderr(), "");
    });
}

#[test]
fn a_newer_format_is_named_as_such() {
    let sandbox = sandbox!();
    sandbox.write("future.mec", b"MEC-FRAG\x03\x00 and whatever may come");
    sandbox
        .mec("decode . -o -")
        .exits(1)
        .says("format version 3, which needs a newer release");
}
