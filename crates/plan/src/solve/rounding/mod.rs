//! Whole numbers of symbols, within a limit, that come close to given shares.
//!
//! If an adversary could take parts of atoms, the best symbols would be `floor(share * d + c)` for
//! some `d` and `c`. So [`walk()`] goes through every total for a range of `c`, in floats. The real
//! adversary takes whole atoms and often needs a symbol more, so the most promising stops are then
//! measured exactly. A threshold always comes from the exact search, and never from the floats.

mod walk;

use std::collections::HashSet;

use mbf::access::{self, Budget};
use num_traits::{One, ToPrimitive};

use super::draft::Allotment;
use super::flat::Problem;
use crate::fraction::{Fraction, in_proportion, lcm};
use walk::{Stop, Walker, walk};

/// `1 - c` for an atom of average price, the likeliest first. Small ones give every atom a symbol
/// early, which a tight limit needs.
const OFFSETS: [f64; 24] = [
    0.35, 0.1, 0.6, 0.02, 0.25, 0.5, 1.0, 1e-9, 0.3, 0.4, 0.2, 0.05, 0.15, 0.45, 0.7, 0.8, 0.55,
    0.65, 0.9, 0.075, 0.035, 0.01, 0.003, 0.75,
];
/// With caps each threshold needs walks of its own, so there are fewer offsets for each.
const OFFSETS_WITH_CAPS: usize = 4;
const STEPS_PER_STOP: usize = 30;
const MAX_MEASUREMENTS: usize = 1500;
const TOLERANCE: f64 = 1e-7;

pub(super) struct Rounding<'a> {
    problem: &'a Problem<'a>,
    prices: Vec<f64>,
    best: Option<(Allotment, Fraction)>,
    measured: HashSet<u64>,
}

