//! The generator matrix of codes nested along a formula: section 5 of the paper, with weights.
//!
//! A gate's input is `t` symbols of `stretch` elements each, and a child of weight `w` gets `w`
//! coded symbols as its input. `stretch` is the least that lets each child cut its input evenly.

use formula::{Gate, Term};
use gf::field::Field;
use gf::matrix::{MAX_ENTRIES, Matrix};
use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};

use super::Error;

/// The `t` x `total` generator matrix of the MDS code at a gate, given `t` and `total`.
pub(super) type GateCode = fn(&Field, usize, usize) -> Result<Matrix, Error>;

/// A term whose matrix is known to be within the size limit.
pub(super) struct Nest {
    rows: usize,
    columns: usize,
    kind: Kind,
}

enum Kind {
    Leaf(usize),
    Gate {
        threshold: usize,
        /// Those of weight 0 are left out.
        children: Vec<(Nest, usize)>,
    },
}

impl Nest {
    pub(super) fn measure(term: Term<'_>) -> Result<Self, Error> {
        match term {
            Term::Node(node) => Ok(Self {
                rows: 1,
                columns: 1,
                kind: Kind::Leaf(node),
            }),
            Term::Gate(gate) => Self::measure_gate(gate),
        }
    }

    fn measure_gate(gate: Gate<'_>) -> Result<Self, Error> {
        let mut children = Vec::new();
        let mut stretch = BigUint::one();
        for (child, weight) in gate.children().filter(|(_, weight)| !weight.is_zero()) {
            let child = Self::measure(child)?;
            stretch = stretch.lcm(&(child.rows / weight.gcd(&child.rows.into())));
            children.push((child, weight));
        }
        let width =
            |(child, weight): &(Self, &BigUint)| *weight * &stretch / child.rows * child.columns;
        let rows = gate.threshold() * &stretch;
        let columns: BigUint = children.iter().map(width).sum();
        if &rows * &columns > MAX_ENTRIES.into() {
            return Err(Error::TooLarge { rows, columns });
        }
        let small = |number: &BigUint| number.to_usize().expect("at most the number of columns");
        let children = children.into_iter();
        Ok(Self {
            rows: small(&rows),
            columns: small(&columns),
            kind: Kind::Gate {
                threshold: small(gate.threshold()),
                children: children.map(|(child, w)| (child, small(w))).collect(),
            },
        })
    }

    /// The most symbols at a gate that needs a different point for each: one that does not copy.
    pub(super) fn points_needed(&self) -> usize {
        let Kind::Gate {
            threshold,
            children,
        } = &self.kind
        else {
            return 0;
        };
        let own = if *threshold == 1 { 0 } else { total(children) };
        let below = children.iter().map(|(child, _)| child.points_needed());
        below.fold(own, usize::max)
    }

    /// The generator matrix, and the node of each column.
    pub(super) fn build(
        &self,
        field: &Field,
        code: GateCode,
    ) -> Result<(Matrix, Vec<usize>), Error> {
        let (threshold, children) = match &self.kind {
            Kind::Leaf(node) => return Ok((Matrix::identity(field, 1)?, vec![*node])),
            Kind::Gate {
                threshold,
                children,
            } => (*threshold, children),
        };
        let stretch = self.rows / threshold;
        let outer = code(field, threshold, total(children))?;
        let mut rows = vec![Vec::with_capacity(self.columns); self.rows];
        let (mut labels, mut first) = (Vec::new(), 0);
        for (child, weight) in children {
            let (inner, inner_labels) = child.build(field, code)?;
            let copies = weight * stretch / child.rows;
            let symbols = outer.select_columns(&Vec::from_iter(first..first + weight))?;
            let block = match child.kind {
                Kind::Leaf(_) => lift(&symbols, stretch)?,
                Kind::Gate { .. } => lift(&symbols, stretch)?.mul(&lift(&inner, copies)?)?,
            };
            for (index, row) in rows.iter_mut().enumerate() {
                row.extend_from_slice(block.row(index));
            }
            let repeated = |node| std::iter::repeat_n(node, copies);
            labels.extend(inner_labels.into_iter().flat_map(repeated));
            first += weight;
        }
        Ok((Matrix::from_rows(field, &rows)?, labels))
    }
}

fn total(children: &[(Nest, usize)]) -> usize {
    children.iter().map(|(_, weight)| weight).sum()
}

/// The same code on symbols of `size` elements.
fn lift(matrix: &Matrix, size: usize) -> Result<Matrix, Error> {
    Ok(matrix.kronecker(&Matrix::identity(matrix.field(), size)?)?)
}
