//! Whether a permutation leaves a formula as it is, and what follows if it does.

use std::collections::HashMap;

use mbf::{BigUint, Formula, Term};

/// Whether renaming each node `i` to `permutation[i]` only reorders the children of gates.
pub(crate) fn is_symmetry(formula: &Formula, permutation: &[usize]) -> bool {
    let identity: Vec<_> = (0..formula.nodes().len()).collect();
    let mut images = permutation.to_vec();
    images.sort_unstable();
    let mut shapes = HashMap::new();
    images == identity
        && shape(formula.root(), &identity, &mut shapes)
            == shape(formula.root(), permutation, &mut shapes)
}

type Shapes<'a> = HashMap<(&'a BigUint, Vec<(usize, &'a BigUint)>), usize>;

/// A number that two terms share exactly when they are equal but for the order of children.
fn shape<'a>(term: Term<'a>, names: &[usize], shapes: &mut Shapes<'a>) -> usize {
    let gate = match term {
        Term::Node(node) => return names[node],
        Term::Gate(gate) => gate,
    };
    let children = gate.children().map(|(c, w)| (shape(c, names, shapes), w));
    let mut children: Vec<_> = children.collect();
    children.sort_unstable();
    let unused = names.len() + shapes.len();
    *shapes.entry((gate.threshold(), children)).or_insert(unused)
}

/// The classes of `0..count` whose members the permutations can carry to one another, in the order
/// of their least members.
pub(crate) fn orbits(count: usize, permutations: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut is_seen = vec![false; count];
    let mut orbits = Vec::new();
    for first in 0..count {
        let (mut orbit, mut pending) = (Vec::new(), vec![first]);
        while let Some(member) = pending.pop() {
            if !std::mem::replace(&mut is_seen[member], true) {
                orbit.push(member);
                pending.extend(permutations.iter().map(|images| images[member]));
            }
        }
        orbits.extend((!orbit.is_empty()).then_some(orbit));
    }
    orbits
}
