//! The bytes are those of other libraries, of every backend, and of every release.

use std::fmt::Write;

use fastrand::Rng;
use mec::Coder;
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::support::{flat, layout, random_bytes, random_layout, stellar};

/// The data padded with zeros and cut into `count` shards.
fn shards(data: &[u8], count: usize, shard_len: usize) -> Vec<Vec<u8>> {
    let mut padded = data.to_vec();
    padded.resize(count * shard_len, 0);
    padded.chunks(shard_len).map(<[u8]>::to_vec).collect()
}

#[test]
fn flat_layouts_give_the_shards_of_reed_solomon_erasure() {
    let rng = &mut Rng::with_seed(1);
    for (threshold, total) in [
        (1, 3),
        (2, 3),
        (5, 7),
        (10, 14),
        (6, 21),
        (34, 100),
        (20, 256),
    ] {
        let peer = ReedSolomon::new(threshold, total - threshold).unwrap();
        for len in [
            1,
            threshold,
            threshold + 1,
            63 * threshold,
            65 * threshold - 1,
            4099,
        ] {
            let data = random_bytes(rng, len);
            let mut expected = shards(&data, total, len.div_ceil(threshold));
            peer.encode(&mut expected).unwrap();
            assert!(
                mec::encode(&flat(threshold, total), &data) == expected,
                "{threshold} of {total}, {len} bytes"
            );
        }
    }
}

#[test]
fn wide_layouts_give_the_shards_of_reed_solomon_simd() {
    let rng = &mut Rng::with_seed(2);
    for (threshold, total, len) in [(100, 257, 1), (256, 257, 256 * 64), (334, 1000, 50_000)] {
        let data = random_bytes(rng, len);
        let mut expected = shards(
            &data,
            threshold,
            len.div_ceil(threshold).next_multiple_of(2),
        );
        expected
            .extend(reed_solomon_simd::encode(threshold, total - threshold, &expected).unwrap());
        assert!(
            mec::encode(&flat(threshold, total), &data) == expected,
            "{threshold} of {total}"
        );
    }
}

#[test]
fn every_backend_gives_the_same_fragments() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (layout, data) = (random_layout(rng, 8), random_bytes(rng, 5000));
        let expected = mec::encode(&layout, &data);
        for backend in mec::backend::available() {
            let mut coder = Coder::with_backend(&layout, backend.clone());
            assert_eq!(coder.backend_name(), backend.name());
            assert!(
                coder.encode(&data) == expected,
                "{backend:?} under {layout}"
            );
        }
    }
}

#[test]
fn gates_without_arithmetic_cut_and_copy_at_any_size() {
    let data = random_bytes(&mut Rng::with_seed(3), 200_000);
    assert!(mec::encode(&flat(100_000, 100_000), &data).concat() == data);
    assert!(mec::encode(&flat(1, 70_000), b"copy") == vec![b"copy"; 70_000]);
    assert_eq!(
        mec::encode(&layout("all of (a: 2, b, a)"), b"abcdefg"),
        [&b"abcdg\0"[..], b"ef"]
    );
}

/// Stored data depends on every byte of this snapshot. It must never change.
#[test]
fn stored_forms_and_fragments_are_frozen() {
    let hex = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
    };
    let data = Vec::from_iter(1..=37);
    let mut text = String::new();
    let layouts = [
        "2 of (a, b: 2, 1 of (a, c))",
        "2 of (2 of (a, b, c), 3 of (d, e, f, g), h)",
        "2 of (4 of (a: 3, b: 2), 5 of (c: 4, d: 2), 16 of (e: 15, f: 2): 2)",
        "2 of (a, b, 16 of (c: 15, d: 2))",
        "2 of (a, b, 17 of (c: 15, d: 3))",
        "3 of (a: 2, b: 250, 3 of (c: 2, d: 2): 5)",
    ];
    for layout in layouts.map(layout).into_iter().chain([stellar()]) {
        writeln!(text, "{layout}\n  stored as {}", hex(&layout.to_bytes())).unwrap();
        for (node, fragment) in layout.nodes().iter().zip(mec::encode(&layout, &data)) {
            let end = &fragment[fragment.len().saturating_sub(40)..];
            writeln!(
                text,
                "  {node}: {} bytes, ending {}",
                fragment.len(),
                hex(end)
            )
            .unwrap();
        }
    }
    insta::assert_snapshot!(text);
}
