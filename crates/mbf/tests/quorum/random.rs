//! Seeded policies with weights, zeros and repeats, against the definitions.

use std::fmt::Debug;

use fastrand::Rng;
use mbf::quorum::{Analysis, Answer, DEFAULT_BUDGET, Error, QuorumSystem, Smallest};
use mbf::{BigUint, Formula, Term};

use crate::definitions::{Definitions, mask, set};
use crate::parse;

/// Draws policies. One `shape` seed gives one tree, whatever the thresholds.
struct Generator {
    shape: Rng,
    thresholds: Rng,
    repeats: bool,
    weights: bool,
    reversed: bool,
}

impl Generator {
    fn term(&mut self, nodes: &[usize]) -> String {
        if let [node] = nodes {
            let is_repeat = self.repeats && self.shape.bool();
            return format!(
                "n{}",
                if is_repeat {
                    self.shape.usize(..5)
                } else {
                    node % 7
                }
            );
        }
        let (mut children, mut total, mut rest) = (Vec::new(), 0, nodes);
        while !rest.is_empty() {
            let most = rest.len().min(nodes.len() - 1);
            let size = if self.shape.bool() {
                1
            } else {
                self.shape.usize(1..=most)
            };
            let weight = if self.weights {
                self.shape.u32(u32::from(total == 0)..9)
            } else {
                1
            };
            children.push(format!("{}: {weight}", self.term(&rest[..size])));
            (total, rest) = (total + weight, &rest[size..]);
        }
        if self.reversed {
            children.reverse();
        }
        // Mostly high, since low thresholds seldom intersect.
        let threshold = (self.thresholds.u32(1..=total)).max(self.thresholds.u32(1..=total));
        format!("{threshold} of ({})", children.join(", "))
    }
}

fn policy(shape: u64, thresholds: u64) -> Formula {
    let mut generator = Generator {
        shape: Rng::with_seed(shape),
        thresholds: Rng::with_seed(thresholds),
        repeats: shape & 1 == 1,
        weights: shape & 2 == 2,
        reversed: thresholds & 1 == 1,
    };
    let leaves = generator
        .shape
        .usize(1..=if generator.repeats { 12 } else { 7 });
    parse(&generator.term(&(0..leaves).collect::<Vec<_>>()))
}

/// A policy alone, or with honest nodes of the same shape or of a plain threshold.
fn cases() -> impl Iterator<Item = (Formula, Option<Formula>)> {
    (0..1500).map(|seed| {
        let quorums = policy(seed, seed);
        let nodes = quorums.nodes();
        let honest = match seed % 3 {
            0 => None,
            1 => Some(policy(seed, !seed)),
            _ => Formula::threshold(nodes.len().max(2) - 1, nodes).ok(),
        };
        (quorums, honest)
    })
}

fn analyse(policy: &Formula, honest: Option<&Formula>, budget: u64) -> Analysis {
    let analysis = Analysis::new(policy.clone()).with_budget(budget);
    match honest {
        Some(honest) => analysis.with_honest(honest.clone()).unwrap(),
        None => analysis,
    }
}

/// Small policies are always settled within the default budget, and no budget gives a wrong answer.
struct Judge {
    budget: u64,
    case: String,
}

impl Judge {
    #[track_caller]
    fn agrees<T: PartialEq + Debug>(&self, answer: Answer<T>, truth: T) {
        if answer.is_ok() || self.budget == DEFAULT_BUDGET {
            assert_eq!(answer, Ok(truth), "{}", self.case);
        }
    }

    /// Checks that a witness exists exactly when it should, and that it shows what it claims.
    #[track_caller]
    fn witness<T>(&self, answer: Answer<Option<T>>, exists: bool, shows: impl Fn(T) -> bool) {
        self.agrees(answer.map(|found| found.map(shows)), exists.then_some(true));
    }
}

fn check_analysis(analysis: &Analysis, truth: &Definitions, judge: &Judge) {
    let shared = |quorums: &[mbf::NodeSet]| {
        assert!(quorums.iter().all(|quorum| truth.is_quorum(mask(quorum))));
        quorums
            .iter()
            .fold(truth.all, |shared, set| shared & mask(set))
    };
    let may_fail = |set: usize| set == 0 || truth.fail_prone.contains(&set);
    judge.witness(analysis.disjoint_triple(), !truth.is_byzantine(), |three| {
        shared(&three) == 0
    });
    judge.witness(analysis.inconsistency(), !truth.is_consistent(), |two| {
        may_fail(shared(&two))
    });
    judge.witness(analysis.unavailability(), !truth.is_available(), |faulty| {
        may_fail(mask(&faulty)) && truth.is_kernel(mask(&faulty))
    });
    for nodes in 0..=truth.all {
        let pair = analysis.quorums_meeting_within(&set(nodes));
        judge.witness(pair, truth.is_overlap(nodes), |two| {
            shared(&two) & !nodes == 0
        });
        judge.agrees(
            analysis.is_tolerated(&set(nodes)),
            truth.fail_prone.contains(&nodes),
        );
        judge.agrees(analysis.is_reliable(&set(nodes)), truth.is_reliable(nodes));
    }
}

