//! The explicit generator matrices, and the engine held against them.

use fastrand::Rng;
use gf::field::{Element, Field};
use gf::matrix::Matrix;
use mec::linear::{Error, LinearCode};
use mec::{Layout, NodeSet};

use crate::support::{flat, keep, layout, random_bytes, random_layout, stellar, subsets};

/// Random layouts whose matrices are small enough to eliminate for every set of nodes.
fn small_layouts(seed: u64, count: usize) -> Vec<Layout> {
    let mut rng = Rng::with_seed(seed);
    let is_small = |layout: &Layout| {
        let mut gates = layout.formula().gates();
        gates.all(|gate| *gate.total() <= 40_u8.into())
            && LinearCode::of_layout(layout).is_ok_and(|code| code.length() <= 80)
    };
    let layouts = std::iter::repeat_with(|| random_layout(&mut rng, 5));
    layouts.filter(is_small).take(count).collect()
}

/// The byte at `offset` in each run of `run` bytes.
fn symbols(bytes: &[u8], offset: usize, run: usize) -> Vec<Element> {
    bytes.chunks(run).map(|run| run[offset].into()).collect()
}

#[test]
fn the_engine_encodes_as_the_matrix_of_its_layout_does() {
    let mut rng = Rng::with_seed(1);
    let known = [stellar(), flat(100, 256), flat(1, 300), flat(300, 300)];
    for layout in small_layouts(2, 300).into_iter().chain(known) {
        let code = LinearCode::of_layout(&layout).unwrap();
        let run = [1, 3, 67][rng.usize(..3)];
        let data = random_bytes(&mut rng, code.dimension() * run);
        let fragments = mec::encode(&layout, &data);
        assert_eq!(
            layout.stored_len(data.len()),
            code.length() * run,
            "{layout}"
        );
        for offset in 0..run {
            let expected = code.encode(&symbols(&data, offset, run)).unwrap();
            let ours = fragments.iter().map(|bytes| symbols(bytes, offset, run));
            assert_eq!(ours.collect::<Vec<_>>(), expected, "{layout}");
        }
    }
}

#[test]
fn what_the_engine_decodes_the_matrix_decodes_alike() {
    let mut rng = Rng::with_seed(3);
    for layout in small_layouts(4, 100) {
        let code = LinearCode::of_layout(&layout).unwrap();
        let data = random_bytes(&mut rng, code.dimension());
        let fragments = mec::encode(&layout, &data);
        for set in subsets(&layout).filter(|set| layout.is_sufficient(set)) {
            let kept = keep(&fragments, &set);
            let widened = kept
                .iter()
                .map(|kept| kept.map(|bytes| symbols(bytes, 0, 1)));
            let by_matrix = code.decode(&widened.collect::<Vec<_>>()).unwrap();
            let by_engine = mec::decode(&layout, data.len(), &kept).unwrap();
            assert_eq!(by_matrix, symbols(&by_engine, 0, 1), "{layout}");
            assert_eq!(by_engine, data, "{layout}");
        }
    }
}

#[test]
fn kronecker_codes_are_complete_and_decode_exactly_at_full_rank() {
    let mut rng = Rng::with_seed(5);
    for layout in small_layouts(6, 150) {
        let code = LinearCode::kronecker(layout.formula()).unwrap();
        let element = |_| rng.u32(..code.field().order()) as Element;
        let file: Vec<_> = (0..code.dimension()).map(element).collect();
        let fragments = code.encode(&file).unwrap();
        for set in subsets(&layout) {
            let kept =
                (fragments.iter().enumerate()).map(|(node, it)| set.contains(node).then_some(it));
            let expected = code.is_sufficient(&set).then(|| file.clone());
            assert!(
                expected.is_some() || !layout.is_sufficient(&set),
                "{layout}"
            );
            assert_eq!(
                code.decode(&kept.collect::<Vec<_>>()),
                expected.ok_or(Error::Insufficient)
            );
        }
    }
}

