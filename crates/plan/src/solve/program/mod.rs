//! The linear program of section 6, without listing the access sets.
//!
//! It is solved on a few rows; the lightest access set under that solution becomes the next row;
//! and so on until none is too light. Atoms that symmetries exchange share a variable. A backend
//! first does this in floats, in [`proposal`], and [`exact`] then finishes from the rows it found.

mod exact;
mod proposal;
mod simplex;

use mbf::access::{self, Budget, Lightest};
use mbf::{BigUint, NodeSet};

use super::flat::{Problem, Shares};
use super::symmetry;
use crate::fraction::Fraction;
use crate::lp::Backend;
use crate::proof::{Packing, orbits};

/// Past this many variables a program would use up any sensible budget before it gave an answer.
const MAX_CLASSES: usize = 400;
/// The same for one gate whose weights are large. Each row then takes a hard subset-sum search, and
/// the optimum would need far more symbols than can be coded.
const MAX_STAKE_CLASSES: usize = 32;

#[derive(Default)]
pub(super) struct Outcome {
    /// Solutions that are proved optimal, the most even first.
    pub(super) optima: Vec<Shares>,
    /// The best shares that the floats reached.
    pub(super) near_optimum: Option<Vec<f64>>,
    pub(super) packings: Vec<Packing>,
}

pub(super) fn solve(problem: &Problem<'_>, backend: &dyn Backend, budget: &mut Budget) -> Outcome {
    let steps = budget.remaining();
    let model = budget.lend(steps / 5, |budget| Model::new(problem, steps, budget));
    let is_stake = |gate: mbf::Gate<'_>| *gate.total() > problem.limit.into();
    let most = match problem.single_gate().is_some_and(is_stake) {
        true => MAX_STAKE_CLASSES,
        false => MAX_CLASSES,
    };
    if model.classes.len() > most {
        return Outcome::default();
    }
    let proposal = budget.lend(steps / 5 * 3, |budget| {
        proposal::propose(&model, backend, budget)
    });
    let mut packings = vec![model.packing(proposal.packing())];
    let near_optimum = proposal
        .shares
        .as_deref()
        .map(|shares| model.by_atom(shares));
    let (optima, packing) = exact::finish(&model, proposal, budget);
    packings.insert(0, model.packing(packing));
    Outcome {
        optima,
        near_optimum,
        packings,
    }
}

/// How many searches of this kind would use up the budget. A light set is found much sooner than it
/// is proved the lightest, and only the last search needs the proof.
#[derive(Clone, Copy)]
enum Effort {
    Quick = 1000,
    Thorough = 3,
}

/// An access set, as a row of the program.
struct Row {
    set: NodeSet,
    /// Classes, in rising order, and how many of their atoms it has.
    counts: Vec<(usize, usize)>,
}

/// Access sets with their amounts, and the unit of those.
type Amounts = (Vec<(NodeSet, BigUint)>, Fraction);

/// The problem with one variable for each class of interchangeable atoms.
struct Model<'a> {
    problem: &'a Problem<'a>,
    symmetries: Vec<Vec<usize>>,
    classes: Vec<Vec<usize>>,
    class_of: Vec<usize>,
    /// What a share of 1 for all of a class costs, over the problem's denominator.
    costs: Vec<BigUint>,
    /// The budget of the whole program.
    steps: u64,
}

impl<'a> Model<'a> {
    fn new(problem: &'a Problem<'a>, steps: u64, budget: &mut Budget) -> Self {
        // Hashing a `Ratio` takes a division for each term of its continued fraction.
        let raw = |value: &'a Fraction| (value.numer(), value.denom());
        let atoms = problem.parts.iter().zip(problem.caps);
        let kinds = symmetry::number(atoms.map(|(p, cap)| [&p.cost, &p.peak, cap].map(raw)));
        let symmetries = symmetry::find(problem.formula, &kinds, budget);
        let classes = orbits(kinds.len(), &symmetries);
        let mut class_of = vec![0; kinds.len()];
        for (class, members) in classes.iter().enumerate() {
            members.iter().for_each(|&atom| class_of[atom] = class);
        }
        let cost = |members: &Vec<usize>| &problem.prices[members[0]] * members.len();
        let costs = classes.iter().map(cost).collect();
        Self {
            problem,
            symmetries,
            classes,
            class_of,
            costs,
            steps,
        }
    }

    fn cap(&self, class: usize) -> &Fraction {
        &self.problem.caps[self.classes[class][0]]
    }

    fn peak(&self, class: usize) -> &Fraction {
        &self.problem.parts[self.classes[class][0]].peak
    }

    fn by_atom<T: Clone>(&self, by_class: &[T]) -> Vec<T> {
        self.class_of.iter().map(|&c| by_class[c].clone()).collect()
    }

    /// The lightest access set when each atom has its class's weight.
    fn lightest(
        &self,
        weights: &[BigUint],
        effort: Effort,
        budget: &mut Budget,
    ) -> (Lightest, Row) {
        let weight = |atom: usize| weights[self.class_of[atom]].clone();
        let search = |budget: &mut _| access::lightest(self.problem.formula, weight, budget);
        let lightest = budget.lend(self.steps / effort as u64, search);
        let mut counts = vec![0; self.classes.len()];
        lightest
            .set()
            .iter()
            .for_each(|atom| counts[self.class_of[atom]] += 1);
        let row = Row {
            set: lightest.set().clone(),
            counts: (counts.into_iter().enumerate().filter(|&(_, n)| n > 0)).collect(),
        };
        (lightest, row)
    }

    fn packing(&self, (sets, unit): Amounts) -> Packing {
        Packing {
            parts: Vec::new(),
            sets,
            unit: crate::fraction::to_rational(unit),
            symmetries: self.symmetries.clone(),
        }
    }
}
