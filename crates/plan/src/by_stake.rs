//! The code that chains use: Reed-Solomon with its symbols shared out in proportion to stake.

use std::cmp::Reverse;

use mbf::access::{self, Budget};
use mbf::{BigRational, BigUint, Term};
use num_traits::{ToPrimitive, Zero};

use crate::fraction::{fraction, over_common_denominator, to_rational};
use crate::module::{counted, sure_count};
use crate::{Plan, Planner};

/// The bits after the point in a node's quota of symbols.
const PRECISION: u32 = 96;

/// One Reed-Solomon code whose symbols go to the nodes in proportion to their weights, rounded by
/// largest remainders. A member of a group gets its part of the group's part.
///
/// It has as many symbols as the plan's limit allows, or one for each unit of weight if the policy
/// is one gate and that is fewer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StakeBaseline {
    nodes: usize,
    symbols: usize,
    needed: usize,
    is_exact: bool,
    cost: BigRational,
}

impl StakeBaseline {
    pub(crate) fn of(plan: &Plan, budget: &mut Budget) -> Option<Self> {
        let policy = plan.policy();
        if policy.gates().all(|gate| sure_count(gate).1) {
            return None;
        }
        let symbols = symbols(plan);
        let mut quotas = vec![BigUint::ZERO; policy.nodes().len()];
        add_quotas(
            policy.root(),
            BigUint::from(symbols) << PRECISION,
            &mut quotas,
        );
        let held = round(&quotas, symbols)?;
        let poorest = access::lightest(policy, |node| held[node], budget);
        let needed = poorest.lower_bound().to_usize().filter(|&n| n > 0)?;

        let terms = plan.objective().resolve(policy).ok()?;
        let holders = (0..held.len()).filter(|&node| held[node] > 0);
        let (prices, denom) = over_common_denominator(holders.clone().map(|n| terms.price(n)));
        let bill = holders
            .clone()
            .zip(prices)
            .map(|(n, price)| price * held[n]);
        Some(Self {
            nodes: holders.count(),
            symbols,
            needed,
            is_exact: poorest.is_exact(),
            cost: to_rational(fraction(bill.sum(), denom * needed)),
        })
    }

    /// The nodes that store at least one symbol.
    #[must_use]
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The symbols that are stored in all.
    #[must_use]
    pub fn symbols(&self) -> usize {
        self.symbols
    }

    /// The symbols that rebuild the data: those of the access set that holds fewest. Where that set
    /// is too hard to find, this is a proved lower bound on them.
    #[must_use]
    pub fn needed(&self) -> usize {
        self.needed
    }

    /// Whether [`needed`](Self::needed) is exact. If not, such a code may store less than is stated.
    #[must_use]
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The bytes stored for each byte of data.
    #[must_use]
    pub fn expansion(&self) -> BigRational {
        BigRational::new(self.symbols.into(), self.needed.into())
    }

    /// What it costs for each byte, at the plan's prices.
    #[must_use]
    pub fn cost(&self) -> &BigRational {
        &self.cost
    }
}

fn symbols(plan: &Plan) -> usize {
    let policy = plan.policy();
    let default = Planner::DEFAULT_SYMBOLS.max(policy.nodes().len());
    let limit = plan
        .max_symbols
        .unwrap_or(default)
        .min(Planner::MAX_SYMBOLS);
    let only_gate = policy.gates().next().filter(|_| policy.gates().len() == 1);
    let units = only_gate.and_then(|gate| gate.total().to_usize());
    units.map_or(limit, |units| units.min(limit))
}

fn add_quotas(term: Term<'_>, quota: BigUint, quotas: &mut [BigUint]) {
    match term {
        Term::Node(node) => quotas[node] += quota,
        Term::Gate(_) if quota.is_zero() => {}
        Term::Gate(gate) => counted(gate).for_each(|(child, weight)| {
            add_quotas(child, &quota * weight / gate.total(), quotas);
        }),
    }
}

/// Rounds every quota down, and then those with the largest remainders up.
fn round(quotas: &[BigUint], symbols: usize) -> Option<Vec<usize>> {
    let quotas: Vec<u128> = quotas.iter().map(BigUint::to_u128).collect::<Option<_>>()?;
    let mut held: Vec<_> = quotas.iter().map(|q| (q >> PRECISION) as usize).collect();
    let mut order: Vec<_> = (0..quotas.len()).collect();
    order.sort_by_key(|&node| Reverse(quotas[node] % (1 << PRECISION)));
    let left = symbols - held.iter().sum::<usize>();
    order.iter().take(left).for_each(|&node| held[node] += 1);
    Some(held)
}
