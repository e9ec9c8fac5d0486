//! Stake lists: one weighted gate over everyone who holds stake.

mod amounts;
mod chains;
mod columns;
mod dialect;
mod holder;
mod numerals;
mod rows;
pub(crate) mod table;
mod totals;

use std::collections::HashMap;

use mbf::{Amount, BigRational, Builder, Formula, Part, Term};

pub(crate) use chains::Chain;
pub(crate) use columns::is_stake_heading;
pub(crate) use dialect::{Dialect, SEPARATORS};

use self::holder::Holder;
use crate::error::Fault;
use crate::names::make_distinct;
use crate::note::{Note, count};
use crate::options::{Options, Setting};

const DEFAULT_THRESHOLD: &str = ">2/3";

/// A node or a group, and its stake.
type Member = (Part, Amount);

pub(crate) fn policy(
    holders: Vec<Holder>,
    options: &Options,
    notes: &mut Vec<Note>,
) -> Result<Formula, Fault> {
    if holders.iter().all(|holder| holder.stake.is_zero()) {
        return Err(Fault::new("nobody in this list has any stake"));
    }
    let threshold = match &options.threshold {
        Some(threshold) => threshold.clone(),
        None => DEFAULT_THRESHOLD.parse().map_err(Fault::of)?,
    };
    let mut builder = Builder::new();
    let names = names(&holders, notes);
    let members = members(&mut builder, holders, &names)?;
    let root = builder
        .weighted(&threshold, members)
        .map_err(|error| match error {
            mbf::Error::ThresholdTooHigh { .. } => {
                let message = format!("the threshold {threshold} is more than all of the stake");
                Fault::new(message).about(Setting::Threshold).because(error)
            }
            mbf::Error::ZeroThreshold => Fault::of(error).about(Setting::Threshold),
            _ => Fault::of(error),
        })?;
    let formula = builder.finish(root).map_err(Fault::of)?;
    if options.threshold.is_none() {
        let message = "a set of nodes is enough with more than 2/3 of the stake";
        notes.push(Note::info(message).about(Setting::Threshold));
    } else if threshold.is_absolute() && is_tiny(&formula) {
        notes.push(Note::warning(format!(
            "the threshold {threshold} is an amount of stake, under 1% of the total; \
             a share is written as 2/3 or 67%"
        )));
    }
    Ok(formula)
}

fn is_tiny(formula: &Formula) -> bool {
    matches!(formula.root(), Term::Gate(root) if root.threshold() * 100_u32 < *root.total())
}

/// A name for each row: rows with the same name or with none stay separate nodes.
fn names(holders: &[Holder], notes: &mut Vec<Note>) -> Vec<String> {
    let name = |(holder, row): (&Holder, usize)| {
        holder.name.clone().unwrap_or_else(|| format!("row-{row}"))
    };
    let mut names: Vec<_> = holders.iter().zip(1..).map(name).collect();
    let repeats = make_distinct(&mut names);
    if repeats > 0 {
        let repeats = count(repeats, "repeated name");
        notes.push(Note::info(format!(
            "numbered {repeats}, so that each row is a node"
        )));
    }
    names
}

/// The groups in the order of their first rows, after the nodes that are in none. Letter case does
/// not tell groups apart.
fn members(
    builder: &mut Builder,
    holders: Vec<Holder>,
    names: &[String],
) -> Result<Vec<Member>, Fault> {
    let mut members = Vec::new();
    let mut groups: Vec<(String, Vec<Member>)> = Vec::new();
    let mut index_of_group = HashMap::new();
    for (holder, name) in holders.into_iter().zip(names) {
        let node = builder
            .node(name)
            .map_err(|e| Fault::of(e).placed(holder.offset))?;
        // A group of nodes without stake would be a gate that nothing satisfies.
        let Some(group) = holder.group.filter(|_| !holder.stake.is_zero()) else {
            members.push((node, holder.stake));
            continue;
        };
        let index = *index_of_group
            .entry(group.to_lowercase())
            .or_insert(groups.len());
        if index == groups.len() {
            groups.push((group, Vec::new()));
        }
        groups[index].1.push((node, holder.stake));
    }
    for (label, nodes) in groups {
        members.push(group(builder, &label, nodes).map_err(Fault::of)?);
    }
    Ok(members)
}

fn group(builder: &mut Builder, label: &str, nodes: Vec<Member>) -> Result<Member, mbf::Error> {
    let sum: BigRational = nodes.iter().map(|(_, stake)| stake.to_rational()).sum();
    // The denominator divides a power of ten, and then also the one whose exponent is its bits.
    let decimals = sum.denom().bits() as usize;
    let scale = num_traits::pow(BigRational::from_integer(10.into()), decimals);
    let stake = format!("{}e-{decimals}", sum * scale).parse()?;
    let gate = builder.weighted(&"majority".parse()?, nodes)?;
    builder.label(gate, label)?;
    Ok((gate, stake))
}
