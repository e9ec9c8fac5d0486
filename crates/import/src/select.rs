//! Threshold formulas in JSON: `{"select": 2, "out-of": [...]}`, `{"and": [...]}`, `{"or": [...]}`.

use std::collections::HashMap;

use mbf::limits::MAX_DEPTH;
use mbf::{Builder, Formula, Part};

use crate::error::{Fault, listed, quoted};
use crate::json::{Json, Object};
use crate::names::same_key;
use crate::note::{Note, count};
use crate::options::Setting;

/// The key of the formula in a table of named parts.
const ROOT: &str = "access-structure";

pub(crate) fn is_document(root: &Object<'_>) -> bool {
    is_gate(root) || root.has(ROOT) || formulas(root).next().is_some()
}

fn is_gate(object: &Object<'_>) -> bool {
    let keys = ["select", "out-of", "and", "or"];
    keys.iter().any(|key| object.has(key))
}

/// The entries of a table whose values are formulas.
fn formulas<'t, 'a>(table: &'t Object<'a>) -> impl Iterator<Item = &'t (String, Json<'a>)> {
    let entries = table.entries().iter();
    entries.filter(|(_, value)| value.is_object() && value.object().is_ok_and(|o| is_gate(&o)))
}

pub(crate) fn read(
    root: Json<'_>,
    system: Option<&str>,
    notes: &mut Vec<Note>,
) -> Result<Formula, Fault> {
    let table = root.object()?;
    let mut reader = Reader::default();
    let mut which = String::new();
    if table.has(ROOT) {
        reader.define(&table)?;
    }
    let chosen = if is_gate(&table) && system.is_none() {
        root
    } else if table.has(ROOT) && system.is_none() {
        table.require(ROOT)?
    } else {
        let (name, value) = choose(&table, system)?;
        which = format!(" {}", quoted(name));
        *value
    };
    let part = reader.member(chosen, 0)?;
    let formula = reader.builder.finish(part).map_err(Fault::of)?;
    let size = count(formula.nodes().len(), "node");
    let message = format!("read the JSON threshold formula{which} over {size}");
    notes.push(Note::info(message));
    let names = table.entries().iter().map(|(name, _)| name);
    let unused = listed(names.filter(|name| reader.is_unused(name)));
    if !unused.is_empty() && system.is_none() {
        let message = format!("nothing uses the definition of {unused}; is a use misspelt?");
        notes.push(Note::warning(message));
    }
    Ok(formula)
}

/// One of the systems that a table's keys name.
fn choose<'t, 'a>(
    table: &'t Object<'a>,
    wanted: Option<&str>,
) -> Result<&'t (String, Json<'a>), Fault> {
    let mut fitting = formulas(table).filter(|(name, _)| wanted.is_none_or(|w| w == name));
    let names = listed(formulas(table).map(|(name, _)| name));
    let message = match (fitting.next(), fitting.next(), wanted) {
        (Some(only), None, _) => return Ok(only),
        (Some(_), Some((name, second)), Some(_)) => {
            return Err(second.fault(format!("{} is given twice", quoted(name))));
        }
        _ if names.is_empty() => "this is one formula, with no systems to choose from".to_owned(),
        (_, _, Some(wanted)) => format!("there is no system {}, only {names}", quoted(wanted)),
        (_, _, None) => format!("this file holds more than one system: {names}"),
    };
    Err(Fault::new(message).about(Setting::System))
}

#[derive(Clone, Copy)]
enum Definition<'a> {
    Unused(Json<'a>),
    BeingRead,
    Read(Part),
}

#[derive(Default)]
struct Reader<'a> {
    builder: Builder,
    definitions: HashMap<String, Definition<'a>>,
}

impl<'a> Reader<'a> {
    fn define(&mut self, table: &Object<'a>) -> Result<(), Fault> {
        for (name, value) in table.entries() {
            let unused = Definition::Unused(*value);
            if !same_key(name, ROOT) && self.definitions.insert(name.clone(), unused).is_some() {
                return Err(value.fault(format!("{} is given twice", quoted(name))));
            }
        }
        Ok(())
    }

    fn is_unused(&self, name: &str) -> bool {
        matches!(self.definitions.get(name), Some(Definition::Unused(value)) if value.is_object())
    }

    /// `depth` counts the gates above `value`.
    fn member(&mut self, value: Json<'a>, depth: usize) -> Result<Part, Fault> {
        if value.is_object() {
            return self.gate(value, depth);
        }
        let mut name = value.text("a party or a formula")?;
        if !value.is_string() && name.ends_with(".0") {
            name.truncate(name.len() - ".0".len());
        }
        let refused = |error| Fault::of(error).placed(value.offset());
        match self.definitions.get(&name).filter(|_| value.is_string()) {
            None => self.builder.node(&name).map_err(refused),
            Some(&Definition::Read(part)) => Ok(part),
            Some(Definition::BeingRead) => {
                Err(value.fault(format!("{} is defined by itself", quoted(&name))))
            }
            Some(&Definition::Unused(definition)) => {
                self.definitions.insert(name.clone(), Definition::BeingRead);
                let part = self.gate(definition, depth)?;
                self.builder.label(part, &name).map_err(refused)?;
                self.definitions.insert(name, Definition::Read(part));
                Ok(part)
            }
        }
    }

    fn gate(&mut self, value: Json<'a>, depth: usize) -> Result<Part, Fault> {
        if depth == MAX_DEPTH {
            return Err(Fault::of(mbf::Error::TooDeep).placed(value.offset()));
        }
        let (threshold, members) = rule(&value.object()?)?;
        let mut children = Vec::with_capacity(members.len());
        for member in members {
            children.push((self.member(member, depth + 1)?, 1_u32));
        }
        let gate = self.builder.gate(threshold, children);
        gate.map_err(|error| Fault::of(error).placed(value.offset()))
    }
}

/// A gate's threshold and members.
fn rule<'a>(gate: &Object<'a>) -> Result<(u64, Vec<Json<'a>>), Fault> {
    let is_select = gate.has("select") || gate.has("out-of");
    match (is_select, gate.get("and")?, gate.get("or")?) {
        (true, None, None) => {
            let threshold = gate.require("select")?.count()?;
            Ok((threshold, gate.require("out-of")?.array()?))
        }
        (false, Some(all), None) => all.array().map(|all| (all.len() as u64, all)),
        (false, None, Some(any)) => Ok((1, any.array()?)),
        _ => Err(gate.fault("expected just one of `select` with `out-of`, `and` and `or`")),
    }
}
