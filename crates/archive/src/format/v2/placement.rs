//! The policy of a stored file, and which node holds which positions.

use std::collections::HashMap;

use input::{Malformed, Reader};
use mbf::limits::MAX_DEPTH;
use mbf::{BigUint, Builder, Formula, Part, Term};
use mec::{Layout, PositionCode};

use super::{Holding, VERSION};
use crate::format::FormatError;
use crate::format::wire::{self, Kind, number, put_bytes, put_number};

const PLACEMENT: Kind = Kind {
    name: "placement",
    magic: super::Encoding::PLACEMENT_MAGIC,
    version: VERSION,
};
/// In a formula, a term is this or one more than the index of a name.
const GATE: usize = 0;
/// The one kind of policy so far.
const FORMULA: usize = 0;

#[derive(Clone, Debug)]
pub(crate) struct Placement {
    /// As it was planned. It is satisfied by the sets of nodes whose holdings decode.
    pub(crate) layout: Layout,
    /// For each of the layout's nodes.
    pub(crate) holdings: Vec<Holding>,
    /// For each of the layout's nodes.
    pub(super) keeps: Vec<Keeps>,
}

/// Where a file has a copy of the placement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Keeps {
    pub(crate) in_front: bool,
    pub(crate) in_trailer: bool,
}

impl Keeps {
    pub(super) fn to_byte(self) -> u8 {
        u8::from(self.in_front) + 2 * u8::from(self.in_trailer)
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, Malformed> {
        match reader.u8()? {
            byte @ 0..4 => Ok(Self {
                in_front: byte & 1 != 0,
                in_trailer: byte & 2 != 0,
            }),
            _ => Err(reader.malformed("it keeps the placement in an unknown place")),
        }
    }
}

impl Placement {
    pub(super) fn to_bytes(&self, policy: &Formula) -> Vec<u8> {
        let (mut names, mut indices) = (Vec::new(), HashMap::new());
        for name in policy.nodes().iter().chain(self.layout.nodes()) {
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
        let [policy, layout] = [policy, self.layout.formula()].map(|formula| {
            let (index_of, mut bytes) = (
                |node: usize| indices[formula.nodes()[node].as_str()],
                Vec::new(),
            );
            write_term(&mut bytes, formula.root(), &index_of);
            bytes
        });
        put_number(&mut out, FORMULA);
        put_bytes(&mut out, &policy);
        out.extend(layout);
        for (holding, keeps) in self.holdings.iter().zip(&self.keeps) {
            out.push(keeps.to_byte());
            holding.write(&mut out);
        }
        out
    }

    /// Reads a placement that fills `bytes`, for an encoding whose root gate has this code.
    pub(super) fn parse(bytes: &[u8], root: PositionCode) -> Result<Self, FormatError> {
        PLACEMENT.read(bytes, |reader| {
            let names = (0..number(reader)?).map(|_| wire::text(reader));
            let names = names.collect::<Result<Vec<_>, _>>()?;
            // No job needs the policy, so one of any kind is passed over.
            let (_kind, _policy) = (number(reader)?, wire::bytes(reader)?);
            let layout = Layout::new(&read_formula(reader, &names)?)
                .map_err(|_| reader.malformed("its layout cannot be coded"))?;
            let (mut holdings, mut keeps) = (Vec::new(), Vec::new());
            for _ in 0..layout.nodes().len() {
                keeps.push(Keeps::read(reader)?);
                holdings.push(Holding::read(reader, root)?);
            }
            reader.finish()?;
            Ok(Self {
                layout,
                holdings,
                keeps,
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
