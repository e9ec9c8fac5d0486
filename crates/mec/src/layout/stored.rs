//! The stored form of a layout, which `docs/formats/layout.md` gives byte by byte.

use formula::limits::{MAX_DEPTH, MAX_TERMS};
use formula::{Builder, Part};
use input::Reader;

use super::{Layout, ROOT, Target};
use crate::Error;

const MAGIC: &[u8] = b"MECL";
const VERSION: u8 = 1;

/// What a child is. A node that was named before is `KNOWN_NODE` plus its index.
const GATE: usize = 0;
const NEW_NODE: usize = 1;
const KNOWN_NODE: usize = 2;

impl Layout {
    /// The stored form. Equal layouts give equal bytes, in every release.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [MAGIC, &[VERSION]].concat();
        self.write_gate(ROOT, &mut bytes);
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote, and nothing else. The bytes need not be trusted.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`], [`Error::UnknownVersion`], or an error of [`new`](Self::new).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut parser = Parser {
            reader: Reader::new(bytes),
            ..Parser::default()
        };
        let magic = parser.reader.magic(MAGIC);
        magic.map_err(|_| fault(0, "it does not start with MECL"))?;
        let version = parser.reader.u8().map_err(cut_short)?;
        if version != VERSION {
            return Err(Error::UnknownVersion(version));
        }
        let root = parser.gate(1)?;
        let end = parser.reader.finish();
        end.map_err(|error| fault(error.offset, "bytes follow its end"))?;
        let formula = parser.builder.finish(root);
        let layout = Self::new(&formula.map_err(|error| parser.fault(error))?)?;

        // In this version the formula decides every other field, so one comparison checks them all.
        let canonical = layout.to_bytes();
        if canonical != bytes {
            let same = canonical.iter().zip(bytes).take_while(|(a, b)| a == b);
            return Err(fault(same.count(), "this is not how its formula is stored"));
        }
        Ok(layout)
    }

    fn write_gate(&self, gate: usize, bytes: &mut Vec<u8>) {
        let gate = &self.tree.gates[gate];
        let header = [
            gate.codec as usize,
            gate.unit,
            gate.threshold,
            gate.total,
            gate.children.len(),
        ];
        write_numbers(header, bytes);
        let mut next_position = 0;
        for child in &gate.children {
            write_numbers([child.first - next_position, child.count], bytes);
            next_position = child.positions().end;
            match child.target {
                Target::Leaf(leaf) => self.write_leaf(leaf, bytes),
                Target::Gate(index) => {
                    write_numbers([GATE], bytes);
                    self.write_gate(index, bytes);
                }
            }
        }
    }

    fn write_leaf(&self, leaf: usize, bytes: &mut Vec<u8>) {
        let node = self.tree.leaves[leaf].node;
        if self.tree.leaves_of[node][0] == leaf {
            let name = &self.nodes()[node];
            write_numbers([NEW_NODE, name.len()], bytes);
            bytes.extend_from_slice(name.as_bytes());
        } else {
            write_numbers([KNOWN_NODE + node], bytes);
        }
    }
}

/// Unsigned LEB128.
fn write_numbers(numbers: impl IntoIterator<Item = usize>, bytes: &mut Vec<u8>) {
    for mut number in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
}

/// Reads the formula out of a stored form, and passes over the fields that follow from it.
#[derive(Default)]
struct Parser<'a> {
    reader: Reader<'a>,
    builder: Builder,
    nodes: Vec<Part>,
    terms: usize,
}

impl Parser<'_> {
    fn gate(&mut self, depth: usize) -> Result<Part, Error> {
        if depth > MAX_DEPTH {
            return Err(self.fault(formula::Error::TooDeep));
        }
        let [_codec, _unit, threshold, _total, child_count] = self.numbers()?;
        self.terms += child_count;
        if self.terms > MAX_TERMS {
            return Err(self.fault(formula::Error::TooManyTerms));
        }
        let mut children = Vec::new();
        for _ in 0..child_count {
            let [_skipped, count, kind] = self.numbers()?;
            let part = match kind {
                GATE => self.gate(depth + 1)?,
                NEW_NODE => self.new_node()?,
                _ => {
                    let node = self.nodes.get(kind - KNOWN_NODE).copied();
                    node.ok_or_else(|| self.fault("a node is used before it is named"))?
                }
            };
            children.push((part, count));
        }
        self.builder
            .gate(threshold, children)
            .map_err(|error| self.fault(error))
    }

    fn new_node(&mut self) -> Result<Part, Error> {
        let [len] = self.numbers()?;
        let name = self.reader.take(len).map_err(cut_short)?;
        let name = str::from_utf8(name).map_err(|_| self.fault("a name is not UTF-8"))?;
        let part = self.builder.node(name).map_err(|error| self.fault(error))?;
        self.nodes.push(part);
        Ok(part)
    }

    fn numbers<const N: usize>(&mut self) -> Result<[usize; N], Error> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Ok(numbers)
    }

    /// No valid field needs more than four bytes.
    fn number(&mut self) -> Result<usize, Error> {
        let mut number = 0;
        for shift in [0, 7, 14, 21] {
            let byte = self.reader.u8().map_err(cut_short)?;
            number |= usize::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(self.fault("a number is too large"))
    }

    fn fault(&self, reason: impl ToString) -> Error {
        fault(self.reader.offset(), reason)
    }
}

fn cut_short(error: input::Malformed) -> Error {
    fault(error.offset, "it ends too soon")
}

fn fault(offset: usize, reason: impl ToString) -> Error {
    let reason = reason.to_string();
    Error::Malformed { offset, reason }
}
