//! A layout in the making.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::rc::Rc;

use mbf::{BigUint, Builder, Formula, Part};
use num_integer::Integer;
use num_traits::One;

use crate::fraction::{Fraction, fraction, over_common_denominator, scale};

/// A layout for one subtree of the policy. Its sizes are fractions of that subtree's input.
pub(crate) struct Draft {
    shape: Shape,
    pub(super) cost: Fraction,
    /// The largest share of any node.
    pub(super) peak: Fraction,
    /// The multiplications that coding takes for each byte.
    work: f64,
    /// Set if the draft only stands in for one that did not fit: a limit on symbols to try instead.
    pub(crate) needs: Option<usize>,
}

enum Shape {
    Node(usize),
    Gate {
        label: Option<Box<str>>,
        threshold: usize,
        children: Vec<(Rc<Draft>, usize)>,
    },
}

/// The numbers at one gate: its threshold, and the symbols of each candidate child.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Allotment {
    pub(super) threshold: usize,
    pub(super) symbols: Vec<usize>,
    /// As for [`Draft::needs`].
    pub(super) needs: Option<usize>,
}

impl Allotment {
    /// In lowest terms, and with no child above the threshold, which is all that one can use.
    pub(super) fn new(threshold: usize, mut symbols: Vec<usize>) -> Self {
        symbols.iter_mut().for_each(|s| *s = threshold.min(*s));
        let divisor = symbols.iter().fold(0, |divisor, s| s.gcd(&divisor));
        symbols.iter_mut().for_each(|s| *s /= divisor);
        Self {
            threshold: threshold.div_ceil(divisor),
            symbols,
            needs: None,
        }
    }

    pub(super) fn total(&self) -> usize {
        self.symbols.iter().sum()
    }

    /// Whether the gate only copies or splits.
    pub(super) fn is_plain(&self) -> bool {
        self.threshold == 1 || self.threshold == self.total()
    }
}

impl Draft {
    pub(super) fn node(node: usize, price: &Fraction) -> Rc<Self> {
        Rc::new(Self {
            shape: Shape::Node(node),
            cost: price.clone(),
            peak: Fraction::one(),
            work: 0.0,
            needs: None,
        })
    }

    pub(super) fn gate(label: Option<&str>, parts: &[Rc<Self>], gate: &Allotment) -> Rc<Self> {
        let used = parts.iter().zip(&gate.symbols).filter(|(_, s)| **s > 0);
        let children: Vec<_> = used.map(|(part, s)| (Rc::clone(part), *s)).collect();
        if let ([(only, _)], None) = (&children[..], gate.needs) {
            return Rc::clone(only);
        }
        let (costs, denom) = over_common_denominator(children.iter().map(|(c, _)| &c.cost));
        let costs = costs.into_iter().zip(&children);
        let cost = costs.map(|(cost, (_, symbols))| cost * *symbols).sum();
        let by_load = |(a, m): &&(Rc<Self>, usize), (b, n): &&(Rc<Self>, usize)| match m == n {
            true => a.peak.cmp(&b.peak),
            false => {
                (a.peak.numer() * b.peak.denom() * *m).cmp(&(b.peak.numer() * a.peak.denom() * *n))
            }
        };
        let (busiest, symbols) = children.iter().max_by(by_load).expect("some child stores");
        let own_work = if gate.is_plain() {
            0
        } else {
            gate.total() - gate.threshold
        };
        let work_below: f64 = children.iter().map(|(c, s)| c.work * *s as f64).sum();
        Rc::new(Self {
            cost: fraction(cost, denom * gate.threshold),
            peak: scale(&busiest.peak, &(*symbols).into(), &gate.threshold.into()),
            work: own_work as f64 + work_below / gate.threshold as f64,
            needs: (children.iter().map(|(child, _)| child.needs)).fold(gate.needs, Option::max),
            shape: Shape::Gate {
                label: label.map(Into::into),
                threshold: gate.threshold,
                children,
            },
        })
    }

    /// Corrects the peak of a draft whose children share nodes.
    pub(super) fn recount(mut self: Rc<Self>) -> Rc<Self> {
        let peak = self.shares().into_values().max();
        if let (Some(draft), Some(peak)) = (Rc::get_mut(&mut self), peak) {
            draft.peak = peak;
        }
        self
    }

    /// The share of each node that stores something.
    pub(super) fn shares(&self) -> BTreeMap<usize, Fraction> {
        let mut shares = BTreeMap::new();
        let mut pending = vec![(self, Fraction::one())];
        while let Some((draft, input)) = pending.pop() {
            match &draft.shape {
                Shape::Node(node) => {
                    let share = shares
                        .remove(node)
                        .map_or(input.clone(), |held| input + held);
                    shares.insert(*node, share);
                }
                Shape::Gate {
                    threshold,
                    children,
                    ..
                } => {
                    let threshold = BigUint::from(*threshold);
                    let part = |symbols: usize| scale(&input, &symbols.into(), &threshold);
                    pending.extend(children.iter().map(|(child, s)| (&**child, part(*s))));
                }
            }
        }
        shares
    }

    /// The better draft is the lesser: it fits, costs less, is more even, and codes faster.
    pub(super) fn rank(&self, other: &Self) -> Ordering {
        let mine = (self.needs, &self.cost, &self.peak);
        (mine.cmp(&(other.needs, &other.cost, &other.peak))).then(self.work.total_cmp(&other.work))
    }

    pub(crate) fn to_formula(&self, policy: &Formula) -> Result<Formula, mbf::Error> {
        let mut builder = Builder::new();
        let root = self.write(policy, &mut builder)?;
        builder.finish(root)
    }

    fn write(&self, policy: &Formula, builder: &mut Builder) -> Result<Part, mbf::Error> {
        match &self.shape {
            Shape::Node(node) => builder.node(&policy.nodes()[*node]),
            Shape::Gate {
                label,
                threshold,
                children,
            } => {
                let mut parts = Vec::with_capacity(children.len());
                for (child, symbols) in children {
                    parts.push((child.write(policy, builder)?, *symbols));
                }
                let gate = builder.gate(*threshold, parts)?;
                if let Some(label) = label {
                    builder.label(gate, label)?;
                }
                Ok(gate)
            }
        }
    }
}
