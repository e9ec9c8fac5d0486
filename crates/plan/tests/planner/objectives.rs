use plan::{Method, Planner};

use crate::{layout, planned, ratio, refusal, stake, stellar};

#[test]
fn a_dear_node_is_left_out() {
    let planner = Planner::new().cost("d", ratio("5"));
    let plan = planned(&planner, "3 of (a, b, c, d)");
    assert_eq!(plan.layout().to_string(), "2 of (a, b, c)");
    assert_eq!((plan.cost(), plan.is_optimal()), (&ratio("3/2"), true));

    let plan = planned(&planner, "a or d");
    assert_eq!((plan.cost(), plan.expansion()), (&ratio("6"), &ratio("2")));
}

#[test]
fn a_cap_flattens_only_its_own_group() {
    let plan = planned(&Planner::new().max_share("a0", ratio("1/20")), &stellar());
    assert!(plan.is_optimal());
    assert!(plan.share("a0") <= Some(&ratio("1/20")));
    assert_eq!(plan.layout().gates().len(), 7);

    let loose = Planner::new().max_share("a0", ratio("1/10"));
    assert_eq!(layout(&loose, &stellar()), stellar());
}

#[test]
fn caps_that_cannot_be_met_name_an_access_set() {
    let planner = Planner::new()
        .max_share("a", ratio("1/4"))
        .max_share("c", ratio("1/2"));
    assert_eq!(
        refusal(&planner, "2 of (a, b, c)"),
        "the caps cannot be met: a and c must be able to rebuild the data, but may hold only 3/4 of it"
    );
    let fixed = Planner::new()
        .method(Method::Kronecker)
        .max_share("a", ratio("1/4"));
    assert!(refusal(&fixed, "2 of (a, b, c)").contains("gives a more than its cap"));
}

#[test]
fn caps_with_too_many_digits_are_named_as_the_cause() {
    let planner = Planner::new()
        .max_share("a", ratio("33333/100000"))
        .max_share("b", ratio("66667/100000"));
    assert!(refusal(&planner, "a and b").contains("simpler fractions"));
}

#[test]
fn prices_and_caps_must_make_sense() {
    let unknown = Planner::new().cost("z", ratio("2"));
    assert!(refusal(&unknown, "a or b").contains("z, which is no node"));
    let negative = Planner::new().max_share("a", ratio("-1/2"));
    assert!(refusal(&negative, "a or b").contains("of a is negative"));
}

#[test]
fn a_large_weighted_gate_stays_near_its_bound_with_prices_and_with_caps() {
    let priced = (0..80).fold(Planner::new(), |planner, n| {
        planner.cost(format!("n{n}"), ratio(&(1 + n * 7 % 11).to_string()))
    });
    let capped = Planner::new()
        .max_share("n0", ratio("1/50"))
        .max_share("n1", ratio("1/20"));
    for planner in [priced, capped] {
        let plan = planned(&planner, &stake(80));
        assert!(
            *plan.cost() < plan.lower_bound() * ratio("102/100"),
            "{planner:?}"
        );
    }
}
