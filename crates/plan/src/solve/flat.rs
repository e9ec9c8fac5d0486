//! One gate for a whole module: exact if that fits the limit on symbols, and rounded if not.

use std::rc::Rc;

use mbf::access::{self, Budget};
use mbf::{BigUint, Formula, Gate, Term};
use num_traits::{One, ToPrimitive, Zero};

use super::draft::{Allotment, Draft};
use super::rounding::Rounding;
use super::{packing, program};
use crate::Planner;
use crate::fraction::{Fraction, approximate, fraction, gcd, over_common_denominator, to_rational};
use crate::lp::Backend;
use crate::proof::{Packing, packing_value};

/// Give each atom a share within its cap, so that every access set holds the whole input.
pub(super) struct Problem<'a> {
    pub(super) formula: &'a Formula,
    pub(super) parts: &'a [Rc<Draft>],
    pub(super) caps: &'a [Fraction],
    /// The most symbols that the gate may have.
    pub(super) limit: usize,
    /// The cost of each part, over `price_denom`.
    pub(super) prices: Vec<BigUint>,
    pub(super) price_denom: BigUint,
}

pub(super) struct Answer {
    pub(super) allotment: Allotment,
    pub(super) packings: Vec<Packing>,
}

/// Exact shares, `symbols / threshold`, under which every access set holds the whole input.
pub(super) struct Shares {
    pub(super) symbols: Vec<BigUint>,
    pub(super) threshold: BigUint,
}

impl Shares {
    fn to_allotment(&self) -> Option<Allotment> {
        let divisor = self
            .symbols
            .iter()
            .fold(self.threshold.clone(), |d, s| gcd(s, &d));
        let small = |number: &BigUint| (number / &divisor).to_u32().map(|n| n as usize);
        let symbols = self.symbols.iter().map(small).collect::<Option<_>>()?;
        Some(Allotment::new(small(&self.threshold)?, symbols))
    }

