//! Random policies against the whole program over every access set, solved in one go.

use fastrand::Rng;
use mbf::access::Budget;
use mbf::{BigRational, Formula, NodeSet};
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use num_traits::ToPrimitive;
use plan::{Error, Method, Plan, Planner};

use crate::{gate, parse};

fn random_text(random: &mut Rng, depth: u32, node: &mut impl FnMut(&mut Rng) -> usize) -> String {
    if depth == 0 || (depth < 2 && random.bool()) {
        return format!("n{}", node(random));
    }
    let (children, is_weighted) = (random.usize(2..=4), random.u8(..3) == 0);
    let weight = |place| {
        if is_weighted {
            random.u32(u32::from(place == 0)..9)
        } else {
            1
        }
    };
    let weights: Vec<_> = (0..children).map(weight).collect();
    let threshold = random.u32(1..=weights.iter().sum());
    let child = |weight| format!("{}: {weight}", random_text(random, depth - 1, node));
    gate(threshold, weights.iter().map(child))
}

/// At most nine nodes. Every other policy repeats nodes only once those are used up.
fn random_policy(random: &mut Rng) -> Formula {
    let (is_mixed, mut next) = (random.bool(), 0);
    parse(&random_text(random, 2, &mut |random| {
        next += 1;
        if is_mixed {
            random.usize(..7)
        } else {
            next % 9
        }
    }))
}

fn access_sets(policy: &Formula) -> Vec<NodeSet> {
    let nodes = policy.nodes().len();
    let set = |bits: u32| (0..nodes).filter(|node| bits >> node & 1 == 1).collect();
    (0..1 << nodes)
        .map(set)
        .filter(|set| policy.is_satisfied_by(set))
        .collect()
}

/// The least cost, and the least that the largest share can be at that cost.
fn optimum(sets: &[NodeSet], prices: &[f64], caps: &[f64]) -> Option<(f64, f64)> {
    let solve = |cost_limit: Option<f64>| {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let is_first = f64::from(cost_limit.is_none());
        let share = |(price, cap): (&f64, &f64)| problem.add_var(price * is_first, (0.0, *cap));
        let shares: Vec<_> = prices.iter().zip(caps).map(share).collect();
        let largest = problem.add_var(1.0 - is_first, (0.0, 1.0));
        for set in sets {
            problem.add_constraint(set.iter().map(|n| (shares[n], 1.0)), ComparisonOp::Ge, 1.0);
        }
        for &share in &shares {
            problem.add_constraint([(largest, 1.0), (share, -1.0)], ComparisonOp::Ge, 0.0);
        }
        if let Some(limit) = cost_limit {
            let cost = shares.iter().copied().zip(prices.iter().copied());
            problem.add_constraint(cost, ComparisonOp::Le, limit);
        }
        Some(problem.solve().ok()?.into_solution().ok()?.objective())
    };
    let cost = solve(None)?;
    Some((cost, solve(Some(cost + 1e-9))?))
}

fn float(number: &BigRational) -> f64 {
    number.to_f64().unwrap()
}

fn assert_valid(plan: &Plan, sets: &[NodeSet], least: f64) {
    let (policy, layout) = (plan.policy(), plan.layout());
    for set in sets {
        let is_member = |node: usize| set.contains(policy.index_of(&layout.nodes()[node]).unwrap());
        assert!(layout.evaluate(is_member), "{layout} for {policy}");
    }
    assert!(float(plan.lower_bound()) < least + 1e-6, "{policy}");
    assert!(float(plan.cost()) > least - 1e-6, "{policy}");
    let stored: BigRational = plan.shares().map(|(_, share)| share).sum();
    assert_eq!(stored, *plan.expansion());
    assert_eq!(
        stored,
        BigRational::new(plan.m().clone().into(), plan.k().clone().into())
    );
}

