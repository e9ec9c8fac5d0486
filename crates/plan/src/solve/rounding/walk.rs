//! Hands out symbols one at a time, and estimates the threshold that each total would allow.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use crate::solve::symmetry::mix;

/// Floats that are not negative sort as their bits do.
type Key = u64;

/// The state of a walk after one more symbol.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    /// The atom that got the symbol.
    pub(super) atom: usize,
    pub(super) price: f64,
    /// No access set holds fewer symbols than this.
    pub(super) estimate: f64,
    /// The same for stops with the same symbols, in whichever walk.
    pub(super) fingerprint: u64,
}

/// One atom's part in a walk. Its next symbol comes when `share / (symbols + offset)` is the
/// largest, as in the divisor methods that apportion seats.
pub(super) struct Walker {
    pub(super) share: f64,
    pub(super) price: f64,
    pub(super) offset: f64,
    pub(super) most: usize,
}

/// The first `limit` stops. Every access set must hold shares that add up to 1.
pub(super) fn walk(walkers: &[Walker], limit: usize) -> Vec<Stop> {
    let claim = |atom: usize, symbols: usize| {
        let Walker {
            share,
            offset,
            most,
            ..
        } = walkers[atom];
        let priority = share / (symbols as f64 + offset);
        (symbols < most && share > 0.0).then(|| (priority.to_bits(), Reverse(atom)))
    };
    let mut claims: BinaryHeap<_> = (0..walkers.len()).filter_map(|a| claim(a, 0)).collect();
    let mut adversary = Adversary::new(walkers);
    let (mut stops, mut price, mut fingerprint) = (Vec::new(), 0.0, 0u64);
    while stops.len() < limit
        && let Some((_, Reverse(atom))) = claims.pop()
    {
        let estimate = adversary.give(atom);
        claims.extend(claim(atom, adversary.symbols[atom]));
        price += walkers[atom].price;
        fingerprint = fingerprint.wrapping_add(mix(atom as u64, 0));
        stops.push(Stop {
            atom,
            price,
            estimate,
            fingerprint,
        });
    }
    stops
}

/// Gathers shares that add up to 1 with the fewest symbols, and may take part of an atom.
struct Adversary<'a> {
    walkers: &'a [Walker],
    symbols: Vec<usize>,
    /// The atoms with symbols, by symbols for each share: those that it takes, and the others.
    taken: BTreeSet<(Key, usize)>,
    left: BTreeSet<(Key, usize)>,
    taken_symbols: usize,
    /// By how much the taken atoms and those with no symbols are above 1.
    surplus: f64,
}

impl<'a> Adversary<'a> {
    fn new(walkers: &'a [Walker]) -> Self {
        Self {
            walkers,
            symbols: vec![0; walkers.len()],
            taken: BTreeSet::new(),
            left: BTreeSet::new(),
            taken_symbols: 0,
            surplus: walkers.iter().map(|walker| walker.share).sum::<f64>() - 1.0,
        }
    }

    /// Gives `atom` a symbol, and returns how many the adversary now has to gather.
    fn give(&mut self, atom: usize) -> f64 {
        let before = self.entry(atom);
        if self.symbols[atom] == 0 || self.taken.remove(&before) {
            self.release(atom);
        } else {
            self.left.remove(&before);
        }
        self.symbols[atom] += 1;
        let after = self.entry(atom);
        if self.taken.last().is_some_and(|last| after < *last) {
            self.take(after);
        } else {
            self.left.insert(after);
        }
        while self.surplus < 0.0
            && let Some(next) = self.left.pop_first()
        {
            self.take(next);
        }
        while let Some(&(rate, last)) = self.taken.last() {
            if self.surplus < self.walkers[last].share {
                return self.taken_symbols as f64 - self.surplus.max(0.0) * f64::from_bits(rate);
            }
            self.left.extend(self.taken.pop_last());
            self.release(last);
        }
        0.0
    }

    fn entry(&self, atom: usize) -> (Key, usize) {
        let rate = self.symbols[atom] as f64 / self.walkers[atom].share;
        (rate.to_bits(), atom)
    }

    fn take(&mut self, entry: (Key, usize)) {
        self.taken.insert(entry);
        self.taken_symbols += self.symbols[entry.1];
        self.surplus += self.walkers[entry.1].share;
    }

    fn release(&mut self, atom: usize) {
        self.taken_symbols -= self.symbols[atom];
        self.surplus -= self.walkers[atom].share;
    }
}
