use plan::{Bounds, Comparison, Method, Planner};

use crate::{FIVE_NODES, layout, parse, planned, ratio, refusal, stellar};

fn by(method: Method) -> Planner {
    Planner::new().method(method)
}

#[test]
fn stellar_is_layered_and_has_a_flat_twin() {
    let (planner, policy) = (Planner::new(), parse(&stellar()));
    let plan = planner.plan(&policy).unwrap();
    assert_eq!((plan.layout(), plan.method()), (&policy, Method::FaLayered));
    assert_eq!(*plan.expansion(), ratio("21/10"));

    let flat = planner.flat_alternative(&plan).unwrap();
    assert_eq!(
        *flat.layout(),
        mbf::Formula::threshold(10, policy.nodes()).unwrap()
    );
    assert!(planner.flat_alternative(&flat).is_none());
    assert_eq!(
        *planner.plan(&policy.dual()).unwrap().expansion(),
        ratio("7/2")
    );
}

#[test]
fn auto_spreads_what_fa_piles_on_one_node() {
    assert_eq!(layout(&by(Method::FaLayered), "all of (a, b, c)"), "a");
    for (policy, even) in [
        ("all of (a, b, c)", "3 of (a, b, c)"),
        ("all of (a, all of (b, c))", "3 of (a, 2 of (b, c): 2)"),
        ("2 of (a, b, c or d)", "2 of (a, b, 1 of (c, d))"),
        ("(a and b and c) or (a and b and d)", "2 of (a, b)"),
    ] {
        assert_eq!(layout(&Planner::new(), policy), even);
    }
}

#[test]
fn basic_writes_thresholds_as_choices() {
    let expected = "1 of (2 of (a, b), 2 of (a, c), 2 of (b, c))";
    assert_eq!(layout(&by(Method::Basic), "2 of (a, b, c)"), expected);
    assert_eq!(
        layout(&by(Method::Basic), "3 of (a: 3, b: 2, c, d: 0)"),
        "1 of (a, 2 of (b, c))"
    );
    assert_eq!(
        planned(&by(Method::Basic), &stellar()).widest_gate(),
        0u32.into()
    );
}

#[test]
fn a_method_that_does_not_apply_says_why() {
    assert!(refusal(&by(Method::Fa), FIVE_NODES).contains("a appears more than once"));
    let weighted = "rich = 3 of (a: 2, b, c, d)\n rich and e";
    assert!(refusal(&by(Method::FaLayered), weighted).contains("rich have unequal weights"));
    let wide = crate::gate(40, (0..80).map(|n| format!("n{n}")));
    assert!(refusal(&by(Method::Basic), &wide).contains("40 of 80 can be satisfied in too many"));
}

#[test]
fn weights_that_change_nothing_are_no_obstacle() {
    assert_eq!(
        layout(&by(Method::Fa), "19 of (a: 10, b: 11, c: 12, a: 0)"),
        "2 of (a, b, c)"
    );
    let plan = planned(&Planner::new(), "1 of (a: 0, b, (a and b): 0)");
    assert_eq!(
        (plan.layout().to_string().as_str(), plan.is_optimal()),
        ("b", true)
    );
    assert!(plan.idle_nodes().eq(["a"]));
}

#[test]
fn one_node_stores_everything_by_any_method() {
    for &method in Method::ALL {
        let plan = planned(&by(method), "alone");
        assert!(plan.is_optimal());
        assert_eq!(
            (plan.share("alone"), plan.share("other")),
            (Some(&ratio("1")), None)
        );
        assert_eq!(method.to_string().parse::<Method>().unwrap(), method);
    }
}

#[test]
fn groups_keep_their_names() {
    let policy = "aws = 2 of (a, b, c)\n big = 4 of (d: 2, e: 2, f, g)\n 2 of (aws, big, h)";
    let plan = planned(&Planner::new(), policy);
    assert!(
        plan.layout()
            .gates()
            .filter_map(|gate| gate.label())
            .eq(["aws", "big"])
    );
}

#[test]
fn the_baselines_are_threshold_codes_that_serve_the_policy() {
    let comparison = Comparison::of(&planned(&Planner::new(), FIVE_NODES));
    let sizes = |code: plan::Baseline| (code.nodes(), code.needed());
    assert_eq!(sizes(comparison.replication()), (5, 1));
    assert_eq!(sizes(comparison.reed_solomon()), (5, 3));
    assert_eq!(comparison.reed_solomon_on_fewer().map(sizes), Some((3, 2)));

    let comparison = Comparison::of(&planned(&Planner::new(), "2 of (a, b, c, d: 0)"));
    assert_eq!(sizes(comparison.reed_solomon()), (3, 2));
    assert_eq!(comparison.reed_solomon_on_fewer(), None);

    let bounds = Bounds::of(&parse(FIVE_NODES));
    assert_eq!(
        (bounds.smallest_access_set(), bounds.expansion()),
        (3, ratio("5/3"))
    );
    assert_eq!(bounds.symbols(&5u32.into()), 5u32.into()..=10u32.into());
}
