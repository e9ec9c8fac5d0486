//! Plans with a solver of linear programs of one's own.
//!
//! This one is a short gradient method, and only approximate. That is enough: a backend proposes,
//! and the planner finishes and proves the result in exact arithmetic.

use plan::Planner;
use plan::lp::{Backend, Program};

/// The primal-dual hybrid gradient method.
#[derive(Debug)]
struct Gradient {
    iterations: usize,
}

impl Backend for Gradient {
    fn minimise(&self, program: &Program) -> Option<Vec<f64>> {
        let terms = program.rows.iter().flat_map(|row| &row.terms);
        let step = 1.0 / terms.map(|(_, by)| by * by).sum::<f64>().sqrt();
        let mut values = vec![0.0; program.variables.len()];
        let mut penalties = vec![0.0; program.rows.len()];
        for _ in 0..self.iterations {
            let mut slopes: Vec<_> = program.variables.iter().map(|v| v.cost).collect();
            for (row, penalty) in program.rows.iter().zip(&penalties) {
                row.terms
                    .iter()
                    .for_each(|&(v, by)| slopes[v] -= by * penalty);
            }
            let before = values.clone();
            for ((value, slope), variable) in values.iter_mut().zip(slopes).zip(&program.variables)
            {
                *value = f64::clamp(*value - step * slope, 0.0, variable.at_most);
            }
            for (row, penalty) in program.rows.iter().zip(&mut penalties) {
                let ahead = row
                    .terms
                    .iter()
                    .map(|&(v, by)| by * (2.0 * values[v] - before[v]));
                *penalty = f64::max(*penalty + step * (row.at_least - ahead.sum::<f64>()), 0.0);
            }
        }
        Some(values)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let policy = "((a or b) and c and d and e) or (a and b and (c or d or e))".parse()?;
    let plan = Planner::new()
        .backend(Gradient { iterations: 2000 })
        .plan(&policy)?;

    println!("layout:    {}", plan.layout());
    println!("expansion: {}", plan.expansion());
    println!("optimal:   {}", plan.is_optimal());
    Ok(())
}
