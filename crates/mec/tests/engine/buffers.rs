//! The reusable coder: what it writes, what it refuses, and that it does not allocate.

use fastrand::Rng;
use mec::{Coder, Error, NodeSet};

use crate::support::{flat, keep, layout, random_bytes, random_layout, stellar};

#[test]
fn parity_alone_and_missing_data_alone_complete_the_verbatim_fragments() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (layout, len) = (random_layout(rng, 30), rng.usize(..30_000));
        let (data, mut coder) = (random_bytes(rng, len), Coder::new(&layout));
        let fragments = coder.encode(&data);
        let mut parity = fragments.clone();
        let verbatim = |node| Some((node, layout.verbatim_range(node, len)?));
        let verbatim: Vec<_> = (0..fragments.len()).filter_map(verbatim).collect();
        verbatim.iter().for_each(|(node, _)| parity[*node].clear());
        let mut buffers: Vec<_> = parity
            .iter()
            .map(|fragment| vec![0xAA; fragment.len()])
            .collect();
        coder.encode_parity_into(&data, &mut buffers).unwrap();
        assert!(buffers == parity, "{layout}");

        let some: NodeSet = (0..fragments.len()).filter(|_| rng.bool()).collect();
        let at_hand = some.union(&layout.nodes_to_complete(&some));
        let mut decoded = vec![0xAA; len];
        for (_, range) in verbatim
            .into_iter()
            .filter(|(node, _)| at_hand.contains(*node))
        {
            decoded[range.clone()].copy_from_slice(&data[range]);
        }
        coder
            .decode_missing_into(&keep(&fragments, &at_hand), &mut decoded)
            .unwrap();
        assert!(decoded == data, "{layout}");
    }
}

#[test]
fn a_warm_coder_does_not_allocate() {
    let uneven = layout("2 of (a: 2, 17 of (b: 15, c: 3), 2 of (d, e, f), 1 of (d: 2))");
    for layout in [stellar(), flat(10, 14), flat(100, 300), uneven] {
        for len in [1001, 100_001] {
            let mut data = random_bytes(&mut Rng::with_seed(1), len);
            let mut coder = Coder::new(&layout);
            let (mut buffers, fragments) = (coder.encode(&data), coder.encode(&data));
            let at_hand = keep(&fragments, &(1..fragments.len()).collect());
            let mut work = || {
                coder.encode_into(&data, &mut buffers).unwrap();
                coder.encode_parity_into(&data, &mut buffers).unwrap();
                coder.decode_into(&at_hand, &mut data).unwrap();
                coder
                    .repair_into(len, &at_hand, 0, &mut buffers[0])
                    .unwrap();
            };
            assert!(allocation_counter::measure(&mut work).count_total > 0);
            assert_eq!(
                allocation_counter::measure(&mut work).count_total,
                0,
                "{layout}"
            );
        }
    }
}

#[test]
fn wrong_counts_and_lengths_are_errors_that_write_nothing() {
    // One is coded as a single matrix, and the other gate by gate.
    for layout in [
        layout("2 of (a, b, c)"),
        layout("200 of (a: 100, b: 100, c: 100)"),
    ] {
        let mut coder = Coder::new(&layout);
        let length = |expected, actual| Error::FragmentLength {
            node: "c".into(),
            expected,
            actual,
        };
        let mut buffers = [vec![7; 200], vec![7; 200], vec![7; 199]];
        assert_eq!(
            coder.encode_into(&[1; 400], &mut buffers),
            Err(length(200, 199))
        );
        assert!(buffers.concat().iter().all(|&byte| byte == 7));
        let count = Error::FragmentCount {
            expected: 3,
            actual: 2,
        };
        assert_eq!(
            coder.encode_into(&[1; 400], &mut buffers[..2]),
            Err(count.clone())
        );

        let at_hand = [Some(&buffers[0]), Some(&buffers[1]), None];
        assert_eq!(coder.decode(400, &at_hand[..2]), Err(count));
        assert_eq!(
            coder.decode(400, &[at_hand[0], None, Some(&buffers[2])]),
            Err(length(200, 199))
        );
        assert_eq!(
            coder.repair_into(400, &at_hand, 2, &mut [0; 5]),
            Err(length(200, 5))
        );
        assert_eq!(
            coder.repair(400, &at_hand, 3),
            Err(Error::NoSuchNode { index: 3, nodes: 3 })
        );
        assert!(matches!(
            coder.decode(usize::MAX, &at_hand),
            Err(Error::FragmentLength { .. })
        ));
        assert!(matches!(
            coder.repair(usize::MAX, &[None::<&[u8]>; 3], 0),
            Err(Error::Insufficient { .. })
        ));
    }
}

#[test]
fn too_few_fragments_is_an_error_that_names_the_missing_nodes() {
    let layout = layout(r#"2 of (a, b, c) and "cold tape""#);
    let fragments = mec::encode(&layout, b"data");
    let error = mec::decode(&layout, 4, &keep(&fragments, &NodeSet::from_iter([2]))).unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"too few fragments: adding a and "cold tape" would be enough"#
    );
    let error = mec::repair(&layout, 4, &keep(&fragments, &NodeSet::full(4)), 3).unwrap_err();
    assert_eq!(
        error,
        Error::Irreplaceable {
            node: "cold tape".into()
        }
    );
}
