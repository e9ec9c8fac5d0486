use fastrand::Rng;
use mbf::access::{self, Budget, Implication};
use mbf::{BigUint, Formula, NodeSet};

use crate::{gate, parse};

/// Repeats, weights of 0, and now and then weights past 128 bits.
fn random_text(random: &mut Rng, nodes: usize, depth: u32) -> String {
    if depth == 0 || random.u8(..4) == 0 {
        return format!("n{}", random.usize(..nodes));
    }
    let is_weighted = random.u8(..3) == 0;
    let weight = |place| {
        if is_weighted {
            random.u32(u32::from(place == 0)..9)
        } else {
            1
        }
    };
    let weights: Vec<_> = (0..5).map(weight).collect();
    let weights = &weights[..random.usize(1..=5)];
    let zeros = "0".repeat(if random.u8(..8) == 0 { 45 } else { 0 });
    let threshold = random.u32(1..=weights.iter().sum());
    let child = |weight| format!("{}: {weight}{zeros}", random_text(random, nodes, depth - 1));
    gate(format!("{threshold}{zeros}"), weights.iter().map(child))
}

fn access_sets(formula: &Formula) -> impl Iterator<Item = NodeSet> {
    let nodes = formula.nodes().len();
    let set = move |bits: u32| (0..nodes).filter(|node| bits >> node & 1 == 1).collect();
    (0..1 << nodes)
        .map(set)
        .filter(|set| formula.is_satisfied_by(set))
}

fn is_minimal(formula: &Formula, set: &NodeSet) -> bool {
    let can_spare = |spare| formula.evaluate(|node| node != spare && set.contains(node));
    formula.is_satisfied_by(set) && !set.iter().any(can_spare)
}

fn check_lightest(formula: &Formula, weights: &[BigUint], small_budget: u64) {
    let weigh = |set: &NodeSet| set.iter().map(|node| &weights[node]).sum::<BigUint>();
    let least = access_sets(formula).map(|set| weigh(&set)).min().unwrap();
    for steps in [0, small_budget, Budget::DEFAULT_STEPS] {
        let found = access::lightest(formula, |n| weights[n].clone(), &mut Budget::new(steps));
        assert!(is_minimal(formula, found.set()), "{formula}");
        assert_eq!(weigh(found.set()), *found.weight());
        assert!(*found.lower_bound() <= least, "{formula} under {weights:?}");
        assert!(
            found.is_exact() || steps != Budget::DEFAULT_STEPS,
            "{formula}"
        );
    }
}

#[test]
fn the_lightest_set_is_exact_and_its_bound_is_true_on_any_budget() {
    let mut random = Rng::with_seed(1);
    for round in 0..1200 {
        let formula = parse(&random_text(&mut random, 8, 3));
        let (most, shift) = [(2, 0), (4, 0), (1000, 0), (1000, 130)][round % 4];
        let weights: Vec<_> = (0..8)
            .map(|_| BigUint::from(random.u32(..most)) << shift)
            .collect();
        check_lightest(&formula, &weights, random.u64(..3000));
    }
}

#[test]
fn a_weighted_gate_is_solved_when_costs_follow_weights() {
    let mut random = Rng::with_seed(2);
    for _ in 0..150 {
        let stakes: Vec<_> = (0..11).map(|_| random.u32(1..1000)).collect();
        let children = stakes
            .iter()
            .zip(0..)
            .map(|(stake, n)| format!("n{n}: {stake}"));
        let formula = parse(&gate(random.u32(1..=stakes.iter().sum()), children));
        let divisor = random.u32(1..100);
        let weights: Vec<_> = stakes
            .iter()
            .map(|s| (s / divisor + random.u32(..2)).into())
            .collect();
        check_lightest(&formula, &weights, random.u64(..500));
    }
}

#[test]
fn minimal_sets_are_all_listed_and_give_the_formula_back() {
    let mut random = Rng::with_seed(3);
    for _ in 0..300 {
        let formula = parse(&random_text(&mut random, 7, 3));
        let mut expected: Vec<_> = access_sets(&formula)
            .filter(|s| is_minimal(&formula, s))
            .collect();
        expected.sort();
        let listed = access::minimal_sets(&formula, &mut Budget::default()).unwrap();
        assert_eq!(listed, expected, "{formula}");

        let rebuilt = access::from_sets(listed.iter().map(|set| formula.names_of(set))).unwrap();
        for (a, b) in [(&formula, &rebuilt), (&rebuilt, &formula)] {
            assert_eq!(
                access::implies(a, b, &mut Budget::default()),
                Implication::Holds
            );
        }
    }
}

/// The same tree with one threshold lowered or raised, or one node renamed.
fn mutate(text: &str, random: &mut Rng) -> Option<Formula> {
    let digits: Vec<_> = text.match_indices(|c: char| c.is_ascii_digit()).collect();
    let (at, _) = digits[random.usize(..digits.len())];
    format!("{}{}{}", &text[..at], random.u8(..8), &text[at + 1..])
        .parse()
        .ok()
}

#[test]
fn implication_agrees_with_the_truth_table() {
    let mut random = Rng::with_seed(4);
    let mut answers = [0, 0];
    for round in 0..2500 {
        let text = random_text(&mut random, 7, 3);
        let premise = parse(&text);
        let unrelated = parse(&random_text(&mut random, 8, 2));
        let conclusion = mutate(&text, &mut random)
            .filter(|_| round % 3 > 0)
            .unwrap_or(unrelated);
        let follows = |set: &NodeSet| {
            let index = |node: usize| premise.index_of(&conclusion.nodes()[node]);
            conclusion.evaluate(|node| index(node).is_some_and(|node| set.contains(node)))
        };
        let holds = access_sets(&premise).all(|set| follows(&set));
        answers[usize::from(holds)] += 1;
        for steps in [random.u64(..2000), Budget::DEFAULT_STEPS] {
            let is_right = match access::implies(&premise, &conclusion, &mut Budget::new(steps)) {
                Implication::Holds => holds,
                Implication::Fails(set) => is_minimal(&premise, &set) && !follows(&set),
                Implication::Unknown => steps != Budget::DEFAULT_STEPS,
            };
            assert!(is_right, "{premise} and {conclusion}");
        }
    }
    assert!(answers.iter().all(|&count| count > 500), "{answers:?}");
}
