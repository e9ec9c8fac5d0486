//! Proves an implication gate by gate.
//!
//! From its leaves up, each gate of the conclusion is tried against the vertices of the premise
//! that lie above all its children. If some of them imply it, the gate becomes a **fact** that holds
//! wherever they do, and its parent sees only that fact. So each step is a small implication between
//! a few facts, however large the formulas are. The first facts are the nodes.

use std::collections::HashMap;

use num_bigint::BigUint;
use num_traits::CheckedSub;

use super::Budget;
use super::expr::{Expr, Rest};
use super::implication::{Implication, decide};
use super::vertices::Vertices;
use crate::{Formula, Term};

/// Whether this way of reasoning reaches the conclusion, whose nodes `leaf` turns into facts. It
/// takes at most half of the budget.
pub(super) fn proves(
    premise: &Vertices<'_>,
    conclusion: &Formula,
    leaf: &impl Fn(usize) -> Rest<BigUint>,
    budget: &mut Budget,
) -> bool {
    budget.lend(budget.remaining() / 2, |budget| {
        let mut prover = Prover {
            premise,
            sites: premise.leaves.clone(),
            known: HashMap::new(),
            marks: vec![Mark::default(); premise.parents.len()],
            marked: Vec::new(),
            budget,
        };
        let Rest::Open(root @ Expr::Atom(_)) = prover.restate(conclusion.root(), leaf) else {
            return false;
        };
        let facts = prover.mark(&root);
        prover.follows_at(premise.root(), &root, &facts)
    })
}

/// What the facts at hand leave at a vertex of the premise.
#[derive(Clone, Default)]
struct Mark {
    /// The facts, by their place in the list at hand, that hold when it does.
    facts: Vec<usize>,
    marked_children: Vec<usize>,
    /// How many of the facts hold at or below it, and the last one that was counted.
    facts_below: usize,
    last_fact: Option<usize>,
    /// Whether it implies the gate at hand.
    is_proved: bool,
}

struct Prover<'a> {
    premise: &'a Vertices<'a>,
    /// For each fact, the vertices of the premise that imply it.
    sites: Vec<Vec<usize>>,
    /// Copies of one gate must become one fact.
    known: HashMap<Expr<BigUint>, Option<usize>>,
    marks: Vec<Mark>,
    marked: Vec<usize>,
    budget: &'a mut Budget,
}

impl Prover<'_> {
    /// A term of the conclusion, with facts in the place of its gates where they can be had.
    fn restate(&mut self, term: Term<'_>, leaf: &impl Fn(usize) -> Rest<BigUint>) -> Rest<BigUint> {
        let gate = match term {
            Term::Node(node) => return leaf(node),
            Term::Gate(gate) => gate,
        };
        let children = gate
            .children()
            .map(|(child, weight)| (self.restate(child, leaf), weight.clone()));
        match Rest::gate(gate.threshold().clone(), children) {
            Rest::Open(gate @ Expr::Gate(_)) => self.as_fact(gate),
            other => other,
        }
    }

    fn as_fact(&mut self, gate: Expr<BigUint>) -> Rest<BigUint> {
        let fact = self.known.get(&gate).copied().unwrap_or_else(|| {
            let fact = self.establish(&gate);
            self.known.insert(gate.clone(), fact);
            fact
        });
        fact.map_or(Rest::Open(gate), Rest::atom)
    }

    fn establish(&mut self, gate: &Expr<BigUint>) -> Option<usize> {
        let repeats = |&fact: &usize| self.sites[fact].len() - 1;
        let repeats: usize = gate.leaves().iter().map(repeats).sum();
        if repeats > 0 && !self.budget.spend(repeats * 4) {
            return None;
        }
        let facts = self.mark(gate);
        let mut covers = self.marked.clone();
        covers.retain(|&vertex| self.marks[vertex].facts_below == facts.len());
        covers.sort_unstable_by_key(|&vertex| (vertex < self.premise.gates.len(), vertex));
        let mut sites = Vec::new();
        for vertex in covers {
            let mark = &self.marks[vertex];
            // A vertex that only passes one child's marks on adds nothing to that child.
            let adds = mark.marked_children.len() > 1 || !mark.facts.is_empty();
            let inherits = self.needs_a_proved_child(vertex);
            let is_site = !inherits && adds && self.follows_at(vertex, gate, &facts);
            self.marks[vertex].is_proved = inherits || is_site;
            sites.extend(is_site.then_some(vertex));
        }
        (!sites.is_empty()).then(|| {
            self.sites.push(sites);
            self.sites.len() - 1
        })
    }

    fn needs_a_proved_child(&self, vertex: usize) -> bool {
        let children = self.marks[vertex].marked_children.iter();
        let proved = children.filter(|&&child| self.marks[child].is_proved);
        let proved: BigUint = proved.map(|&child| self.weight(child)).sum();
        (self.premise.gates.get(vertex))
            .is_some_and(|gate| proved + gate.threshold() > *gate.total())
    }

    fn weight(&self, child: usize) -> &BigUint {
        self.premise.parents[child].expect("it is a child").1
    }

    /// Marks the paths from the sites of the facts in `wanted` to the root, and lists those facts.
    fn mark(&mut self, wanted: &Expr<BigUint>) -> Vec<usize> {
        for vertex in self.marked.drain(..) {
            self.marks[vertex] = Mark::default();
        }
        let mut facts = wanted.leaves();
        facts.sort_unstable();
        facts.dedup();
        for (place, &fact) in facts.iter().enumerate() {
            for &site in &self.sites[fact] {
                self.marks[site].facts.push(place);
                let mut next = Some(site);
                while let Some(vertex) = next.filter(|&v| self.marks[v].last_fact != Some(fact)) {
                    next = self.premise.parents[vertex].map(|(parent, _)| parent);
                    self.marks[vertex].facts_below += 1;
                    if self.marks[vertex].last_fact.replace(fact).is_none() {
                        self.marked.push(vertex);
                        if let Some(parent) = next {
                            self.marks[parent].marked_children.push(vertex);
                        }
                    }
                }
            }
        }
        facts
    }

    fn follows_at(&mut self, vertex: usize, wanted: &Expr<BigUint>, facts: &[usize]) -> bool {
        let wanted = wanted.substitute(&|vertex| match vertex {
            Expr::Atom(fact) => facts.binary_search(fact).ok().map(Rest::atom),
            Expr::Gate(_) => None,
        });
        decide(self.given(vertex), wanted, facts.len(), self.budget) == Implication::Holds
    }

    /// What is known of the marked facts when `vertex` holds. Unmarked children may all hold.
    fn given(&self, vertex: usize) -> Rest<BigUint> {
        let mark = &self.marks[vertex];
        let mut known: Vec<_> = mark.facts.iter().copied().map(Rest::atom).collect();
        if let Some(gate) = self.premise.gates.get(vertex) {
            let weight = |child: usize| self.weight(child);
            let children = mark.marked_children.iter().copied();
            let spare = gate.total() - gate.threshold();
            let marked: BigUint = children.clone().map(weight).sum();
            let children = children.map(|child| (self.given(child), weight(child).clone()));
            known.extend(
                marked
                    .checked_sub(&spare)
                    .map(|need| Rest::gate(need, children)),
            );
        }
        Rest::all(known.into_iter())
    }
}
