//! The checker must accept honest evidence, and reject each kind of forgery.

use mbf::BigRational;
use plan::proof::{Certificate, Packing, Rejection, check};
use plan::{Objective, Planner};

use crate::{FIVE_NODES, parse, planned, ratio};

/// Its atoms are a, b and c, and its root is gate 3.
const PAIRS: &str = "(a and b) or (a and c) or (b and c)";

fn packing(unit: &str, sets: &[&[usize]]) -> Packing {
    let mut packing = Packing::default();
    let set = |atoms: &&[usize]| (atoms.iter().copied().collect(), 1u32.into());
    (packing.unit, packing.sets) = (ratio(unit), sets.iter().map(set).collect());
    packing
}

/// Checks a bound, with the policy as its own layout.
fn claim(
    policy: &str,
    bound: &str,
    packings: impl IntoIterator<Item = (usize, Packing)>,
) -> Result<BigRational, Rejection> {
    let (policy, certificate) = (parse(policy), Certificate::new(ratio(bound), packings));
    check(&policy, &Objective::new(), &policy, &certificate)
}

fn proves_only(bound: &str) -> Result<BigRational, Rejection> {
    Err(Rejection::BoundTooHigh(Box::new(ratio(bound))))
}

#[track_caller]
fn assert_flaw(result: Result<BigRational, Rejection>, expected: &str) {
    let rejection = result.unwrap_err().to_string();
    assert!(rejection.contains(expected), "{rejection}");
}

#[test]
fn a_layout_that_loses_an_access_set_is_rejected_with_that_set() {
    let plan = planned(&Planner::new(), FIVE_NODES);
    let judge = |layout| {
        check(
            plan.policy(),
            plan.objective(),
            &parse(layout),
            plan.certificate(),
        )
    };
    assert_eq!(judge("5 of (a: 2, b: 2, c, d, e)"), Ok(ratio("7/5")));
    let set = ["a", "b", "e"].map(String::from).into();
    assert_eq!(
        judge("5 of (a: 2, b: 2, c: 2, d)"),
        Err(Rejection::Undecodable { set })
    );
    assert_flaw(judge("2 of (a or b, c or d)"), "cannot decode");
    assert_flaw(judge("1 of (a, b, z)"), "z is no node");

    let capped = Objective::new().max_share("b", ratio("39/100"));
    let over = check(plan.policy(), &capped, plan.layout(), plan.certificate());
    assert_eq!(over, Err(Rejection::OverCap("b".into())));
}

#[test]
fn the_theorem_proves_its_bound_and_no_more() {
    assert_eq!(
        claim("2 of (a, b, any of (c, d, e))", "2", []),
        Ok(ratio("5/2"))
    );
    assert_eq!(
        claim("2 of (a, b, any of (c, d, e))", "201/100", []),
        proves_only("2")
    );
    // Any three children suffice here, so it may not reason as if any two did.
    assert_eq!(claim("3 of (a: 2, b, c, d)", "2", []), proves_only("4/3"));
}

#[test]
fn the_theorem_does_not_cross_a_repeated_node() {
    assert_eq!(
        claim(PAIRS, "3", []),
        Err(Rejection::SharedNodes { gate: 3 })
    );
    let mut split = packing("1", &[&[0], &[1], &[2]]);
    split.parts = vec![0, 1, 2];
    assert_eq!(
        claim(PAIRS, "3", [(3, split)]),
        Err(Rejection::SharedNodes { gate: 0 })
    );
}

#[test]
fn a_packing_holds_access_sets_and_pays_for_overloading_a_node() {
    let pairs: &[&[usize]] = &[&[0, 1], &[0, 2], &[1, 2]];
    assert!(claim(PAIRS, "3/2", [(3, packing("1/2", pairs))]).is_ok());
    assert_eq!(
        claim(PAIRS, "9/5", [(3, packing("3/5", pairs))]),
        proves_only("6/5")
    );
    assert_flaw(
        claim(PAIRS, "3", [(3, packing("1", &[&[0], &[1], &[2]]))]),
        "no access set",
    );
    assert_flaw(
        claim(PAIRS, "1", [(3, packing("1", &[&[0, 7]]))]),
        "no access set",
    );
    assert_flaw(claim(PAIRS, "1", [(3, packing("-1", pairs))]), "negative");
}

#[test]
fn a_symmetry_must_be_one() {
    let spread = |unit, images: &[usize]| {
        let mut packing = packing(unit, &[&[0, 1]]);
        packing.symmetries = vec![images.to_vec()];
        packing
    };
    assert!(claim(PAIRS, "3/2", [(3, spread("3/2", &[1, 2, 0]))]).is_ok());
    assert_eq!(
        claim(PAIRS, "3/2", [(3, spread("3/2", &[1, 0, 2]))]),
        proves_only("1/2")
    );
    for images in [&[1, 2][..], &[1, 1, 0], &[1, 2, 3]] {
        assert_flaw(
            claim(PAIRS, "3/2", [(3, spread("3/2", images))]),
            "no symmetry",
        );
    }
    let swapped = [(2, spread("3/2", &[2, 1, 0]))];
    assert_flaw(
        claim("(a and b) or (a and c)", "3/2", swapped),
        "no symmetry",
    );
    let rotated = [(0, spread("3/2", &[1, 2, 0]))];
    assert_flaw(claim("3 of (a: 2, b, c)", "3/2", rotated), "no symmetry");
}

#[test]
fn a_cap_strengthens_a_bound_only_at_the_root() {
    let objective = Objective::new()
        .cost("b", ratio("9"))
        .max_share("a", ratio("1/2"));
    let both = || [(0, packing("9", &[&[0, 1]]))];
    let judge = |policy, layout, bound| {
        let certificate = Certificate::new(ratio(bound), both());
        check(&parse(policy), &objective, &parse(layout), &certificate)
    };
    assert_eq!(judge("a and b", "a and b", "5"), Ok(ratio("5")));
    // The inner gate gets a third of the data here, and all of that may go to a.
    let policy = "3 of (a and b, c, d, e)";
    assert_eq!(
        judge(policy, "3 of (a, c, d, e)", "3/2"),
        proves_only("4/3")
    );
}
