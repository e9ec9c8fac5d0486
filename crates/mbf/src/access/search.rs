//! Branch and bound for the cheapest atoms that satisfy a formula.
//!
//! Where no atom repeats, each gate just takes its cheapest children. Where some do, dividing an
//! atom's cost among its leaves and pretending that they are different atoms gives a lower bound.
//! The search then decides an atom that was paid for only in part, and looks again.

use std::collections::HashMap;
use std::ops::Range;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::Budget;
use super::expr::{Expr, Gate, Kind, Number, Rest, Room, common_divisor};
use super::knapsack::{self, Item};

/// Costs are divided in these parts, which is exact for up to 16 leaves.
const PARTS: u64 = 720_720;
const STEPS_PER_LEAF: usize = 10;

pub(super) struct Found<N> {
    /// No satisfying set costs less, and it is at most the cutoff.
    pub(super) lower_bound: N,
    /// The cheapest set seen. With a cutoff there may be none.
    pub(super) atoms: Option<Vec<usize>>,
}

/// Looks for the cheapest atoms that satisfy `expr`, or given a cutoff, for any that cost less.
pub(super) fn cheapest(
    expr: Expr<BigUint>,
    costs: &[BigUint],
    cutoff: Option<&BigUint>,
    budget: &mut Budget,
) -> Found<BigUint> {
    let leaves = expr.leaves();
    let mut spans = vec![0..0; costs.len()];
    for (place, &atom) in leaves.iter().enumerate() {
        let Range { start, end } = spans[atom];
        spans[atom] = if end == 0 { place } else { start }..place + 1;
    }
    let has_repeats = spans.iter().any(|span| span.len() > 1);
    let most = costs.iter().chain(cutoff).sum::<BigUint>() * if has_repeats { PARTS } else { 1 };
    let narrow = |number: &BigUint| number.to_u128().expect("it is below the sum");
    if most.bits() + expr.weight_bits() + 2 <= u128::BITS.into()
        && let Some(expr) = expr.narrow()
    {
        let costs = costs.iter().map(narrow).collect();
        Search::new(costs, spans, budget).run(expr, cutoff.map(narrow))
    } else {
        Search::new(costs.to_vec(), spans, budget).run(expr, cutoff.cloned())
    }
}

/// An atom of the formula, or a subtree that was solved apart and now stands as one.
struct Atom<N> {
    cost: N,
    /// From its first leaf to its last.
    span: Range<usize>,
    /// For a subtree, the atoms that it chose.
    parts: Vec<usize>,
    /// Scratch: its leaves in the formula at hand, and how many of them the bound took.
    leaves: u64,
    taken: u64,
    /// Atoms of one class can be swapped without changing the formula.
    class: usize,
}

impl<N> Atom<N> {
    fn new(cost: N, span: Range<usize>, parts: Vec<usize>) -> Self {
        Self {
            cost,
            span,
            parts,
            leaves: 0,
            taken: 0,
            class: 0,
        }
    }
}

struct Search<'a, N> {
    atoms: Vec<Atom<N>>,
    budget: &'a mut Budget,
    /// Every set costs a multiple of this.
    unit: N,
    /// The atoms that the branch at hand has paid for.
    paid: Vec<usize>,
    has_cutoff: bool,
    best_cost: Option<N>,
    best_atoms: Option<Vec<usize>>,
    /// The least bound of a branch that was left unexplored.
    abandoned: Option<N>,
}

impl<'a, N: Number> Search<'a, N> {
    fn new(costs: Vec<N>, spans: Vec<Range<usize>>, budget: &'a mut Budget) -> Self {
        let atoms = costs.into_iter().zip(spans);
        Self {
            atoms: (atoms.map(|(cost, span)| Atom::new(cost, span, Vec::new()))).collect(),
            budget,
            unit: N::one(),
            paid: Vec::new(),
            has_cutoff: false,
            best_cost: None,
            best_atoms: None,
            abandoned: None,
        }
    }

    fn run(mut self, mut expr: Expr<N>, cutoff: Option<N>) -> Found<BigUint> {
        let first_subtree = self.atoms.len();
        self.solve_subtrees(&mut expr, &mut 0);
        let found = self.solve(&expr, cutoff);
        let atoms = found.atoms.map(|mut pending| {
            let mut atoms = Vec::new();
            while let Some(atom) = pending.pop() {
                pending.append(&mut self.atoms[atom].parts);
                atoms.extend((atom < first_subtree).then_some(atom));
            }
            atoms
        });
        let lower_bound = found.lower_bound.into();
        Found { lower_bound, atoms }
    }

    /// Replaces each subtree below `expr` that shares no atom with the rest by one atom. Returns
    /// the span of all leaves of the atoms in `expr`.
    fn solve_subtrees(&mut self, expr: &mut Expr<N>, place: &mut usize) -> Range<usize> {
        let gate = match expr {
            Expr::Gate(gate) => gate,
            Expr::Atom(atom) => {
                *place += 1;
                return self.atoms[*atom].span.clone();
            }
        };
        let mut whole = *place..*place;
        for (child, _) in &mut gate.children {
            let start = *place;
            let span = self.solve_subtrees(child, place);
            whole = whole.start.min(span.start)..whole.end.max(span.end);
            if span == (start..*place) && matches!(child, Expr::Gate(_)) {
                let found = self.solve(child, None);
                *child = Expr::Atom(self.atoms.len());
                let parts = found.atoms.expect("without a cutoff some set is found");
                self.atoms.push(Atom::new(found.lower_bound, span, parts));
            }
        }
        whole
    }

