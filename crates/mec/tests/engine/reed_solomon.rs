//! `ReedSolomon` against the libraries that it replaces.

use fastrand::Rng;
use mec::{ReedSolomon, ShardError};
use reed_solomon_erasure::{galois_8, galois_16};

use crate::support::{flat, random_bytes};

type Shards = Vec<Vec<u8>>;

fn random_shards(rng: &mut Rng, count: usize, len: usize) -> Shards {
    (0..count).map(|_| random_bytes(rng, len)).collect()
}

/// The shards, less `count` of them.
fn lose(rng: &mut Rng, shards: &[Vec<u8>], count: usize) -> Vec<Option<Vec<u8>>> {
    let mut kept: Vec<_> = shards.iter().cloned().map(Some).collect();
    for index in rng.choose_multiple(0..shards.len(), count) {
        kept[index] = None;
    }
    kept
}

fn erasure_shards(data: &[Vec<u8>], parity: usize) -> Shards {
    let mut shards = data.to_vec();
    shards.resize(data.len() + parity, vec![0; data[0].len()]);
    let peer = galois_8::ReedSolomon::new(data.len(), parity).unwrap();
    peer.encode(&mut shards).unwrap();
    shards
}

fn simd_shards(data: &[Vec<u8>], parity: usize) -> Shards {
    let recovery = reed_solomon_simd::encode(data.len(), parity, data).unwrap();
    [data, &recovery].concat()
}

/// Every method gives the bytes of `peer`, which extends data shards to all shards.
fn agrees_with(rng: &mut Rng, code: &ReedSolomon, len: usize, peer: impl Fn(&[Vec<u8>]) -> Shards) {
    let (data, parity) = (code.data_shard_count(), code.parity_shard_count());
    let (total, case) = (code.total_shard_count(), format!("{code:?}, {len} bytes"));
    let mut shards = random_shards(rng, total, len);
    let expected = peer(&shards[..data]);
    code.encode(&mut shards).unwrap();
    assert!(shards == expected, "{case}");

    if data <= 40 {
        let mut streamed = random_shards(rng, parity, len);
        for index in [0].into_iter().chain((1..data).rev()) {
            code.encode_single_sep(index, &shards[index], &mut streamed)
                .unwrap();
        }
        assert!(streamed == expected[data..], "{case}");
    }

    assert_eq!(code.verify(&shards), Ok(true), "{case}");
    let (shard, byte) = (rng.usize(..total), rng.usize(..len));
    shards[shard][byte] ^= 1;
    assert_eq!(code.verify(&shards), Ok(false), "{case}");
    shards[shard][byte] ^= 1;

    for count in [0, 1, rng.usize(..=parity), parity] {
        let kept = lose(rng, &expected, count);
        let holds = |rebuilt: &[Option<Vec<u8>>], is_wanted: &dyn Fn(usize) -> bool| {
            let due = |at: usize| (kept[at].is_some() || is_wanted(at)).then_some(&expected[at]);
            (0..total).all(|at| rebuilt[at].as_ref() == due(at))
        };
        let (mut all, mut only_data, mut some) = (kept.clone(), kept.clone(), kept.clone());
        let wanted = rng.choose_multiple(0..total, total / 2);
        code.reconstruct(&mut all).unwrap();
        code.reconstruct_data(&mut only_data).unwrap();
        code.reconstruct_some(&mut some, &wanted).unwrap();
        assert!(holds(&all, &|_| true), "{case}");
        assert!(holds(&only_data, &|at| at < data), "{case}");
        assert!(holds(&some, &|at| wanted.contains(&at)), "{case}");

        let flag =
            |shard: &Option<Vec<u8>>| (shard.clone().unwrap_or(vec![7; len]), shard.is_some());
        let mut flagged: Vec<_> = kept.iter().map(flag).collect();
        code.reconstruct(&mut flagged).unwrap();
        assert!(flagged.iter().map(|slot| &slot.0).eq(&expected), "{case}");
        assert_eq!(flagged.iter().filter(|slot| !slot.1).count(), count);
    }

    // A whole shard changes, and then a range of one.
    for start in [0, rng.usize(..len) / 64 * 64] {
        let end = if start == 0 {
            len
        } else {
            len.min(start + 128)
        };
        let (index, new) = (rng.usize(..data), random_bytes(rng, end - start));
        let (front, back) = shards.split_at_mut(data);
        let mut ranges: Vec<_> = back
            .iter_mut()
            .map(|shard| &mut shard[start..end])
            .collect();
        code.update(index, &front[index][start..end], &new, &mut ranges)
            .unwrap();
        front[index][start..end].copy_from_slice(&new);
        assert!(shards == peer(&shards[..data]), "{case}");
    }
}

