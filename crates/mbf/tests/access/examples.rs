use mbf::access::{self, Budget, Implication};
use mbf::{Error, Formula};

use crate::{gate, parse};

/// `lines` rows and as many columns of a square, each with `cells` of its cells.
fn grid(side: usize, lines: usize, cells: usize) -> Formula {
    let half = |name: fn(usize, usize) -> String| {
        gate(
            lines,
            (0..side).map(|a| gate(cells, (0..side).map(|b| name(a, b)))),
        )
    };
    let rows = half(|row, column| format!("r{row}c{column}"));
    let columns = half(|column, row| format!("r{row}c{column}"));
    parse(&format!("{rows} and {columns}"))
}

fn organisations(count: usize, needed: usize) -> Formula {
    parse(&gate(
        needed,
        (0..count).map(|o| format!("2 of (a{o}, b{o}, c{o})")),
    ))
}

#[test]
fn grids_have_the_smallest_sets_that_counting_gives() {
    for (formula, size) in [
        (grid(10, 3, 10), 51u32),
        (grid(6, 5, 4), 20),
        (grid(8, 6, 5), 30),
    ] {
        let smallest = access::smallest(&formula, &mut Budget::default());
        assert_eq!(
            (smallest.weight(), smallest.is_exact()),
            (&size.into(), true)
        );
    }
}

#[test]
fn a_spent_budget_gives_bounds_and_says_so() {
    let smallest = access::smallest(&grid(10, 3, 10), &mut Budget::new(0));
    assert!(!smallest.is_exact());
    assert!((smallest.lower_bound()..=smallest.weight()).contains(&&51u32.into()));

    let formula = grid(10, 3, 10);
    let flat = Formula::threshold(51, formula.nodes()).unwrap();
    assert_eq!(
        access::implies(&formula, &flat, &mut Budget::new(0)),
        Implication::Unknown
    );
    assert_eq!(
        access::implies(&formula, &flat, &mut Budget::default()),
        Implication::Holds
    );
}

#[test]
fn large_trees_are_compared_gate_by_gate() {
    let (strict, lax) = (organisations(3000, 2001), organisations(3000, 2000));
    assert_eq!(
        access::implies(&strict, &lax, &mut Budget::default()),
        Implication::Holds
    );
    let Implication::Fails(set) = access::implies(&lax, &strict, &mut Budget::default()) else {
        panic!("2,000 organisations are not 2,001");
    };
    assert_eq!(set.len(), 4000);
}

#[test]
fn one_of_two_stake_rules_follows_from_both_without_a_search_of_both() {
    let rule = |seed, threshold| {
        let mut random = fastrand::Rng::with_seed(seed);
        gate(
            threshold,
            (0..100).map(|n| format!("n{n}: {}", random.u32(1..1000))),
        )
    };
    let both = parse(&format!("{} and {}", rule(1, ">2/3"), rule(2, ">2/3")));
    let one = parse(&rule(2, ">=2/3"));
    assert_eq!(
        access::implies(&both, &one, &mut Budget::new(5_000_000)),
        Implication::Holds
    );
}

#[test]
fn listing_too_many_sets_stops() {
    let formula = organisations(40, 27);
    assert_eq!(
        access::minimal_sets(&formula, &mut Budget::new(1_000_000)),
        None
    );
    let stellar = access::minimal_sets(&organisations(7, 5), &mut Budget::default());
    assert_eq!(stellar.map(|sets| sets.len()), Some(21 * 3usize.pow(5)));
}

#[test]
fn a_list_needs_sets_and_sets_need_members() {
    let no_sets: [[&str; 1]; 0] = [];
    assert!(matches!(access::from_sets(no_sets), Err(Error::EmptyGate)));
    assert!(matches!(
        access::from_sets([vec!["a"], vec![]]),
        Err(Error::EmptyGate)
    ));
}

#[test]
fn the_deepest_formula_is_searched_on_a_thread_of_default_size() {
    let link =
        |inner: String, level: usize| format!("2 of (a{}, b{}, {inner})", level % 9, level % 7);
    let chain = parse(&(0..mbf::limits::MAX_DEPTH).fold("x".to_owned(), link));
    assert_eq!(
        *access::smallest(&chain, &mut Budget::default()).weight(),
        2u32.into()
    );
    let top = parse("a3 or b3");
    assert_eq!(
        access::implies(&chain, &top, &mut Budget::default()),
        Implication::Holds
    );
}
