//! Which nodes to read or ask for, against brute force.

use fastrand::Rng;
use mec::{Error, Layout, NodeSet};

use crate::support::{keep, layout, random_bytes, random_layout, stellar, subsets};

fn without(set: &NodeSet, node: usize) -> NodeSet {
    set.difference(&NodeSet::from_iter([node]))
}

fn names(layout: &Layout, set: &NodeSet) -> String {
    layout.formula().names_of(set).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_nodes_chosen_are_enough_and_none_is_spare() {
    for seed in 0..200 {
        let layout = random_layout(&mut Rng::with_seed(seed), 6);
        for at_hand in subsets(&layout) {
            let extra = layout.nodes_to_complete(&at_hand);
            let completed = at_hand.union(&extra);
            assert!(extra.is_disjoint(&at_hand) && layout.is_sufficient(&completed));
            assert!(
                extra
                    .iter()
                    .all(|node| !layout.is_sufficient(&without(&completed, node)))
            );

            let read = layout.nodes_to_decode(&completed).unwrap();
            assert!(read.is_subset(&completed) && layout.is_sufficient(&read));
            assert!(
                read.iter()
                    .all(|node| !layout.is_sufficient(&without(&read, node)))
            );
        }
    }
}

#[test]
fn a_plain_tree_is_completed_with_the_fewest_nodes() {
    let layout = layout("2 of (3 of (a, b, c, d), 2 of (e, f, g and h), i)");
    let sufficient: Vec<_> = subsets(&layout)
        .filter(|set| layout.is_sufficient(set))
        .collect();
    for at_hand in subsets(&layout) {
        let fewest = sufficient
            .iter()
            .map(|set| set.difference(&at_hand).len())
            .min();
        assert_eq!(Some(layout.nodes_to_complete(&at_hand).len()), fewest);
    }
}

#[test]
fn repair_works_from_the_nodes_chosen_or_with_those_asked_for() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (layout, data) = (random_layout(rng, 5), random_bytes(rng, 50));
        let (fragments, all) = (
            mec::encode(&layout, &data),
            NodeSet::full(layout.nodes().len()),
        );
        for at_hand in subsets(&layout) {
            let node = rng.usize(..fragments.len());
            let repair =
                |set: &NodeSet| mec::repair(&layout, data.len(), &keep(&fragments, set), node);
            let enough = match layout.nodes_to_repair(node, &at_hand) {
                Ok(read) => {
                    assert!(read.is_subset(&without(&at_hand, node)));
                    read
                }
                Err(Error::Insufficient { missing }) => {
                    assert!(repair(&at_hand).is_err());
                    at_hand.union(&layout.formula().set_of(missing).unwrap())
                }
                Err(error) => {
                    assert_eq!(repair(&all), Err(error));
                    continue;
                }
            };
            assert_eq!(repair(&enough).unwrap(), fragments[node], "{layout}");
        }
    }
}

#[test]
fn systematic_nodes_and_neighbours_are_preferred() {
    let (layout, all) = (stellar(), NodeSet::full(21));
    let read = layout.nodes_to_decode(&without(&all, 0)).unwrap();
    assert_eq!(names(&layout, &read), "a2 a3 b1 b2 c1 c2 d1 d2 e1 e2");
    assert_eq!(
        names(&layout, &layout.nodes_to_repair(19, &all).unwrap()),
        "g1 g3"
    );
    assert_eq!(
        layout
            .nodes_to_repair(19, &without(&all, 18))
            .unwrap()
            .len(),
        10
    );
}
