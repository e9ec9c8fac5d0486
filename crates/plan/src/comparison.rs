//! What the usual ways of storing data would take under the same policy.

use std::cmp::min_by_key;
use std::iter::successors;
use std::ops::RangeInclusive;

use mbf::access::{self, Budget};
use mbf::{BigRational, BigUint, Formula, Term};
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

use crate::Plan;
use crate::by_stake::StakeBaseline;
use crate::fraction::{Fraction, approximate, fraction, over_common_denominator, to_rational};
use crate::module::{Independence, counted};

/// For the smallest access set, as much again for all the subsets together, and for the code by stake.
const STEPS: u64 = Budget::DEFAULT_STEPS / 20;

/// A plain threshold code: one symbol on each of some nodes, of which any few suffice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Baseline {
    nodes: usize,
    needed: usize,
}

impl Baseline {
    /// The nodes that store a symbol.
    #[must_use]
    pub fn nodes(self) -> usize {
        self.nodes
    }

    /// The symbols that rebuild the data. Every access set has at least this many.
    #[must_use]
    pub fn needed(self) -> usize {
        self.needed
    }

    /// The bytes stored for each byte of data.
    #[must_use]
    pub fn expansion(self) -> BigRational {
        BigRational::new(self.nodes.into(), self.needed.into())
    }
}

/// Replication and plain Reed-Solomon under a plan's policy. The codes are chosen for their size,
/// whatever the prices and caps, and leave out nodes of weight 0.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Comparison {
    on_all: Baseline,
    on_fewer: Option<Baseline>,
    by_stake: Option<StakeBaseline>,
    /// The price of each node, most important first, or nothing if all are 1.
    prices: Vec<Fraction>,
}

impl Comparison {
    /// Works out the alternatives to `plan`.
    #[must_use]
    pub fn of(plan: &Plan) -> Self {
        let on_all = Bounds::of(plan.policy()).equal_shares;
        let can_improve =
            plan.objective().has_prices() || on_all.expansion() != *plan.lower_bound();
        let on_fewer = can_improve
            .then(|| best_subset(plan, on_all.nodes))
            .flatten();
        let on_fewer = on_fewer.filter(|fewer| fewer.expansion() < on_all.expansion());
        Self {
            on_all,
            on_fewer,
            by_stake: StakeBaseline::of(plan, &mut Budget::new(STEPS)),
            prices: ranked_prices(plan).unwrap_or_default(),
        }
    }

    /// What one of this comparison's codes costs for each byte, at the plan's prices.
    #[must_use]
    pub fn cost(&self, code: Baseline) -> BigRational {
        if self.prices.is_empty() {
            return code.expansion();
        }
        let (prices, denom) = over_common_denominator(self.prices.iter().take(code.nodes));
        to_rational(fraction(prices.into_iter().sum(), denom * code.needed))
    }

    /// A full copy on every node.
    #[must_use]
    pub fn replication(&self) -> Baseline {
        Baseline {
            needed: 1,
            ..self.on_all
        }
    }

    /// The best Reed-Solomon code with one symbol on every node.
    #[must_use]
    pub fn reed_solomon(&self) -> Baseline {
        self.on_all
    }

    /// A smaller Reed-Solomon code that leaves out the least important nodes, if one was found.
    #[must_use]
    pub fn reed_solomon_on_fewer(&self) -> Option<Baseline> {
        self.on_fewer
    }

    /// Reed-Solomon with its symbols shared out by stake, as chains use it. On a stake list this is
    /// the code to compare with: one symbol a node stores far more.
    ///
    /// There is none if weights decide nothing in the policy, or if an access set would get no symbol.
    #[must_use]
    pub fn reed_solomon_by_stake(&self) -> Option<&StakeBaseline> {
        self.by_stake.as_ref()
    }
}

fn ranked_prices(plan: &Plan) -> Option<Vec<Fraction>> {
    let objective = Some(plan.objective()).filter(|objective| objective.has_prices())?;
    let terms = objective.resolve(plan.policy()).ok()?;
    let mut ranked: Vec<_> = rank_by_importance(plan).into_iter().zip(0..).collect();
    ranked.sort_unstable();
    Some(
        ranked
            .into_iter()
            .map(|(_, node)| terms.price(node).clone())
            .collect(),
    )
}

