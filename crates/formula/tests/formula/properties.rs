//! Random formulas against a plain recursive model.

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;
use formula::{BigUint, Builder, Formula, NodeSet, Part};

use crate::parse;

const NAMES: [&str; 6] = ["a", "of", "two words", "7", "\"\n", "é"];

enum Model {
    Node(&'static str),
    Gate(BigUint, Vec<(Model, BigUint)>),
}

impl Model {
    fn random(rng: &mut Rng, depth: usize) -> Self {
        if depth == 0 || rng.u8(..4) == 0 {
            return Self::Node(rng.choice(NAMES).unwrap());
        }
        let shift = rng.choice([0u32, 0, 63, 126, 127, 300]).unwrap();
        let children: Vec<_> = (0..rng.usize(1..5))
            .map(|i| {
                let weight = (BigUint::from(rng.u8(..3)) << shift) + rng.u8(u8::from(i == 0)..2);
                (Self::random(rng, depth - 1), weight)
            })
            .collect();
        // Thresholds on and next to a sum of weights are the ones that an error would show at.
        let total: BigUint = children.iter().map(|(_, w)| w).sum();
        let sum: BigUint = children.iter().filter(|_| rng.bool()).map(|(_, w)| w).sum();
        Self::Gate((sum + rng.u8(..2)).clamp(1u32.into(), total), children)
    }

    fn holds(&self, present: &[&str]) -> bool {
        match self {
            Self::Node(name) => present.contains(name),
            Self::Gate(threshold, children) => {
                let holding = children.iter().filter(|(child, _)| child.holds(present));
                holding.map(|(_, weight)| weight).sum::<BigUint>() >= *threshold
            }
        }
    }

    fn build(&self, builder: &mut Builder) -> Part {
        match self {
            Self::Node(name) => builder.node(name).unwrap(),
            Self::Gate(threshold, children) => {
                let parts: Vec<_> = (children.iter())
                    .map(|(child, weight)| (child.build(builder), weight.clone()))
                    .collect();
                let gate = builder.gate(threshold.clone(), parts).unwrap();
                if let Some(label) = NAMES.get(2 * children.len()) {
                    builder.label(gate, label).unwrap();
                }
                gate
            }
        }
    }
}

fn cases() -> impl Iterator<Item = (Model, Formula)> {
    (0..300).map(|seed| {
        let model = Model::random(&mut Rng::with_seed(seed), 3);
        let mut builder = Builder::new();
        let root = model.build(&mut builder);
        (model, builder.finish(root).unwrap())
    })
}

#[test]
fn evaluation_and_the_dual_agree_with_the_model_on_every_set() {
    for (model, formula) in cases() {
        let (count, dual) = (formula.nodes().len(), formula.dual());
        for bits in 0..1 << count {
            let set: NodeSet = (0..count).filter(|node| bits >> node & 1 == 1).collect();
            let holds = model.holds(&formula.names_of(&set).collect::<Vec<_>>());
            assert_eq!(formula.is_satisfied_by(&set), holds, "{formula} on {set:?}");
            assert_eq!(dual.is_satisfied_by(&set.complement(count)), !holds);
        }
    }
}

#[test]
fn both_printed_forms_and_a_copy_are_the_same_formula() {
    for (_, formula) in cases() {
        assert_eq!(parse(&formula.to_string()), formula);
        assert_eq!(parse(&format!("{formula:#}")), formula);
        let mut builder = Builder::new();
        let copy = builder.formula(&formula).unwrap();
        assert_eq!(builder.finish(copy).unwrap(), formula);
    }
}

#[test]
fn node_sets_behave_as_sorted_sets_whatever_their_capacity() {
    let mut rng = Rng::with_seed(3);
    let mut random = || {
        let bound = rng.choice([2, 70, 300]).unwrap();
        let members: BTreeSet<_> = (0..rng.usize(..4)).map(|_| rng.usize(..bound)).collect();
        let mut set: NodeSet = members.iter().copied().collect();
        let spare = rng.usize(300..600);
        assert!(set.insert(spare) && set.remove(spare) && !set.remove(spare));
        (set, members)
    };
    for _ in 0..500 {
        let ((a, model_a), (b, model_b)) = (random(), random());
        assert_eq!(a.cmp(&b), model_a.cmp(&model_b));
        assert_eq!(HashSet::from([&a, &b]).len() == 1, model_a == model_b);
        assert_eq!(a.is_subset(&b), model_a.is_subset(&model_b));
        assert_eq!(a.is_disjoint(&b), model_a.is_disjoint(&model_b));
        assert!(a.union(&b).iter().eq(&model_a | &model_b));
        assert!(a.intersection(&b).iter().eq(&model_a & &model_b));
        assert!(a.difference(&b).iter().eq(&model_a - &model_b));
        assert!(
            a.complement(65)
                .iter()
                .eq((0..65).filter(|n| !model_a.contains(n)))
        );
    }
}
