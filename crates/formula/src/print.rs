//! Formulas as text: the core form, the form for editing, and serde.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Debug, Display, Write};

use num_bigint::BigUint;
use num_traits::One;
use serde_core::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::limits::MAX_NAME_BYTES;
use crate::{Formula, Gate, Term, quote};

/// A gate whose one-line form is longer gets a line for each child.
const LINE_BYTES: usize = 80;
/// Deeper gates are indented no further, which keeps the text linear in the formula.
const MAX_INDENT: usize = 8;

impl Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut printer = Printer {
            formula: self,
            groups: HashMap::new(),
        };
        if f.alternate() {
            printer.define_groups(f)?;
            printer.block(f, self.root(), 0)
        } else {
            printer.line(f, self.root())
        }
    }
}

impl Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Formula({self})")
    }
}

struct Printer<'a> {
    formula: &'a Formula,
    /// The names of the groups defined so far.
    groups: HashMap<*const u8, String>,
}

impl Printer<'_> {
    fn define_groups(&mut self, out: &mut dyn Write) -> fmt::Result {
        let mut taken: HashSet<String> = self.formula.nodes().iter().cloned().collect();
        let mut copies: HashMap<&str, usize> = HashMap::new();
        let mut below_root = self.formula.gates();
        below_root.next_back();
        for gate in below_root {
            let (Some(group), Some(label)) = (gate.group(), gate.label()) else {
                continue;
            };
            if self.groups.contains_key(&group) {
                continue;
            }
            let mut name = label.to_owned();
            while !taken.insert(name.clone()) {
                let stem = &label[..label.floor_char_boundary(MAX_NAME_BYTES - 16)];
                let copy = copies.entry(stem).or_insert(1);
                *copy += 1;
                name = format!("{stem}-{copy}");
            }
            write!(out, "{} = ", quote(&name))?;
            self.block(out, Term::Gate(gate), 0)?;
            out.write_char('\n')?;
            self.groups.insert(group, name);
        }
        if self.groups.is_empty() {
            return Ok(());
        }
        out.write_char('\n')
    }

    /// A node's name, or that of a group already defined.
    fn name(&self, term: Term<'_>) -> Option<&str> {
        match term {
            Term::Node(node) => Some(&self.formula.nodes()[node]),
            Term::Gate(gate) => self.groups.get(&gate.group()?).map(String::as_str),
        }
    }

    fn gate_to_spell_out<'g>(&self, term: Term<'g>) -> Option<Gate<'g>> {
        match term {
            Term::Gate(gate) if self.name(term).is_none() => Some(gate),
            _ => None,
        }
    }

    fn line(&self, out: &mut dyn Write, term: Term<'_>) -> fmt::Result {
        let Some(gate) = self.gate_to_spell_out(term) else {
            return write!(out, "{}", quote(self.name(term).unwrap_or_default()));
        };
        write!(out, "{} of (", gate.threshold())?;
        for (position, (child, weight)) in gate.children().enumerate() {
            out.write_str(if position == 0 { "" } else { ", " })?;
            self.line(out, child)?;
            write_weight(out, weight)?;
        }
        out.write_char(')')
    }

    fn block(&self, out: &mut dyn Write, term: Term<'_>, depth: usize) -> fmt::Result {
        let too_long = |_: &Gate<'_>| self.line(&mut Room(LINE_BYTES), term).is_err();
        let Some(gate) = self.gate_to_spell_out(term).filter(too_long) else {
            return self.line(out, term);
        };
        let indent = |depth: usize| "  ".repeat(depth.min(MAX_INDENT));
        writeln!(out, "{} of (", gate.threshold())?;
        for (child, weight) in gate.children() {
            out.write_str(&indent(depth + 1))?;
            self.block(out, child, depth + 1)?;
            write_weight(out, weight)?;
            out.write_str(",\n")?;
        }
        write!(out, "{})", indent(depth))
    }
}

fn write_weight(out: &mut dyn Write, weight: &BigUint) -> fmt::Result {
    if weight.is_one() {
        return Ok(());
    }
    write!(out, ": {weight}")
}

/// Discards text, and fails once it has seen more bytes than it had room for.
struct Room(usize);

impl Write for Room {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 = self.0.checked_sub(text.len()).ok_or(fmt::Error)?;
        Ok(())
    }
}

impl Serialize for Formula {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(de::Error::custom)
    }
}