    fn approximate(&self) -> Vec<f64> {
        let share = |symbols| approximate(symbols, &self.threshold).min(1.0);
        self.symbols.iter().map(share).collect()
    }
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        formula: &'a Formula,
        parts: &'a [Rc<Draft>],
        caps: &'a [Fraction],
        limit: usize,
    ) -> Self {
        let (prices, price_denom) = over_common_denominator(parts.iter().map(|part| &part.cost));
        Self {
            formula,
            parts,
            caps,
            limit,
            prices,
            price_denom,
        }
    }

    pub(super) fn solve(&self, backend: &dyn Backend, budget: &mut Budget) -> Answer {
        let steps = budget.remaining();
        // One gate rounds well in little time, and a weighted tree may have many.
        let (program_steps, rounding_steps) = match self.single_gate() {
            Some(_) => (steps / 10, steps / 8),
            None => (steps / 5 * 3, steps / 3),
        };
        let outcome = budget.lend(program_steps, |budget| {
            program::solve(self, backend, budget)
        });
        let mut packings = outcome.packings;
        if let Some(allotment) = outcome.optima.iter().find_map(|shares| self.fit(shares)) {
            return Answer {
                allotment,
                packings,
            };
        }
        let mut targets: Vec<_> = outcome
            .optima
            .iter()
            .take(1)
            .map(Shares::approximate)
            .collect();
        targets.extend(outcome.near_optimum.filter(|_| outcome.optima.is_empty()));
        let rounded = budget.lend(rounding_steps, |budget| self.round(targets, budget));
        let allotment = rounded.unwrap_or_else(|| self.stand_in(&outcome.optima, budget));
        if outcome.optima.is_empty() {
            let pack = |budget: &mut _| packing::greedy(self, &allotment, budget);
            packings.extend(budget.lend(steps / 8, pack));
        }
        Answer {
            allotment,
            packings,
        }
    }

    /// The formula's only gate, if each atom is one child of it.
    pub(super) fn single_gate(&self) -> Option<Gate<'a>> {
        match self.formula.root() {
            Term::Gate(gate) if gate.index() == 0 && self.formula.is_partitioned() => Some(gate),
            _ => None,
        }
    }

    /// Valid shares that take no search: each child's weight, if the module is one gate.
    pub(super) fn proportional(&self) -> Option<Shares> {
        self.single_gate().map(|gate| Shares {
            symbols: gate.children().map(|(_, weight)| weight.clone()).collect(),
            threshold: gate.threshold().clone(),
        })
    }

    pub(super) fn has_caps(&self) -> bool {
        self.caps.iter().any(|cap| !cap.is_one())
    }

    /// The shares as a gate, if it is within the limit and the caps.
    pub(super) fn fit(&self, shares: &Shares) -> Option<Allotment> {
        let fits = |gate: &Allotment| {
            let copies_or_splits = gate.is_plain() && gate.total() <= self.parts.len();
            (gate.total() <= self.limit || copies_or_splits) && self.is_within_caps(gate)
        };
        shares.to_allotment().filter(fits)
    }

    pub(super) fn is_within_caps(&self, gate: &Allotment) -> bool {
        let is_within = |(cap, &symbols): (&Fraction, &usize)| {
            cap.is_one() || cap.denom() * symbols <= cap.numer() * gate.threshold
        };
        self.caps.iter().zip(&gate.symbols).all(is_within)
    }

    pub(super) fn cost(&self, gate: &Allotment) -> Fraction {
        let used = self
            .prices
            .iter()
            .zip(&gate.symbols)
            .filter(|(_, s)| **s > 0);
        let sum = used.map(|(price, &symbols)| price * symbols).sum();
        fraction(sum, &self.price_denom * gate.threshold)
    }

    fn round(&self, mut targets: Vec<Vec<f64>>, budget: &mut Budget) -> Option<Allotment> {
        let mut rounding = Rounding::new(self);
        let atoms = self.parts.len();
        match self.proportional() {
            Some(shares) => targets.push(shares.approximate()),
            None if atoms <= self.limit => {
                let steps = budget.remaining() / if targets.is_empty() { 1 } else { 3 };
                let smallest = budget.lend(steps, |budget| rounding.offer(vec![1; atoms], budget));
                targets.push(vec![1.0 / smallest.max(1) as f64; atoms]);
            }
            None => {}
        }
        if self.has_caps() {
            let (symbols, threshold) = over_common_denominator(self.caps.iter());
            let full = Shares { symbols, threshold };
            if let Some(gate) = full
                .to_allotment()
                .filter(|gate| gate.total() <= self.limit)
            {
                rounding.offer(gate.symbols, budget);
            }
            targets.push(full.approximate());
        }
        for target in &targets {
            let steps = budget.remaining() / 5 * 4;
            budget.lend(steps, |budget| rounding.follow(target, budget));
        }
        rounding.trim(budget);
        rounding.into_best()
    }

    /// Full copies on the fewest atoms that meet every access set, which is the narrowest valid
    /// gate. If even that is too wide or over a cap, it says which limit to try.
    fn stand_in(&self, optima: &[Shares], budget: &mut Budget) -> Allotment {
        let kernel = access::smallest(&self.formula.dual(), budget);
        let copies = (0..self.parts.len()).map(|atom| kernel.set().contains(atom).into());
        let mut gate = Allotment::new(1, copies.collect());
        if !self.is_within_caps(&gate) {
            let exact = optima
                .iter()
                .filter_map(Shares::to_allotment)
                .map(|g| g.total());
            let wider = match self.limit < Planner::MAX_SYMBOLS {
                true => {
                    (self.limit * 4).clamp(gate.total().min(self.limit + 1), Planner::MAX_SYMBOLS)
                }
                false => usize::MAX,
            };
            gate.needs = exact.chain([wider]).min();
        } else if gate.total() > self.limit {
            gate.needs = Some(gate.total());
        }
        gate
    }

    /// The packing that proves the most, and how much, when the parts are known to cost only
    /// `bounds`, which may be less than their drafts do.
    pub(super) fn best_packing(
        &self,
        mut packings: Vec<Packing>,
        bounds: &[Fraction],
    ) -> (Packing, Fraction) {
        let unproved = self
            .parts
            .iter()
            .zip(bounds)
            .filter(|(part, bound)| part.cost != **bound);
        if let Some(shrink) = unproved.map(|(part, bound)| bound / &part.cost).min() {
            let shrink = to_rational(shrink);
            packings.extend(packings.clone().into_iter().map(|mut packing| {
                packing.unit *= &shrink;
                packing
            }));
        }
        let mut best = (Packing::default(), Fraction::zero());
        for packing in packings {
            let value = packing_value(&packing, bounds, |atom| self.caps[atom].clone());
            if let Some(value) = value.filter(|value| *value > best.1) {
                best = (packing, value);
            }
        }
        best
    }
}
