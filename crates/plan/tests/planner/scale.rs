//! Policies whose access sets could never be listed.

use mbf::access::Budget;
use mbf::limits::MAX_DEPTH;
use plan::{Method, Planner};

use crate::{gate, grid, parse, planned, ratio, stake};

#[test]
fn symmetry_proves_the_grid() {
    let policy = parse(&grid(10, 3));
    for (policy, optimum) in [(policy.dual(), "25/2"), (policy, "100/51")] {
        let plan = plan::plan(&policy).unwrap();
        assert_eq!(
            (plan.expansion(), plan.is_optimal()),
            (&ratio(optimum), true)
        );
    }
}

#[test]
fn a_spent_budget_leaves_a_valid_plan_with_an_honest_gap() {
    let plan = planned(&Planner::new().budget(&Budget::new(20_000)), &grid(10, 3));
    assert!(!plan.is_optimal());
    assert!((plan.lower_bound()..=plan.expansion()).contains(&&ratio("100/51")));
    assert!(*plan.lower_bound() >= ratio("1"));
}

#[test]
fn a_flat_k_past_64_bits_is_no_obstacle() {
    let primes = [23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73];
    let group = |p: usize| gate(p, (0..p + 2).map(|n| format!("q{p}n{n}")));
    let policy = gate(9, primes.map(group));
    let layered = planned(&Planner::new(), &policy);
    assert!(layered.is_optimal() && layered.k().bits() > 64);
    assert_eq!(
        planned(&Planner::new().method(Method::Fa), &policy).k(),
        layered.k()
    );

    let rounded = planned(&Planner::new().method(Method::Lp), &policy);
    assert_eq!(rounded.lower_bound(), layered.expansion());
    assert!(rounded.widest_gate() <= Planner::DEFAULT_SYMBOLS.into());
    assert!(*rounded.expansion() < layered.expansion() * ratio("105/100"));
}

#[test]
fn one_repeated_node_does_not_make_a_large_tree_hard() {
    let group = |o: usize| format!("2 of (a{o}, b{o}, c{})", o.max(1));
    assert!(planned(&Planner::new(), &gate(700, (0..1000).map(group))).is_optimal());
}

#[test]
fn the_deepest_chain_plans() {
    let link =
        |inner: String, level: usize| format!("3 of (a{level}, b{level}, c{level}, {inner})");
    let chain = (0..MAX_DEPTH).fold("x".to_owned(), link);
    let plan = planned(&Planner::new(), &chain);
    assert!(plan.is_optimal());
    assert_eq!(plan.layout().gates().len(), MAX_DEPTH);
}

#[test]
fn weights_of_thousands_of_bits_decide_by_their_last_digit() {
    let weight = mbf::BigUint::from(7u32).pow(1400);
    let policy = |extra: u32| {
        let threshold = &weight * 2u32 + extra;
        format!(
            "{threshold} of (a: {}, b: {weight}, c: {weight})",
            &weight * 2u32
        )
    };
    for (extra, optimum) in [(0, "2"), (1, "1")] {
        let plan = planned(&Planner::new(), &policy(extra));
        assert_eq!(
            (plan.expansion(), plan.is_optimal()),
            (&ratio(optimum), true)
        );
    }
}

#[test]
fn two_stake_rules_over_the_same_nodes_cost_no_more_than_one() {
    let reversed = gate(
        ">1/3",
        (0..60).map(|n| format!("n{n}: {}", 1_000_003 * (n + 5) + n * n)),
    );
    let planner = Planner::new().budget(&Budget::new(20_000_000));
    let plan = planned(&planner, &format!("{} and {reversed}", stake(60)));
    assert!(*plan.expansion() < ratio("31/10"));
}

#[test]
fn planning_twice_gives_the_same_plan_and_proof() {
    for policy in [stake(40), grid(5, 2)] {
        let [a, b] = [(); 2].map(|()| planned(&Planner::new().max_symbols(300), &policy));
        assert_eq!((a.layout(), a.certificate()), (b.layout(), b.certificate()));
    }
}
