//! Work on separate fragments under any layout, checked against encoding all the data afresh.

use fastrand::Rng;
use mec::{Coder, Error, Layout, NodeSet};

use crate::support::{flat, keep, layout, random_bytes, random_layout, stellar};

/// Wide gates above and below others, which pad, with nodes that repeat.
fn tangled() -> [Layout; 2] {
    [
        "2 of (a, 101 of (b: 150, c: 150), 3 of (d, e, a, 1 of (f, b)))",
        "131 of (2 of (a, b, c): 100, d: 70, 17 of (e: 9, f: 9, a: 9): 101)",
    ]
    .map(layout)
}

/// Layouts of every engine, each with data on either side of the length from which it is fused.
fn cases(mut check: impl FnMut(&mut Rng, &Layout, &[u8], &[Vec<u8>])) {
    let weighted = layout("4 of (a, b: 2, c: 3, d: 2)");
    let mut fixed = vec![stellar(), flat(10, 14), flat(100, 300), weighted];
    fixed.extend(tangled());
    for seed in 0..160 {
        let rng = &mut Rng::with_seed(seed as u64);
        let layout = fixed.get(seed / 4).cloned();
        let layout = layout.unwrap_or_else(|| random_layout(rng, 30));
        let longest = [3, 300, 20_000, 150_000][seed % 4];
        let len = rng.usize(longest / 4..=longest);
        let data = random_bytes(rng, len);
        check(rng, &layout, &data, &mec::encode(&layout, &data));
    }
}

fn some_nodes(rng: &mut Rng, layout: &Layout) -> NodeSet {
    (0..layout.nodes().len()).filter(|_| rng.bool()).collect()
}

#[test]
fn missing_fragments_are_rebuilt_in_place() {
    cases(|rng, layout, data, whole| {
        let mut coder = Coder::new(layout);
        let some = some_nodes(rng, layout);
        for at_hand in [some.union(&layout.nodes_to_complete(&some)), some] {
            let kept = keep(whole, &at_hand).into_iter();
            let kept: Vec<_> = kept.map(|fragment| fragment.map(<[u8]>::to_vec)).collect();
            let mut all = kept.clone();
            let outcome = coder.reconstruct(data.len(), &mut all);
            if !layout.is_sufficient(&at_hand) {
                assert!(outcome.is_err() && all == kept, "{layout}");
                continue;
            }
            assert!(
                outcome.is_ok() && all.iter().flatten().eq(whole),
                "{layout}"
            );

            let flag = |(node, fragment): (usize, &Vec<u8>)| match at_hand.contains(node) {
                true => (fragment.clone(), true),
                false => (vec![7; fragment.len()], false),
            };
            let before: Vec<_> = whole.iter().enumerate().map(flag).collect();
            let mut slots = before.clone();
            coder.reconstruct_data(data.len(), &mut slots).unwrap();
            for (node, (fragment, _)) in slots.iter().enumerate() {
                let is_data = layout.verbatim_range(node, 0).is_some();
                let expected = if is_data {
                    &whole[node]
                } else {
                    &before[node].0
                };
                assert!(fragment == expected, "{layout}");
            }
        }
    });
}

#[test]
fn several_nodes_are_repaired_whenever_each_can_be() {
    cases(|rng, layout, data, whole| {
        let mut coder = Coder::new(layout);
        let wanted = rng.choose_multiple(0..whole.len(), 2);
        let wanted: NodeSet = wanted.into_iter().collect();
        let given = some_nodes(rng, layout).union(&some_nodes(rng, layout));
        let others = given.difference(&wanted);
        let buffer = |node| wanted.contains(node).then(|| vec![7; whole[node].len()]);
        let mut targets: Vec<_> = (0..whole.len()).map(buffer).collect();
        let mut fragments = keep(whole, &given);
        wanted
            .iter()
            .for_each(|node| fragments[node] = Some(b"stale"));

        let outcome = coder.repair_many_into(data.len(), &fragments, &mut targets);
        let can_be = |node| layout.nodes_to_repair(node, &others).is_ok();
        assert_eq!(outcome.is_ok(), wanted.iter().all(can_be), "{layout}");
        let is_right = |node: usize| targets[node].as_ref() == Some(&whole[node]);
        assert!(outcome.is_err() || wanted.iter().all(is_right), "{layout}");
    });
}

