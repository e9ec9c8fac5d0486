use plan::{Error, Method, Planner};

use crate::{FIVE_NODES, gate, layout, parse, planned, ratio, refusal, stake};

fn within(symbols: usize) -> Planner {
    Planner::new().max_symbols(symbols)
}

fn enough(planner: &Planner, policy: &str) -> Option<usize> {
    match planner.plan(&parse(policy)) {
        Err(Error::TooFewSymbols { enough }) => enough,
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_optimum_that_does_not_fit_is_rounded_and_keeps_its_bound() {
    let plan = planned(&within(6), FIVE_NODES);
    assert_eq!(
        (plan.expansion(), plan.lower_bound()),
        (&ratio("3/2"), &ratio("7/5"))
    );
    assert!(!plan.is_optimal() && planned(&within(7), FIVE_NODES).is_optimal());
    assert_eq!(
        layout(&within(4), "5 of (a, b, c, d, e, f, g)"),
        "2 of (a, b, c, d)"
    );
}

#[test]
fn copying_and_splitting_have_no_limit() {
    for policy in ["1 of (a, b, c, d)", "4 of (a, b, c, d)"] {
        assert_eq!(layout(&within(2), policy), policy);
    }
}

#[test]
fn a_limit_that_is_too_small_gives_the_least_that_works() {
    let policy = stake(60);
    let least = enough(&within(8), &policy).unwrap();
    assert_eq!(enough(&within(least - 1), &policy), Some(least));
    assert_eq!(
        planned(&within(least), &policy).layout().nodes().len(),
        least
    );
}

#[test]
fn stake_beats_shares_in_proportion_and_comes_near_its_bound() {
    let policy = parse(&stake(120));
    let mbf::Term::Gate(root) = policy.root() else {
        panic!("stake is a gate")
    };
    let stakes: Vec<_> = root.children().map(|(_, stake)| stake).collect();
    let symbols = |node: usize| stakes[node] * 1000u32 / root.total();
    let poorest = mbf::access::lightest(&policy, symbols, &mut Default::default());
    let total: mbf::BigUint = (0..120).map(symbols).sum();

    let plan = within(1000).plan(&policy).unwrap();
    assert!(plan.widest_gate() <= 1000u32.into());
    assert!(plan.m() * poorest.weight() < total * plan.k());
    assert!((ratio("299/100")..ratio("3")).contains(plan.lower_bound()));
}

#[test]
fn no_gate_is_wider_than_can_be_coded() {
    let most = Planner::MAX_SYMBOLS;
    assert!(planned(&within(most), "a or b").is_optimal());
    assert!(refusal(&within(most + 1), "a or b").contains("at most 49152 symbols"));

    let nodes = || (0..=most).map(|n| format!("n{n}"));
    assert_eq!(
        planned(&Planner::new(), &gate(30_000, nodes())).widest_gate(),
        most.into()
    );
    let two = gate(2, nodes().chain(["extra".to_owned()]));
    assert_eq!(enough(&Planner::new(), &two), None);
}

#[test]
fn a_method_that_cannot_round_fails_only_past_a_limit_that_was_set() {
    let policy = "5000 of (a: 4000, b: 3000, c: 2999)";
    let plan = planned(&Planner::new().method(Method::Kronecker), policy);
    assert_eq!(plan.widest_gate(), 9999u32.into());
    let limited = within(9998).method(Method::Kronecker);
    assert!(refusal(&limited, policy).contains("needs 9999 symbols"));
}
