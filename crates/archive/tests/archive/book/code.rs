//! Gates and their symbols, by plain interpolation.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use mec::{Formula, Layout};

use super::wire::{Cursor, number};

/// A gate, and what one file holds of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gate {
    pub(crate) threshold: usize,
    pub(crate) capacity: usize,
    pub(crate) shares: Vec<Share>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Share {
    pub(crate) first: usize,
    pub(crate) len: usize,
    /// The size of a group, and the gate that each group goes into.
    pub(crate) inner: Option<(usize, Gate)>,
}

impl Gate {
    pub(super) fn code_bytes(&self) -> Vec<u8> {
        [number(self.threshold), number(self.capacity)].concat()
    }

    pub(super) fn holding_bytes(&self) -> Vec<u8> {
        let mut bytes = number(self.shares.len());
        for share in &self.shares {
            bytes.extend([number(share.first), number(share.len)].concat());
            bytes.extend(match &share.inner {
                None => number(0),
                Some((group, it)) => [number(*group), it.code_bytes(), it.holding_bytes()].concat(),
            });
        }
        bytes
    }

    pub(super) fn read((threshold, capacity): (usize, usize), from: &mut Cursor<'_>) -> Self {
        let count = from.number();
        let share = |_| {
            let (first, len, group) = (from.number(), from.number(), from.number());
            let inner = (group > 0).then(|| Self::read((from.number(), from.number()), from));
            let inner = inner.map(|gate| (group, gate));
            Share { first, len, inner }
        };
        let shares = (0..count).map(share).collect();
        Self {
            threshold,
            capacity,
            shares,
        }
    }

    fn is_wide(&self) -> bool {
        self.capacity > 256 && self.threshold != 1 && self.threshold != self.capacity
    }

    fn symbol_len(&self, input_len: usize) -> usize {
        let unit = 1 + usize::from(self.is_wide());
        unit * input_len.div_ceil(self.threshold * unit)
    }

    fn wide_layout(&self) -> Layout {
        let nodes = (0..self.capacity).map(|position| format!("p{position}"));
        Layout::new(&Formula::threshold(self.threshold, nodes).unwrap()).unwrap()
    }

    pub(super) fn held_len(&self, input_len: usize) -> usize {
        let len = self.symbol_len(input_len);
        let of_share = |share: &Share| match &share.inner {
            None => share.len * len,
            Some((group, gate)) => share.len / group * gate.held_len(group * len),
        };
        self.shares.iter().map(of_share).sum()
    }

    /// The file's symbols of this input.
    pub(super) fn symbols(&self, input: &[u8]) -> Vec<u8> {
        let (len, mut padded) = (self.symbol_len(input.len()), input.to_vec());
        if len == 0 {
            return Vec::new();
        }
        padded.resize(len * self.threshold, 0);
        let known: Vec<_> = padded.chunks(len).enumerate().collect();
        let wide = self
            .is_wide()
            .then(|| mec::encode(&self.wide_layout(), input));
        let symbol = |position: usize| match &wide {
            Some(all) => all[position].clone(),
            None => interpolate(&known, position),
        };
        let mut held = Vec::new();
        for share in &self.shares {
            let symbols =
                Vec::from_iter((share.first..share.first + share.len).map(symbol)).concat();
            match &share.inner {
                None => held.extend(symbols),
                Some((group, gate)) => {
                    held.extend(symbols.chunks(group * len).flat_map(|it| gate.symbols(it)));
                }
            }
        }
        held
    }

    /// The input of a gate, from what several files hold of it.
    pub(super) fn input(parts: &[(&Self, &[u8])], input_len: usize) -> Option<Vec<u8>> {
        let code = parts.first()?.0;
        let len = code.symbol_len(input_len);
        let (mut known, mut children) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        for &(gate, symbols) in parts {
            let mut symbols = Cursor(symbols);
            for share in &gate.shares {
                let positions = share.first..share.first + share.len;
                let Some((group, gate)) = &share.inner else {
                    known.extend(positions.map(|it| (it, symbols.take(len).to_vec())));
                    continue;
                };
                for first in positions.step_by(*group) {
                    let part = (gate, symbols.take(gate.held_len(group * len)));
                    children.entry((first, *group)).or_default().push(part);
                }
            }
        }
        for ((first, group), parts) in children {
            if let Some(input) = Self::input(&parts, group * len) {
                known.extend((0..group).map(|it| (first + it, input[it * len..][..len].to_vec())));
            }
        }
        if known.len() < code.threshold {
            return None;
        } else if code.is_wide() {
            let all = Vec::from_iter((0..code.capacity).map(|it| known.get(&it)));
            return mec::decode(&code.wide_layout(), input_len, &all).ok();
        }
        let known = known.iter().map(|(&position, it)| (position, &it[..]));
        let known = Vec::from_iter(known.take(code.threshold));
        let input = (0..code.threshold).flat_map(|it| interpolate(&known, it));
        Some(input.take(input_len).collect())
    }
}

/// Products in GF(2^8) modulo 0x11D.
static TIMES: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let times = |a: usize, b: usize| {
        let step =
            |sum: usize, bit: usize| (sum << 1) ^ ((sum >> 7) * 0x11D) ^ ((b >> bit & 1) * a);
        (0..8).rev().fold(0, step) as u8
    };
    Vec::from_iter((0..256).map(|a| std::array::from_fn(|b| times(a, b))))
});

/// Lagrange's formula, byte by byte.
fn interpolate(known: &[(usize, &[u8])], at: usize) -> Vec<u8> {
    if let Some((_, symbol)) = known.iter().find(|it| it.0 == at || known.len() == 1) {
        return symbol.to_vec();
    }
    let (times, mut value) = (&*TIMES, vec![0; known[0].1.len()]);
    for &(own, symbol) in known {
        let product = |x: usize| {
            let others = known.iter().filter(|it| it.0 != own);
            others.fold(1, |product, it| times[x ^ it.0][usize::from(product)])
        };
        let (above, below) = (product(at), usize::from(product(own)));
        let row = &times[times[below].iter().position(|&it| it == above).unwrap()];
        for (sum, &byte) in value.iter_mut().zip(symbol) {
            *sum ^= row[usize::from(byte)];
        }
    }
    value
}
