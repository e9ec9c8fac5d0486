//! Matrices times slices.

use fastrand::Rng;
use galois_2p8::{Field, IrreducablePolynomial, PrimitivePolynomialField};
use gf::{ShapeError, Transform, backend};
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::{borrow, borrow_mut, random_bytes};

const CANARY: u8 = 0xEE;

fn field() -> PrimitivePolynomialField {
    PrimitivePolynomialField::new(IrreducablePolynomial::Poly84320).unwrap()
}

fn matrix(inputs: usize, coefficients: &[u8]) -> Transform {
    let mut transform = Transform::default();
    transform.set_rows(inputs, coefficients).unwrap();
    transform
}

fn encoder(data: u8, last: u8) -> Transform {
    let mut transform = Transform::default();
    let (known, wanted) = (Vec::from_iter(0..data), Vec::from_iter(data..=last));
    transform.set_interpolation(&known, &wanted).unwrap();
    transform
}

/// Compares every backend with the definition. Each output is a length, and its distance from a
/// cache line; the bytes around it must not change.
fn check(transform: &Transform, inputs: &[&[u8]], outputs: &[(usize, usize)]) {
    let field = field();
    let definition = |(row, &(len, _)): (&[u8], &(usize, usize))| {
        let mut sum = vec![0; len];
        for (&factor, input) in row.iter().zip(inputs) {
            let common = len.min(input.len());
            field.add_scaled_multiword(&mut sum[..common], &input[..common], factor);
        }
        sum
    };
    let expected: Vec<_> = transform.rows().zip(outputs).map(definition).collect();
    for backend in backend::available() {
        let mut buffers: Vec<_> = outputs
            .iter()
            .map(|(len, _)| vec![CANARY; len + 256])
            .collect();
        let mut slices = Vec::new();
        for (buffer, &(len, offset)) in buffers.iter_mut().zip(outputs) {
            let start = 64 + buffer.as_ptr().align_offset(64) + offset;
            slices.push(&mut buffer[start..start + len]);
        }
        transform.apply(&**backend, inputs, &mut slices).unwrap();
        assert!(slices == expected, "{backend:?} with outputs {outputs:?}");
        slices.iter_mut().for_each(|slice| slice.fill(CANARY));
        assert!(
            buffers
                .iter()
                .all(|buffer| *buffer == vec![CANARY; buffer.len()]),
            "{backend:?} strayed"
        );
    }
}

#[test]
fn every_product_of_two_bytes_is_right() {
    let elements = Vec::from_iter(0..=u8::MAX);
    check(&matrix(1, &elements), &[&elements], &[(256, 0); 256]);
}

#[test]
fn every_length_and_alignment_around_a_vector_is_right() {
    let rng = &mut Rng::with_seed(1);
    let (transform, bytes) = (encoder(4, 6), random_bytes(rng, 2048));
    for len in (0..=130).chain([255, 256, 257, 1024, 1025, 1343]) {
        for offset in 0..64 {
            let inputs = [0, 1, 2, 3].map(|input| &bytes[offset + 100 * input..][..len]);
            check(
                &transform,
                &inputs,
                &[(len, offset), (len, 63 - offset), (len, 0)],
            );
        }
    }
}

#[test]
fn sparse_matrices_and_ragged_slices_are_right() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (columns, rows, zeros) = (rng.usize(1..=12), rng.usize(..=13), rng.u8(..4));
        // Few distinct factors make rows that are twins, or nearly so, by chance.
        let largest = if rng.bool() { 2 } else { u8::MAX };
        let factors = (0..rows * columns).map(|_| {
            if rng.u8(..4) < zeros {
                0
            } else {
                rng.u8(1..=largest)
            }
        });
        let transform = matrix(columns, &factors.collect::<Vec<_>>());
        let (len, slack) = (rng.usize(..3000), [0, 70, 3000][seed as usize % 3]);
        let some_len = |rng: &mut Rng| len.saturating_sub(rng.usize(..=slack));
        let input = |_| {
            let len = some_len(rng);
            random_bytes(rng, len)
        };
        let inputs: Vec<_> = (0..columns).map(input).collect();
        let outputs: Vec<_> = (0..rows)
            .map(|_| (some_len(rng), rng.usize(..64)))
            .collect();
        check(&transform, &borrow(&inputs), &outputs);
    }
}