#[test]
fn every_method_is_valid_and_the_searching_ones_are_optimal() {
    let mut random = Rng::with_seed(1);
    for _ in 0..150 {
        let policy = random_policy(&mut random);
        let (sets, ones) = (access_sets(&policy), vec![1.0; policy.nodes().len()]);
        let (least, largest) = optimum(&sets, &ones, &ones).unwrap();
        for &method in Method::ALL {
            let plan = match Planner::new().method(method).plan(&policy) {
                Err(Error::NotApplicable {
                    method: Method::Fa | Method::FaLayered,
                    ..
                }) => continue,
                result => result.unwrap(),
            };
            assert_valid(&plan, &sets, least);
            assert!(float(plan.lower_bound()) > least - 1e-6, "{policy}");
            let is_fixed = matches!(method, Method::Basic | Method::Kronecker | Method::Uniform);
            assert!(is_fixed || plan.is_optimal(), "{method} for {policy}");
            if matches!(method, Method::Auto | Method::Lp) {
                let busiest = plan.shares().map(|(_, share)| share).max().unwrap();
                assert!(
                    float(busiest) < largest + 1e-5,
                    "{} for {policy}",
                    plan.layout()
                );
                let again = Planner::new().method(plan.method()).plan(&policy).unwrap();
                assert_eq!(again.layout(), plan.layout());
            }
        }
    }
}

#[test]
fn prices_and_caps_give_the_optimum_or_a_true_refusal() {
    let mut random = Rng::with_seed(2);
    let mut refused = 0;
    for _ in 0..250 {
        let policy = random_policy(&mut random);
        let (mut planner, mut prices, mut caps) = (Planner::new(), Vec::new(), Vec::new());
        for node in policy.nodes() {
            let price = BigRational::new(random.u32(..20).into(), 7.into());
            let cap = BigRational::new(random.u32(..30).min(12).into(), 12.into());
            prices.push(float(&price));
            caps.push(float(&cap));
            planner = planner.cost(node, price).max_share(node, cap);
        }
        let sets = access_sets(&policy);
        match (planner.plan(&policy), optimum(&sets, &prices, &caps)) {
            (Ok(plan), Some((least, _))) => {
                assert_valid(&plan, &sets, least);
                assert!(plan.is_optimal(), "{planner:?} for {policy}");
                assert!(
                    plan.shares()
                        .zip(caps)
                        .all(|((_, share), cap)| float(share) <= cap)
                );
            }
            (Err(Error::CapsTooLow { set, holds }), None) => {
                assert!(
                    policy.is_satisfied_by(&policy.set_of(set).unwrap()) && float(&holds) < 1.0
                );
                refused += 1;
            }
            other => panic!("{other:?} for {policy}"),
        }
    }
    assert!((25..200).contains(&refused), "{refused}");
}

#[test]
fn tight_limits_and_budgets_cost_storage_and_never_truth() {
    let mut random = Rng::with_seed(3);
    let mut unproved = 0;
    for _ in 0..300 {
        let policy = random_policy(&mut random);
        let (sets, ones) = (access_sets(&policy), vec![1.0; policy.nodes().len()]);
        let steps = [0, 3000, 30_000, 1_000_000][random.usize(..4)];
        let planner = |limit| {
            Planner::new()
                .budget(&Budget::new(steps))
                .max_symbols(limit)
        };
        let mut limit = random.usize(..8);
        let plan = match planner(limit).plan(&policy) {
            Err(Error::TooFewSymbols {
                enough: Some(enough),
            }) => {
                assert!(enough > limit);
                limit = enough;
                planner(enough).plan(&policy).unwrap()
            }
            result => result.unwrap(),
        };
        assert!(
            plan.widest_gate() <= limit.into(),
            "{} for {policy}",
            plan.layout()
        );
        assert_valid(&plan, &sets, optimum(&sets, &ones, &ones).unwrap().0);
        unproved += usize::from(!plan.is_optimal());
    }
    assert!(unproved > 10, "{unproved}");
}
