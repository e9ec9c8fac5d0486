//! The row of sums in a spreadsheet, which would otherwise become a node with half of the stake.

use input::text::line_number;
use mbf::BigRational;
use num_traits::{Signed, Zero};

use super::holder::Holder;
use crate::error::Fault;
use crate::names::same_key;
use crate::note::Note;

const LABELS: [&str; 9] = [
    "total",
    "totals",
    "grandtotal",
    "totalstake",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
];

pub(super) fn is_label(text: &str) -> bool {
    LABELS.iter().any(|label| same_key(text, label))
}

/// Removes the `labelled` row if it is the total. Without a label, a sum is only pointed out.
pub(super) fn remove(
    holders: &mut Vec<Holder>,
    labelled: Option<usize>,
    text: &str,
    notes: &mut Vec<Note>,
) -> Result<(), Fault> {
    let last = holders.len().checked_sub(1);
    let nameless = last.filter(|&last| last >= 3 && holders[last].name.is_none());
    let Some(index) = labelled.or(nameless).filter(|_| holders.len() > 1) else {
        return Ok(());
    };
    let (stake, offset) = (holders[index].stake.to_rational(), holders[index].offset);
    let stakes = || holders.iter().map(|holder| holder.stake.to_rational());
    let is_sum = is_sum_of_others(&stake, stakes());
    let line = line_number(text, offset);
    match (labelled, is_sum) {
        (Some(_), true) => {
            notes.push(Note::info(format!("skipped line {line} as the total")));
            holders.remove(index);
        }
        (Some(_), false) if stakes().all(|other| other <= stake) => {
            let message = "this looks like a total, but is not the sum of the other rows; \
                           remove it, or rename it if it is a node";
            return Err(Fault::at(offset, message));
        }
        (None, true) => notes.push(Note::warning(format!(
            "line {line} holds the sum of the other rows; remove it unless it is a node"
        ))),
        (_, false) => {}
    }
    Ok(())
}

/// Whether `stake` is half of `all`, to a part in a thousand: a spreadsheet rounds what it shows.
fn is_sum_of_others(stake: &BigRational, mut all: impl Iterator<Item = BigRational>) -> bool {
    let expected = stake + stake;
    let slack = stake / BigRational::from_integer(1000.into());
    let most = &expected + &slack;
    let sum = all.try_fold(BigRational::zero(), |sum, next| {
        Some(sum + next).filter(|sum| *sum <= most)
    });
    sum.is_some_and(|sum| (sum - expected).abs() < slack)
}
