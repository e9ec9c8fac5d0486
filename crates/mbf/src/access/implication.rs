//! Whether every access set of one formula satisfies another.

use num_bigint::BigUint;

use super::expr::{Expr, Rest, Room};
use super::vertices::Vertices;
use super::{Budget, lightest, search, structure};
use crate::{Formula, NodeSet};

const STEPS_PER_LEAF: usize = 20;

/// The answer of [`implies`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub enum Implication {
    /// Every access set of the premise satisfies the conclusion.
    Holds,
    /// This minimal access set of the premise, in the premise's indices, does not.
    Fails(NodeSet),
    /// The budget ran out.
    Unknown,
}

/// Whether every set that satisfies `premise` satisfies `conclusion`. Nodes are matched by name.
///
/// It is quick when the conclusion is one gate, or when its gates answer to subtrees of the
/// premise, as a layout's do to its policy. Other pairs take a search through cases.
pub fn implies(premise: &Formula, conclusion: &Formula, budget: &mut Budget) -> Implication {
    if premise == conclusion {
        return Implication::Holds;
    }
    let names = conclusion.nodes().iter();
    let in_premise: Vec<_> = names.map(|name| premise.index_of(name)).collect();
    let leaf = |node: usize| in_premise[node].map_or(Rest::Decided(false), Rest::atom);
    let vertices = Vertices::of(premise);
    if structure::proves(&vertices, conclusion, &leaf, budget) {
        return Implication::Holds;
    }
    if conclusion.gates().len() > 1 {
        // Cases go node by node, so in a large formula this finds what they would never reach.
        let counted: NodeSet = in_premise.iter().flatten().copied().collect();
        let probe = lightest(
            premise,
            |n| u8::from(counted.contains(n)),
            &mut Budget::new(0),
        );
        let holds = |node: usize| in_premise[node].is_some_and(|n| probe.set().contains(n));
        if !conclusion.evaluate(holds) {
            return Implication::Fails(probe.set().clone());
        }
    }
    let given = Rest::of(premise.root(), &Rest::atom);
    let wanted = Rest::of(conclusion.root(), &leaf);
    match decide(given, wanted, premise.nodes().len(), budget) {
        Implication::Fails(set) => {
            Implication::Fails(vertices.minimise(&set.iter().rev().collect::<Vec<_>>()))
        }
        other => other,
    }
}

/// Decides an implication between formulas over the atoms `0..atoms`.
pub(super) fn decide(
    given: Rest<BigUint>,
    wanted: Rest<BigUint>,
    atoms: usize,
    budget: &mut Budget,
) -> Implication {
    Cases { atoms, budget }.decide(given, wanted, Room::new())
}

struct Cases<'a> {
    atoms: usize,
    budget: &'a mut Budget,
}

impl Cases<'_> {
    /// A counter-example holds only atoms of `given`, and need not be minimal.
    fn decide(&mut self, given: Rest<BigUint>, wanted: Rest<BigUint>, room: Room) -> Implication {
        let (given, wanted) = match (given, wanted) {
            (Rest::Decided(false), _) | (_, Rest::Decided(true)) => return Implication::Holds,
            (Rest::Decided(true), _) => return Implication::Fails(NodeSet::new()),
            (Rest::Open(given), Rest::Decided(false)) => {
                return Implication::Fails(given.leaves().into_iter().collect());
            }
            (Rest::Open(given), Rest::Open(wanted)) => (given, wanted),
        };
        match &wanted {
            Expr::Atom(_) => self.weigh(&given, &1u32.into(), &[(wanted, 1u32.into())]),
            Expr::Gate(gate) if gate.atoms().count() == gate.children.len() => {
                self.weigh(&given, &gate.need, &gate.children)
            }
            Expr::Gate(_) => self.split(&given, &wanted, room),
        }
    }

    /// One gate over atoms follows when the lightest access set reaches its threshold.
    fn weigh(
        &mut self,
        given: &Expr<BigUint>,
        need: &BigUint,
        children: &[(Expr<BigUint>, BigUint)],
    ) -> Implication {
        self.budget.spend(self.atoms);
        let mut costs = vec![BigUint::ZERO; self.atoms];
        for (child, weight) in children {
            if let Expr::Atom(atom) = child {
                costs[*atom] += weight;
            }
        }
        let is_free = |atom: usize| costs[atom] == BigUint::ZERO;
        let atoms = match given.assign(true, is_free) {
            Rest::Decided(_) => Vec::new(),
            Rest::Open(rest) => {
                let found = search::cheapest(rest, &costs, Some(need), self.budget);
                if found.lower_bound >= *need {
                    return Implication::Holds;
                }
                let weight = |atoms: &[usize]| atoms.iter().map(|&a| &costs[a]).sum::<BigUint>();
                match found.atoms {
                    Some(atoms) if weight(&atoms) < *need => atoms,
                    _ => return Implication::Unknown,
                }
            }
        };
        let free = given.leaves().into_iter().filter(|&atom| is_free(atom));
        Implication::Fails(free.chain(atoms).collect())
    }

    fn split(&mut self, given: &Expr<BigUint>, wanted: &Expr<BigUint>, room: Room) -> Implication {
        let (in_given, in_wanted) = (given.leaves(), wanted.leaves());
        let (size, pivot) = (in_given.len() + in_wanted.len(), in_wanted[0]);
        let (Some(room), true) = (room.below(size), self.budget.spend(size * STEPS_PER_LEAF))
        else {
            return Implication::Unknown;
        };
        // An atom on one side only has a value that is best for a counter-example.
        let (in_given, in_wanted) = (NodeSet::from_iter(in_given), NodeSet::from_iter(in_wanted));
        let (free, useless) = (
            in_given.difference(&in_wanted),
            in_wanted.difference(&in_given),
        );
        let cases = match free.is_empty() && useless.is_empty() {
            true => vec![
                (useless, [pivot].into_iter().collect()),
                ([pivot].into_iter().collect(), free),
            ],
            false => vec![(free, useless)],
        };
        let mut answer = Implication::Holds;
        for (on, off) in cases {
            let value = |vertex: &Expr<BigUint>| match vertex {
                Expr::Atom(atom) if on.contains(*atom) => Some(Rest::Decided(true)),
                Expr::Atom(atom) if off.contains(*atom) => Some(Rest::Decided(false)),
                _ => None,
            };
            match self.decide(given.substitute(&value), wanted.substitute(&value), room) {
                Implication::Holds => {}
                Implication::Fails(set) => return Implication::Fails(set.union(&on)),
                Implication::Unknown => answer = Implication::Unknown,
            }
        }
        answer
    }
}