#[test]
fn random_shapes_and_losses_give_the_bytes_of_reed_solomon_erasure() {
    let rng = &mut Rng::with_seed(1);
    let mut cases = vec![
        (1, 1, 5),
        (1, 255, 3),
        (4, 2, 40_001),
        (32, 32, 1100),
        (40, 216, 33),
    ];
    cases.extend((0..80).map(|_| (rng.usize(1..24), rng.usize(1..12), rng.usize(1..400))));
    let backends = mec::backend::available().iter().cycle();
    for ((data, parity, len), backend) in cases.into_iter().zip(backends) {
        let code = ReedSolomon::new(data, parity)
            .unwrap()
            .with_backend(backend.clone());
        agrees_with(rng, &code, len, |data| erasure_shards(data, parity));
    }
}

#[test]
fn a_wide_code_gives_the_bytes_of_reed_solomon_simd() {
    let rng = &mut Rng::with_seed(2);
    let mut cases = vec![(1, 1, 2), (3, 2, 40_002), (3, 5, 64)];
    cases.extend((0..12).map(|_| (rng.usize(1..40), rng.usize(1..40), 2 * rng.usize(1..700))));
    for (data, parity, len) in cases {
        let code = ReedSolomon::wide(data, parity).unwrap();
        agrees_with(rng, &code, len, |data| simd_shards(data, parity));
    }
    for (data, parity, len) in [(1, 256, 66), (256, 1, 64), (100, 200, 1090)] {
        let code = ReedSolomon::new(data, parity).unwrap();
        agrees_with(rng, &code, len, |data| simd_shards(data, parity));
    }
}

#[test]
fn the_shards_are_the_fragments_of_a_flat_layout() {
    let rng = &mut Rng::with_seed(3);
    for (data, total) in [(1, 3), (1, 300), (10, 14), (255, 256), (200, 257)] {
        let mut shards = random_shards(rng, total, if data == 1 { 71 } else { 70 });
        ReedSolomon::new(data, total - data)
            .unwrap()
            .encode(&mut shards)
            .unwrap();
        assert!(shards == mec::encode(&flat(data, total), &shards[..data].concat()));
    }
}

#[test]
fn the_parity_of_another_code_does_not_verify() {
    let rng = &mut Rng::with_seed(4);
    let (narrow, wide) = (
        ReedSolomon::new(10, 4).unwrap(),
        ReedSolomon::wide(10, 4).unwrap(),
    );
    assert_ne!(narrow, wide);
    assert_ne!(narrow, ReedSolomon::new(9, 5).unwrap());
    assert_eq!(ReedSolomon::new(200, 57), ReedSolomon::wide(200, 57));
    let data = random_shards(rng, 10, 64);
    assert_eq!(narrow.verify(&simd_shards(&data, 4)), Ok(false));
    assert_eq!(wide.verify(&erasure_shards(&data, 4)), Ok(false));

    // `galois_16` has a field of its own. Up to 256 shards its matrix lies in a subfield, where it
    // treats both bytes of an element as `galois_8` does.
    for (data, parity, is_same) in [(10, 4, true), (2, 254, true), (2, 255, false)] {
        let mut shards = random_shards(rng, data + parity, 64);
        let mut pairs: Vec<_> = shards
            .iter_mut()
            .map(|shard| shard.as_chunks_mut().0)
            .collect();
        galois_16::ReedSolomon::new(data, parity)
            .unwrap()
            .encode(&mut pairs)
            .unwrap();
        assert_eq!(
            ReedSolomon::new(data, parity).unwrap().verify(&shards),
            Ok(is_same)
        );
    }
}

#[test]
fn repeated_calls_and_a_cycle_of_losses_do_not_allocate() {
    for code in [ReedSolomon::new(10, 4), ReedSolomon::wide(10, 4)].map(Result::unwrap) {
        let mut shards = random_shards(&mut Rng::with_seed(5), 14, 10_000);
        let mut slots: Vec<_> = shards.iter().map(|shard| (shard.clone(), true)).collect();
        let mut work = || {
            code.encode(&mut shards).unwrap();
            assert_eq!(code.verify(&shards), Ok(true));
            let (data, parity) = shards.split_at_mut(10);
            code.update(3, &data[3], &data[4], parity).unwrap();
            for lost in 0..13 {
                (slots[lost].1, slots[13].1) = (false, false);
                code.reconstruct(&mut slots).unwrap();
                slots[lost].1 = true;
            }
        };
        assert!(allocation_counter::measure(&mut work).count_total > 0);
        assert_eq!(
            allocation_counter::measure(&mut work).count_total,
            0,
            "{code:?}"
        );
    }
}

