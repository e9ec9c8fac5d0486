//! The fragment-assignment algorithm (section 7.2) at one `t of r` gate with independent children.
//!
//! Any `f = r - t` children may fail. If the `s` cheapest get a symbol each, any `s - f` of those
//! must suffice, and the best `s` takes every child that costs less than the result.

use std::rc::Rc;

use mbf::BigUint;
use num_traits::{One, ToPrimitive};

use super::draft::{Allotment, Draft};
use crate::fraction::{Fraction, fraction, over_common_denominator};

pub(super) struct Assignment {
    /// The children, cheapest first and otherwise in written order, with their costs over `denom`.
    ranked: Vec<(BigUint, usize)>,
    denom: BigUint,
    failures: usize,
    /// The least `s` that is optimal, and the cost of those children.
    used: usize,
    sum: BigUint,
}

impl Assignment {
    pub(super) fn new<'a>(costs: impl Iterator<Item = &'a Fraction> + Clone, count: usize) -> Self {
        let (costs, denom) = over_common_denominator(costs);
        let mut ranked: Vec<_> = costs.into_iter().zip(0..).collect();
        ranked.sort_unstable();
        let failures = ranked.len() - count;
        let mut used = failures + 1;
        let mut sum: BigUint = ranked[..used].iter().map(|(cost, _)| cost).sum();
        while used < ranked.len() && &ranked[used].0 * (used - failures) < sum {
            sum += &ranked[used].0;
            used += 1;
        }
        Self {
            ranked,
            denom,
            failures,
            used,
            sum,
        }
    }

    pub(super) fn least_cost(&self) -> Fraction {
        fraction(self.sum.clone(), &self.denom * (self.used - self.failures))
    }

    /// The paper's answer, which leaves out every child that it can.
    pub(super) fn fewest(&self) -> Allotment {
        self.evenly(self.used)
    }

    /// The cheapest answer within `limit` symbols, and of those the one with the most even load.
    pub(super) fn balanced(&self, parts: &[Rc<Draft>], limit: usize) -> Allotment {
        let least = self.failures + 1;
        if self.used > limit.max(least) {
            let mut allotment = self.evenly(limit.max(least));
            allotment.needs = (limit < least).then_some(least);
            return allotment;
        }
        // A child that costs exactly the optimum may take any part of a symbol at no extra cost.
        let by_optimum = |(cost, _): &(BigUint, _)| cost * (self.used - self.failures);
        let cheaper = self.ranked.partition_point(|c| by_optimum(c) < self.sum);
        let mut usable = self.ranked.partition_point(|c| by_optimum(c) <= self.sum);
        if self.failures > 0 {
            usable = usable.min(limit.max(self.used));
        }
        let weighted = self.by_load(parts, cheaper, usable, limit);
        weighted.unwrap_or_else(|| self.evenly(usable))
    }

    fn evenly(&self, used: usize) -> Allotment {
        let mut symbols = vec![0; self.ranked.len()];
        (self.ranked[..used].iter()).for_each(|&(_, child)| symbols[child] = 1);
        Allotment::new(used - self.failures, symbols)
    }

    /// Gives each tied child as much as it can take without its nodes becoming the busiest.
    fn by_load(
        &self,
        parts: &[Rc<Draft>],
        cheaper: usize,
        usable: usize,
        limit: usize,
    ) -> Option<Allotment> {
        if usable == cheaper || cheaper < self.failures {
            return None;
        }
        let peaks = self.ranked[..usable].iter().map(|&(_, c)| &parts[c].peak);
        let level = (peaks.clone().take(cheaper).max()).or_else(|| peaks.clone().min())?;
        if peaks.clone().all(|peak| peak <= level) {
            return None;
        }
        let portion = |peak: &Fraction| {
            if peak <= level {
                Fraction::one()
            } else {
                level / peak
            }
        };
        let portions: Vec<_> = peaks.map(portion).collect();
        let (portions, whole) = over_common_denominator(portions.iter());
        let total = portions.iter().sum::<BigUint>().to_usize();
        let total = total.filter(|&total| total <= limit)?;
        let mut symbols = vec![0; self.ranked.len()];
        for (&(_, child), portion) in self.ranked.iter().zip(portions) {
            symbols[child] = portion.to_usize()?;
        }
        Some(Allotment::new(
            total - self.failures * whole.to_usize()?,
            symbols,
        ))
    }
}
