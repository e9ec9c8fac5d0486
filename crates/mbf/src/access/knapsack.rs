//! The cheapest children that reach a gate's threshold.
//!
//! With weights, the greedy choice by cost per weight is right except near the item at which it stops. So the
//! search starts there and reconsiders one item after another, outwards, keeping only the
//! selections that nothing beats in both cost and weight and that could still improve on the best.

use super::Budget;
use super::expr::{Gate, Kind, Number, common_divisor};

/// Bounds the memory of one search to some tens of megabytes.
const MAX_STATES: usize = 1 << 17;
const MAX_CHANGES: usize = 1 << 22;
const STEPS_PER_STATE: usize = 3;

pub(super) struct Item<N> {
    pub(super) cost: N,
    pub(super) weight: N,
    pub(super) id: usize,
}

/// The cheapest children that satisfy a gate, and a lower bound on their cost.
pub(super) fn choose<N: Number>(
    gate: &Gate<N>,
    mut items: Vec<Item<N>>,
    budget: &mut Budget,
) -> (N, Vec<usize>) {
    let count = match gate.kind {
        Kind::Weighted => return cover(items, &gate.need, budget),
        Kind::Any => 1,
        Kind::All => items.len(),
        Kind::Count(count) => count,
    };
    if count < items.len() {
        items.select_nth_unstable_by(count, |a, b| (&a.cost, a.id).cmp(&(&b.cost, b.id)));
    }
    let chosen = &items[..count];
    let cost = chosen.iter().fold(N::zero(), |sum, item| sum + &item.cost);
    (cost, chosen.iter().map(|item| item.id).collect())
}

/// Items that weigh at least `need`, by id, and a lower bound on the cost of any such choice. The
/// bound is their cost unless the budget ran out. All the items together must be enough.
fn cover<N: Number>(mut items: Vec<Item<N>>, need: &N, budget: &mut Budget) -> (N, Vec<usize>) {
    items.sort_by(|a, b| (a.cost.clone() * &b.weight).cmp(&(b.cost.clone() * &a.weight)));
    budget.spend(items.len() * items.len().ilog2() as usize * need.effort());
    let (mut core, fractional_bound) = Core::new(&items, need);
    let is_exact = fractional_bound == core.best.cost || core.search(budget);
    let chosen = core.best_items();
    match is_exact {
        true => (core.best.cost, chosen),
        false => (fractional_bound, chosen),
    }
}

/// A selection: the greedy one, with some items changed.
#[derive(Clone)]
struct State<N> {
    cost: N,
    weight: N,
    last_change: Option<u32>,
}

struct Core<'a, N> {
    items: &'a [Item<N>],
    need: &'a N,
    /// Every selection costs a multiple of this.
    unit: N,
    /// The greedy selection is `items[..greedy]`, which falls just short.
    greedy: usize,
    /// The items in `start..end` have been reconsidered.
    start: usize,
    end: usize,
    /// In rising order of both cost and weight.
    states: Vec<State<N>>,
    /// An item that was added or dropped, and the change before it.
    changes: Vec<(u32, Option<u32>)>,
    best: State<N>,
}

impl<'a, N: Number> Core<'a, N> {
    /// The greedy start, and the least cost if an item could be taken in part.
    fn new(items: &'a [Item<N>], need: &'a N) -> (Self, N) {
        let (mut cost, mut weight, mut greedy) = (N::zero(), N::zero(), 0);
        while weight.clone() + &items[greedy].weight < *need {
            cost += &items[greedy].cost;
            weight += &items[greedy].weight;
            greedy += 1;
        }
        let last = &items[greedy];
        let unit = common_divisor(items.iter().map(|item| &item.cost));
        let part = ((need.clone() - &weight) * &last.cost).div_ceil(&last.weight);
        let bound = (part + &cost).next_multiple_of(&unit);
        let core = Self {
            items,
            need,
            unit,
            greedy,
            start: greedy,
            end: greedy,
            changes: vec![(greedy as u32, None)],
            best: State {
                cost: cost.clone() + &last.cost,
                weight: weight.clone() + &last.weight,
                last_change: Some(0),
            },
            states: vec![State {
                cost,
                weight,
                last_change: None,
            }],
        };
        (core, bound)
    }

    /// Says whether it ran to its end.
    fn search(&mut self, budget: &mut Budget) -> bool {
        while !self.states.is_empty() {
            let steps = (self.states.len() + 4) * STEPS_PER_STATE * self.need.effort();
            if self.states.len() > MAX_STATES
                || self.changes.len() > MAX_CHANGES
                || !budget.spend(steps)
            {
                return false;
            }
            let is_even = self.end - self.greedy <= self.greedy - self.start;
            if self.end < self.items.len() && (is_even || self.start == 0) {
                self.end += 1;
                self.reconsider(self.end - 1);
            } else {
                self.start -= 1;
                self.reconsider(self.start);
            }
        }
        true
    }

    /// Merges the states with their copies in which one item is changed.
    fn reconsider(&mut self, index: usize) {
        let (item, is_added) = (&self.items[index], index >= self.greedy);
        let shift = |value: &N, by: &N| match is_added {
            true => value.clone() + by,
            false => value.clone() - by,
        };
        let states = std::mem::take(&mut self.states);
        self.states.reserve(states.len() * 2);
        let mut kept = states.iter().peekable();
        let mut heaviest = None;
        for state in &states {
            let changed = State {
                cost: shift(&state.cost, &item.cost),
                weight: shift(&state.weight, &item.weight),
                last_change: state.last_change,
            };
            let goes_first = |other: &&State<N>| {
                (&other.cost, &changed.weight) <= (&changed.cost, &other.weight)
            };
            while let Some(other) = kept.next_if(goes_first) {
                self.admit(other.clone(), None, &mut heaviest);
            }
            self.admit(changed, Some(index), &mut heaviest);
        }
        kept.for_each(|state| self.admit(state.clone(), None, &mut heaviest));
    }

    fn admit(&mut self, mut state: State<N>, changed: Option<usize>, heaviest: &mut Option<N>) {
        if heaviest.as_ref().is_some_and(|most| *most >= state.weight) {
            return;
        }
        *heaviest = Some(state.weight.clone());
        let is_best = state.weight >= *self.need && state.cost < self.best.cost;
        if !is_best && !self.is_promising(&state) {
            return;
        }
        if let Some(index) = changed {
            self.changes.push((index as u32, state.last_change));
            state.last_change = Some(self.changes.len() as u32 - 1);
        }
        if is_best {
            self.best = state.clone();
        }
        if !is_best || self.is_promising(&state) {
            self.states.push(state);
        }
    }

    /// Whether trading weight at the rate of the next item could beat the best selection.
    fn is_promising(&self, state: &State<N>) -> bool {
        let next = match state.weight < *self.need {
            true => self.items.get(self.end),
            false => self.items[..self.start].last(),
        };
        next.is_some_and(|rate| {
            (state.cost.clone() + &self.unit) * &rate.weight + self.need.clone() * &rate.cost
                <= self.best.cost.clone() * &rate.weight + state.weight.clone() * &rate.cost
        })
    }

    fn best_items(&self) -> Vec<usize> {
        let mut is_taken: Vec<_> = (0..self.items.len()).map(|i| i < self.greedy).collect();
        let mut change = self.best.last_change;
        while let Some(at) = change {
            let (index, earlier) = self.changes[at as usize];
            is_taken[index as usize] ^= true;
            change = earlier;
        }
        let taken = self.items.iter().zip(is_taken).filter(|(_, taken)| *taken);
        taken.map(|(item, _)| item.id).collect()
    }
}
