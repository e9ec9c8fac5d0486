use std::cmp::Reverse;

use plan::{Comparison, Planner, StakeBaseline};

use crate::{gate, planned, ratio, stellar};

fn by_stake(planner: &Planner, policy: &str) -> Option<StakeBaseline> {
    let comparison = Comparison::of(&planned(planner, policy));
    comparison.reed_solomon_by_stake().cloned()
}

fn largest_remainders(stakes: &[u128], symbols: usize) -> Vec<usize> {
    let total: u128 = stakes.iter().sum();
    let scaled = |node: usize| stakes[node] * symbols as u128;
    let mut held: Vec<_> = (0..stakes.len())
        .map(|n| (scaled(n) / total) as usize)
        .collect();
    let mut order: Vec<_> = (0..stakes.len()).collect();
    order.sort_by_key(|&node| Reverse(scaled(node) % total));
    for node in order {
        held[node] += usize::from(held.iter().sum::<usize>() < symbols);
    }
    held
}

/// The fewest symbols that come with `enough` stake, from a table of the most stake for each number.
fn poorest(stakes: &[u128], held: &[usize], enough: u128) -> usize {
    let mut most = vec![0; 1 + held.iter().sum::<usize>()];
    for (stake, &own) in stakes.iter().zip(held) {
        for symbols in (own..most.len()).rev() {
            most[symbols] = u128::max(most[symbols], most[symbols - own] + stake);
        }
    }
    most.iter().position(|&stake| stake >= enough).unwrap()
}

#[test]
fn the_threshold_is_that_of_the_poorest_access_set() {
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..24 {
        let (nodes, symbols) = (random.u128(12..120), random.usize(128..400));
        let stake = |n| (1 << 70) / (n + 4) + random.u128(..1 << 62);
        let stakes: Vec<_> = (0..nodes).map(stake).collect();
        let enough = stakes.iter().sum::<u128>() * (1 + round % 2) / 3 + 1;
        let members = (stakes.iter().enumerate()).map(|(n, stake)| format!("n{n}: {stake}"));
        let planner = Planner::new().max_symbols(symbols);
        let code = by_stake(&planner, &gate(enough, members)).unwrap();

        let held = largest_remainders(&stakes, symbols);
        assert_eq!(code.symbols(), symbols);
        assert!(code.is_exact());
        assert_eq!(code.needed(), poorest(&stakes, &held, enough));
        assert_eq!(code.nodes(), held.iter().filter(|&&own| own > 0).count());
        assert_eq!(*code.cost(), code.expansion());
    }
}

#[test]
fn small_weights_are_symbols_and_each_has_its_nodes_price() {
    let planner = Planner::new().cost("a", ratio("5/2"));
    let code = by_stake(&planner, "3 of (a: 2, b, c, d, e: 0)").unwrap();
    assert_eq!((code.nodes(), code.symbols(), code.needed()), (4, 5, 3));
    assert_eq!(*code.cost(), ratio("8/3"));
}

#[test]
fn a_member_of_a_group_gets_its_part_of_the_groups_part() {
    // Of 4,096 symbols, `a` has a half and `b` an eighth.
    let code = by_stake(&Planner::new(), "3 of (a: 2, any of (b, c), d)").unwrap();
    assert_eq!((code.symbols(), code.needed()), (4096, 2048 + 512));
}

#[test]
fn there_is_none_without_stake_or_with_an_access_set_of_no_symbols() {
    assert_eq!(by_stake(&Planner::new(), &stellar()), None);
    let dust = "2 of (a: 1000000, b, c)";
    assert_eq!(by_stake(&Planner::new(), dust), None);
}
