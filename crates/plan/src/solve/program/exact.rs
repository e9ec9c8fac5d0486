//! Row generation in exact arithmetic, which decides.
//!
//! The first variable is the **level**: the largest share of any node. It costs nothing, so the
//! simplex method minimises it among the cheapest solutions. The classes that cannot go below the
//! level are then held there, and the rest are levelled again, for the most even load of all.

use mbf::access::Budget;
use mbf::{BigUint, NodeSet};
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::proposal::Proposal;
use super::simplex::{Constraint, Simplex};
use super::{Amounts, Effort, Model, Row};
use crate::fraction::{Fraction, fraction, gcd};
use crate::solve::flat::Shares;

const LEVEL: usize = 0;

/// The optimal solutions that the budget allows, the most even first, and the best packing.
pub(super) fn finish(
    model: &Model<'_>,
    proposal: Proposal,
    budget: &mut Budget,
) -> (Vec<Shares>, Amounts) {
    let mut search = Search::new(model, proposal);
    let (mut simplex, mut is_solved) = search.solve(budget);
    let packing = search.packing(&simplex);
    let mut optima = Vec::new();
    while is_solved {
        optima.insert(0, search.shares(&simplex));
        if !search.hold_busiest(&simplex) {
            break;
        }
        (simplex, is_solved) = search.solve(budget);
    }
    // Evenness can take more symbols than the limit allows, where a corner of the program does not.
    if !optima.is_empty() && optima.iter().all(|s| model.problem.fit(s).is_none()) {
        search
            .entries
            .retain(|entry| !matches!(entry.source, Source::Level(_) | Source::Held));
        if let (simplex, true) = search.solve(budget) {
            optima.push(search.shares(&simplex));
        }
    }
    (optima, packing)
}

enum Source {
    AccessSet(NodeSet),
    /// A variable is not negative, or is within its cap.
    Range,
    /// No node of this class is above the level.
    Level(usize),
    /// A class stays at an earlier level.
    Held,
}

struct Entry {
    source: Source,
    constraint: Constraint,
    /// Likely to be tight in the end, and so tried first.
    is_likely: bool,
}

impl Entry {
    fn of(row: Row, is_likely: bool) -> Self {
        let terms = row.counts.iter().map(|&(class, n)| (class + 1, n.into()));
        let constraint = Constraint {
            terms: terms.collect(),
            at_least: BigInt::one(),
        };
        Self {
            source: Source::AccessSet(row.set),
            constraint,
            is_likely,
        }
    }

    fn new(source: Source, terms: Vec<(usize, BigInt)>, at_least: BigInt) -> Self {
        let is_likely = !matches!(source, Source::Level(_));
        Self {
            source,
            constraint: Constraint { terms, at_least },
            is_likely,
        }
    }

    fn at_most(source: Source, class: usize, most: &Fraction) -> Self {
        Self::new(
            source,
            vec![(class + 1, -signed(most.denom()))],
            -signed(most.numer()),
        )
    }
}

fn signed(number: &BigUint) -> BigInt {
    number.clone().into()
}

struct Search<'a> {
    model: &'a Model<'a>,
    entries: Vec<Entry>,
}

impl<'a> Search<'a> {
    fn new(model: &'a Model<'a>, proposal: Proposal) -> Self {
        let rows = proposal.rows.into_iter();
        let mut entries: Vec<_> = rows
            .map(|(row, amount)| Entry::of(row, amount > 0))
            .collect();
        for variable in 0..=model.classes.len() {
            entries.push(Entry::new(
                Source::Range,
                vec![(variable, BigInt::one())],
                BigInt::ZERO,
            ));
        }
        for class in 0..model.classes.len() {
            let (cap, peak) = (model.cap(class), model.peak(class));
            entries.extend((!cap.is_one()).then(|| Entry::at_most(Source::Range, class, cap)));
            let terms = vec![
                (LEVEL, signed(peak.denom())),
                (class + 1, -signed(peak.numer())),
            ];
            entries.push(Entry::new(Source::Level(class), terms, BigInt::ZERO));
        }
        Self { model, entries }
    }