impl<'a> Rounding<'a> {
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            prices: in_proportion(&problem.prices),
            best: None,
            measured: HashSet::new(),
        }
    }

    pub(super) fn into_best(self) -> Option<Allotment> {
        self.best.map(|(allotment, _)| allotment)
    }

    /// Finds the threshold that these symbols allow, and keeps them if they are the best so far.
    pub(super) fn offer(&mut self, symbols: Vec<usize>, budget: &mut Budget) -> usize {
        let poorest = access::lightest(self.problem.formula, |atom| symbols[atom], budget);
        let threshold = poorest.lower_bound().to_usize().unwrap_or(0);
        if threshold > 0 {
            let gate = Allotment::new(threshold, symbols);
            let cost = self.problem.cost(&gate);
            let is_better =
                |(best, least): &(Allotment, _)| (&cost, gate.total()) < (least, best.total());
            if self.best.as_ref().is_none_or(is_better) && self.problem.is_within_caps(&gate) {
                self.best = Some((gate, cost));
            }
        }
        threshold
    }

    /// Rounds `shares`, under which every access set holds at least 1.
    pub(super) fn follow(&mut self, shares: &[f64], budget: &mut Budget) {
        let walks = budget.lend(budget.remaining() / 3 * 2, |budget| {
            self.walks(shares, budget)
        });
        let mut stops = Vec::new();
        for (walk, least) in &walks {
            let ends = (1..=walk.len()).map(|len| &walk[..len]);
            stops.extend(ends.filter(|path| assured(last(path)) >= *least));
        }
        let sure_rate = |path: &&[Stop]| last(path).price / assured(last(path));
        let surest = stops
            .iter()
            .copied()
            .min_by(|a, b| sure_rate(a).total_cmp(&sure_rate(b)));
        surest.inspect(|path| self.measure(path, budget));

        let mut tries = 0..MAX_MEASUREMENTS;
        while let Some(rate) = self.best_rate().filter(|_| !budget.is_spent()) {
            // The luck that a stop needs: how far the real adversary must fall behind the estimate.
            let luck = |stop: &Stop| (stop.price / rate + TOLERANCE).floor() - stop.estimate;
            budget.spend(stops.len() * 4);
            let mut ranked: Vec<_> = stops.iter().map(|&path| (luck(last(path)), path)).collect();
            if ranked.len() > 4 * MAX_MEASUREMENTS {
                ranked.select_nth_unstable_by(4 * MAX_MEASUREMENTS, |a, b| a.0.total_cmp(&b.0));
                ranked.truncate(4 * MAX_MEASUREMENTS);
            }
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut improves = |path| {
                self.measure(path, budget);
                (self.best_rate() != Some(rate) || budget.is_spent()).then_some(())
            };
            let mut candidates = ranked.iter().zip(&mut tries);
            if candidates
                .find_map(|((_, path), _)| improves(path))
                .is_none()
            {
                break;
            }
        }
    }

    /// Takes away, one at a time, symbols that the threshold does not depend on.
    pub(super) fn trim(&mut self, budget: &mut Budget) {
        let mut atom = self.prices.len();
        while let Some((best, _)) = self.best.as_ref().filter(|_| !budget.is_spent()) {
            let Some(next) = best.symbols[..atom]
                .iter()
                .rposition(|&symbols| symbols > 0)
            else {
                return;
            };
            let mut fewer = best.symbols.clone();
            fewer[next] -= 1;
            let before = best.total();
            self.offer(fewer, budget);
            let has_shrunk = self
                .best
                .as_ref()
                .is_some_and(|(best, _)| best.total() < before);
            atom = next + usize::from(has_shrunk);
        }
    }

    fn best_rate(&self) -> Option<f64> {
        let (best, _) = self.best.as_ref()?;
        let prices = best
            .symbols
            .iter()
            .zip(&self.prices)
            .map(|(&s, price)| s as f64 * price);
        Some(prices.sum::<f64>() / best.threshold as f64).filter(|&rate| rate > 0.0)
    }

    fn measure(&mut self, path: &[Stop], budget: &mut Budget) {
        if self.measured.insert(last(path).fingerprint) {
            let mut symbols = vec![0; self.prices.len()];
            path.iter().for_each(|stop| symbols[stop.atom] += 1);
            budget.spend(path.len() / 4);
            self.offer(symbols, budget);
        }
    }

    /// Walks, each with the least threshold at which its stops are within the caps.
    fn walks(&self, shares: &[f64], budget: &mut Budget) -> Vec<(Vec<Stop>, f64)> {
        // A small budget must not be spent on one long walk.
        let affordable = (budget.remaining() as usize / STEPS_PER_STOP / 4).max(shares.len());
        let limit = self.problem.limit.min(affordable);
        let (average, worthwhile) = self.price_levels(shares);
        let run = |offset: f64, threshold: Option<usize>, budget: &mut Budget| {
            let walker = |(atom, &share): (usize, &f64)| {
                let (price, cap) = (self.prices[atom], &self.problem.caps[atom]);
                let offset = offset * price / average;
                let most = match threshold.filter(|_| !cap.is_one()) {
                    _ if offset > 1.0 && price > worthwhile => Some(0),
                    Some(threshold) => (cap.numer() * threshold / cap.denom()).to_usize(),
                    None => None,
                };
                Walker {
                    share,
                    price,
                    offset: offset.clamp(1e-12, 1.0),
                    most: most.unwrap_or(limit),
                }
            };
            let walkers: Vec<_> = shares.iter().enumerate().map(walker).collect();
            let stops = walk(&walkers, limit);
            budget.spend(stops.len() * STEPS_PER_STOP + shares.len() * 2);
            (stops, threshold.unwrap_or(1) as f64)
        };
        let mut walks = vec![run(OFFSETS[0], None, budget)];
        let mut more: Vec<_> = OFFSETS[1..].iter().map(|&offset| (offset, None)).collect();
        if self.problem.has_caps() {
            let highest = walks.pop().and_then(|(stops, _)| stops.last().map(assured));
            let thresholds = self.thresholds_below(highest.unwrap_or(1.0));
            let with_each = |&offset| thresholds.iter().map(move |&t| (offset, Some(t)));
            more = OFFSETS[..OFFSETS_WITH_CAPS]
                .iter()
                .flat_map(with_each)
                .collect();
        }
        for (offset, threshold) in more {
            if !budget.is_spent() {
                walks.push(run(offset, threshold, budget));
            }
        }
        walks
    }

    /// Thresholds to try under caps, falling ever faster. Where they can, they make each cap a
    /// whole number of symbols.
    fn thresholds_below(&self, highest: f64) -> Vec<usize> {
        let whole = lcm(self.problem.caps.iter().map(Fraction::denom)).to_usize();
        let (mut thresholds, mut threshold, mut fall) = (Vec::new(), highest.max(1.0), 0.005f64);
        while threshold >= 1.0 {
            let step = whole
                .filter(|&whole| whole <= threshold as usize)
                .unwrap_or(1);
            thresholds.push(threshold as usize / step * step);
            threshold *= 1.0 - fall;
            fall = (fall * 1.3).min(0.3);
        }
        thresholds.dedup();
        thresholds
    }

    /// With no limit, and an adversary that takes parts of atoms: the average price of what would be
    /// stored, and the cost, above which no atom's price is worth paying.
    fn price_levels(&self, shares: &[f64]) -> (f64, f64) {
        let mut order: Vec<_> = (0..shares.len()).collect();
        order.sort_by(|&a, &b| self.prices[a].total_cmp(&self.prices[b]));
        let spare = shares.iter().sum::<f64>() - 1.0;
        let (mut stored, mut paid, mut best) = (0.0, 0.0, (1.0, f64::INFINITY));
        for atom in order {
            stored += shares[atom];
            paid += shares[atom] * self.prices[atom];
            if stored > spare && stored > 0.0 && paid / (stored - spare) < best.1 {
                best = (
                    f64::max(paid / stored, f64::MIN_POSITIVE),
                    paid / (stored - spare),
                );
            }
        }
        best
    }
}

fn last(path: &[Stop]) -> &Stop {
    &path[path.len() - 1]
}

/// The threshold that a stop is sure to allow, as far as floats can tell.
fn assured(stop: &Stop) -> f64 {
    (stop.estimate - TOLERANCE).ceil()
}