#[test]
fn encoders_of_every_small_shape_and_the_largest_are_right() {
    let rng = &mut Rng::with_seed(2);
    let small = (1..=9).flat_map(|data| (data..data + 18).map(move |last| (data, last)));
    for (data, last) in small.chain([(86, 254), (128, 255), (255, 255)]) {
        let inputs: Vec<_> = (0..data).map(|_| random_bytes(rng, 1500)).collect();
        check(
            &encoder(data, last),
            &borrow(&inputs),
            &vec![(1500, 0); usize::from(last - data) + 1],
        );
    }
}

#[test]
fn the_encoder_of_every_threshold_gives_what_its_matrix_gives() {
    // A program runs only on whole vectors.
    const LEN: usize = 80;
    let (rng, backends) = (&mut Rng::with_seed(4), backend::available());
    let (reference, simd) = (
        &backends[backends.len() - 1],
        &backends[..backends.len() - 2],
    );
    let (points, mut transform) = (Vec::from_iter(0..=u8::MAX), Transform::default());
    let shards: Vec<_> = (0..256).map(|_| random_bytes(rng, LEN)).collect();
    for data in 1..256 {
        let (inputs, mut expected) = (borrow(&shards[..data]), shards[data..].to_vec());
        let mut outputs = borrow_mut(&mut expected);
        let widest = encoder(data as u8, u8::MAX);
        widest.apply(&**reference, &inputs, &mut outputs).unwrap();
        let expected = expected.concat();
        let totals = (data + 1..=256).filter(|total| *total <= 32 || (total + data) % 29 == 0);
        for (total, backend) in totals.zip(simd.iter().cycle().skip(data)) {
            transform
                .set_interpolation(&points[..data], &points[data..total])
                .unwrap();
            let mut parity = vec![CANARY; LEN * (total - data)];
            let mut outputs: Vec<_> = parity.chunks_mut(LEN).collect();
            transform.apply(&**backend, &inputs, &mut outputs).unwrap();
            assert!(
                expected.starts_with(&parity),
                "{backend:?} at [{total},{data}]"
            );
        }
    }
}

#[test]
fn encoders_by_fft_give_the_parity_of_reed_solomon_erasure() {
    let rng = &mut Rng::with_seed(5);
    let programs = [
        (6, 4),
        (7, 5),
        (9, 6),
        (24, 6),
        (12, 8),
        (14, 10),
        (24, 10),
        (16, 12),
        (20, 17),
    ];
    let cosets = [
        (48, 24),
        (64, 32),
        (100, 34),
        (128, 64),
        (200, 17),
        (255, 86),
    ];
    for (total, data) in programs.into_iter().chain(cosets) {
        let inputs: Vec<_> = (0..data).map(|_| random_bytes(rng, 100)).collect();
        let mut expected = vec![vec![0; 100]; total - data];
        let peer = ReedSolomon::new(data, total - data).unwrap();
        peer.encode_sep(&inputs, &mut expected).unwrap();
        let transform = encoder(data as u8, (total - 1) as u8);
        for backend in backend::available() {
            let mut parity = vec![vec![CANARY; 100]; total - data];
            let mut outputs = borrow_mut(&mut parity);
            transform
                .apply(&**backend, &borrow(&inputs), &mut outputs)
                .unwrap();
            assert!(parity == expected, "{backend:?} at [{total},{data}]");
        }
    }
}

