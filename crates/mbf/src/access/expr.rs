//! The searches' working copy of a formula, which shrinks as its atoms are decided.

use std::hash::Hash;

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{NumAssignRef, NumRef, ToPrimitive};

use crate::Term;

/// `u128` where sums and products fit it, and [`BigUint`] elsewhere.
pub(super) trait Number:
    Integer + NumRef + NumAssignRef + Clone + Hash + From<u64> + Into<BigUint>
{
    /// The steps that one operation on numbers of this size counts for.
    fn effort(&self) -> usize;
}

impl Number for u128 {
    fn effort(&self) -> usize {
        1
    }
}

impl Number for BigUint {
    fn effort(&self) -> usize {
        6 + self.iter_u64_digits().len()
    }
}

/// The greatest common divisor, or 1 if all are 0.
pub(super) fn common_divisor<'a, N: Number + 'a>(numbers: impl Iterator<Item = &'a N>) -> N {
    let mut divisor = N::zero();
    for number in numbers {
        if divisor.is_zero() || !number.is_multiple_of(&divisor) {
            divisor = divisor.gcd(number);
        }
        if divisor.is_one() {
            break;
        }
    }
    divisor.max(N::one())
}

/// A formula over numbered atoms that is neither always true nor always false.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Expr<N> {
    Atom(usize),
    Gate(Gate<N>),
}

/// A gate with at least two children, whose weights lie between 1 and `need`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Gate<N> {
    pub(super) kind: Kind,
    pub(super) need: N,
    pub(super) children: Vec<(Expr<N>, N)>,
}

/// What a gate asks for. Only a weighted one has weights other than 1.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Any,
    All,
    Count(usize),
    Weighted,
}

/// What is left of a formula.
#[derive(Clone)]
pub(super) enum Rest<N> {
    Decided(bool),
    Open(Expr<N>),
}

impl<N: Number> Rest<N> {
    pub(super) fn atom(atom: usize) -> Self {
        Self::Open(Expr::Atom(atom))
    }

    /// The gate `need of (children)` in its simplest form.
    pub(super) fn gate(mut need: N, children: impl Iterator<Item = (Self, N)>) -> Self {
        let mut open = Vec::with_capacity(children.size_hint().0);
        for (child, weight) in children {
            match child {
                Self::Decided(true) if weight >= need => return Self::Decided(true),
                Self::Decided(true) => need -= weight,
                Self::Open(child) if !weight.is_zero() => open.push((child, weight)),
                _ => {}
            }
        }
        if need.is_zero() {
            return Self::Decided(true);
        }
        let mut total = N::zero();
        for (_, weight) in &mut open {
            if *weight > need {
                weight.clone_from(&need);
            }
            total += &*weight;
        }
        if total < need {
            Self::Decided(false)
        } else if open.len() == 1 {
            Self::Open(open.remove(0).0)
        } else {
            Self::Open(Expr::Gate(Gate::new(need, &total, open)))
        }
    }

    pub(super) fn all(children: impl ExactSizeIterator<Item = Self>) -> Self {
        let need = N::from(children.len() as u64);
        Self::gate(need, children.map(|child| (child, N::one())))
    }
}

impl Rest<BigUint> {
    /// A term, with `leaf` in the place of each node.
    pub(super) fn of(term: Term<'_>, leaf: &impl Fn(usize) -> Self) -> Self {
        match term {
            Term::Node(node) => leaf(node),
            Term::Gate(gate) => Self::gate(
                gate.threshold().clone(),
                (gate.children()).map(|(child, weight)| (Self::of(child, leaf), weight.clone())),
            ),
        }
    }
}

impl<N: Number> Gate<N> {
    fn new(need: N, total: &N, mut children: Vec<(Expr<N>, N)>) -> Self {
        let weights = || children.iter().map(|(_, weight)| weight);
        let least = weights().min().expect("a gate has children").clone();
        let (kind, need) = if least == need {
            (Kind::Any, N::one())
        } else if *total < need.clone() + &least {
            (Kind::All, N::zero())
        } else if weights().all(|weight| *weight == least) {
            let count = need.div_ceil(&least);
            let small = count.clone().into().to_usize();
            (Kind::Count(small.expect("it counts children")), count)
        } else {
            (Kind::Weighted, need)
        };
        if matches!(kind, Kind::Any | Kind::All) {
            children = merge_nested(kind, children);
        }
        if kind != Kind::Weighted {
            children.iter_mut().for_each(|(_, weight)| weight.set_one());
        }
        let need = match kind {
            Kind::All => N::from(children.len() as u64),
            _ => need,
        };
        Self {
            kind,
            need,
            children,
        }
    }

