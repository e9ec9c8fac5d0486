//! Every set of nodes, under honest and lying encoders.

use fastrand::Rng;
use shard::mbf::{Formula, NodeSet};
use shard::mec::Layout;
use shard::{Bytes, Code, Error};

use crate::support::{checked, random_bytes, random_code, subsets};

#[test]
fn exactly_the_sets_that_satisfy_the_layout_decode() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..60 {
        let ((code, layout), len) = (random_code(&mut rng), rng.usize(..100));
        let data = random_bytes(&mut rng, len);
        let encoding = code.encode(data.clone());
        let decode =
            |nodes: &NodeSet| code.decode(encoding.commitment(), &checked(&code, &encoding, nodes));
        for nodes in subsets(&code) {
            let names = code.policy().names_of(&nodes);
            let suffices =
                layout.is_sufficient(&names.filter_map(|name| layout.index_of(name)).collect());
            assert_eq!(code.can_decode(&nodes), suffices);
            match decode(&nodes) {
                Err(Error::Insufficient {
                    missing, indices, ..
                }) if !suffices => {
                    let missing = code.policy().set_of(missing).unwrap();
                    assert_eq!(missing, indices);
                    assert!(missing.is_disjoint(&nodes) && code.can_decode(&nodes.union(&missing)));
                    assert!(code.nodes_to_decode(&nodes).is_err());
                }
                result => {
                    assert!(result.unwrap() == data && suffices);
                    let chosen = code.nodes_to_decode(&nodes).unwrap();
                    assert!(chosen.is_subset(&nodes) && decode(&chosen).unwrap() == data);
                    let without = |node| chosen.iter().filter(|&other| other != node).collect();
                    assert!(chosen.iter().all(|node| !code.can_decode(&without(node))));
                }
            }
        }
    }
}

#[test]
fn whatever_the_encoder_commits_to_all_sets_agree() {
    let (mut rng, mut caught) = (Rng::with_seed(2), 0);
    for _ in 0..100 {
        let ((code, _), len) = (random_code(&mut rng), rng.usize(1..40));
        let mut fragments: Vec<_> = (0..6)
            .map(|node| vec![0; code.fragment_len(node, len)])
            .collect();
        code.encode_into(&random_bytes(&mut rng, len), &mut fragments)
            .unwrap();
        let mut bytes: Vec<&mut u8> = fragments.iter_mut().flatten().collect();
        let spoiled = rng.usize(..bytes.len());
        *bytes[spoiled] ^= 1;
        let encoding = code
            .commit(len, fragments.into_iter().map(Bytes::from).collect())
            .unwrap();

        let decode = |nodes| code.decode(encoding.commitment(), &checked(&code, &encoding, &nodes));
        let first = decode(NodeSet::full(6));
        assert!(
            subsets(&code)
                .filter(|nodes| code.can_decode(nodes))
                .all(|nodes| decode(nodes) == first)
        );
        match first {
            // A byte that nothing else depends on makes the encoding of other data.
            Ok(data) => assert_eq!(code.encode(data).commitment(), encoding.commitment()),
            Err(error) => {
                assert_eq!(error, Error::Inconsistent);
                caught += 1;
            }
        }
        // A repair gives the committed share or none.
        for (node, share) in encoding.shares() {
            let others = (0..6).filter(|&other| other != node).collect();
            let repaired = code.repair(
                encoding.commitment(),
                node,
                &checked(&code, &encoding, &others),
            );
            assert!(
                repaired
                    .ok()
                    .is_none_or(|repaired| *repaired.share() == share)
            );
        }
    }
    assert!(caught > 50, "{caught}");
}

#[test]
fn two_thirds_of_a_long_tail_of_stake_decode_on_any_thread() {
    let mut rng = Rng::with_seed(3);
    let stake = |node: u64| format!("v{node}: {}", 15_000_000_000_000_000 / (node + 3));
    let stakes: Vec<_> = (0..150).map(stake).collect();
    let policy: Formula = format!(">2/3 of ({})", stakes.join(", ")).parse().unwrap();
    let layout = Layout::new(plan::plan(&policy).unwrap().layout()).unwrap();
    let code = Code::new(&policy, &layout).unwrap();
    let data = random_bytes(&mut rng, 30_001);
    let encoding = code.encode(data.clone());
    std::thread::scope(|scope| {
        for _ in 0..4 {
            let (mut order, mut nodes) = ((0..150).collect::<Vec<_>>(), NodeSet::new());
            rng.shuffle(&mut order);
            while !policy.is_satisfied_by(&nodes) {
                nodes.extend(order.pop());
            }
            let (code, data, commitment) = (&code, &data, encoding.commitment());
            let shares = checked(code, &encoding, &nodes);
            scope.spawn(move || assert_eq!(code.decode(commitment, &shares).unwrap(), data));
        }
    });
}
