//! The dual simplex method in whole numbers, taking one constraint at a time.
//!
//! It minimises the cost of variables that are never negative; among equals the first variable,
//! then the second, and so on. That order makes the answer unique and rules out cycling. Every
//! entry is kept multiplied by the basis's determinant, so each division is exact.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

/// A weighted sum of variables must reach a value.
pub(super) struct Constraint {
    pub(super) terms: Vec<(usize, BigInt)>,
    pub(super) at_least: BigInt,
}

impl Constraint {
    /// The weighted sum of the variables' entries in a line.
    fn apply(&self, line: &[BigInt]) -> BigInt {
        let mut sum = BigInt::ZERO;
        for (variable, factor) in &self.terms {
            match factor.is_one() {
                true => sum += &line[variable + 1],
                false => sum += &line[variable + 1] * factor,
            }
        }
        sum
    }
}

/// One of the constraints that hold with equality, and so fix the solution.
pub(super) struct Tight {
    /// The caller's number for it, or `None` for a variable that is at 0.
    pub(super) id: Option<usize>,
    /// How the cost and then each variable would change if it were made stricter.
    line: Vec<BigInt>,
}

impl Tight {
    /// Its value in the dual solution, times the determinant.
    pub(super) fn dual_value(&self) -> &BigInt {
        &self.line[0]
    }

    /// Whether it is tight in every solution with the least cost and the least first variable.
    pub(super) fn is_forced(&self) -> bool {
        self.line[..2].iter().any(|rate| !rate.is_zero())
    }
}

pub(super) struct Simplex {
    pub(super) basis: Vec<Tight>,
    pub(super) determinant: BigInt,
    /// The cost, and then each variable.
    solution: Vec<BigInt>,
}

impl Simplex {
    /// Starts with every variable at 0. No cost may be negative.
    pub(super) fn new(costs: Vec<BigInt>) -> Self {
        let zeros = vec![BigInt::ZERO; costs.len() + 1];
        let at_zero = |(variable, cost)| {
            let mut line = zeros.clone();
            (line[0], line[variable + 1usize]) = (cost, BigInt::one());
            Tight { id: None, line }
        };
        Self {
            basis: costs.into_iter().enumerate().map(at_zero).collect(),
            determinant: BigInt::one(),
            solution: zeros,
        }
    }

    /// The variables, times the determinant.
    pub(super) fn values(&self) -> &[BigInt] {
        &self.solution[1..]
    }

    /// By how much the solution misses a constraint, times the determinant.
    pub(super) fn shortfall(&self, constraint: &Constraint) -> BigInt {
        &constraint.at_least * &self.determinant - constraint.apply(&self.solution)
    }

    /// Makes a constraint that is missed tight. Fails if no solution can meet it.
    pub(super) fn enforce(&mut self, id: usize, constraint: &Constraint) -> Option<()> {
        let rates: Vec<_> =
            (self.basis.iter().map(|tight| constraint.apply(&tight.line))).collect();
        let by_ratio = |&a: &usize, &b: &usize| {
            let scaled = |of: usize, by: usize| {
                let by = &rates[by];
                self.basis[of].line.iter().map(move |entry| entry * by)
            };
            scaled(a, b).cmp(scaled(b, a))
        };
        let helpful = (0..rates.len()).filter(|&index| rates[index].is_positive());
        let leaving = helpful.min_by(by_ratio)?;

        let surplus = -self.shortfall(constraint);
        let (pivot_line, pivot) = (
            std::mem::take(&mut self.basis[leaving].line),
            &rates[leaving],
        );
        let lines = self
            .basis
            .iter_mut()
            .map(|tight| &mut tight.line)
            .zip(&rates);
        for (line, rate) in lines.chain([(&mut self.solution, &surplus)]) {
            for (entry, along) in line.iter_mut().zip(&pivot_line) {
                if !(entry.is_zero() && (rate.is_zero() || along.is_zero())) {
                    *entry = (&*entry * pivot - rate * along) / &self.determinant;
                }
            }
        }
        self.basis[leaving] = Tight {
            id: Some(id),
            line: pivot_line,
        };
        self.determinant.clone_from(pivot);
        Some(())
    }
}