#[test]
fn the_field_is_the_smallest_that_the_widest_coding_gate_allows() {
    let order = |text: &str| {
        LinearCode::kronecker(&text.parse().unwrap())
            .unwrap()
            .field()
            .order()
    };
    assert_eq!(order("a"), 2);
    assert_eq!(order("1 of (a, b, c, d, e)"), 2);
    assert_eq!(order("2 of (a, 3 of (b, c, d, e, f, g))"), 7);
    assert_eq!(order("2 of (a: 4, b: 5, 2 of (c: 99, d): 0)"), 9);
}

#[test]
fn an_mds_base_code_is_sufficient_from_any_k_columns() {
    let shares = [("a", 3), ("idle", 0), ("b", 2), ("c", 2), ("d", 1)];
    let code = LinearCode::from_mds(4, shares).unwrap();
    assert_eq!(
        (code.field().order(), code.labels()),
        (8, &[0, 0, 0, 2, 2, 3, 3, 4][..])
    );
    assert!(code.encode(&[1, 2, 3, 4]).unwrap()[1].is_empty());
    for mask in 0..32 {
        let set: NodeSet = (0..5).filter(|node| mask >> node & 1 == 1).collect();
        let columns: usize = set.iter().map(|node| shares[node].1).sum();
        assert_eq!(code.is_sufficient(&set), columns >= 4);
    }
}

#[test]
fn bad_files_fragments_and_matrices_are_refused() {
    let code = LinearCode::from_mds(2, [("a", 1), ("b", 1), ("c", 1)]).unwrap();
    let refusal = |fragments: [&[Element]; 3]| code.decode(&fragments.map(Some)).unwrap_err();
    assert_eq!(refusal([&[1], &[1], &[2]]), Error::NotACodeword);
    let message = refusal([&[1], &[], &[1]]).to_string();
    assert_eq!(
        message,
        "expected 1 symbols in the fragment of b, but found 0"
    );
    assert!(matches!(code.encode(&[1]), Err(Error::Count { .. })));
    assert!(matches!(code.encode(&[1, 3]), Err(Error::Matrix(_))));

    let own = |rows: &[[Element; 2]], labels: &[usize]| {
        let generator = Matrix::from_rows(&Field::new(2).unwrap(), rows).unwrap();
        LinearCode::new(generator, vec!["a".into()], labels.to_vec())
    };
    assert!(
        own(&[[1, 1], [0, 1]], &[0, 0])
            .unwrap()
            .is_sufficient(&NodeSet::full(1))
    );
    assert_eq!(own(&[[1, 1], [1, 1]], &[0, 0]), Err(Error::DependentRows));
    assert_eq!(own(&[[1, 1]], &[0, 1]), Err(Error::UnknownLabel(1)));
    assert!(matches!(own(&[[1, 1]], &[0]), Err(Error::Count { .. })));
}

#[test]
fn codes_past_the_limits_are_refused_before_they_are_built() {
    let kronecker = |text: &str| LinearCode::kronecker(&text.parse().unwrap()).map(drop);
    let primes = [2, 3, 5, 7, 11, 13, 17, 19, 23].map(|p| format!("{p} of (n{p}: 30)"));
    let exponential = kronecker(&format!("2 of ({})", primes.join(", ")));
    assert!(
        exponential
            .unwrap_err()
            .to_string()
            .contains("at least 446185740 x ")
    );
    assert!(matches!(
        kronecker("4096 of (a: 4097)"),
        Err(Error::TooLarge { .. })
    ));
    let too_wide = kronecker("2 of (a: 65537)").unwrap_err();
    assert!(matches!(too_wide, Error::Field(_)));
    assert!(std::error::Error::source(&too_wide).is_none());
    let wide = LinearCode::of_layout(&layout("2 of (a, b: 2, 3 of (c: 200, d: 57))"));
    assert_eq!(wide, Err(Error::WideGate(257)));
}
