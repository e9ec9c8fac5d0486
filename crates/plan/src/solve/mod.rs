//! The search for the cheapest layout and for a certificate. Nothing here is trusted.
//!
//! The policy is solved from the leaves up, one [module](crate::module) at a time. A plain
//! threshold gate over independent children has a closed form, in [`assignment`]. Any other module
//! becomes one gate, in [`flat`], unless coding its own gates one by one does as well.

mod assignment;
mod draft;
mod flat;
mod packing;
mod program;
mod rounding;
mod symmetry;

use std::collections::BTreeMap;
use std::rc::Rc;

use mbf::access::Budget;
use mbf::{Formula, Gate, Term, quote};
use num_traits::One;

use crate::construct::describe;
use crate::fraction::{Fraction, to_rational};
use crate::lp::Backend;
use crate::module::{Independence, Module, counted, isolate, sure_count};
use crate::objective::Terms;
use crate::proof::{Certificate, Packing};
use crate::{Error, Method, Planner};
use assignment::Assignment;
use draft::Draft;
use flat::Problem;

/// The least part of the budget that a module gets, however many there are.
const LEAST_PART: u64 = 2_000;
/// A module of so few atoms is soon solved exactly, so it gets a part that is enough for that.
const SMALL_MODULE: usize = 10;
const SMALL_PART: u64 = 100;

/// The layouts to consider.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// One gate for the whole policy.
    Flat,
    /// One gate for each module.
    Modular,
    /// One gate for each module, or the module's own gates.
    Layered,
}

pub(crate) struct Settings<'a> {
    pub(crate) style: Style,
    pub(crate) max_symbols: Option<usize>,
    pub(crate) backend: &'a dyn Backend,
    pub(crate) steps: u64,
}

impl Settings<'_> {
    fn limit(&self, children: usize) -> usize {
        let default = children.clamp(Planner::DEFAULT_SYMBOLS, Planner::MAX_SYMBOLS);
        self.max_symbols.unwrap_or(default)
    }
}

pub(crate) struct Solution {
    pub(crate) draft: Rc<Draft>,
    pub(crate) method: Method,
    pub(crate) certificate: Certificate,
}

pub(crate) fn solve(
    policy: &Formula,
    terms: &Terms,
    settings: &Settings<'_>,
) -> Result<Solution, Error> {
    let mut solver = Solver::new(policy, terms, settings);
    let Solved {
        draft,
        bound,
        method,
    } = match policy.root() {
        Term::Gate(root) if settings.style == Style::Flat => {
            solver.module(root, &|_| false, true)?
        }
        Term::Gate(root) if !terms.caps.is_empty() => solver.within_caps(policy, root)?,
        root => solver.term(root)?,
    };
    Ok(Solution {
        draft,
        method: if settings.style == Style::Flat {
            Method::Lp
        } else {
            method
        },
        certificate: Certificate::new(to_rational(bound), solver.packings),
    })
}

/// The tree that the fragment-assignment algorithm leaves, with the paper's way of breaking ties.
pub(crate) fn fa(policy: &Formula, terms: &Terms, method: Method) -> Result<Formula, Error> {
    fn prune(term: Term<'_>, terms: &Terms) -> Result<Rc<Draft>, String> {
        let gate = match term {
            Term::Node(node) => return Ok(Draft::node(node, terms.price(node))),
            Term::Gate(gate) => gate,
        };
        let (count, true) = sure_count(gate) else {
            return Err(format!(
                "the children of the gate {} have unequal weights",
                describe(gate)
            ));
        };
        let parts = counted(gate).map(|(child, _)| prune(child, terms));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let assignment = Assignment::new(parts.iter().map(|part| &part.cost), count);
        Ok(Draft::gate(gate.label(), &parts, &assignment.fewest()))
    }

    let independence = Independence::of(policy);
    let draft = match (0..policy.nodes().len()).find(|&node| independence.is_repeated(node)) {
        Some(node) => Err(format!(
            "{} appears more than once",
            quote(&policy.nodes()[node])
        )),
        None => prune(policy.root(), terms),
    };
    let draft = draft.map_err(|reason| Error::NotApplicable { method, reason })?;
    Ok(draft.to_formula(policy)?)
}

