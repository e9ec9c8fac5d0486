//! The lower bound that a certificate proves.

use mbf::{BigUint, Formula, Gate, Term};
use num_traits::{CheckedSub, One, Zero};

use super::symmetry::{is_symmetry, orbits};
use super::{Certificate, Packing, Rejection};
use crate::fraction::{Fraction, fraction, from_rational, over_common_denominator, scale};
use crate::module::{Independence, Module, counted, sure_count};
use crate::objective::Terms;

pub(super) fn proved(
    policy: &Formula,
    terms: &Terms,
    certificate: &Certificate,
) -> Result<Fraction, Rejection> {
    let checker = Checker {
        terms,
        certificate,
        independence: Independence::of(policy),
    };
    checker.bound(policy.root(), true)
}

struct Checker<'a> {
    terms: &'a Terms,
    certificate: &'a Certificate,
    independence: Independence,
}

impl Checker<'_> {
    fn bound(&self, term: Term<'_>, is_root: bool) -> Result<Fraction, Rejection> {
        match term {
            Term::Node(node) => Ok(self.terms.price(node).clone()),
            Term::Gate(gate) if !self.independence.holds_for(term) => {
                Err(Rejection::SharedNodes { gate: gate.index() })
            }
            Term::Gate(gate) => match self.certificate.packings().get(&gate.index()) {
                Some(packing) => self.by_packing(gate, packing, is_root),
                None => self.by_theorem(gate),
            },
        }
    }

    /// Theorem of section 7.3: if any `f` of the children may fail, the least cost is that of
    /// dividing the data evenly among the `s` cheapest, for the best `s`.
    fn by_theorem(&self, gate: Gate<'_>) -> Result<Fraction, Rejection> {
        if !self.independence.holds_for_children(gate) {
            return Err(Rejection::SharedNodes { gate: gate.index() });
        }
        let bounds = counted(gate).map(|(child, _)| self.bound(child, false));
        let bounds = bounds.collect::<Result<Vec<_>, _>>()?;
        let (mut costs, denom) = over_common_denominator(bounds.iter());
        costs.sort_unstable();
        let (failing, rest) = costs.split_at(costs.len() - sure_count(gate).0);
        let mut sum: BigUint = failing.iter().sum();
        let mut best = (&sum + &rest[0], 1);
        for (cost, survivors) in rest.iter().zip(1usize..) {
            sum += cost;
            if &sum * best.1 < &best.0 * survivors {
                best = (sum.clone(), survivors);
            }
        }
        Ok(fraction(best.0, denom * best.1))
    }

    fn by_packing(
        &self,
        gate: Gate<'_>,
        packing: &Packing,
        is_root: bool,
    ) -> Result<Fraction, Rejection> {
        let flaw = |flaw| Rejection::BadPacking {
            gate: gate.index(),
            flaw,
        };
        let is_part = |inner: Gate<'_>| packing.parts.binary_search(&inner.index()).is_ok();
        let module = Module::cut(gate, &is_part).map_err(|_| flaw("its gate is too large"))?;
        let is_access_set = |(set, _): &(_, _)| module.formula.is_satisfied_by(set);
        if !packing.sets.iter().all(is_access_set) {
            return Err(flaw("one of its sets is no access set"));
        }
        if !(packing.symmetries.iter()).all(|images| is_symmetry(&module.formula, images)) {
            return Err(flaw("one of its permutations is no symmetry"));
        }
        let prices = module.atoms.iter().map(|&atom| self.bound(atom, false));
        let prices = prices.collect::<Result<Vec<_>, _>>()?;
        // A cap is a fraction of the whole data, so it says nothing of a lower gate's input.
        let cap = |atom: usize| match module.atoms[atom] {
            Term::Node(node) if is_root => self.terms.cap(node).clone(),
            _ => Fraction::one(),
        };
        packing_value(packing, &prices, cap).ok_or_else(|| flaw("its unit is negative"))
    }
}

/// The bound that follows if the sets are access sets and the permutations are symmetries.
pub(crate) fn packing_value(
    packing: &Packing,
    prices: &[Fraction],
    cap: impl Fn(usize) -> Fraction,
) -> Option<Fraction> {
    let unit = from_rational(&packing.unit)?;
    let mut loads = vec![BigUint::ZERO; prices.len()];
    for (set, amount) in &packing.sets {
        let atoms = set.iter().take_while(|&atom| atom < prices.len());
        atoms.for_each(|atom| loads[atom] += amount);
    }
    let mut excess = Fraction::zero();
    for orbit in orbits(prices.len(), &packing.symmetries) {
        let load = orbit.iter().map(|&atom| &loads[atom]).sum();
        let load = scale(&unit, &load, &orbit.len().into());
        for atom in orbit.into_iter().filter(|&atom| load > prices[atom]) {
            excess += (&load - &prices[atom]) * cap(atom);
        }
    }
    let total = unit * (packing.sets.iter().map(|(_, amount)| amount)).sum::<BigUint>();
    Some(total.checked_sub(&excess).unwrap_or_default())
}
