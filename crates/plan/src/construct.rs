//! The layouts that follow from a formula with no search.

use mbf::access::{self, Budget};
use mbf::{Builder, Formula, Gate, Part, Term};
use num_traits::Zero;

use crate::fraction::over_common_denominator;
use crate::module::{counted, isolate, sure_count};
use crate::{Error, Method, measure};

/// One gate that gives each node the share that it has in `layout`.
pub(crate) fn flatten(layout: &Formula) -> Result<Formula, Error> {
    let (symbols, threshold) = over_common_denominator(measure::shares(layout).iter());
    let mut builder = Builder::new();
    let mut children = Vec::new();
    for (name, symbols) in layout.nodes().iter().zip(symbols) {
        if !symbols.is_zero() {
            children.push((builder.node(name)?, symbols));
        }
    }
    let root = builder.gate(threshold, children)?;
    Ok(builder.finish(root)?)
}

/// The policy with each gate written as `any of` its minimal choices of children.
pub(crate) fn basic(policy: &Formula) -> Result<Formula, Error> {
    let mut writer = BasicWriter {
        policy,
        builder: Builder::new(),
        budget: Budget::default(),
    };
    let root = writer.write(policy.root())?;
    Ok(writer.builder.finish(root)?)
}

struct BasicWriter<'a> {
    policy: &'a Formula,
    builder: Builder,
    budget: Budget,
}

impl BasicWriter<'_> {
    fn write(&mut self, term: Term<'_>) -> Result<Part, Error> {
        let gate = match term {
            Term::Node(node) => return Ok(self.builder.node(&self.policy.nodes()[node])?),
            Term::Gate(gate) => gate,
        };
        let children = counted(gate).map(|(child, _)| self.write(child));
        let children = children.collect::<Result<Vec<_>, _>>()?;
        let part = match sure_count(gate) {
            (count, true) if count == 1 || count == children.len() => self.join(count, children)?,
            _ => self.write_choices(gate, &children)?,
        };
        if let Some(label) = gate.label() {
            self.builder.label(part, label)?;
        }
        Ok(part)
    }

    fn write_choices(&mut self, gate: Gate<'_>, children: &[Part]) -> Result<Part, Error> {
        let too_many = || Error::NotApplicable {
            method: Method::Basic,
            reason: format!(
                "the gate {} can be satisfied in too many ways to write out",
                describe(gate)
            ),
        };
        let choices = access::minimal_sets(&isolate(gate)?, &mut self.budget);
        let mut alternatives = Vec::new();
        for choice in choices.ok_or_else(too_many)? {
            let chosen = choice.iter().map(|child| children[child]).collect();
            alternatives.push(self.join(choice.len(), chosen)?);
        }
        self.join(1, alternatives)
    }

    fn join(&mut self, threshold: usize, children: Vec<Part>) -> Result<Part, Error> {
        if let [only] = children[..] {
            return Ok(only);
        }
        let children = children.into_iter().map(|child| (child, 1u32));
        Ok(self.builder.gate(threshold, children)?)
    }
}

/// A gate as an error message names it.
pub(crate) fn describe(gate: Gate<'_>) -> String {
    match gate.label() {
        Some(label) => mbf::quote(label).to_string(),
        None => format!("{} of {}", gate.threshold(), gate.total()),
    }
}