/// The answer for one independent subtree.
struct Solved {
    draft: Rc<Draft>,
    bound: Fraction,
    /// The method that would give the same draft for this subtree.
    method: Method,
}

struct Solver<'a> {
    terms: &'a Terms,
    settings: &'a Settings<'a>,
    independence: Independence,
    steps_per_module: u64,
    packings: BTreeMap<usize, Packing>,
}

impl<'a> Solver<'a> {
    fn new(policy: &Formula, terms: &'a Terms, settings: &'a Settings<'a>) -> Self {
        let mut solver = Self {
            terms,
            settings,
            independence: Independence::of(policy),
            steps_per_module: settings.steps,
            packings: BTreeMap::new(),
        };
        if settings.style != Style::Flat {
            let is_module = |gate: &Gate<'_>| solver.independence.holds_for(Term::Gate(*gate));
            let modules = policy.gates().filter(is_module);
            let hard = modules.filter(|&gate| solver.plain_threshold(gate).is_none());
            solver.steps_per_module /= (hard.count() as u64).clamp(1, LEAST_PART);
        }
        solver
    }

    /// Its `t`, if the gate amounts to `t of` independent children.
    fn plain_threshold(&self, gate: Gate<'_>) -> Option<usize> {
        let (count, is_plain) = sure_count(gate);
        (is_plain && self.independence.holds_for_children(gate)).then_some(count)
    }

    fn term(&mut self, term: Term<'_>) -> Result<Solved, Error> {
        match term {
            Term::Node(node) => Ok(Solved {
                draft: Draft::node(node, self.terms.price(node)),
                bound: self.terms.price(node).clone(),
                method: Method::FaLayered,
            }),
            Term::Gate(gate) => match self.plain_threshold(gate) {
                Some(count) => self.threshold(gate, count),
                None => self.module(gate, &|_| true, false),
            },
        }
    }

    fn threshold(&mut self, gate: Gate<'_>, count: usize) -> Result<Solved, Error> {
        let (mut parts, mut bounds, mut is_fa) = (Vec::new(), Vec::new(), true);
        for (child, _) in counted(gate) {
            let solved = self.term(child)?;
            is_fa &= solved.method == Method::FaLayered;
            parts.push(solved.draft);
            bounds.push(solved.bound);
        }
        let assignment = Assignment::new(parts.iter().map(|part| &part.cost), count);
        let allotment = assignment.balanced(&parts, self.settings.limit(parts.len()));
        let is_fa = is_fa && allotment == assignment.fewest();
        Ok(Solved {
            draft: Draft::gate(gate.label(), &parts, &allotment),
            bound: match parts.iter().map(|part| &part.cost).eq(&bounds) {
                true => assignment.least_cost(),
                false => Assignment::new(bounds.iter(), count).least_cost(),
            },
            method: if is_fa {
                Method::FaLayered
            } else {
                Method::Auto
            },
        })
    }

    /// A cap ties a subtree's cost to how much it is given, so capped subtrees join the root's module.
    fn within_caps(&mut self, policy: &Formula, root: Gate<'_>) -> Result<Solved, Error> {
        let uncapped = self.term(Term::Gate(root))?;
        if uncapped.draft.needs.is_none() && self.meets_caps(&uncapped.draft) {
            return Ok(uncapped);
        }
        let uncapped_packings = std::mem::take(&mut self.packings);

        let mut has_caps: Vec<bool> = Vec::new();
        for gate in policy.gates() {
            let is_capped = counted(gate).any(|(child, _)| match child {
                Term::Node(node) => self.terms.caps.contains_key(&node),
                Term::Gate(child) => has_caps[child.index()],
            });
            has_caps.push(is_capped);
        }
        let mut capped = self.module(root, &|gate| !has_caps[gate.index()], true)?;
        // Caps can only raise the cost, so a bound without them holds too.
        if uncapped.bound > capped.bound {
            (capped.bound, self.packings) = (uncapped.bound, uncapped_packings);
        }
        Ok(capped)
    }

