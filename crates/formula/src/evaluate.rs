//! Whether a set satisfies a formula, without allocating.

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use crate::limits::MAX_WEIGHT_BITS;
use crate::{Formula, Gate, NodeSet, Term};

impl Formula {
    /// Whether `set` satisfies the formula. This does not allocate.
    #[must_use]
    pub fn is_satisfied_by(&self, set: &NodeSet) -> bool {
        self.evaluate(|node| set.contains(node))
    }

    /// Whether the nodes for which `is_present` holds satisfy the formula. This does not allocate.
    pub fn evaluate(&self, is_present: impl Fn(usize) -> bool) -> bool {
        self.root().evaluate(is_present)
    }
}

impl Term<'_> {
    /// Whether the nodes for which `is_present` holds satisfy this part of the formula.
    pub fn evaluate(self, is_present: impl Fn(usize) -> bool) -> bool {
        holds(self, &is_present)
    }
}

fn holds(term: Term<'_>, is_present: &dyn Fn(usize) -> bool) -> bool {
    let gate = match term {
        Term::Node(node) => return is_present(node),
        Term::Gate(gate) => gate,
    };
    let (Some(mut lacking), Some(total)) = (gate.threshold().to_u128(), gate.total().to_u128())
    else {
        return holds_with_wide_weights(gate, is_present);
    };
    let mut spare = total - lacking;
    for (child, weight) in gate.children() {
        let weight = weight.to_u128().unwrap_or(total);
        if holds(child, is_present) {
            if weight >= lacking {
                return true;
            }
            lacking -= weight;
        } else if weight > spare {
            return false;
        } else {
            spare -= weight;
        }
    }
    false
}

/// Kept out of line so that its accumulator is on the stack only for the gates that need it.
#[inline(never)]
fn holds_with_wide_weights(gate: Gate<'_>, is_present: &dyn Fn(usize) -> bool) -> bool {
    let mut lacking = [0; MAX_WEIGHT_BITS as usize / 64];
    for (limb, digit) in lacking.iter_mut().zip(gate.threshold().iter_u64_digits()) {
        *limb = digit;
    }
    let lacking = &mut lacking[..gate.total().iter_u64_digits().len()];
    gate.children()
        .any(|(child, weight)| holds(child, is_present) && uses_up(lacking, weight))
}

/// Subtracts `weight`, and says whether that reached 0 or less.
fn uses_up(lacking: &mut [u64], weight: &BigUint) -> bool {
    let mut digits = weight.iter_u64_digits();
    let mut borrow = false;
    for limb in lacking.iter_mut() {
        (*limb, borrow) = limb.borrowing_sub(digits.next().unwrap_or(0), borrow);
    }
    borrow || lacking.iter().all(|&limb| limb == 0)
}
