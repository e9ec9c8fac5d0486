//! The policy of a stored file, and which node holds which positions.

use std::collections::HashMap;

use input::{Malformed, Reader};
use mbf::{BigUint, Builder, Formula, NodeSet, Part, Term};
use mec::{Layout, PositionCode};

use super::{Holding, VERSION};
use crate::format::FormatError;
use crate::format::wire::{self, Kind, flag, number, put_bytes, put_number};

const PLACEMENT: Kind = Kind {
    name: "placement",
    magic: super::Encoding::PLACEMENT_MAGIC,
    version: VERSION,
};
/// In a formula, a term is this or one more than the index of a name.
const GATE: usize = 0;
const MAX_DEPTH: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Placement {
    pub(crate) policy: Formula,
    /// As it was planned. It is satisfied by the sets of nodes whose holdings decode.
    pub(crate) layout: Layout,
    /// For each of the layout's nodes.
    pub(crate) holdings: Vec<Holding>,
    /// The nodes whose files have a copy of it.
    pub(crate) keepers: NodeSet,
}

impl Placement {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let (mut names, mut indices) = (Vec::new(), HashMap::new());
        for name in self.policy.nodes().iter().chain(self.layout.nodes()) {
            indices.entry(name.as_str()).or_insert_with(|| {
                names.push(name);
                names.len() - 1
            });
        }
        let mut out = Vec::new();
        PLACEMENT.begin(&mut out);
        put_number(&mut out, names.len());
        for name in names {
            put_bytes(&mut out, name.as_bytes());
        }
        for formula in [&self.policy, self.layout.formula()] {
            let index_of = |node: usize| indices[formula.nodes()[node].as_str()];
            write_term(&mut out, formula.root(), &index_of);
        }
        for (node, holding) in self.holdings.iter().enumerate() {
            out.push(self.keepers.contains(node).into());
            holding.write(&mut out);
        }
        out
    }

    /// Reads a placement that fills `bytes`, for an encoding whose root gate has this code.
    pub(super) fn parse(bytes: &[u8], root: PositionCode) -> Result<Self, FormatError> {
        PLACEMENT.read(bytes, |reader| {
            let names = (0..number(reader)?).map(|_| wire::text(reader));
            let names = names.collect::<Result<Vec<_>, _>>()?;
            let policy = read_formula(reader, &names)?;
            let layout = Layout::new(&read_formula(reader, &names)?)
                .map_err(|_| reader.malformed("its layout cannot be coded"))?;
            let (mut holdings, mut keepers) = (Vec::new(), NodeSet::new());
            for node in 0..layout.nodes().len() {
                keepers.extend(flag(reader)?.then_some(node));
                holdings.push(Holding::read(reader, root)?);
            }
            reader.finish()?;
            Ok(Self {
                policy,
                layout,
                holdings,
                keepers,
            })
        })
    }
}

fn write_term(out: &mut Vec<u8>, term: Term<'_>, index_of: &dyn Fn(usize) -> usize) {
    match term {
        Term::Node(node) => put_number(out, 1 + index_of(node)),
        Term::Gate(gate) => {
            put_number(out, GATE);
            put_bytes(out, gate.label().unwrap_or_default().as_bytes());
            put_bytes(out, &gate.threshold().to_bytes_le());
            put_number(out, gate.children().len());
            for (child, weight) in gate.children() {
                put_bytes(out, &weight.to_bytes_le());
                write_term(out, child, index_of);
            }
        }
    }
}

const INVALID: &str = "a formula in it is invalid";

fn read_formula(reader: &mut Reader<'_>, names: &[&str]) -> Result<Formula, Malformed> {
    let mut builder = Builder::new();
    let root = read_term(reader, names, &mut builder, 0)?;
    builder.finish(root).map_err(|_| reader.malformed(INVALID))
}

fn read_term(
    reader: &mut Reader<'_>,
    names: &[&str],
    builder: &mut Builder,
    depth: usize,
) -> Result<Part, Malformed> {
    let part = match number(reader)? {
        GATE if depth == MAX_DEPTH => None,
        GATE => {
            let label = wire::text(reader)?;
            let threshold = BigUint::from_bytes_le(wire::bytes(reader)?);
            let mut children = Vec::new();
            for _ in 0..number(reader)? {
                let weight = BigUint::from_bytes_le(wire::bytes(reader)?);
                children.push((read_term(reader, names, builder, depth + 1)?, weight));
            }
            let gate = builder.gate(threshold, children).ok();
            gate.filter(|&gate| label.is_empty() || builder.label(gate, label).is_ok())
        }
        name => (names.get(name - 1)).and_then(|name| builder.node(name).ok()),
    };
    part.ok_or(reader.malformed(INVALID))
}