    fn meets_caps(&self, draft: &Draft) -> bool {
        let is_within = |(node, share)| self.terms.caps.get(&node).is_none_or(|cap| share <= *cap);
        draft.shares().into_iter().all(is_within)
    }

    /// Solves the module at `gate`, whose parts are the independent gates that `may_cut` allows.
    fn module(
        &mut self,
        gate: Gate<'_>,
        may_cut: &dyn Fn(Gate<'_>) -> bool,
        is_whole: bool,
    ) -> Result<Solved, Error> {
        let is_part = |inner| self.independence.holds_for(Term::Gate(inner)) && may_cut(inner);
        let Module { formula, atoms } = Module::cut(gate, &is_part)?;
        let (mut parts, mut bounds, mut caps, mut cuts) = (vec![], vec![], vec![], vec![]);
        for &atom in &atoms {
            let solved = self.term(atom)?;
            parts.push(solved.draft);
            bounds.push(solved.bound);
            caps.push(match atom {
                Term::Node(node) if is_whole => self.terms.cap(node).clone(),
                _ => Fraction::one(),
            });
            if let Term::Gate(part) = atom {
                cuts.push(part.index());
            }
        }
        let steps = match atoms.len() {
            _ if is_whole => self.settings.steps,
            ..=SMALL_MODULE => self.steps_per_module.max(self.settings.steps / SMALL_PART),
            _ => self.steps_per_module,
        };
        let limit = self.settings.limit(atoms.len().max(gate.children().len()));
        let problem = Problem::new(&formula, &parts, &caps, limit);
        let answer = problem.solve(self.settings.backend, &mut Budget::new(steps));
        let (mut packing, bound) = problem.best_packing(answer.packings, &bounds);

        let mut draft = Draft::gate(gate.label(), &parts, &answer.allotment);
        let mut method = if cuts.is_empty() {
            Method::Lp
        } else {
            Method::Auto
        };
        if self.settings.style == Style::Layered && formula.gates().len() > 1 {
            let layered = self.layers(formula.root(), &parts, &mut Budget::new(steps / 8))?;
            let layered = layered.recount();
            if layered.rank(&draft).is_lt() && (!is_whole || self.meets_caps(&layered)) {
                (draft, method) = (layered, Method::Auto);
            }
        }
        packing.parts = cuts;
        self.packings.insert(gate.index(), packing);
        Ok(Solved {
            draft,
            bound,
            method,
        })
    }

    /// A module's own gates, each planned as if its children shared no node.
    fn layers(
        &self,
        term: Term<'_>,
        atoms: &[Rc<Draft>],
        budget: &mut Budget,
    ) -> Result<Rc<Draft>, Error> {
        let gate = match term {
            Term::Node(atom) => return Ok(Rc::clone(&atoms[atom])),
            Term::Gate(gate) => gate,
        };
        let parts = counted(gate).map(|(child, _)| self.layers(child, atoms, budget));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let limit = self.settings.limit(parts.len());
        let allotment = match sure_count(gate) {
            (count, true) => {
                Assignment::new(parts.iter().map(|p| &p.cost), count).balanced(&parts, limit)
            }
            (_, false) => {
                let (formula, caps) = (isolate(gate)?, vec![Fraction::one(); parts.len()]);
                let problem = Problem::new(&formula, &parts, &caps, limit);
                let solve = |budget: &mut _| problem.solve(self.settings.backend, budget);
                budget.lend(budget.remaining() / 2, solve).allotment
            }
        };
        Ok(Draft::gate(gate.label(), &parts, &allotment))
    }
}