/// Searches among codes on the most important nodes: coarsely, and then around the best.
fn best_subset(plan: &Plan, nodes: usize) -> Option<Baseline> {
    let rank = rank_by_importance(plan);
    let mut budget = Budget::new(STEPS);
    let mut code_on = |kept: usize| {
        if budget.is_spent() || kept > nodes {
            return None;
        }
        let is_kept = |node: usize| u8::from(rank[node] < kept);
        let poorest = access::lightest(plan.policy(), is_kept, &mut budget);
        let needed = poorest.lower_bound().to_usize().filter(|&n| n > 0)?;
        Some(Baseline {
            nodes: kept,
            needed,
        })
    };
    let by_size = |code: &Baseline| code.expansion();
    let used = rank.len() - plan.idle_nodes().count();
    let doubles = successors(Some(used), |&kept| (kept < nodes).then_some(kept * 2));
    let halves = successors(Some(used / 2), |&kept| (kept > 1).then_some(kept / 2));
    let mut codes: Vec<_> = halves.map_while(&mut code_on).collect();
    codes.extend(doubles.filter_map(&mut code_on));
    let mut best = codes.into_iter().min_by_key(by_size)?;
    let mut step = best.nodes.div_ceil(2);
    while step > 0 {
        let near = [best.nodes.saturating_sub(step), best.nodes + step].map(&mut code_on);
        best = near
            .into_iter()
            .flatten()
            .fold(best, |a, b| min_by_key(a, b, by_size));
        step = step * 3 / 4;
    }
    Some(best)
}

/// Each node's place, from 0: first those that the plan uses, each kind by its weight in the policy.
fn rank_by_importance(plan: &Plan) -> Vec<usize> {
    let mut importance = vec![0.0; plan.policy().nodes().len()];
    add_importance(plan.policy().root(), 1.0, &mut importance);
    let is_idle: Vec<_> = plan.shares().map(|(_, share)| share.is_zero()).collect();
    let mut order: Vec<_> = (0..importance.len()).collect();
    order.sort_by(|&a, &b| {
        (is_idle[a].cmp(&is_idle[b])).then_with(|| importance[b].total_cmp(&importance[a]))
    });
    let mut rank = vec![0; order.len()];
    (order.iter().zip(0..)).for_each(|(&node, place)| rank[node] = place);
    rank
}

fn add_importance(term: Term<'_>, part: f64, importance: &mut [f64]) {
    match term {
        Term::Node(node) => importance[node] += part,
        Term::Gate(gate) => counted(gate).for_each(|(child, weight)| {
            let share = approximate(weight, gate.threshold()).min(1.0);
            add_importance(child, part * share, importance);
        }),
    }
}

/// The bounds of section 6.2 of the paper, which follow from the smallest access set alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bounds {
    equal_shares: Baseline,
}

impl Bounds {
    /// Finds the smallest access set of `policy`.
    #[must_use]
    pub fn of(policy: &Formula) -> Self {
        let independence = Independence::of(policy);
        let nodes = (0..policy.nodes().len()).filter(|&node| independence.counts(node));
        let smallest = access::smallest(policy, &mut Budget::new(STEPS));
        let equal_shares = Baseline {
            nodes: nodes.count(),
            needed: smallest.lower_bound().to_usize().unwrap_or(1),
        };
        Self { equal_shares }
    }

    /// The size of the smallest access set. Where that is too hard to find it is a proved lower
    /// bound on it, so that the other bounds stay true.
    #[must_use]
    pub fn smallest_access_set(&self) -> usize {
        self.equal_shares.needed
    }

    /// The least expansion is at most this: the nodes divided by the smallest access set.
    #[must_use]
    pub fn expansion(&self) -> BigRational {
        self.equal_shares.expansion()
    }

    /// Where the least number of symbols `m` lies, for data of `k` symbols.
    #[must_use]
    pub fn symbols(&self, k: &BigUint) -> RangeInclusive<BigUint> {
        let Baseline { nodes, needed } = self.equal_shares;
        k.clone()..=k.div_ceil(&needed.into()) * nodes
    }
}