#[test]
fn a_repair_asks_for_a_node_under_repair_only_if_no_other_would_do() {
    let advice = |policy| {
        let mut coder = Coder::new(&layout(policy));
        let count = coder.layout().nodes().len();
        let (mut fragments, mut targets) = (vec![None; count], vec![None; count]);
        fragments[2] = Some([0]);
        targets[..2].fill(Some([0]));
        let outcome = coder.repair_many_into(2, &fragments, &mut targets);
        outcome.unwrap_err().to_string()
    };
    let adding = |node| format!("too few fragments: adding {node} would be enough");
    assert_eq!(advice("2 of (a, b, c, d)"), adding("d"));
    assert_eq!(advice("2 of (a, b, c)"), adding("a"));
}

#[test]
fn data_in_pieces_gives_the_same_parity() {
    cases(|rng, layout, data, whole| {
        let verbatim = |node| layout.verbatim_range(node, data.len());
        let at_shards = (0..whole.len()).filter_map(|node| Some(verbatim(node)?.start));
        let anywhere = (0..3).map(|_| rng.usize(..=data.len()));
        for mut cuts in [Vec::from_iter(at_shards), Vec::from_iter(anywhere)] {
            cuts.extend([0, data.len()]);
            cuts.sort_unstable();
            let pieces: Vec<_> = cuts.windows(2).map(|cut| &data[cut[0]..cut[1]]).collect();
            let mut parity = whole.to_vec();
            for node in (0..whole.len()).filter(|&node| verbatim(node).is_none()) {
                parity[node].fill(7);
            }
            Coder::new(layout)
                .encode_parity_vectored(&pieces, &mut parity)
                .unwrap();
            assert!(parity == whole, "{layout}");
        }
    });
}

#[test]
fn fragments_verify_if_and_only_if_they_are_an_encoding() {
    cases(|rng, layout, data, whole| {
        let mut coder = Coder::new(layout);
        assert_eq!(coder.verify(data.len(), whole), Ok(true), "{layout}");
        for _ in 0..if data.is_empty() { 0 } else { 4 } {
            let (mut damaged, node) = (whole.to_vec(), rng.usize(..whole.len()));
            let last = whole[node].len() - 1;
            damaged[node][if rng.bool() { last } else { rng.usize(..=last) }] ^= 1;
            let decoded = coder.decode(data.len(), &keep(&damaged, &NodeSet::full(whole.len())));
            let is_encoding = coder.encode(&decoded.unwrap()) == damaged;
            assert_eq!(
                coder.verify(data.len(), &damaged),
                Ok(is_encoding),
                "{layout}"
            );
        }
    });
    let mut coder = Coder::new(&flat(2, 3));
    let unpadded = coder.encode(b"four");
    assert_eq!(coder.verify(3, &unpadded), Ok(false));
}

#[test]
fn an_update_gives_the_fragments_of_the_new_data() {
    cases(|rng, layout, data, whole| {
        let offset = rng.usize(..=data.len() / 2);
        let longest = if rng.bool() { 100 } else { 70_000 };
        let new = random_bytes(rng, (data.len() - offset).min(longest));
        let mut changed = data.to_vec();
        changed[offset..][..new.len()].copy_from_slice(&new);

        let nodes = some_nodes(rng, layout).union(&some_nodes(rng, layout));
        let owned = |fragments: &[Vec<u8>]| -> Vec<_> {
            let kept = keep(fragments, &nodes).into_iter();
            kept.map(|fragment| fragment.map(<[u8]>::to_vec)).collect()
        };
        let (mut fragments, old) = (owned(whole), &data[offset..][..new.len()]);
        Coder::new(layout)
            .update(data.len(), offset, old, &new, &mut fragments)
            .unwrap();
        assert!(
            fragments == owned(&mec::encode(layout, &changed)),
            "{layout}"
        );
    });
}