    /// The atoms among its own children.
    pub(super) fn atoms(&self) -> impl Iterator<Item = usize> {
        self.children.iter().filter_map(|(child, _)| match child {
            Expr::Atom(atom) => Some(*atom),
            Expr::Gate(_) => None,
        })
    }
}

fn merge_nested<N>(kind: Kind, children: Vec<(Expr<N>, N)>) -> Vec<(Expr<N>, N)> {
    let mut merged = Vec::with_capacity(children.len());
    for child in children {
        match child {
            (Expr::Gate(gate), _) if gate.kind == kind => merged.extend(gate.children),
            other => merged.push(other),
        }
    }
    merged
}

impl<N: Number> Expr<N> {
    /// The formula with each vertex for which `replace` has an answer replaced by that answer.
    pub(super) fn substitute(&self, replace: &impl Fn(&Self) -> Option<Rest<N>>) -> Rest<N> {
        replace(self).unwrap_or_else(|| match self {
            Self::Atom(atom) => Rest::atom(*atom),
            Self::Gate(gate) => Rest::gate(
                gate.need.clone(),
                (gate.children.iter())
                    .map(|(child, weight)| (child.substitute(replace), weight.clone())),
            ),
        })
    }

    /// The formula with `value` in the place of the atoms that `is_chosen` picks.
    pub(super) fn assign(&self, value: bool, is_chosen: impl Fn(usize) -> bool) -> Rest<N> {
        self.substitute(&|vertex| match vertex {
            Self::Atom(atom) if is_chosen(*atom) => Some(Rest::Decided(value)),
            _ => None,
        })
    }

    /// The atom at each leaf, from left to right.
    pub(super) fn leaves(&self) -> Vec<usize> {
        let mut leaves = Vec::new();
        self.visit(&mut |vertex| {
            if let Self::Atom(atom) = vertex {
                leaves.push(*atom);
            }
        });
        leaves
    }

    /// Shows `visitor` every vertex, parents first.
    pub(super) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        if let Self::Gate(gate) = self {
            gate.children.iter().for_each(|(c, _)| c.visit(visitor));
        }
    }
}

impl Expr<BigUint> {
    /// Enough bits for the total weight of any of its gates.
    pub(super) fn weight_bits(&self) -> u64 {
        let mut bits = 0;
        self.visit(&mut |vertex| {
            if let Self::Gate(gate) = vertex {
                bits = bits.max(gate.need.bits() + u64::from(gate.children.len().ilog2()) + 1);
            }
        });
        bits
    }

    /// The same formula in machine integers, if its weights fit them.
    pub(super) fn narrow(&self) -> Option<Expr<u128>> {
        let gate = match self {
            Self::Atom(atom) => return Some(Expr::Atom(*atom)),
            Self::Gate(gate) => gate,
        };
        let mut children = Vec::with_capacity(gate.children.len());
        for (child, weight) in &gate.children {
            children.push((child.narrow()?, weight.to_u128()?));
        }
        Some(Expr::Gate(Gate {
            kind: gate.kind,
            need: gate.need.to_u128()?,
            children,
        }))
    }
}

/// How much further a search may branch before its stack or its copies of the formula grow too big.
#[derive(Clone, Copy)]
pub(super) struct Room(usize);

impl Room {
    const LEAVES: usize = 2_000_000;
    const DEPTH: usize = 400;

    pub(super) fn new() -> Self {
        Self(Self::LEAVES)
    }

    /// The room below a branch that holds this many leaves.
    pub(super) fn below(self, leaves: usize) -> Option<Self> {
        let taken = leaves + Self::LEAVES / Self::DEPTH;
        self.0.checked_sub(taken).map(Self)
    }
}
