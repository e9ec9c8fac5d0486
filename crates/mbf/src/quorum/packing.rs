//! Bin packing with a few bins and exact weights.

use std::collections::HashSet;

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::budget::{Answer, entries, spend};
use crate::access::Budget;

/// A bin for each weight such that no bin's room is exceeded. `weights` must be in falling order.
///
/// Each weight first tries the roomiest bin. That alone settles equal weights, and stakes with a
/// tail of small ones, and it costs nothing from the budget.
pub(super) fn pack(
    weights: &[&BigUint],
    mut rooms: Vec<BigUint>,
    budget: &mut Budget,
) -> Answer<Option<Vec<usize>>> {
    round_down(&mut rooms, weights);
    if weights.iter().copied().sum::<BigUint>() > rooms.iter().sum() {
        return Ok(None);
    }
    let mut bins = Vec::with_capacity(weights.len());
    // The rooms also tell how many weights are placed, so they are the whole state.
    let mut dead_ends: HashSet<Vec<BigUint>> = HashSet::new();
    while let Some(&weight) = weights.get(bins.len()) {
        let is_open = |&bin: &usize| {
            rooms[bin] >= *weight
                && (dead_ends.is_empty() || !dead_ends.contains(&state(&rooms, bin, weight)))
        };
        let open = (0..rooms.len()).filter(is_open);
        if let Some(bin) = open.max_by_key(|&bin| &rooms[bin]) {
            rooms[bin] -= weight;
            bins.push(bin);
            continue;
        }
        let Some(bin) = bins.pop() else {
            return Ok(None);
        };
        spend(budget, 2 * rooms.len() * entries(weights[0].bits()))?;
        rooms[bin] += weights[bins.len()];
        dead_ends.insert(state(&rooms, bin, weights[bins.len()]));
    }
    Ok(Some(bins))
}

/// Drops the room that no sum of the weights can fill, since they have a common divisor.
fn round_down(rooms: &mut [BigUint], weights: &[&BigUint]) {
    let mut divisor = BigUint::ZERO;
    for weight in weights.iter().rev() {
        divisor = divisor.gcd(weight);
        if divisor.is_one() {
            return;
        }
    }
    if !divisor.is_zero() {
        for room in rooms {
            *room -= &*room % &divisor;
        }
    }
}

/// The rooms, whichever bin has which, once `weight` is in `bin`.
fn state(rooms: &[BigUint], bin: usize, weight: &BigUint) -> Vec<BigUint> {
    let mut rooms = rooms.to_vec();
    rooms[bin] -= weight;
    rooms.sort();
    rooms
}
