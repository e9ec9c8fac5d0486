//! The search as a SAT problem. It finds sets in tangled policies whose diagrams are too large,
//! but is poor at proving that there are none, since that takes counting.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::budget::{Answer, Unknown, spend};
use super::family::Family;
use super::unroll::{Encoding, unroll};
use crate::NodeSet;
use crate::access::Budget;

/// The table entries that a variable with its clauses counts for.
const ENTRIES_PER_VARIABLE: usize = 6;

/// One set of each family, such that they meet only `within`, if there are any.
pub(super) fn solve(
    families: &[&Family],
    nodes: usize,
    within: &NodeSet,
    budget: &mut Budget,
) -> Answer<Option<Vec<NodeSet>>> {
    let mut clauses = Clauses::new(budget);
    let mut members: Vec<Vec<Lit>> = Vec::new();
    for family in families {
        let set = (0..nodes).map(|_| clauses.variable());
        let set = set.collect::<Answer<Vec<_>>>()?;
        let leaves: Vec<_> = family.nodes.iter().map(|&node| set[node]).collect();
        let holds = unroll(&mut clauses, &family.formula, &leaves)?;
        clauses.add([holds]);
        members.push(set);
    }
    for node in within.complement(nodes).iter() {
        clauses.add(members.iter().map(|set| !set[node]));
    }
    let solver = &mut clauses.solver;
    solver.cb_mut().steps_per_conflict = solver.num_vars() as usize;
    let verdict = solver.solve_limited(&[]);
    if verdict != lbool::TRUE {
        return (verdict == lbool::FALSE).then_some(None).ok_or(Unknown);
    }
    let read = |set: &Vec<Lit>| {
        let is_member = |&node: &usize| solver.value_lit(set[node]) == lbool::TRUE;
        (0..nodes).filter(is_member).collect()
    };
    Ok(Some(members.iter().map(read).collect()))
}

/// Each value is a literal that implies its condition, which is all that a monotone one needs.
struct Clauses<'a> {
    solver: Solver<Meter<'a>>,
    truth: Lit,
}

impl<'a> Clauses<'a> {
    fn new(budget: &'a mut Budget) -> Self {
        let meter = Meter {
            budget,
            steps_per_conflict: 0,
        };
        let mut solver = Solver::new(SolverOpts::default(), meter);
        let truth = Lit::new(solver.new_var_default(), true);
        let mut clauses = Self { solver, truth };
        clauses.add([truth]);
        clauses
    }

    fn variable(&mut self) -> Answer<Lit> {
        spend(self.budget(), ENTRIES_PER_VARIABLE)?;
        Ok(Lit::new(self.solver.new_var_default(), true))
    }

    fn add(&mut self, clause: impl IntoIterator<Item = Lit>) {
        // A contradiction is remembered, and comes out as the verdict.
        self.solver
            .add_clause_reuse(&mut clause.into_iter().collect());
    }
}

impl Encoding for Clauses<'_> {
    type Value = Lit;

    fn constant(&self, holds: bool) -> Lit {
        if holds { self.truth } else { !self.truth }
    }

    fn choice(&mut self, child: Lit, with: Lit, without: Lit) -> Answer<Lit> {
        let choice = self.variable()?;
        self.add([!choice, with]);
        self.add([!choice, child, without]);
        Ok(choice)
    }

    fn budget(&mut self) -> &mut Budget {
        self.solver.cb_mut().budget
    }
}

/// Charges each conflict for the propagation that may have led to it.
struct Meter<'a> {
    budget: &'a mut Budget,
    steps_per_conflict: usize,
}

impl Callbacks for Meter<'_> {
    fn on_new_clause(&mut self, _: &[Lit], _: ClauseKind) {
        self.budget.spend(self.steps_per_conflict);
    }

    fn stop(&self) -> bool {
        self.budget.is_spent()
    }
}
