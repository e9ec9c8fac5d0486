//! Row generation in floats, which finds the access sets that matter.
//!
//! The solution on the rows so far is too cheap to be valid, and jumps about from round to round.
//! Probing halfway between it and the best valid shares gives rows that settle it much sooner.

use mbf::BigUint;
use mbf::access::Budget;

use super::{Amounts, Effort, Model, Row};
use crate::fraction::{Fraction, approximate, fraction, in_proportion};
use crate::lp::{self, Backend, Program};

/// Floats become whole numbers at this scale.
const SCALE: f64 = (1u64 << 36) as f64;
const TOLERANCE: f64 = 1e-7;
/// The backends solve afresh each time, so one solution is made to yield several rows.
const PROBES_PER_ROUND: usize = 12;

pub(super) struct Proposal {
    /// Each row with its amount in the dual solution, in parts of `unit`.
    pub(super) rows: Vec<(Row, u64)>,
    unit: Fraction,
    /// The cheapest share of each class that seemed valid.
    pub(super) shares: Option<Vec<f64>>,
}

impl Proposal {
    pub(super) fn packing(&self) -> Amounts {
        let used = self.rows.iter().filter(|(_, amount)| *amount > 0);
        let sets = used.map(|(row, amount)| (row.set.clone(), (*amount).into()));
        (sets.collect(), self.unit.clone())
    }
}

pub(super) fn propose(model: &Model<'_>, backend: &dyn Backend, budget: &mut Budget) -> Proposal {
    let cap = |class| approximate(model.cap(class).numer(), model.cap(class).denom());
    let caps: Vec<_> = (0..model.classes.len()).map(cap).collect();
    let mut search = Search {
        model,
        backend,
        costs: in_proportion(&model.costs),
        valid: caps.clone(),
        caps,
        rows: Vec::new(),
    };
    search.start(budget);
    while !budget.is_spent() && search.round(budget) {}

    let amounts = search.solve_dual().into_iter().flatten();
    let amounts = amounts
        .map(|amount| (amount * SCALE) as u64)
        .chain(std::iter::repeat(0));
    let dearest = model.costs.iter().max().cloned().unwrap_or_default();
    Proposal {
        shares: (search.valid != search.caps).then_some(search.valid),
        rows: search.rows.into_iter().zip(amounts).collect(),
        unit: fraction(dearest, &model.problem.price_denom * SCALE as u64),
    }
}

struct Search<'a> {
    model: &'a Model<'a>,
    backend: &'a dyn Backend,
    costs: Vec<f64>,
    caps: Vec<f64>,
    /// The cheapest shares against which no access set was found.
    valid: Vec<f64>,
    rows: Vec<Row>,
}

