//! One gate's code by position.

use fastrand::Rng;
use mec::{Error, Formula, Layout, PositionCode, PositionCoder};

/// Split, copy, narrow and wide codes, on both sides of 256 positions.
const CODES: [(usize, usize); 13] = [
    (1, 1),
    (5, 5),
    (300, 300),
    (1, 4),
    (1, 300),
    (2, 3),
    (24, 256),
    (255, 256),
    (2, 257),
    (256, 257),
    (20, 308),
    (200, 328),
    (300, 900),
];

fn coder() -> PositionCoder {
    PositionCoder::new(mec::backend::best())
}

fn code(threshold: usize, capacity: usize) -> PositionCode {
    PositionCode::new(threshold, capacity).unwrap()
}

/// The symbols of random data, from a layout with a node at each position.
fn symbols(code: PositionCode, len: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let nodes = (0..code.capacity()).map(|position| format!("p{position}"));
    let layout = Layout::new(&Formula::threshold(code.threshold(), nodes).unwrap()).unwrap();
    let mut data = vec![0; len];
    rng.fill(&mut data);
    mec::encode(&layout, &data)
}

/// Derives the `wanted` symbols from the `known`, `width` columns at a time.
fn assert_derives(
    (coder, code): (&mut PositionCoder, PositionCode),
    all: &[Vec<u8>],
    (known, wanted): (&[usize], &[usize]),
    width: usize,
) {
    let len = all[0].len();
    let mut derived = vec![vec![0xAA; len]; wanted.len()];
    for start in (0..len.max(1)).step_by(width) {
        let columns = start..len.min(start + width);
        let known = Vec::from_iter(known.iter().map(|&it| (it, &all[it][columns.clone()])));
        let parts = derived.iter_mut().map(|it| &mut it[columns.clone()]);
        let mut parts = Vec::from_iter(wanted.iter().copied().zip(parts));
        coder.derive(code, &known, &mut parts).unwrap();
    }
    let expected = wanted.iter().map(|&it| &all[it]);
    assert!(derived.iter().eq(expected), "{code:?}, {len} by {width}");
}

/// Any threshold of positions, and some of the others.
fn draw(code: PositionCode, rng: &mut Rng) -> (Vec<usize>, Vec<usize>) {
    let mut known = Vec::from_iter(0..code.capacity());
    rng.shuffle(&mut known);
    let mut wanted = known.split_off(code.threshold());
    wanted.truncate(rng.usize(..=wanted.len()));
    known.sort_unstable();
    wanted.sort_unstable();
    (known, wanted)
}

#[test]
fn the_symbols_are_those_of_a_layout() {
    let (mut rng, mut coder) = (Rng::with_seed(1), coder());
    for (threshold, capacity) in CODES {
        let (code, positions) = (code(threshold, capacity), Vec::from_iter(0..capacity));
        for len in [0, 1, threshold, threshold + 1, 131 * threshold - 1] {
            let all = symbols(code, len, &mut rng);
            assert_eq!(code.symbol_len(len), all[0].len(), "{code:?}");
            assert_derives(
                (&mut coder, code),
                &all,
                positions.split_at(threshold),
                1000,
            );
        }
    }
}

#[test]
fn any_threshold_of_positions_gives_any_others() {
    // One coder for all, since tables kept for one code must not serve the next.
    let (mut rng, mut coder) = (Rng::with_seed(2), coder());
    for (threshold, capacity) in CODES.repeat(8) {
        let code = code(threshold, capacity);
        let all = symbols(code, rng.usize(1..100 * threshold), &mut rng);
        let (known, wanted) = draw(code, &mut rng);
        assert_derives((&mut coder, code), &all, (&known, &wanted), 1000);
    }
}

#[test]
fn codes_that_share_their_positions_do_not_share_their_tables() {
    let (mut rng, mut coder) = (Rng::with_seed(3), coder());
    for capacity in [9, 256, 257, 600, 9] {
        let code = code(3, capacity);
        let all = symbols(code, 300, &mut rng);
        assert_derives((&mut coder, code), &all, (&[1, 4, 7], &[0, 8]), 1000);
    }
}

#[test]
fn columns_are_coded_alone_when_cut_at_the_step() {
    let (mut rng, mut coder) = (Rng::with_seed(4), coder());
    for (threshold, capacity) in CODES {
        let code = code(threshold, capacity);
        let step = code.column_step();
        let all = symbols(code, (4 * step + 6) * threshold, &mut rng);
        for width in [step, 3 * step] {
            let (known, wanted) = draw(code, &mut rng);
            assert_derives((&mut coder, code), &all, (&known, &wanted), width);
        }
    }
}

#[test]
fn room_is_added_where_it_costs_nothing() {
    for (threshold, total, capacity) in [
        (1, 1, 256),
        (2, 3, 256),
        (256, 256, 256),
        (1, 300, 300),
        (300, 300, 300),
        (20, 300, 308),
        (200, 301, 328),
    ] {
        let roomy = PositionCode::with_room(threshold, total).unwrap();
        assert_eq!(roomy, code(threshold, capacity));
    }
}

#[test]
fn impossible_codes_are_refused() {
    for make in [PositionCode::new, PositionCode::with_room] {
        for (threshold, capacity) in [(0, 0), (0, 3), (4, 3), (usize::MAX, 3)] {
            assert!(matches!(
                make(threshold, capacity),
                Err(Error::InvalidPositions(_))
            ));
        }
        assert!(matches!(make(2, 70_000), Err(Error::GateTooWide { .. })));
        assert!(matches!(make(1, usize::MAX), Err(Error::TooManySymbols)));
    }
}

#[test]
fn wrong_positions_and_lengths_are_refused_before_anything_is_written() {
    // Each symbol is given as its position and its length.
    let accepts = |capacity, known: &[(usize, usize)], wanted: &[(usize, usize)]| {
        let known = Vec::from_iter(known.iter().map(|&(at, len)| (at, &[1; 8][..len])));
        let mut buffers = vec![[0xAA; 8]; wanted.len()];
        let parts = wanted.iter().zip(&mut buffers);
        let mut parts = Vec::from_iter(parts.map(|(&(at, len), it)| (at, &mut it[..len])));
        let Err(error) = coder().derive(code(2, capacity), &known, &mut parts) else {
            return true;
        };
        assert!(matches!(error, Error::InvalidPositions(_)));
        assert!(buffers.iter().all(|it| *it == [0xAA; 8]));
        false
    };
    let (known, wanted) = ([(0, 4), (1, 4)], [(3, 4), (4, 4)]);
    assert!(accepts(5, &known, &wanted) && accepts(300, &known, &wanted));
    for known in [
        &[][..],
        &[(0, 4)],
        &[(0, 4), (1, 4), (2, 4)],
        &[(1, 4), (0, 4)],
        &[(1, 4), (1, 4)],
        &[(0, 4), (5, 4)],
        &[(0, 4), (1, 2)],
        &[(0, 0), (1, 0)],
    ] {
        assert!(!accepts(5, known, &wanted), "{known:?}");
    }
    for wanted in [
        &[(4, 4), (3, 4)][..],
        &[(3, 4), (3, 4)],
        &[(5, 4)],
        &[(1, 4)],
        &[(3, 6)],
    ] {
        assert!(!accepts(5, &known, wanted), "{wanted:?}");
    }
    let odd = [(0, 3), (1, 3)];
    assert!(accepts(256, &odd, &[(2, 3)]) && !accepts(257, &odd, &[(2, 3)]));
}