    fn solve(&mut self, expr: &Expr<N>, cutoff: Option<N>) -> Found<N> {
        let leaves = expr.leaves();
        self.unit = common_divisor(leaves.iter().map(|&atom| &self.atoms[atom].cost));
        if self.count(&leaves) {
            self.classify(expr);
            if let Some(found) = cutoff.is_none().then(|| self.aim_at_bound(expr)).flatten() {
                return found;
            }
        }
        self.attempt(expr, cutoff, u64::MAX)
    }

    /// In regular formulas such as grids the first bound is often the answer. A search for nothing
    /// worse notices a wrong turn at once, where the general one may never come back from it.
    fn aim_at_bound(&mut self, expr: &Expr<N>) -> Option<Found<N>> {
        let lower_bound = self.attempt(expr, None, 0).lower_bound;
        let cutoff = lower_bound.clone() + &self.unit;
        let atoms = self
            .attempt(expr, Some(cutoff), self.budget.remaining() / 4)
            .atoms;
        atoms.is_some().then_some(Found { lower_bound, atoms })
    }

    /// One search from the root, on at most `steps` of the budget.
    fn attempt(&mut self, expr: &Expr<N>, cutoff: Option<N>, steps: u64) -> Found<N> {
        let withheld = self.budget.remaining().saturating_sub(steps);
        *self.budget = Budget::new(self.budget.remaining() - withheld);
        (self.has_cutoff, self.best_cost) = (cutoff.is_some(), cutoff);
        self.explore(expr, N::zero(), Room::new());
        *self.budget = Budget::new(self.budget.remaining() + withheld);
        let bounds = [self.best_cost.take(), self.abandoned.take()];
        Found {
            lower_bound: (bounds.into_iter().flatten().min()).expect("the root was explored"),
            atoms: self.best_atoms.take(),
        }
    }

    /// Counts each atom's leaves, and says whether any has several.
    fn count(&mut self, leaves: &[usize]) -> bool {
        for &atom in leaves {
            (self.atoms[atom].leaves, self.atoms[atom].taken) = (0, 0);
        }
        leaves.iter().for_each(|&atom| self.atoms[atom].leaves += 1);
        leaves.iter().any(|&atom| self.atoms[atom].leaves > 1)
    }

    /// Puts atoms with the same weights at the same gates into one class.
    fn classify(&mut self, expr: &Expr<N>) {
        let mut places: HashMap<usize, Vec<(usize, &N)>> = HashMap::new();
        let mut serial = 0;
        expr.visit(&mut |vertex| {
            let Expr::Gate(gate) = vertex else { return };
            serial += 1;
            for (child, weight) in &gate.children {
                if let Expr::Atom(atom) = child {
                    places.entry(*atom).or_default().push((serial, weight));
                }
            }
        });
        let mut classes = HashMap::new();
        for (atom, places) in places {
            self.atoms[atom].class = *classes.entry(places).or_insert(atom);
        }
    }

    fn explore(&mut self, expr: &Expr<N>, cost: N, room: Room) {
        if self.has_cutoff && self.best_atoms.is_some() {
            return self.abandon(cost);
        }
        let leaves = expr.leaves();
        let has_repeats = self.count(&leaves);
        let steps = (leaves.len() + 4) * STEPS_PER_LEAF * cost.effort();
        let has_steps = self.budget.spend(steps);
        let room = room.below(leaves.len()).filter(|_| has_repeats);
        if let (Expr::Gate(gate), Some(room)) = (expr, room) {
            if gate.kind == Kind::Any {
                for (child, _) in &gate.children {
                    self.explore(child, cost.clone(), room);
                }
                return;
            } else if gate.kind == Kind::All && gate.atoms().next().is_some() {
                return self.explore_with(expr, gate.atoms().collect(), cost, room);
            }
        }
        let parts = N::from(if has_repeats { PARTS } else { 1 });
        let mut taken = Vec::new();
        let bound = self.relax(expr, &parts, &mut taken).div_ceil(&parts) + &cost;
        let bound = bound.next_multiple_of(&self.unit);
        self.offer(&mut taken, cost.clone());
        if self.best_cost.as_ref().is_some_and(|best| bound >= *best) {
            return;
        }
        match (room, self.least_paid(&taken, &parts)) {
            (Some(room), Some(atom)) if has_steps => self.branch(expr, &leaves, atom, cost, room),
            _ => self.abandon(bound),
        }
    }

    fn abandon(&mut self, bound: N) {
        self.abandoned = self.abandoned.take().into_iter().chain([bound]).min();
    }