/// Each call finds the scratch memory and matrices that other calls, on other lengths, have left.
#[test]
fn one_coder_serves_every_kind_of_call_in_turn() {
    let rng = &mut Rng::with_seed(2);
    let narrow = [stellar(), layout("3 of (a: 2, 2 of (b, c, a), d: 2, e)")];
    for layout in tangled().into_iter().chain(narrow) {
        let mut coder = Coder::new(&layout);
        for longest in [40_000, 900, 30].repeat(4) {
            let len = rng.usize(longest / 2..longest);
            let mut data = random_bytes(rng, len);
            let mut fragments: Vec<_> = coder.encode(&data).into_iter().map(Some).collect();
            let start = rng.usize(..len);
            for range in [0..1, start..len.min(start + 200), len - 3..len] {
                let new = random_bytes(rng, range.len());
                coder
                    .update(len, range.start, &data[range.clone()], &new, &mut fragments)
                    .unwrap();
                data[range].copy_from_slice(&new);
            }
            let some = some_nodes(rng, &layout);
            let kept = some.union(&layout.nodes_to_complete(&some));
            for node in kept.complement(fragments.len()).iter() {
                fragments[node] = None;
            }
            coder.reconstruct(len, &mut fragments).unwrap();
            let whole: Vec<_> = fragments.into_iter().flatten().collect();
            assert!(whole == mec::encode(&layout, &data), "{layout}");
            assert_eq!(coder.verify(len, &whole), Ok(true), "{layout}");
        }
    }
}

#[test]
fn a_wrong_update_is_an_error_that_writes_nothing() {
    let mut coder = Coder::new(&layout("2 of (a, b, c)"));
    let mut fragments = [Some(vec![0; 2]), None, Some(vec![0; 3])];
    let mut refusal = |data_len, offset, old: &[u8]| {
        let outcome = coder.update(data_len, offset, old, b"x", &mut fragments);
        outcome.unwrap_err().to_string()
    };
    assert_eq!(
        refusal(4, 0, b"ab"),
        "an update must keep the length, but it replaces 2 bytes with 1"
    );
    assert_eq!(
        refusal(4, 4, b"a"),
        "an update of 1 bytes at offset 4 is past the end of 4 bytes of data"
    );
    assert!(refusal(4, usize::MAX, b"a").contains("past the end"));
    assert_eq!(
        refusal(4, 0, b"a"),
        "the fragment of c has 3 bytes where 2 are needed"
    );
    assert_eq!(fragments[0], Some(vec![0; 2]));
    let absurd = coder.update(usize::MAX, 0, b"a", b"x", &mut [None::<[u8; 0]>; 3]);
    assert_eq!(absurd, Err(Error::DataTooLong(usize::MAX)));
}

#[test]
fn patterns_that_come_back_or_have_been_forgotten_give_the_right_bytes() {
    let rng = &mut Rng::with_seed(1);
    for layout in [
        flat(10, 14),
        flat(63, 70),
        stellar(),
        layout("2 of (a, b, c, a)"),
    ] {
        let mut coder = Coder::new(&layout);
        for _ in 0..150 {
            let len = rng.usize(17_000..18_000);
            let data = random_bytes(rng, len);
            let (whole, lost) = (coder.encode(&data), rng.usize(..layout.nodes().len()));
            let unread = whole.len() - 1 - rng.usize(..2);
            let absent = NodeSet::from_iter([lost, if whole.len() > 3 { unread } else { lost }]);
            let at_hand = keep(&whole, &absent.complement(whole.len()));
            let mut decoded = data.clone();
            decoded[layout.verbatim_range(lost, len).unwrap_or_default()].fill(7);
            coder.decode_missing_into(&at_hand, &mut decoded).unwrap();
            assert!(decoded == data && coder.decode(len, &at_hand).unwrap() == data);
            assert!(coder.repair(len, &at_hand, lost).unwrap() == whole[lost]);
        }
    }
}

#[test]
fn a_warm_coder_works_in_place_without_allocating() {
    for layout in [stellar(), flat(10, 14), flat(100, 300)] {
        for len in [1000, 100_000] {
            let mut coder = Coder::new(&layout);
            let data = random_bytes(&mut Rng::with_seed(1), len);
            let mut whole = coder.encode(&data);
            let mut owned: Vec<_> = whole.iter().cloned().map(Some).collect();
            let mut slots: Vec<_> = whole.iter().map(|bytes| (bytes.clone(), true)).collect();
            (slots[0].1, slots[12].1) = (false, false);
            let mut work = || {
                coder
                    .encode_parity_vectored(&[&data[..500], &data[500..]], &mut whole)
                    .unwrap();
                assert_eq!(coder.verify(len, &whole), Ok(true));
                coder.reconstruct(len, &mut slots).unwrap();
                coder.update(len, 5, b"old", b"new", &mut owned).unwrap();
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
