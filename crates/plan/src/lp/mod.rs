//! The seam for a solver of linear programs.
//!
//! A backend only proposes. The planner takes from its answers which access sets matter, and then
//! finishes in exact arithmetic. So a backend that is inexact, wrong or panics can cost time, and
//! on a large program some storage, but it cannot make a plan invalid or a bound false.

mod backends;
mod guard;

use std::fmt::Debug;

pub use backends::{Microlp, Minilp};
pub(crate) use guard::ask;

/// A solver of linear programs in floating point.
pub trait Backend: Debug + Send + Sync {
    /// The value of each variable at a minimum, or `None` if it finds none.
    ///
    /// For plans to be reproducible, the answer must depend on the program alone.
    fn minimise(&self, program: &Program) -> Option<Vec<f64>>;
}

/// Minimise the sum of each variable times its cost, subject to the rows.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The variables.
    pub variables: Vec<Variable>,
    /// The constraints.
    pub rows: Vec<Row>,
}

/// A variable, which is never negative.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its coefficient in the objective, of either sign.
    pub cost: f64,
    /// Its upper bound, which may be infinite.
    pub at_most: f64,
}

/// The constraint that a weighted sum of variables reaches a value.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Indices of variables, in rising order, with their coefficients.
    pub terms: Vec<(usize, f64)>,
    /// The least that the sum may be.
    pub at_least: f64,
}

impl Program {
    /// Adds a variable between 0 and `at_most`, and returns its index.
    pub fn add_variable(&mut self, cost: f64, at_most: f64) -> usize {
        self.variables.push(Variable { cost, at_most });
        self.variables.len() - 1
    }

    /// Adds a row. Its terms must be in rising order of variable.
    pub fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, at_least: f64) {
        let terms = terms.into_iter().collect();
        self.rows.push(Row { terms, at_least });
    }
}
