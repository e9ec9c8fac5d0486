//! Finds permutations of a module's atoms that leave it as it is.
//!
//! Atoms that a symmetry exchanges can share one variable of the linear program. **Twins** have the
//! same weights at the same gates, and are found directly. For the rest, such as the cells of a
//! grid, atoms are coloured by their surroundings, and singled out at random until all differ. Two
//! such runs that end in the same colours pair the atoms up, and the pairing is then tested.

use std::collections::HashMap;
use std::hash::Hash;

use mbf::access::Budget;
use mbf::{Formula, Term};

use crate::proof::{is_symmetry, orbits};

const FRUITLESS_RUNS: usize = 6;
const STEPS_PER_EDGE: usize = 6;

/// Symmetries of `formula` that exchange only atoms of the same kind.
pub(super) fn find(formula: &Formula, kinds: &[usize], budget: &mut Budget) -> Vec<Vec<usize>> {
    let graph = Graph::new(formula, kinds);
    let mut symmetries = vec![graph.rotate_twins()];
    if formula.gates().len() == 1 {
        return symmetries;
    }
    let mut colours: Vec<_> = kinds.iter().map(|&kind| mix(kind as u64, 0)).collect();
    let Some(cells) = graph.refine(&mut colours, budget) else {
        return symmetries;
    };
    let mut classes = orbits(kinds.len(), &symmetries).len();
    let (mut first, mut seed, mut fruitless) = (None, 0, 0);
    while classes > cells && fruitless < FRUITLESS_RUNS {
        seed += 1;
        fruitless += 1;
        let Some(order) = graph.single_out(colours.clone(), seed, budget) else {
            break;
        };
        let mut images = vec![0; kinds.len()];
        let first = first.get_or_insert_with(|| order.clone());
        (first.iter().zip(order)).for_each(|(&atom, image)| images[atom] = image);
        let keeps_kinds = images
            .iter()
            .zip(kinds)
            .all(|(&image, &kind)| kinds[image] == kind);
        if keeps_kinds && is_symmetry(formula, &images) {
            symmetries.push(images);
            match orbits(kinds.len(), &symmetries).len() {
                fewer if fewer < classes => (classes, fruitless) = (fewer, 0),
                _ => drop(symmetries.pop()),
            }
        }
    }
    symmetries
}

/// Gives equal values the same number, in order of first appearance.
pub(super) fn number<T: Hash + Eq>(values: impl IntoIterator<Item = T>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |value| {
        let unused = numbers.len();
        *numbers.entry(value).or_insert(unused)
    };
    values.into_iter().map(number).collect()
}

/// Scrambles two numbers into one, the same on every machine (the finaliser of SplitMix64).
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let mut x = (a.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15)).wrapping_add(b);
    x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// The formula's vertices are its atoms and then its gates.
struct Graph {
    vertices: usize,
    /// Child, gate, and a number for the weight and the threshold. Lower gates come first.
    edges: Vec<(usize, usize, u64)>,
    /// For each atom, a number that only its twins share.
    twins: Vec<usize>,
}

impl Graph {
    fn new(formula: &Formula, kinds: &[usize]) -> Self {
        let atoms = kinds.len();
        let links = formula
            .gates()
            .flat_map(|g| g.children().map(move |(c, w)| (g, c, w)));
        let labels = number(
            links
                .clone()
                .map(|(gate, _, weight)| (gate.threshold(), weight)),
        );
        let mut places = vec![Vec::new(); atoms];
        let mut edges = Vec::new();
        for ((gate, child, _), label) in links.zip(labels) {
            let child = match child {
                Term::Gate(child) => atoms + child.index(),
                Term::Node(atom) => {
                    places[atom].push((gate.index(), label));
                    atom
                }
            };
            edges.push((child, atoms + gate.index(), label as u64));
        }
        Self {
            vertices: atoms + formula.gates().len(),
            edges,
            twins: number(places.into_iter().zip(kinds)),
        }
    }

    /// Sends each atom to its next twin, and the last to the first.
    fn rotate_twins(&self) -> Vec<usize> {
        let mut images: Vec<_> = (0..self.twins.len()).collect();
        let mut last = HashMap::new();
        for (atom, class) in self.twins.iter().enumerate() {
            if let Some(previous) = last.insert(class, atom) {
                images.swap(previous, atom);
            }
        }
        images
    }

    /// Recolours atoms by their surroundings until no more come apart, and counts the colours.
    fn refine(&self, colours: &mut Vec<u64>, budget: &mut Budget) -> Option<usize> {
        let mut count = 0;
        while budget.spend(self.edges.len() * STEPS_PER_EDGE) {
            let mut below = colours.clone();
            below.resize(self.vertices, 0);
            for &(child, gate, label) in &self.edges {
                below[gate] = below[gate].wrapping_add(mix(below[child], label));
            }
            let mut around = below;
            for &(child, gate, label) in self.edges.iter().rev() {
                around[child] = around[child].wrapping_add(mix(!around[gate], label));
            }
            around.truncate(colours.len());
            colours.clone_from(&around);
            around.sort_unstable();
            around.dedup();
            if std::mem::replace(&mut count, around.len()) >= around.len() {
                return Some(count);
            }
        }
        None
    }

    /// The atoms in order of colour, once only twins share one.
    fn single_out(
        &self,
        mut colours: Vec<u64>,
        seed: u64,
        budget: &mut Budget,
    ) -> Option<Vec<usize>> {
        let mut order: Vec<_> = (0..colours.len()).collect();
        loop {
            order.sort_unstable_by_key(|&atom| (colours[atom], atom));
            let is_mixed =
                |cell: &&[usize]| cell.iter().any(|&a| self.twins[a] != self.twins[cell[0]]);
            let mut cells = order.chunk_by(|&a, &b| colours[a] == colours[b]);
            let Some(cell) = cells.find(is_mixed) else {
                return Some(order);
            };
            let chosen = cell[(mix(colours[cell[0]], seed) % cell.len() as u64) as usize];
            for &atom in cell
                .iter()
                .filter(|&&a| self.twins[a] == self.twins[chosen])
            {
                colours[atom] = mix(colours[atom], 1);
            }
            self.refine(&mut colours, budget)?;
        }
    }
}
