//! Format 2 outlasts damage that is spread over every fragment.

use std::fs;

use fastrand::Rng;
use monotone_tests::{random_bytes, sandbox};

use crate::support::{
    Files, LONG_STRIPE, TWO_OF_THREE, at, cut_trailer, encoded_long, in_both_formats,
};

const SECTOR: usize = 4096;
const MIB: usize = 1 << 20;
const FOUR_OF_SIX: &str = "4 of (a, b, c, d, e, f)";

/// Damages every fragment, given with its index. The file must come back, and so must they.
fn outlasts(policy: &str, len: usize, mut damage: impl FnMut(usize, &mut Vec<u8>)) {
    eprintln!("{len} bytes under {policy}:");
    let (sandbox, data) = (sandbox!(), random_bytes(len as u64, len));
    sandbox.write("f", &data);
    sandbox.try_encode(policy, "f -o out").exits(0);
    let whole = sandbox.tree("out");
    for (index, (path, bytes)) in whole.iter().enumerate() {
        let mut bytes = bytes.clone();
        damage(index, &mut bytes);
        fs::write(sandbox.path("out").join(path), bytes).unwrap();
    }
    sandbox.decodes("out", &data);
    sandbox.mec("verify out").exits(1);
    sandbox.mec("repair out").exits(0);
    assert!(sandbox.tree("out") == whole);
}

/// Zeroes the sector that `choose` picks, by the fragment's index, in each run of 32.
fn outlasts_one_sector_in_32(mut choose: impl FnMut(usize) -> usize) {
    for policy in [TWO_OF_THREE, FOUR_OF_SIX] {
        for len in [300_000, MIB + 1, 2 * MIB + 5000, 3 * MIB] {
            outlasts(policy, len, |index, bytes| {
                for run in bytes.chunks_mut(32 * SECTOR) {
                    if let Some(sector) = run.chunks_mut(SECTOR).nth(choose(index)) {
                        sector.fill(0);
                    }
                }
            });
        }
    }
}

#[test]
fn the_same_sectors_are_zeroed_in_every_fragment() {
    outlasts_one_sector_in_32(|_| 0);
    outlasts_one_sector_in_32(|_| 3);
}

#[test]
fn staggered_sectors_are_zeroed() {
    outlasts_one_sector_in_32(|index| 5 * index);
}

#[test]
fn random_sectors_are_zeroed() {
    let mut rng = Rng::with_seed(1);
    outlasts_one_sector_in_32(|_| rng.usize(..32));
}

#[test]
fn the_last_sectors_are_zeroed_after_a_very_short_last_stripe() {
    for policy in [TWO_OF_THREE, FOUR_OF_SIX] {
        for from_end in 0..3 {
            outlasts(policy, MIB + 1, |_, bytes| {
                let sectors = bytes.chunks_mut(SECTOR).rev();
                sectors
                    .skip(from_end)
                    .step_by(32)
                    .for_each(|sector| sector.fill(0));
            });
        }
    }
}

#[test]
fn small_faults_lie_far_apart_in_one_stripe_of_two_fragments() {
    outlasts(TWO_OF_THREE, 2 * MIB, |index, bytes| {
        if let Some(&offset) = [600_000, 900_000].get(index) {
            bytes[offset..][..8].copy_from_slice(b"XXXXXXXX");
        }
    });
}

#[test]
fn every_trailer_is_gone_or_damaged() {
    for len in [0, 5000, 2 * MIB, 2 * MIB + 1] {
        outlasts(TWO_OF_THREE, len, |_, bytes| cut_trailer(bytes));
    }
    outlasts(TWO_OF_THREE, 4 * MIB, |_, bytes| {
        bytes.truncate(bytes.len() - 200)
    });
    outlasts(TWO_OF_THREE, 4 * MIB, |index, bytes| {
        let offset = bytes.len() - 200 - 150 * index;
        bytes[offset] ^= 1;
    });
}

#[test]
fn bytes_are_dropped_and_inserted_at_several_places_in_every_fragment() {
    let mut rng = Rng::with_seed(2);
    for policy in [TWO_OF_THREE, FOUR_OF_SIX] {
        for longest in [1, 700, 6000] {
            outlasts(policy, 3 * MIB + 12_345, |_, bytes| {
                for turn in 0..6 {
                    let (at, len) = (rng.usize(..bytes.len() - longest), rng.usize(1..=longest));
                    if turn % 2 == 0 {
                        bytes.drain(at..at + len);
                    } else {
                        bytes.splice(at..at, random_bytes(turn, len));
                    }
                }
            });
        }
    }
}

#[test]
fn a_stripe_that_is_lost_stops_a_decode_and_no_range_beside_it() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_long(format);
        sandbox.wipe(&at("a"), 3);
        sandbox.wipe(&at("c"), 3);
        let piped = sandbox.mec("decode out -o -").exits(1).says("stripe 3");
        assert!(piped.bytes() == &data[..3 * LONG_STRIPE]);
        let after = 4 * LONG_STRIPE;
        sandbox.decodes(&format!("out --range {after}.."), &data[after..]);
        let report = sandbox.mec("verify out --json").exits(1).json();
        assert_eq!(
            report["files"][0]["lost_stripes"],
            serde_json::json!([[3, 3]])
        );
        sandbox.refuses("repair out", 1);
    });
}

#[test]
fn damage_is_reported_by_stripe_and_made_up_for_by_a_damaged_copy() {
    in_both_formats(|format| {
        let (sandbox, data) = encoded_long(format);
        sandbox.remove("out/c");
        sandbox.copy(&at("a"), "spare");
        for stripe in [1, 2, 4] {
            sandbox.wipe(&at("a"), stripe);
        }
        sandbox.wipe("spare", 5);
        let report = sandbox.mec("verify out").exits(1).stdout();
        assert!(report.contains("a: damaged in stripes 1-2, 4"), "{report}");
        sandbox.decodes("out spare", &data);
    });
}
