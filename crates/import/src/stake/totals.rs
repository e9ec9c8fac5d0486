//! The row of sums in a spreadsheet, which would otherwise become a node with half of the stake.

use mbf::BigRational;
use num_traits::Signed;

use super::Holder;
use crate::error::Fault;
use crate::format::same_key;
use crate::note::Note;
use crate::text::line_number;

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
    if stakes().any(|other| other > stake) {
        return Ok(());
    }
    let others = stakes().sum::<BigRational>() - &stake;
    // A spreadsheet rounds what it shows.
    let is_sum = (&others - &stake).abs() * BigRational::from_integer(1000.into()) < others;
    let line = line_number(text, offset);
    match (labelled, is_sum) {
        (Some(_), true) => {
            notes.push(Note::info(format!("skipped line {line} as the total")));
            holders.remove(index);
        }
        (Some(_), false) => {
            let message = "this looks like a total, but is not the sum of the other rows; \
                           remove it, or rename it if it is a node";
            return Err(Fault::at(offset, message));
        }
        (None, true) => notes.push(Note::warning(format!(
            "line {line} holds the sum of the other rows; remove it unless it is a node"
        ))),
        (None, false) => {}
    }
    Ok(())
}