#[test]
fn impossible_shapes_are_refused() {
    for (data, parity) in [
        (0, 1),
        (1, 0),
        (40_000, 40_000),
        (usize::MAX, 2),
        (2, usize::MAX - 2),
    ] {
        let error = ReedSolomon::new(data, parity).unwrap_err();
        assert_eq!(error, ShardError::Shape { data, parity });
    }
}

#[test]
fn the_shard_that_is_blamed_for_its_length_is_the_odd_one() {
    let code = ReedSolomon::new(3, 2).unwrap();
    for (shard, actual) in (0..5).flat_map(|shard| [(shard, 0), (shard, 9)]) {
        let mut shards = vec![vec![0; 8]; 5];
        shards[shard] = vec![0; actual];
        let blame = Err(ShardError::Length {
            shard,
            expected: 8,
            actual,
        });
        assert_eq!(code.encode(&mut shards), blame);
        assert_eq!(code.verify(&shards).map(drop), blame);
        let mut slots: Vec<_> = shards.into_iter().map(Some).collect();
        slots[(shard + 1) % 5] = None;
        assert_eq!(code.reconstruct(&mut slots), blame);
    }
}

#[test]
fn mistakes_are_errors_that_write_nothing() {
    let code = ReedSolomon::new(2, 2).unwrap();
    let message = |outcome: Result<(), ShardError>| outcome.unwrap_err().to_string();
    let short = "shard 3 has 3 bytes, where 4 are expected";
    let before = [vec![1; 4], vec![2; 4], vec![3; 4], vec![4; 3]];
    let mut shards = before.clone();
    assert_eq!(message(code.encode(&mut shards)), short);
    assert_eq!(message(code.verify(&shards).map(drop)), short);
    assert_eq!(
        message(code.encode_single_sep(0, &[9; 4], &mut shards[2..])),
        short
    );
    assert_eq!(
        message(code.update(0, &[1; 4], &[9; 4], &mut shards[2..])),
        short
    );
    assert_eq!(
        message(code.update(2, &[1; 4], &[9; 4], &mut shards[..2])),
        "the index of the shard must be below 2, and is 2"
    );
    assert_eq!(
        message(code.update(1, &[1; 4], &[9; 5], &mut shards[..2])),
        "shard 1 has 5 bytes, where 4 are expected"
    );
    assert_eq!(
        message(code.encode(&mut shards[..1])),
        "the number of shards must be 4, and is 1"
    );
    assert_eq!(shards, before);

    let mut slots = before.clone().map(|shard| (shard, true));
    (slots[0].1, slots[3].1) = (false, false);
    assert_eq!(message(code.reconstruct(&mut slots)), short);
    assert_eq!(slots[0].0, before[0]);
    assert_eq!(code.reconstruct_data(&mut slots), Ok(()));

    let mut slots = [None, Some(vec![1; 3]), None, None];
    let too_few = |present| Err(ShardError::TooFew { needed: 2, present });
    assert_eq!(code.reconstruct(&mut slots), too_few(1));
    assert_eq!(code.reconstruct(&mut vec![None::<Vec<u8>>; 4]), too_few(0));
    let beyond = ShardError::Index { shard: 4, limit: 4 };
    assert_eq!(code.reconstruct_some(&mut slots, &[4]), Err(beyond));
    let wide = ReedSolomon::wide(1, 3).unwrap();
    assert_eq!(wide.reconstruct(&mut slots), Err(ShardError::OddLength(3)));
    assert_eq!(slots.iter().flatten().count(), 1);
}

#[test]
fn shards_may_be_empty() {
    for code in [ReedSolomon::new(2, 2), ReedSolomon::wide(2, 2)].map(Result::unwrap) {
        let mut shards = [[0; 0]; 4];
        code.encode(&mut shards).unwrap();
        code.update(1, &[], &[], &mut shards[2..]).unwrap();
        assert_eq!(code.verify(&shards), Ok(true));
        let mut slots = [None, Some(vec![]), Some(vec![]), None];
        code.reconstruct(&mut slots).unwrap();
        assert_eq!(slots.to_vec(), vec![Some(vec![]); 4]);
    }
}
