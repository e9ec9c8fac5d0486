//! Linear monotone erasure codes as explicit generator matrices, over any field.
//!
//! These are for study, and are the reference for the engine, which never builds a matrix. Their
//! number of rows can be exponential in the size of a formula, so one with more than
//! [`gf::matrix::MAX_ENTRIES`] entries is refused.
//!
//! ```
//! use mec::linear::LinearCode;
//!
//! let code = LinearCode::kronecker(&"2 of (a, b, c or d)".parse()?)?;
//! assert_eq!(code.to_string(), "[4, 2] over GF(3)\n\na b c d\n1 1 1 1\n0 1 2 2\n");
//!
//! let fragments = code.encode(&[2, 1])?;
//! let at_hand = [None, Some(&fragments[1]), None, Some(&fragments[3])];
//! assert_eq!(code.decode(&at_hand)?, [2, 1]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod constructions;
mod error;
mod nested;
mod print;

use formula::NodeSet;
use gf::field::{Element, Field};
use gf::matrix::{self, Matrix};

pub use error::Error;

/// A `k` x `m` generator matrix of full rank, and a node for each of its columns.
///
/// A file is a row of `k` field elements. A node's fragment is the file times the node's columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LinearCode {
    generator: Matrix,
    nodes: Vec<String>,
    labels: Vec<usize>,
}

impl LinearCode {
    /// The code in which column `j` of `generator` belongs to `nodes[labels[j]]`.
    ///
    /// # Errors
    /// If the labels do not give one node for each column, or the rows are dependent.
    pub fn new(generator: Matrix, nodes: Vec<String>, labels: Vec<usize>) -> Result<Self, Error> {
        Error::check_count("labels", generator.columns(), labels.len())?;
        if let Some(&label) = labels.iter().find(|&&label| label >= nodes.len()) {
            return Err(Error::UnknownLabel(label));
        }
        if generator.rank() < generator.rows() {
            return Err(Error::DependentRows);
        }
        Ok(Self {
            generator,
            nodes,
            labels,
        })
    }

    /// The generator matrix.
    #[must_use]
    pub fn generator(&self) -> &Matrix {
        &self.generator
    }

    /// The field of the symbols.
    #[must_use]
    pub fn field(&self) -> &Field {
        self.generator.field()
    }

    /// `k`, the number of symbols in a file.
    #[must_use]
    pub fn dimension(&self) -> usize {
        self.generator.rows()
    }

    /// `m`, the number of symbols in all fragments together.
    #[must_use]
    pub fn length(&self) -> usize {
        self.generator.columns()
    }

    /// The names of the nodes. Fragments and sets go by this order.
    #[must_use]
    pub fn nodes(&self) -> &[String] {
        &self.nodes
    }

    /// The node of each column.
    #[must_use]
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// Whether the fragments of `set` determine the file: whether its columns have rank `k`.
    #[must_use]
    pub fn is_sufficient(&self, set: &NodeSet) -> bool {
        self.columns_of(|node| set.contains(node)).rank() == self.dimension()
    }

    /// The fragment of each node, which is empty if it has no column.
    ///
    /// # Errors
    /// If `file` is not `k` elements of the field.
    pub fn encode(&self, file: &[Element]) -> Result<Vec<Vec<Element>>, Error> {
        Error::check_count("symbols in the file", self.dimension(), file.len())?;
        let codeword = Matrix::from_rows(self.field(), &[file])?.mul(&self.generator)?;
        let mut fragments = vec![Vec::new(); self.nodes.len()];
        for (&node, &symbol) in self.labels.iter().zip(codeword.row(0)) {
            fragments[node].push(symbol);
        }
        Ok(fragments)
    }

    /// The file, from each node's fragment or `None`.
    ///
    /// # Errors
    /// If the nodes at hand are not sufficient, or their fragments are not those of one file.
    pub fn decode(
        &self,
        fragments: &[Option<impl AsRef<[Element]>>],
    ) -> Result<Vec<Element>, Error> {
        Error::check_count("fragments", self.nodes.len(), fragments.len())?;
        let symbols = self.symbols_by_column(fragments)?;
        let symbols = Matrix::from_rows(self.field(), &[symbols])?.transpose();
        let equations = self.columns_of(|node| fragments[node].is_some());
        match equations.transpose().solve(&symbols) {
            Ok(file) => Ok(file.transpose().row(0).to_vec()),
            Err(matrix::Error::Singular) => Err(Error::Insufficient),
            Err(matrix::Error::Inconsistent) => Err(Error::NotACodeword),
            Err(error) => Err(error.into()),
        }
    }

    /// The symbols of the fragments at hand, in the order of their columns.
    fn symbols_by_column(
        &self,
        fragments: &[Option<impl AsRef<[Element]>>],
    ) -> Result<Vec<Element>, Error> {
        let mut lengths = vec![0; self.nodes.len()];
        let mut symbols = Vec::new();
        for &node in &self.labels {
            if let Some(fragment) = &fragments[node] {
                symbols.extend(fragment.as_ref().get(lengths[node]));
            }
            lengths[node] += 1;
        }
        for ((name, fragment), length) in self.nodes.iter().zip(fragments).zip(lengths) {
            if let Some(fragment) = fragment {
                let what = format_args!("symbols in the fragment of {}", formula::quote(name));
                Error::check_count(what, length, fragment.as_ref().len())?;
            }
        }
        Ok(symbols)
    }

    fn columns_of(&self, is_chosen: impl Fn(usize) -> bool) -> Matrix {
        let columns = (0..self.length()).filter(|&column| is_chosen(self.labels[column]));
        (self.generator.select_columns(&columns.collect::<Vec<_>>()))
            .expect("part of a matrix is no larger than the whole")
    }
}
