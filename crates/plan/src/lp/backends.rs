//! The two solvers that come with the crate.

use super::{Backend, Program};

/// The `minilp` crate: the default, unless panics abort.
///
/// It panics on a singular basis. The planner recovers, but the process's panic hook still runs, and
/// the usual one prints a message. A program that minds can choose [`Microlp`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Minilp;

/// The `microlp` crate, a maintained fork of `minilp` that reports a singular basis as an error.
/// It is the default under `panic = "abort"`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Microlp;

/// The two crates state a problem in the same words, with types of their own.
macro_rules! problem {
    ($solver:ident, $program:expr) => {{
        let mut problem = $solver::Problem::new($solver::OptimizationDirection::Minimize);
        let variables: Vec<_> = ($program.variables.iter())
            .map(|variable| problem.add_var(variable.cost, (0.0, variable.at_most)))
            .collect();
        for row in &$program.rows {
            let terms = row.terms.iter().map(|&(index, by)| (variables[index], by));
            problem.add_constraint(terms, $solver::ComparisonOp::Ge, row.at_least);
        }
        (problem, variables)
    }};
}

impl Backend for Minilp {
    fn minimise(&self, program: &Program) -> Option<Vec<f64>> {
        let (problem, variables) = problem!(minilp, program);
        let solution = problem.solve().ok()?;
        Some(variables.iter().map(|&v| *solution.var_value(v)).collect())
    }
}

impl Backend for Microlp {
    fn minimise(&self, program: &Program) -> Option<Vec<f64>> {
        let (problem, variables) = problem!(microlp, program);
        let solution = problem.solve().ok()?.into_solution().ok()?;
        Some(variables.iter().map(|&v| solution.var_value(v)).collect())
    }
}
