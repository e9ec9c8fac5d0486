//! Wide codes, against the plain use of `reed-solomon-simd`.

use fastrand::Rng;
use gf::wide::{WideCode, WideCoder};
use gf::{ShapeError, backend};

use crate::{borrow, borrow_mut, random_bytes};

#[test]
fn every_engine_gives_the_library_s_bytes_and_decodes_them() {
    let rng = &mut Rng::with_seed(1);
    let shapes = [
        (1, 2),
        (2, 5),
        (2, 300),
        (298, 300),
        (129, 257),
        (334, 1000),
        (1500, 2100),
    ];
    let cases = shapes
        .into_iter()
        .flat_map(|shape| [2, 62, 64, 190].map(|len| (shape, len)));
    for ((data, total), len) in cases.chain([((100, 300), 15_002), ((16_385, 49_152), 2)]) {
        let mut symbols: Vec<_> = (0..data).map(|_| random_bytes(rng, len)).collect();
        symbols.extend(reed_solomon_simd::encode(data, total - data, &symbols).unwrap());
        let (code, all) = (
            WideCode::new(data, total, len).unwrap(),
            Vec::from_iter(0..total),
        );
        let mut known = rng.choose_multiple(0..total, data);
        known.sort_unstable();
        let survivors: Vec<_> = known
            .iter()
            .map(|&position| &symbols[position][..])
            .collect();

        for backend in backend::available() {
            let (mut coder, mut output) =
                (WideCoder::new(&**backend), vec![vec![0xEE; len]; total]);
            coder
                .encode(
                    code,
                    &borrow(&symbols[..data]),
                    &all,
                    &mut borrow_mut(&mut output),
                )
                .unwrap();
            assert!(output == symbols, "{backend:?} encoding {code:?}");

            let mut output = vec![vec![0xEE; len]; data];
            coder
                .decode(
                    code,
                    &known,
                    &survivors,
                    &all[..data],
                    &mut borrow_mut(&mut output),
                )
                .unwrap();
            assert!(output == symbols[..data], "{backend:?} decoding {code:?}");
        }
    }
}

#[test]
fn short_inputs_are_padded_and_short_outputs_cut() {
    let rng = &mut Rng::with_seed(2);
    let (code, mut coder) = (
        WideCode::new(2, 3, 100).unwrap(),
        WideCoder::new(&*backend::best()),
    );
    for len in 0..=100 {
        let (whole, mut short) = (random_bytes(rng, 100), random_bytes(rng, len));
        let mut parity = vec![0xEE; 100 - len];
        coder
            .encode(code, &[&whole, &short], &[2], &mut [&mut parity])
            .unwrap();
        short.resize(100, 0);
        assert_eq!(
            parity,
            reed_solomon_simd::encode(2, 1, [whole, short]).unwrap()[0][..100 - len]
        );
    }
}

#[test]
fn every_threshold_exists_up_to_the_stated_size() {
    let all_exist = |total| (1..total).all(|data| WideCode::new(data, total, 2).is_ok());
    assert!(all_exist(WideCode::ALWAYS_SUPPORTED));
    assert!(!all_exist(WideCode::ALWAYS_SUPPORTED + 2));
}

#[test]
fn wrong_shapes_are_errors() {
    for (data, total, len) in [
        (0, 5, 2),
        (5, 5, 2),
        (6, 5, 2),
        (2, 5, 3),
        (2, usize::MAX, 2),
    ] {
        assert!(WideCode::new(data, total, len).is_err());
    }
    let (code, mut coder) = (
        WideCode::new(2, 4, 2).unwrap(),
        WideCoder::new(&*backend::best()),
    );
    let inputs: [&[u8]; 2] = [&[1, 2], &[3, 4]];
    let mut decode =
        |known: &[usize], wanted| coder.decode(code, known, &inputs, &[wanted], &mut [&mut [0; 2]]);
    assert_eq!(decode(&[3, 3], 0), Err(ShapeError::Position(3)));
    assert_eq!(decode(&[1, 4], 0), Err(ShapeError::Position(4)));
    assert_eq!(decode(&[1, 3], 2), Err(ShapeError::Position(2)));
    assert!(matches!(
        decode(&[1], 0),
        Err(ShapeError::SliceCount { .. })
    ));
}