    /// The cheapest leaves that satisfy `expr`, appended to `taken`, and their cost in parts.
    fn relax(&mut self, expr: &Expr<N>, parts: &N, taken: &mut Vec<usize>) -> N {
        let gate = match expr {
            Expr::Gate(gate) => gate,
            Expr::Atom(atom) => {
                taken.push(*atom);
                let Atom { cost, leaves, .. } = &self.atoms[*atom];
                let whole = cost.clone() * parts;
                return if *leaves == 1 {
                    whole
                } else {
                    whole / N::from(*leaves)
                };
            }
        };
        let mut starts = Vec::with_capacity(gate.children.len() + 1);
        let mut items = Vec::with_capacity(gate.children.len());
        for (id, (child, weight)) in gate.children.iter().enumerate() {
            starts.push(taken.len());
            let (cost, weight) = (self.relax(child, parts, taken), weight.clone());
            items.push(Item { cost, weight, id });
        }
        starts.push(taken.len());
        let (cost, mut chosen) = knapsack::choose(gate, items, self.budget);
        chosen.sort_unstable();
        let mut end = starts[0];
        for id in chosen {
            taken.copy_within(starts[id]..starts[id + 1], end);
            end += starts[id + 1] - starts[id];
        }
        taken.truncate(end);
        cost
    }

    /// Reduces the leaves that a bound took to their atoms, and keeps those if they are the best yet.
    fn offer(&mut self, taken: &mut Vec<usize>, mut cost: N) {
        taken.retain(|&atom| {
            self.atoms[atom].taken += 1;
            self.atoms[atom].taken == 1
        });
        taken
            .iter()
            .for_each(|&atom| cost += &self.atoms[atom].cost);
        if self.best_cost.as_ref().is_none_or(|best| cost < *best) {
            self.best_cost = Some(cost);
            self.best_atoms = Some([&self.paid[..], taken].concat());
        }
    }

    /// The first atom among those of whose cost the bound left out the most.
    fn least_paid(&self, taken: &[usize], parts: &N) -> Option<usize> {
        let unpaid = |&atom: &usize| {
            let Atom {
                cost,
                leaves,
                taken,
                ..
            } = &self.atoms[atom];
            cost.clone() * parts / N::from(*leaves) * N::from(leaves - taken)
        };
        let is_partly_paid = |&atom: &usize| self.atoms[atom].taken < self.atoms[atom].leaves;
        let candidates = taken.iter().rev().copied().filter(is_partly_paid);
        candidates.max_by_key(unpaid)
    }

    fn branch(&mut self, expr: &Expr<N>, leaves: &[usize], atom: usize, cost: N, room: Room) {
        // An `all of` gate holds or fails as one, which is far fewer cases than atom by atom.
        if let Some((vertex, gate)) = conjunction_with(expr, atom) {
            self.explore_with(expr, gate.atoms().collect(), cost.clone(), room);
            let fail =
                |other: &Expr<N>| std::ptr::eq(other, vertex).then_some(Rest::Decided(false));
            return self.explore_rest(expr.substitute(&fail), cost, room);
        }
        // Some cheapest set takes the atoms of a class in order of cost, so halve the class.
        let is_twin = |&other: &usize| self.atoms[other].class == self.atoms[atom].class;
        let mut twins: Vec<_> = leaves.iter().copied().filter(is_twin).collect();
        twins.sort_by_key(|&twin| (&self.atoms[twin].cost, twin));
        twins.dedup();
        let middle = twins.len() / 2;
        self.explore_with(expr, twins[..=middle].to_vec(), cost.clone(), room);
        let dear = &mut twins[middle..];
        dear.sort_unstable();
        let rest = expr.assign(false, |atom| dear.binary_search(&atom).is_ok());
        self.explore_rest(rest, cost, room);
    }

    /// Explores the sets that hold all of `atoms`.
    fn explore_with(&mut self, expr: &Expr<N>, mut atoms: Vec<usize>, mut cost: N, room: Room) {
        atoms.sort_unstable();
        atoms.dedup();
        atoms
            .iter()
            .for_each(|&atom| cost += &self.atoms[atom].cost);
        let before = self.paid.len();
        self.paid.extend(&atoms);
        let rest = expr.assign(true, |atom| atoms.binary_search(&atom).is_ok());
        self.explore_rest(rest, cost, room);
        self.paid.truncate(before);
    }

    fn explore_rest(&mut self, rest: Rest<N>, cost: N, room: Room) {
        match rest {
            Rest::Decided(false) => {}
            Rest::Decided(true) => self.offer(&mut Vec::new(), cost),
            Rest::Open(expr) => self.explore(&expr, cost, room),
        }
    }
}

/// The first `all of` gate that has `atom` and another atom as children.
fn conjunction_with<N: Number>(expr: &Expr<N>, atom: usize) -> Option<(&Expr<N>, &Gate<N>)> {
    let mut found = None;
    expr.visit(&mut |vertex| {
        if let (None, Expr::Gate(gate)) = (&found, vertex)
            && gate.kind == Kind::All
            && gate.atoms().any(|child| child == atom)
            && gate.atoms().any(|child| child != atom)
        {
            found = Some((vertex, gate));
        }
    });
    found
}
