//! From a layout to the positions of each node. Files spell the result out, so these rules may
//! change between releases.

use mbf::{Gate, Term};
use mec::{Layout, PositionCode};

use super::holding::{Below, Holding, MAX_COPIES, Share};

/// A flat layout gets at least this threshold, so that scattered damage seldom meets in one column.
const FINE_THRESHOLD: usize = 24;
/// A threshold that this divides can be shared out evenly in many ways.
const ROUND_THRESHOLD: usize = 12;
/// Multiplying stops here, which leaves a narrow code a quarter of its positions for later nodes.
const MOST_FINE_SYMBOLS: usize = 192;

/// The root's code, and the holding of each of the layout's nodes.
pub(super) fn assign(layout: &Layout, max_symbols: usize) -> (PositionCode, Vec<Holding>) {
    let Term::Gate(root) = layout.formula().root() else {
        unreachable!("a layout has a gate at its root");
    };
    let factor = match layout.formula().gates().len() {
        1 => factor(small(root.threshold()), small(root.total()), max_symbols),
        _ => 1,
    };
    let mut holdings = vec![Holding::default(); layout.nodes().len()];
    for (node, share) in shares(root, factor, 1) {
        holdings[node].0.push(share);
    }
    (code(root, factor), holdings)
}

/// What a flat layout is multiplied by.
fn factor(threshold: usize, total: usize, max_symbols: usize) -> usize {
    let fitting = || 1..=MOST_FINE_SYMBOLS.min(max_symbols) / total;
    let fine = || fitting().filter(|factor| factor * threshold >= FINE_THRESHOLD);
    let round = fine().find(|factor| (factor * threshold).is_multiple_of(ROUND_THRESHOLD));
    round.or(fine().next()).unwrap_or(1)
}

/// Each node's shares of `gate`, whose input is one of `cuts` parts of the stripe. The gate has no
/// more copies than that, and gets none of its children copied if that would cut too finely.
fn shares(gate: Gate<'_>, factor: usize, cuts: usize) -> Vec<(usize, Share)> {
    let cuts = cuts.saturating_mul(small(gate.threshold()));
    let (mut all, mut first) = (Vec::new(), 0);
    for (term, weight) in gate.children() {
        let count = small(weight) * factor;
        let share = |below| Share {
            first,
            count,
            below,
        };
        match term {
            Term::Node(node) => all.push((node, share(None))),
            Term::Gate(child) => {
                let is_copied = count <= small(gate.threshold())
                    && cuts.saturating_mul(finest_cut(child)) <= MAX_COPIES;
                let (group, code) = (if is_copied { 1 } else { count }, code(child, 1));
                let mut inner = shares(child, 1, cuts.div_ceil(group.min(small(gate.threshold()))));
                inner.sort_by_key(|&(node, _)| node);
                for of_one in inner.chunk_by(|a, b| a.0 == b.0) {
                    let holding = Holding(of_one.iter().map(|it| it.1.clone()).collect());
                    let below = Below {
                        group,
                        code,
                        holding,
                    };
                    all.push((of_one[0].0, share(Some(below))));
                }
            }
        }
        first += count;
    }
    all
}

/// Into how many parts the gates from here down cut an input, at most.
fn finest_cut(gate: Gate<'_>) -> usize {
    let below = gate.children().map(|(term, _)| match term {
        Term::Node(_) => 1,
        Term::Gate(child) => finest_cut(child),
    });
    small(gate.threshold()).saturating_mul(below.max().unwrap_or(1))
}

fn code(gate: Gate<'_>, factor: usize) -> PositionCode {
    let (threshold, total) = (small(gate.threshold()), small(gate.total()));
    PositionCode::with_room(threshold * factor, total * factor).expect("a layout's gate has a code")
}

fn small(number: &mbf::BigUint) -> usize {
    usize::try_from(number).expect("a layout's weights are small")
}

#[cfg(test)]
mod tests {
    use super::factor;

    #[test]
    fn flat_layouts_get_a_fine_threshold_where_it_fits() {
        let cases = [(2, 3, 12), (4, 6, 6), (10, 14, 6), (17, 20, 2), (2, 20, 1)];
        for (threshold, total, expected) in cases {
            assert_eq!(factor(threshold, total, usize::MAX), expected);
        }
        assert_eq!(factor(2, 3, 35), 1);
    }
}