fn check_smallest_sets(analysis: &Analysis, truth: &Definitions, judge: &Judge) {
    let check = |smallest: &Smallest, is_of_kind: fn(&Definitions, usize) -> bool| {
        let sets = (0..=truth.all).filter(|&nodes| is_of_kind(truth, nodes));
        let least = sets.map(usize::count_ones).min().unwrap() as usize;
        assert!(is_of_kind(truth, mask(smallest.set())), "{}", judge.case);
        assert!(smallest.lower_bound() <= least, "{}", judge.case);
        judge.agrees(smallest.size(), least);
    };
    check(&analysis.smallest_quorum(), Definitions::is_quorum);
    check(&analysis.smallest_kernel(), Definitions::is_kernel);
    check(
        analysis.smallest_overlap().smallest(),
        Definitions::is_overlap,
    );
    let in_every_quorum = truth.quorums.iter().fold(truth.all, |all, one| all & one);
    assert_eq!(mask(&analysis.single_points_of_failure()), in_every_quorum);
}

fn nodes_under(term: Term<'_>) -> usize {
    match term {
        Term::Node(node) => 1 << node,
        Term::Gate(gate) => gate.children().map(|(child, _)| nodes_under(child)).sum(),
    }
}

#[test]
fn whole_groups_within_the_margins_are_survived() {
    for (policy, _) in cases() {
        let margins = Analysis::new(policy.clone()).margins();
        let (Some(margins), Term::Gate(root)) = (margins, policy.root()) else {
            continue;
        };
        let truth = Definitions::new(&policy, None);
        for chosen in 0..1 << root.children().len() {
            let children = || {
                set(chosen)
                    .iter()
                    .map(|i| root.children().nth(i).unwrap())
                    .collect::<Vec<_>>()
            };
            let weight: BigUint = children().into_iter().map(|(_, weight)| weight).sum();
            let nodes = children()
                .into_iter()
                .map(|(child, _)| nodes_under(child))
                .sum();
            assert_eq!(weight > margins.stopped, truth.is_kernel(nodes), "{policy}");
            let is_promised = Some(weight) <= margins.byzantine;
            assert!(
                !is_promised || truth.fail_prone.contains(&nodes),
                "{policy}"
            );
        }
    }
}

#[test]
fn the_analysis_is_right_or_silent() {
    let budgets = [DEFAULT_BUDGET, DEFAULT_BUDGET, 0, 2000, 8000]
        .into_iter()
        .cycle();
    for ((policy, honest), budget) in cases().zip(budgets) {
        let judge = Judge {
            budget,
            case: format!("{policy} with {honest:?} in {budget} steps"),
        };
        let truth = Definitions::new(&policy, honest.as_ref());
        let analysis = analyse(&policy, honest.as_ref(), budget);
        check_analysis(&analysis, &truth, &judge);
        check_smallest_sets(&analysis, &truth, &judge);
    }
}

fn check_system(system: &QuorumSystem, truth: &Definitions) {
    for nodes in 0..=truth.all {
        let (members, case) = (set(nodes), format!("{nodes:b} in {}", system.policy()));
        assert_eq!(system.is_quorum(&members), truth.is_quorum(nodes), "{case}");
        assert_eq!(system.is_kernel(&members), truth.is_kernel(nodes), "{case}");
        assert!(!system.is_tolerated(&members) || truth.fail_prone.contains(&nodes));
        if system.is_reliable(&members) {
            assert!(truth.is_reliable(nodes), "unsafe: {case}");
            assert!(system.is_reliable(&set(nodes | (nodes + 1))), "{case}");
        } else {
            assert!(!truth.is_quorum(nodes), "not live: {case}");
            assert!(
                !(system.has_exact_reliable_sets() && truth.is_reliable(nodes)),
                "{case}"
            );
        }
    }
}

#[test]
fn exactly_the_safe_systems_are_accepted_and_their_tests_are_safe_and_live() {
    let (mut exact, mut inexact) = (0, 0);
    for (policy, honest) in cases() {
        let truth = Definitions::new(&policy, honest.as_ref());
        let is_safe = truth.is_consistent() && truth.is_available();
        for budget in [DEFAULT_BUDGET, 0] {
            match QuorumSystem::try_from(analyse(&policy, honest.as_ref(), budget)) {
                Ok(system) => {
                    assert!(is_safe, "{policy} with {honest:?}");
                    assert!(budget == 0 || system.has_exact_reliable_sets());
                    check_system(&system, &truth);
                    exact += usize::from(system.has_exact_reliable_sets());
                    inexact += usize::from(!system.has_exact_reliable_sets());
                }
                Err(Error::Undecided(_)) => assert_eq!(budget, 0),
                Err(error) => assert!(!is_safe, "{policy} with {honest:?}: {error}"),
            }
        }
    }
    assert!(exact > 300 && inexact > 100, "{exact} and {inexact}");
}

/// Diagrams settle every small policy, so the idle nodes here push one past what they take.
#[test]
fn the_sat_solver_is_right_where_diagrams_do_not_apply() {
    let idle: String = (0..512).map(|i| format!(", idle{i}: 0")).collect();
    for policy in (1..240).step_by(2).map(|seed| policy(seed, seed / 2)) {
        let truth = Definitions::new(&policy, None);
        let analysis = Analysis::new(parse(&format!("1 of ({policy}{idle})")));
        let byzantine = analysis.disjoint_triple().map(|three| three.is_none());
        assert_eq!(byzantine, Ok(truth.is_byzantine()), "{policy}");
        let overlaps = (0..=truth.all).filter(|&nodes| truth.is_overlap(nodes));
        let least = overlaps.map(usize::count_ones).min().unwrap() as usize;
        let overlap = analysis.smallest_overlap();
        assert_eq!(overlap.smallest().size(), Ok(least), "{policy}");
        assert!(
            overlap
                .quorums()
                .iter()
                .all(|quorum| truth.is_quorum(mask(quorum)))
        );
    }
}