#[test]
fn interpolation_between_any_points_is_right_on_ragged_slices() {
    let mut transform = Transform::default();
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let mut points = Vec::from_iter(0..=rng.u8(63..));
        rng.shuffle(&mut points);
        let known = points[..points.len() / 2].to_vec();
        // Some of the wanted points are known too, and sometimes one is wanted twice.
        let mut wanted = points[rng.usize(known.len() - 3..=known.len())..].to_vec();
        wanted.extend((seed % 8 == 0).then_some(wanted[5]));
        transform.set_interpolation(&known, &wanted).unwrap();

        let longest = if known.len() < 50 { 3000 } else { 600 };
        let (len, slack) = (rng.usize(..longest), [0, 70, 600][seed as usize % 3]);
        let some_len = |rng: &mut Rng| len.saturating_sub(rng.usize(..=slack));
        let outputs: Vec<_> = wanted
            .iter()
            .map(|_| (some_len(rng), rng.usize(..64)))
            .collect();
        let lens: Vec<_> = known.iter().map(|_| some_len(rng)).collect();
        let inputs: Vec<_> = lens.iter().map(|&len| random_bytes(rng, len)).collect();
        check(&transform, &borrow(&inputs), &outputs);
    }
}

#[test]
fn one_long_row_of_many_inputs_is_right() {
    let rng = &mut Rng::with_seed(6);
    for (data, len, offset) in [
        (16, 5000, 0),
        (17, 4096, 0),
        (24, 4097, 1),
        (41, 21_000, 48),
    ] {
        let inputs: Vec<_> = (0..data).map(|_| random_bytes(rng, len)).collect();
        check(&encoder(data, data), &borrow(&inputs), &[(len, offset)]);
    }
}

#[test]
fn slices_too_large_for_the_caches_are_right() {
    let (rng, len) = (&mut Rng::with_seed(3), (2 << 20) + 77);
    let inputs: Vec<_> = (0..4).map(|_| random_bytes(rng, len)).collect();
    check(
        &encoder(4, 8),
        &borrow(&inputs),
        &[(len, 16), (len, 16), (len, 48), (len, 5), (len, 16)],
    );
}

#[test]
fn interpolation_agrees_with_evaluating_the_polynomial() {
    let field = field();
    for degree in [0, 1, 2, 9, 100, 255] {
        let rng = &mut Rng::with_seed(degree as u64);
        let polynomial = random_bytes(rng, degree + 1);
        let value = |&x: &u8| {
            vec![
                polynomial
                    .iter()
                    .fold(0, |sum, term| field.mult(sum, x) ^ term),
            ]
        };
        let mut points = Vec::from_iter(0..=u8::MAX);
        rng.shuffle(&mut points);
        let mut transform = Transform::default();
        transform
            .set_interpolation(&points[..=degree], &points)
            .unwrap();

        let expected: Vec<_> = points.iter().map(value).collect();
        let mut values = vec![vec![0]; 256];
        let known = borrow(&expected[..=degree]);
        transform
            .apply(&*backend::best(), &known, &mut borrow_mut(&mut values))
            .unwrap();
        assert_eq!(values, expected);
    }
}

#[test]
fn wrong_shapes_are_errors() {
    let mut transform = matrix(2, &[1, 2]);
    assert_eq!(transform.set_rows(0, &[]), Err(ShapeError::InputCount(0)));
    assert_eq!(
        transform.set_rows(257, &[1; 257]),
        Err(ShapeError::InputCount(257))
    );
    assert!(matches!(
        transform.set_rows(2, &[1; 3]),
        Err(ShapeError::PartialRow { .. })
    ));
    assert_eq!(
        transform.set_interpolation(&[7, 3, 7], &[0]),
        Err(ShapeError::Position(7))
    );

    let error = transform
        .apply(&*backend::best(), &[&[1]], &mut [&mut [0]])
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "1 input slices were given where 2 are needed"
    );
    assert!(
        transform
            .apply(&*backend::best(), &[&[1], &[1]], &mut [])
            .is_err()
    );
}

#[test]
fn backends_are_found_by_name() {
    for backend in backend::available() {
        let found = backend::by_name(&backend.name().to_uppercase()).unwrap();
        assert_eq!(found.name(), backend.name());
    }
    let error = backend::by_name("abacus").unwrap_err().to_string();
    assert!(
        error.contains("\"abacus\"") && error.ends_with("portable, galois_2p8"),
        "{error}"
    );
    if cfg!(target_arch = "aarch64") {
        assert_eq!(backend::best().name(), "neon");
    }
}
