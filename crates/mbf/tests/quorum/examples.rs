//! Known systems, and large ones.

use mbf::quorum::{Analysis, Error, QuorumSystem};
use mbf::{BigUint, Formula, NodeSet};

use crate::parse;

fn gate(threshold: &str, count: usize, child: impl Fn(usize) -> String) -> String {
    let children: Vec<_> = (0..count).map(child).collect();
    format!("{threshold} of ({})", children.join(", "))
}

fn flat(threshold: usize, count: usize) -> Formula {
    parse(&gate(&threshold.to_string(), count, |i| format!("n{i}")))
}

fn organisations(threshold: &str, count: usize) -> Formula {
    parse(&gate(threshold, count, |i| {
        format!("2 of (a{i}, b{i}, c{i})")
    }))
}

fn stakes(threshold: &str, count: usize) -> Formula {
    let stake = |i: usize| BigUint::from(7_u8).pow(60) / (i + 20);
    parse(&gate(threshold, count, |i| format!("n{i}: {}", stake(i))))
}

/// The fewest of the first nodes that are reliable.
fn reliable_prefix(system: &QuorumSystem) -> usize {
    (0..)
        .find(|&n| system.is_reliable(&NodeSet::full(n)))
        .unwrap()
}

#[test]
fn stellar_tolerates_two_whole_organisations_though_three_quorums_can_be_disjoint() {
    let system = QuorumSystem::new(organisations("5", 7)).unwrap();
    assert!(system.analysis().disjoint_triple().unwrap().is_some());
    assert!(system.has_exact_reliable_sets());
    assert!(system.is_tolerated(&NodeSet::full(6)));
    let spread = NodeSet::from_iter([0, 3, 6]);
    assert!(!system.is_kernel(&spread) && !system.is_tolerated(&spread));
}

#[test]
fn fewer_faults_make_smaller_sets_reliable() {
    for (nodes, quorum, faults) in [(10, 7, 1), (10, 9, 1), (10, 6, 1), (2000, 1334, 100)] {
        let honest = flat(nodes - faults, nodes);
        let system = QuorumSystem::with_honest(flat(quorum, nodes), honest).unwrap();
        assert!(system.has_exact_reliable_sets());
        assert_eq!(reliable_prefix(&system), nodes - quorum + 1 + faults);
    }
}

#[test]
fn a_refusal_shows_its_reason() {
    let refusal = |policy, honest| {
        let system = QuorumSystem::with_honest(parse(policy), parse(honest));
        system.unwrap_err().to_string()
    };
    assert!(refusal("a or \"b c\"", "a").ends_with("differently: (a) and (\"b c\")"));
    assert!(refusal("a and b", "a").contains("availability: it lets b fail"));
    assert!(refusal("2 of (a, b, c)", "a and b").contains("consistency: it lets c fail"));
    assert!(refusal("a and b", "a and z").contains("z, which is no node"));
}

#[test]
fn a_bare_node_and_a_weight_of_zero_are_quorum_systems() {
    let alone = QuorumSystem::new(parse("a")).unwrap();
    assert_eq!(reliable_prefix(&alone), 1);
    let idle = QuorumSystem::new(parse("1 of (idle: 0, a: 1)")).unwrap();
    assert_eq!(reliable_prefix(&idle), 2);
    assert!(idle.is_tolerated(&NodeSet::full(1)));
}

#[test]
fn thousands_of_huge_stakes_need_no_search() {
    let analysis = Analysis::new(stakes(">2/3", 5000)).with_budget(0);
    assert_eq!(analysis.disjoint_triple(), Ok(None));
    let system = QuorumSystem::try_from(analysis).unwrap();
    assert!(system.is_quorum(&NodeSet::full(reliable_prefix(&system))));
    let refusal = QuorumSystem::new(stakes(">49%", 5000));
    assert!(matches!(refusal, Err(Error::DisjointQuorums { .. })));
}

#[test]
fn a_tree_of_100_000_nodes_is_a_quorum_system() {
    let system = QuorumSystem::new(organisations(">2/3", 33_334)).unwrap();
    assert!(system.is_tolerated(&NodeSet::full(3 * 11_111)));
    assert!(!system.is_tolerated(&NodeSet::full(3 * 11_112)));
    assert!(system.is_reliable(&NodeSet::full(3 * 22_223)));
    assert!(!system.is_reliable(&NodeSet::full(3 * 22_222)));
}

#[test]
fn a_large_tree_is_compared_with_a_plain_number_of_faults() {
    let policy = organisations("201", 300);
    let with_faults = |faults: usize| {
        let honest = Formula::threshold(900 - faults, policy.nodes()).unwrap();
        QuorumSystem::with_honest(policy.clone(), honest)
    };
    // Two quorums share 102 organisations and a node in each. 200 nodes halt 100 organisations.
    assert!(with_faults(101).is_ok());
    assert!(matches!(with_faults(102), Err(Error::Inconsistent { .. })));
    assert!(matches!(with_faults(200), Err(Error::Unavailable { .. })));
}

#[test]
fn the_deepest_policy_and_the_longest_diagram_fit_a_threads_stack() {
    let wrap = |inner, i| format!("3 of (a{i}, b{i}: 2, {inner})");
    let policy = parse(&(0..255).fold("1 of (a, b)".to_owned(), wrap));
    assert_eq!(policy.nodes().len(), 512);
    let system = QuorumSystem::new(policy).unwrap();
    assert!(system.has_exact_reliable_sets());
    let analysis = system.analysis();
    assert_eq!(analysis.smallest_overlap().smallest().size(), Ok(1));
    assert!(
        analysis
            .policy()
            .names_of(&analysis.single_points_of_failure())
            .eq(["b254"])
    );
}
