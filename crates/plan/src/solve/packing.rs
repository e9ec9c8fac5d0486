//! Greedy packings of access sets, for lower bounds where the linear program is out of reach.

use std::cmp::Reverse;

use mbf::access::{self, Budget};
use mbf::{BigUint, Gate, NodeSet};
use num_traits::{One, ToPrimitive};

use super::draft::Allotment;
use super::flat::Problem;
use crate::fraction::{approximate, fraction, in_proportion, to_rational};
use crate::proof::Packing;

/// With this many sets, rounding costs a bound less than a thousandth.
const MAX_SETS: usize = 3000;
const STEPS_PER_ATOM: usize = 3;

/// Packings for a problem whose best known answer is `best`.
pub(super) fn greedy(problem: &Problem<'_>, best: &Allotment, budget: &mut Budget) -> Vec<Packing> {
    // An atom that is filled to its cap can be in every set, at a loss that the cap keeps small.
    let is_full = |atom: usize| {
        let cap = &problem.caps[atom];
        !cap.is_one() && cap.denom() * (best.symbols[atom] + 1) > cap.numer() * best.threshold
    };
    let full: NodeSet = (0..problem.parts.len()).filter(|&a| is_full(a)).collect();
    let mut choices = vec![NodeSet::new()];
    choices.extend((!full.is_empty()).then_some(full));
    let steps = budget.remaining() / choices.len() as u64;
    let pack = |unlimited: NodeSet| {
        let sets = budget.lend(steps, |budget| match problem.single_gate() {
            Some(gate) => by_filling(problem, gate, best, &unlimited, budget),
            None => by_searching(problem, &unlimited, budget),
        });
        to_packing(problem, sets, &unlimited)
    };
    choices.into_iter().map(pack).collect()
}

/// Gives all sets the largest amount that overloads no atom but the unlimited ones.
fn to_packing(problem: &Problem<'_>, sets: Vec<NodeSet>, unlimited: &NodeSet) -> Packing {
    let mut uses = vec![0usize; problem.parts.len()];
    sets.iter()
        .flat_map(NodeSet::iter)
        .for_each(|atom| uses[atom] += 1);
    let limited = (0..uses.len()).filter(|&atom| uses[atom] > 0 && !unlimited.contains(atom));
    let prices = &problem.prices;
    let tightest = limited.min_by(|&a, &b| (&prices[a] * uses[b]).cmp(&(&prices[b] * uses[a])));
    let unit =
        tightest.map(|atom| fraction(prices[atom].clone(), &problem.price_denom * uses[atom]));
    Packing {
        sets: sets.into_iter().map(|set| (set, BigUint::one())).collect(),
        unit: to_rational(unit.unwrap_or_default()),
        ..Packing::default()
    }
}

/// A child of one weighted gate, which may be in a number of sets that is in step with its price.
struct Child {
    atom: usize,
    weight: u128,
    uses: f64,
    allowed: f64,
}

/// Fills set after set from the children that have been used least, wasting as little weight above
/// the threshold as it can.
fn by_filling(
    problem: &Problem<'_>,
    gate: Gate<'_>,
    best: &Allotment,
    unlimited: &NodeSet,
    budget: &mut Budget,
) -> Vec<NodeSet> {
    let atoms = problem.parts.len();
    let count = (budget.remaining() as usize / (atoms * STEPS_PER_ATOM)).clamp(8, MAX_SETS);
    // Rounding weights down and the threshold up keeps every set an access set.
    let excess = gate.total().bits().saturating_sub(120);
    let narrow = |number: &BigUint| (number >> excess).to_u128().unwrap_or(0);
    let need = narrow(&(gate.threshold() - 1u32)) + 1;
    let cost = problem.cost(best);
    let child = |(atom, (_, weight))| {
        let price: &BigUint = &problem.prices[atom];
        let part = approximate(
            &(price * cost.denom()),
            &(cost.numer() * &problem.price_denom),
        );
        let part = if unlimited.contains(atom) {
            f64::MAX
        } else {
            part
        };
        let allowed = (part * count as f64).ceil();
        Child {
            atom,
            weight: narrow(weight).min(need),
            uses: 0.0,
            allowed,
        }
    };
    let mut children: Vec<_> = gate.children().enumerate().map(child).collect();
    let mut sets = Vec::new();
    while sets.len() < 2 * count {
        budget.spend(atoms * STEPS_PER_ATOM);
        children.retain(|child| child.uses < child.allowed);
        children.sort_by_key(|c| (((c.uses + 0.5) / c.allowed).to_bits(), Reverse(c.weight)));
        let Some(chosen) = fill(&children, need) else {
            break;
        };
        chosen.iter().for_each(|&place| children[place].uses += 1.0);
        sets.push(chosen.iter().map(|&place| children[place].atom).collect());
    }
    sets
}

/// Takes children in order while they stay below `need`, and ends with the one that fits best.
fn fill(children: &[Child], need: u128) -> Option<Vec<usize>> {
    let (mut chosen, mut lacking) = (Vec::new(), need);
    let mut best: Option<(u128, usize, usize)> = None;
    for (place, child) in children.iter().enumerate() {
        let Some(waste) = child.weight.checked_sub(lacking) else {
            chosen.push(place);
            lacking -= child.weight;
            continue;
        };
        if best.is_none_or(|(least, ..)| waste < least) {
            best = Some((waste, chosen.len(), place));
        }
        if waste <= need / 4096 {
            break;
        }
    }
    let (_, taken, last) = best?;
    chosen.truncate(taken);
    chosen.push(last);
    Some(chosen)
}

/// Asks again and again for the access set that best avoids the atoms that are busy for their price.
fn by_searching(problem: &Problem<'_>, unlimited: &NodeSet, budget: &mut Budget) -> Vec<NodeSet> {
    let prices = in_proportion(&problem.prices);
    let mut uses = vec![0.0; prices.len()];
    let (mut sets, mut best) = (Vec::new(), (0.0, 0));
    while sets.is_empty() || (sets.len() < MAX_SETS && !budget.is_spent()) {
        let load = |atom: usize, uses: f64| match unlimited.contains(atom) {
            true => 0.0,
            false => uses / prices[atom].max(1e-9),
        };
        let next: Vec<_> = (0..uses.len()).map(|a| load(a, uses[a] + 1.0)).collect();
        let most = next.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let weight = |atom: usize| {
            let square = (next[atom] / most) * (next[atom] / most);
            let fourth = square * square;
            (fourth * fourth * 1e12).ceil() as u64
        };
        let search = |budget: &mut _| access::lightest(problem.formula, weight, budget);
        let steps = problem.formula.leaf_count() as u64 * 60;
        let set = budget.lend(steps, search).set().clone();
        set.iter().for_each(|atom| uses[atom] += 1.0);
        sets.push(set);
        let busiest = (0..uses.len())
            .map(|a| load(a, uses[a]))
            .fold(0.0, f64::max);
        if sets.len() as f64 / busiest > best.0 {
            best = (sets.len() as f64 / busiest, sets.len());
        }
    }
    sets.truncate(best.1);
    sets
}