    /// Says whether it got as far as a solution that is valid for every access set.
    fn solve(&mut self, budget: &mut Budget) -> (Simplex, bool) {
        let costs = [BigInt::ZERO]
            .into_iter()
            .chain(self.model.costs.iter().map(signed));
        let mut simplex = Simplex::new(costs.collect());
        loop {
            let missed = match self.most_missed(&simplex, budget) {
                Some(missed) => missed,
                None => {
                    let (weights, whole) = class_shares(&simplex);
                    let (mut lightest, mut row) =
                        self.model.lightest(&weights, Effort::Quick, budget);
                    if *lightest.lower_bound() < whole && whole <= *lightest.weight() {
                        (lightest, row) = self.model.lightest(&weights, Effort::Thorough, budget);
                    }
                    if *lightest.weight() >= whole {
                        return (simplex, *lightest.lower_bound() >= whole);
                    }
                    self.entries.push(Entry::of(row, false));
                    self.entries.len() - 1
                }
            };
            let words = simplex.determinant.bits() as usize / 64;
            let steps = simplex.basis.len().pow(2) * (6 + 8 * words + words * words / 4);
            let constraint = &self.entries[missed].constraint;
            if !budget.spend(steps) || simplex.enforce(missed, constraint).is_none() {
                return (simplex, false);
            }
        }
    }

    fn most_missed(&self, simplex: &Simplex, budget: &mut Budget) -> Option<usize> {
        let mut among = |is_likely: bool| {
            let entries = self.entries.iter().enumerate().rev();
            let entries = entries.filter(|(_, entry)| entry.is_likely == is_likely);
            let shortfalls = entries.map(|(index, entry)| {
                budget.spend(entry.constraint.terms.len() + 8);
                (simplex.shortfall(&entry.constraint), index)
            });
            shortfalls
                .filter(|(shortfall, _)| shortfall.is_positive())
                .max()
        };
        among(true).or_else(|| among(false)).map(|(_, index)| index)
    }

    /// Holds the classes that are at the level in every optimum. Says whether others can still move.
    fn hold_busiest(&mut self, simplex: &Simplex) -> bool {
        let (weights, whole) = class_shares(simplex);
        self.entries.iter_mut().for_each(|entry| {
            entry.is_likely &= !matches!(entry.source, Source::AccessSet(_));
        });
        let mut has_held = false;
        for tight in simplex.basis.iter().filter(|tight| tight.is_forced()) {
            let Some(entry) = tight.id.map(|id| &mut self.entries[id]) else {
                continue;
            };
            entry.is_likely = true;
            if let Source::Level(class) = entry.source {
                let share = fraction(weights[class].clone(), whole.clone());
                (*entry, has_held) = (Entry::at_most(Source::Held, class, &share), true);
            }
        }
        has_held && !simplex.basis.iter().all(|tight| tight.is_forced())
    }

    fn shares(&self, simplex: &Simplex) -> Shares {
        let (weights, threshold) = class_shares(simplex);
        Shares {
            symbols: self.model.by_atom(&weights),
            threshold,
        }
    }

    /// The dual solution, which is a packing at every step.
    fn packing(&self, simplex: &Simplex) -> Amounts {
        let used = simplex
            .basis
            .iter()
            .filter(|tight| !tight.dual_value().is_zero());
        let sets = used.filter_map(|tight| match &self.entries[tight.id?].source {
            Source::AccessSet(set) => Some((set.clone(), tight.dual_value().magnitude().clone())),
            _ => None,
        });
        let denom = simplex.determinant.magnitude() * &self.model.problem.price_denom;
        (sets.collect(), fraction(BigUint::one(), denom))
    }
}

/// The share of each class in lowest terms: the numerators, and their common denominator.
fn class_shares(simplex: &Simplex) -> (Vec<BigUint>, BigUint) {
    let values = simplex.values()[LEVEL + 1..].iter().map(BigInt::magnitude);
    let whole = simplex.determinant.magnitude();
    let divisor = values
        .clone()
        .fold(whole.clone(), |divisor, value| gcd(value, &divisor));
    (
        values.map(|value| value / &divisor).collect(),
        whole / &divisor,
    )
}