impl Search<'_> {
    /// Equal shares and shares by weight are often optimal, or nearly.
    fn start(&mut self, budget: &mut Budget) {
        self.probe(&self.caps.clone(), budget);
        if let Some(shares) = self.model.problem.proportional() {
            let share =
                |class: &Vec<usize>| approximate(&shares.symbols[class[0]], &shares.threshold);
            let shares: Vec<_> = self
                .model
                .classes
                .iter()
                .map(|c| share(c).min(1.0))
                .collect();
            self.probe(&shares, budget);
        }
    }

    /// Solves on the rows so far and looks for more. Says whether to go on.
    fn round(&mut self, budget: &mut Budget) -> bool {
        let (rows, classes) = (self.rows.len(), self.costs.len());
        budget.spend(500 + rows * classes * (rows.min(classes) + 20) / 3);
        let Some(mut relaxed) = lp::ask(self.backend, &self.primal()) else {
            return false;
        };
        if self.cost(&self.valid) <= self.cost(&relaxed) * (1.0 + TOLERANCE) {
            return false;
        }
        self.forget_slack_rows(&relaxed);
        let (known, mut reach) = (self.rows.len(), 0.5);
        for _ in 0..PROBES_PER_ROUND {
            let between = self.valid.iter().zip(&relaxed);
            let between: Vec<_> = between.map(|(v, r)| v + (r - v) * reach).collect();
            let (row, is_new) = self.probe(&between, budget);
            let row = &self.rows[row];
            if is_new && weight(row, &relaxed) < 1.0 - TOLERANCE {
                self.lift(row, &mut relaxed);
            } else if reach < 1.0 && !budget.is_spent() {
                reach = 1.0;
            } else {
                break;
            }
        }
        self.rows.len() > known
    }

    /// Finds the lightest access set under `shares`, and so the least multiple of them that is
    /// valid. Returns the set's row, and whether it is new.
    fn probe(&mut self, shares: &[f64], budget: &mut Budget) -> (usize, bool) {
        let weights = shares
            .iter()
            .map(|share| BigUint::from((share * SCALE).round() as u64));
        let (lightest, row) =
            self.model
                .lightest(&weights.collect::<Vec<_>>(), Effort::Quick, budget);
        let least = approximate(lightest.weight(), &(SCALE as u64).into());
        let scaled: Vec<_> = shares
            .iter()
            .map(|share| (share / least).min(1.0))
            .collect();
        let is_within_caps = scaled
            .iter()
            .zip(&self.caps)
            .all(|(s, cap)| *s <= cap + TOLERANCE);
        if least > 0.0 && is_within_caps && self.cost(&scaled) < self.cost(&self.valid) {
            self.valid = scaled;
        }
        let known = self
            .rows
            .iter()
            .position(|other| other.counts == row.counts);
        let index = known.unwrap_or(self.rows.len());
        self.rows.extend(known.is_none().then_some(row));
        (index, known.is_none())
    }

    /// Moves the row's classes towards the valid shares until the row holds, so that the next probe
    /// finds a different one.
    fn lift(&self, row: &Row, shares: &mut [f64]) {
        let room = |class: usize| (self.valid[class] - shares[class]).max(0.0);
        let rooms: Vec<_> = (0..shares.len()).map(room).collect();
        let part = ((1.0 - weight(row, shares)) / weight(row, &rooms)).min(1.0);
        for &(class, _) in &row.counts {
            shares[class] += rooms[class] * part;
        }
    }

    fn forget_slack_rows(&mut self, shares: &[f64]) {
        let enough = 2 * shares.len() + 20;
        if self.rows.len() > 2 * enough {
            (self.rows).sort_by(|a, b| weight(a, shares).total_cmp(&weight(b, shares)));
            let tight = self
                .rows
                .partition_point(|row| weight(row, shares) < 1.0 + TOLERANCE);
            self.rows.truncate(tight.max(enough));
        }
    }

    fn cost(&self, shares: &[f64]) -> f64 {
        self.costs.iter().zip(shares).map(|(c, s)| c * s).sum()
    }

    fn primal(&self) -> Program {
        let mut program = Program::default();
        for (&cost, &cap) in self.costs.iter().zip(&self.caps) {
            program.add_variable(cost, cap);
        }
        for row in &self.rows {
            program.add_row(row.counts.iter().map(|&(class, n)| (class, n as f64)), 1.0);
        }
        program
    }

    /// The amount of each row in the best packing, and then each class's excess over its cost.
    fn solve_dual(&self) -> Option<Vec<f64>> {
        let mut program = Program::default();
        let mut loads = vec![Vec::new(); self.costs.len()];
        for row in &self.rows {
            let amount = program.add_variable(-1.0, f64::INFINITY);
            (row.counts.iter()).for_each(|&(class, n)| loads[class].push((amount, -(n as f64))));
        }
        for (class, mut terms) in loads.into_iter().enumerate() {
            if self.caps[class] < 1.0 {
                terms.push((program.add_variable(self.caps[class], f64::INFINITY), 1.0));
            }
            if !terms.is_empty() {
                program.add_row(terms, -self.costs[class]);
            }
        }
        lp::ask(self.backend, &program)
    }
}

fn weight(row: &Row, shares: &[f64]) -> f64 {
    (row.counts
        .iter()
        .map(|&(class, n)| shares[class] * n as f64))
    .sum()
}
